"""Whether data show lenses: the shuffle test, the checks of fit, and the verdict."""
