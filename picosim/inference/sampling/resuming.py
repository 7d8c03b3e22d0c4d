"""The chain that a fit begins with: an empty one, or a stored one that was made with the same settings."""

from pathlib import Path
from typing import Any

import numpy as np

from picosim.core.errors import InputError, warn
from picosim.core.files import PathLike, check_resumable
from picosim.inference.sampling.chains import Chain, read_chain
from picosim.inference.sampling.ensemble import SEGMENT

_WALKERS = 32


def empty_chain(settings: dict[str, Any]) -> Chain:
    """A chain of no steps, with enough walkers for the settings' parameters."""
    dimensions = len(settings["parameters"])
    walkers = max(_WALKERS, 2 * dimensions + 4)
    return Chain(np.empty((0, walkers, dimensions)), np.empty((0, walkers)), settings)


def stored_chain(path: PathLike | None, resume: bool, overwrite: bool) -> Chain | None:
    """The chain to resume, if there is one. A file that may be neither resumed nor replaced is refused."""
    if path is None:
        if resume:
            raise InputError("resume needs a chain file")
        return None
    if resume and Path(path).exists():
        return read_chain(path)
    check_resumable(path, resume, overwrite)
    if resume:
        warn(f"there is no {path} to resume, so the fit starts anew")
    return None


def continued(chain: Chain, settings: dict[str, Any], max_steps: int, path: PathLike | None) -> Chain:
    """The whole segments of the chain from `path`, which must have these settings."""
    changed = [name for name in settings | chain.settings if chain.settings.get(name) != settings.get(name)]
    if changed:
        raise InputError(f"cannot resume {path}: it was made with different {', '.join(changed)}")
    if len(chain.positions) > max_steps:
        raise InputError(f"{path} already holds {len(chain.positions)} steps, more than max_steps")
    if not (np.isfinite(chain.positions).all() and np.isfinite(chain.log_probability).all()):
        raise InputError(f"{path} is damaged: its chain is not all finite")
    whole = len(chain.positions) // SEGMENT * SEGMENT  # A part of a segment is drawn again, the same.
    if whole:
        # The counts hold the dropped steps too, in each of which a walker that moved was accepted.
        dropped = np.any(np.diff(chain.positions[whole - 1 :], axis=0), axis=2).sum(axis=0)
        return Chain(
            chain.positions[:whole], chain.log_probability[:whole], settings, chain.accepted - dropped
        )
    return empty_chain(settings)
