"""The lenses: their masses and shapes, the cosmology that they lie in, and their magnification."""
