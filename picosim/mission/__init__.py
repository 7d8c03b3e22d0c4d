"""Spacecraft, their detectors and orbits, the detection statistic, and the `Scenario` that joins them."""
