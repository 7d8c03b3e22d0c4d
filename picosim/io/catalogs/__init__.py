"""Catalogs of bursts: a user's own, and those that instrument teams publish."""
