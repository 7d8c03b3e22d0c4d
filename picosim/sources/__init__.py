"""Gamma-ray bursts: the catalog, spectra, sizes and light curves."""
