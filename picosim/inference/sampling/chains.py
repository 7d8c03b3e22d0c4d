"""Chain files: emcee's HDF5 backend, written atomically, and resumed only for the same fit."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import emcee
import numpy as np

from picosim.core.errors import InputError, warn
from picosim.core.files import PathLike, check_resumable
from picosim.core.hdf5 import create_stamped, open_stamped
from picosim.core.quadrature import Array

SEGMENT = 500  # steps, after which a chain is saved
_WALKERS = 32


@dataclass(frozen=True)
class Chain:
    """The walkers' history.

    Attributes
    ----------
    positions
        Shape (steps, walkers, free parameters), in the coordinates that `settings` names.
    log_probability
        Shape (steps, walkers).
    settings
        What was fitted: the data's digests, the priors, the model, the seed and the free parameters' names.
    accepted
        Each walker's number of accepted moves. Without it, a file gets the moves seen between the steps.
    """

    positions: Array
    log_probability: Array
    settings: dict[str, Any]
    accepted: Any = None


def _moves(positions: Array) -> Array:
    """How often each walker moved between some steps."""
    return np.any(np.diff(positions, axis=0), axis=2).sum(axis=0, dtype=float)


def write_chain(chain: Chain, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a file that `emcee.backends.HDFBackend` reads."""
    steps, walkers, dimensions = chain.positions.shape
    with create_stamped(path, "chain", overwrite) as (file, _):
        file.attrs["settings"] = json.dumps(chain.settings)
        group = file.create_group("mcmc")
        group.attrs.update(
            version=emcee.__version__, nwalkers=walkers, ndim=dimensions, has_blobs=False, iteration=steps
        )
        for name, values in (("chain", chain.positions), ("log_prob", chain.log_probability)):
            group.create_dataset(name, data=values, maxshape=(None, *values.shape[1:]))
        group["accepted"] = _moves(chain.positions) if chain.accepted is None else chain.accepted


def read_chain(path: PathLike) -> Chain:
    """Read a chain file."""
    with open_stamped(path, "chain") as file:
        steps = file["mcmc"].attrs["iteration"]
        return Chain(
            file["mcmc/chain"][:steps],
            file["mcmc/log_prob"][:steps],
            json.loads(file.attrs["settings"]),
            file["mcmc/accepted"][()],
        )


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


def continued(chain: Chain | None, settings: dict[str, Any], max_steps: int, path: PathLike | None) -> Chain:
    """The whole segments of the chain from `path`, which must have these settings, or else an empty chain."""
    dimensions = len(settings["parameters"])
    walkers = max(_WALKERS, 2 * dimensions + 4)
    empty = Chain(np.empty((0, walkers, dimensions)), np.empty((0, walkers)), settings)
    if chain is None:
        return empty
    changed = [name for name in settings | chain.settings if chain.settings.get(name) != settings.get(name)]
    if changed:
        raise InputError(f"cannot resume {path}: it was made with different {', '.join(changed)}")
    if len(chain.positions) > max_steps:
        raise InputError(f"{path} already holds {len(chain.positions)} steps, more than max_steps")
    if not (np.isfinite(chain.positions).all() and np.isfinite(chain.log_probability).all()):
        raise InputError(f"{path} is damaged: its chain is not all finite")
    whole = len(chain.positions) // SEGMENT * SEGMENT  # A part of a segment is drawn again, the same.
    if not whole:
        return empty
    # The counts hold the dropped steps too, in each of which a walker that moved was accepted.
    accepted = chain.accepted - _moves(chain.positions[whole - 1 :])
    return Chain(chain.positions[:whole], chain.log_probability[:whole], settings, accepted)
