"""picosim."""
