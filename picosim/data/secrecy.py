"""What could give away a blind mock's truth."""

import secrets

from picosim.core.errors import warn

_GUESSABLE_SEEDS = 1_000_000


def warn_of_guessable_seed(seed: int) -> None:
    """Warn of a seed that an analyst could find by trying."""
    if seed < _GUESSABLE_SEEDS:
        warn(
            f"seed {seed} is easy to guess, and with it an analyst can simulate the blind data again to find "
            f"the truth. Keep a long one secret, such as --seed {secrets.randbits(63)}"
        )
