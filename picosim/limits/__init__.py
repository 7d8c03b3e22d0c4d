"""Limits on f_PBH: projected for a design, or set from a count or from every burst's likelihood."""
