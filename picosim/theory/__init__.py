"""The theory: cross sections, volumes and expected rates. Nothing here uses the simulator."""
