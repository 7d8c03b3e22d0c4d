"""The posterior of the lens population: what is fitted, the fit, and its result."""
