"""Cosmology, lens geometry and magnification, as pure functions."""
