"""The likelihood of a lens population and of the instruments' errors, from every burst."""
