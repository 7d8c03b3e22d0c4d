"""Chain files: emcee's HDF5 backend, written atomically, with a record of what was fitted."""

import json
from dataclasses import dataclass
from typing import Any

import emcee
import h5py
import numpy as np

from picosim.core.files import PathLike, atomic_write, open_stamped, stamp
from picosim.core.quadrature import Array


@dataclass(frozen=True)
class Chain:
    """The walkers' history.

    Attributes
    ----------
    positions
        Shape (steps, walkers, free parameters), in log10.
    log_probability
        Shape (steps, walkers).
    settings
        What was fitted: the data's digests, the priors, the model, the seed and the free parameters' names.
    """

    positions: Array
    log_probability: Array
    settings: dict[str, Any]


def write_chain(chain: Chain, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a file that `emcee.backends.HDFBackend` reads."""
    steps, walkers, dimensions = chain.positions.shape
    with atomic_write(path, overwrite) as scratch:
        backend = emcee.backends.HDFBackend(str(scratch))
        backend.reset(walkers, dimensions)
        backend.grow(steps, None)
        with h5py.File(scratch, "a") as file:
            stamp(file, "chain")
            file.attrs["settings"] = json.dumps(chain.settings)
            group = file[backend.name]
            group["chain"][:], group["log_prob"][:] = chain.positions, chain.log_probability
            group["accepted"][:] = np.any(np.diff(chain.positions, axis=0), axis=2).sum(axis=0)
            group.attrs["iteration"] = steps


def read_chain(path: PathLike) -> Chain:
    """Read a chain file."""
    with open_stamped(path, "chain") as file:
        steps = file["mcmc"].attrs["iteration"]
        return Chain(
            file["mcmc/chain"][:steps], file["mcmc/log_prob"][:steps], json.loads(file.attrs["settings"])
        )
