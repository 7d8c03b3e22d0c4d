"""Where a spacecraft is at each time."""
