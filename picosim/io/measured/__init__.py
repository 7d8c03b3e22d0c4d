"""Tables of measurements: their columns, and the mission that they imply."""
