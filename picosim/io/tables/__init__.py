"""Tables as people and programs write them, and as picosim does."""
