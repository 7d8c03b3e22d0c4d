"""The posterior of the lens behind one detected event.

One brightness ratio confines the lens to a thin, curved shell in six dimensions, which walkers cross slowly.
So independent draws are weighted, and then resampled. `draws.py` has the weight.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from picosim.core.errors import MAX_SEED, InputError, warn, whole_number
from picosim.core.progress import Progress, silent
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map
from picosim.data.observations import Observations
from picosim.data.pairing import telling_pair
from picosim.inference.datasets import as_datasets, check_model
from picosim.inference.event.draws import Event
from picosim.inference.evidence.verdict import Verdict, check_data
from picosim.inference.parameters import BASIC
from picosim.inference.posterior import Posterior
from picosim.inference.priors import Priors
from picosim.mission.assumptions import mission_assumptions
from picosim.mission.scenario import Scenario

_MAX_BATCHES = 400


@dataclass(frozen=True, repr=False)
class EventFit(Posterior):
    """A posterior of one lens, its source and the unlensed flux.

    The quantities are log10 of: `mass` (M☉), `f_pbh`, `k_s`, `mass_over_k_s2`, `distance` (comoving Mpc),
    `offset` (from the nearer line of sight) and `source_radius` (both in Einstein radii), and `flux`
    (photons/cm²/s). `angle` is the lens's direction from that line in degrees, with the other line at 0.
    A table of fluences gives `flux` in its own unit, per second. The posterior takes it that a lens made the
    event, and `conclusion` says whether the mission's data support that.
    """

    burst: int
    effective_samples: float
    converged: bool
    conclusion: Verdict
    assumed: dict[str, Any]

    def summary(self) -> dict[str, Any]:
        """The result as plain values."""
        names = ("burst", "converged", "effective_samples", "prior_notes", "assumed")
        return {
            **self.conclusion.summary(),
            **{name: getattr(self, name) for name in names},
            "parameters": self.quantiles,
            "priors": {name: str(prior) for name, prior in self.priors},
        }


def _weighted_draws(
    event: Event, seed: int, target: int, workers: int | None, progress: Progress
) -> tuple[dict[str, Array], float]:
    """Batches of draws until they are worth `target` independent samples, and how many they are worth."""
    batches, total, squares, effective = [], 0.0, 0.0, 0.0
    for batch in ordered_map(
        lambda number: event.draw(np.random.default_rng([seed, number])), range(_MAX_BATCHES), workers
    ):
        batches.append(batch)
        total, squares = total + batch["weight"].sum(), squares + float(batch["weight"] @ batch["weight"])
        effective = float(total**2 / squares) if squares else 0.0
        progress(min(int(effective), target), target)
        if effective >= target:
            break
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}, effective


def fit_event(
    observations: Observations,
    burst: int,
    priors: Priors | None = None,
    model: Scenario | None = None,
    *,
    seed: int = 0,
    effective_samples: int = 2000,
    workers: int | None = None,
    progress: Progress = silent,
) -> EventFit:
    """The posterior of a detection's strongest lens, from its two counts.

    The prior is the lens population: lenses are uniform in comoving space, and their number goes as f_PBH/M.
    The sightline's other lenses are marginalized over. A burst without a redshift is marginalized over the
    catalog's. Of a fleet it takes the burst's best pair, or if that has no detection, the pair that differs
    most.
    """
    (data,), priors, model = as_datasets(observations), priors or Priors(), check_model(model, event=True)
    if others := priors.beyond(BASIC):
        raise InputError(f"the fit of an event cannot honor {', '.join(others)}")
    burst, seed = data.check_burst(burst), whole_number("seed", seed, 0, MAX_SEED)
    target = whole_number("effective_samples", effective_samples, 10, 100_000)
    if not data["detected"][burst]:
        found = ", ".join(map(str, np.flatnonzero(data["detected"])[:10])) or "none"
        raise InputError(
            f"burst {burst} is not a detection (SNR {data['snr'][burst]:.1f}). Detected bursts: {found}"
        )
    pairs = telling_pair(data, burst)
    if not pairs["detected"][burst]:
        raise InputError(
            f"the fit of an event takes one pair, and burst {burst} is no detection in any distant pair alone"
        )
    event, conclusion = Event(pairs, burst, priors, model), check_data(data)
    draws, effective = _weighted_draws(event, seed, target, workers, progress)
    if not effective:
        raise InputError(f"no single lens inside the priors can make burst {burst}. Widen them")
    if effective < target:
        warn(f"the event's fit has only {effective:.0f} effective samples")
    weight = draws.pop("weight")
    picked = np.random.default_rng(seed).choice(weight.size, 10 * target, p=weight / weight.sum())
    samples = {name: values[picked] for name, values in draws.items()}
    own = {name: values[[burst]] for name, values in data.columns.items()}
    assumed = mission_assumptions(model.replace(mission=data.mission), own)
    assumed |= {"pair": pairs["pair"][burst].tolist()} if "pair" in pairs.columns else {}
    return EventFit(samples, priors, burst, effective, effective >= target, conclusion, assumed)
