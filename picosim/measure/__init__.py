"""From two detectors' counts in time and energy to the ratio of their fluxes."""
