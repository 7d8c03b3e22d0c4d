"""The posterior of the lens population: what is fitted, where the walkers start, the fit and its result."""
