"""Instruments' files: spectra, events, responses and light curves."""
