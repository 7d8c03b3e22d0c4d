"""The theory: cross sections, volumes, limits and expected rates. Nothing here uses the simulator."""
