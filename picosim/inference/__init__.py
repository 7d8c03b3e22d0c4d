"""Posteriors of the lens population and of single events, from observed data only."""
