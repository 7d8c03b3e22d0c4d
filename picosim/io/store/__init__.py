"""picosim's own HDF5 files."""
