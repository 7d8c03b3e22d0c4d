"""Chain files: emcee's HDF5 backend, written atomically, with a record of what was fitted."""

import json
from dataclasses import dataclass
from typing import Any

import emcee
import numpy as np

from picosim.core.files import PathLike
from picosim.core.hdf5 import create_stamped, open_stamped
from picosim.core.quadrature import Array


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
        seen = np.any(np.diff(chain.positions, axis=0), axis=2).sum(axis=0, dtype=float)
        group["accepted"] = seen if chain.accepted is None else chain.accepted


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
