"""Posterior samples, their quantiles, and which of their ends the prior sets."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from astropy.table import Table

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.core.results import Result
from picosim.inference.priors import Priors

QUANTILES = {"q025": 0.025, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q975": 0.975}


def quantiles_of(samples: dict[str, Array]) -> dict[str, dict[str, float]]:
    """The `QUANTILES` of each named quantity."""
    return {
        name: {key: float(np.quantile(values, level)) for key, level in QUANTILES.items()}
        for name, values in samples.items()
    }


def arviz_data(variables: dict[str, Array], log_probability: Array | None = None) -> Any:
    """ArviZ's own container, for arrays with axes (chain, draw)."""
    try:
        import arviz
    except ImportError:
        raise InputError('this needs ArviZ. Install it with: pip install ".[arviz]"') from None
    groups: Any = {"posterior": variables} | (
        {} if log_probability is None else {"sample_stats": {"lp": log_probability}}
    )
    return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)


@dataclass(frozen=True, repr=False)
class Posterior(Result):
    """Equally weighted samples of some named quantities."""

    samples: dict[str, Array] = field(repr=False)
    priors: Priors

    @property
    def quantiles(self) -> dict[str, dict[str, float]]:
        """The median and the ends of the 68% and 95% intervals of each quantity."""
        return quantiles_of(self.samples)

    def _shown(self) -> dict[str, Any]:
        verdict = {"verdict": each.verdict} if (each := getattr(self, "conclusion", None)) else {}
        medians = {name: float(np.median(values)) for name, values in list(self.samples.items())[:3]}
        return verdict | medians | {"samples": len(next(iter(self.samples.values())))}

    def _table(self) -> Table:
        """A row for each sample."""
        return Table(self.samples)

    def to_arviz(self) -> Any:
        """The samples as one chain of ArviZ data. It needs the `arviz` extra."""
        return arviz_data({name: values[None] for name, values in self.samples.items()})

    @property
    def prior_notes(self) -> list[str]:
        """A sentence for each direction that the prior sets, and not the data.

        An end of an interval is the prior's if most of the samples beyond it lie against one of its bounds.
        """
        notes, walls = [], {}
        for parameter in self.priors.parameters:
            name, prior, values = parameter.name, parameter.prior, self.samples.get(parameter.key)
            if values is None:
                continue
            if prior.fixed:
                notes.append(f"{name} is {prior}.")
                continue
            if prior.width is not None and values.std() > 0.7 * prior.width:
                notes.append(f"The {prior.shape} prior sets most of the width of {parameter.key}.")
            (low, high), margin = prior.ends, 0.1 * np.ptp(np.quantile(values, [0.025, 0.975]))
            walls[f"the prior's lower bound on {name}"] = values < low + margin
            walls[f"the prior's upper bound on {name}"] = values > high - margin
        for name, values in self.samples.items():
            low, high = np.quantile(values, [0.025, 0.975])
            for end, tail in (("lower", values < low), ("upper", values > high)):
                causes = [
                    wall for wall, against in walls.items() if tail.any() and against[tail].mean() > 0.5
                ]
                if causes:
                    notes.append(
                        f"The {end} end of {name} is set by {' and '.join(causes)}, not by the data."
                    )
        return notes
