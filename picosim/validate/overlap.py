def warn_of_overlap(overlapping: int, detected: int) -> None:
    pass
