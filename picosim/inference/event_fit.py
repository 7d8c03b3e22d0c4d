"""The posterior of the lens behind one detected event.

One brightness ratio confines the lens to a thin, curved shell in six dimensions, which walkers cross slowly.
So the shell is integrated directly. Each draw picks a mass, a source size, a distance, a direction and
the other lenses, and then sums over the lens's offset along that direction. The draws are independent, and
are resampled by weight.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, softmax

from picosim.core.errors import MAX_SEED, InputError, PicosimWarning, whole_number
from picosim.core.progress import Progress, silent
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map
from picosim.inference.contrast import fainter_fluence, measurements
from picosim.inference.event_shell import draw_offsets
from picosim.inference.likelihood import as_datasets
from picosim.inference.model import FluxPrior, check_model
from picosim.inference.posterior import Posterior
from picosim.inference.priors import Priors
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC, KM_PER_MPC, LIGHT_KM_PER_S, distances
from picosim.lensing.magnification import geometric_magnifier
from picosim.lensing.sightline import Lensing, Sightline
from picosim.mission.datasets import Observations
from picosim.mission.scenario import Scenario
from picosim.simulate.prior_fields import Draws, draw_fields

_BATCH, _MAX_BATCHES = 10_000, 400
_FAINTER_SIDE = 0.1  # the share of draws that put the lens by the fainter line of sight
_BELOW, _FARTHEST = 8.0, 5.0  # the range in ln(ξ/(1 − ξ)), from where the source is one Einstein radius


@dataclass(frozen=True)
class EventFit(Posterior):
    """A posterior of one lens, its source and the unlensed flux.

    The quantities are log10 of: `mass` (M☉), `f_pbh`, `k_s`, `mass_over_k_s2`, `distance` (comoving Mpc),
    `offset` (from the nearer line of sight) and `source_radius` (both in Einstein radii), and `flux`
    (photons/cm²/s). `angle` is the lens's direction from that line in degrees, with the other line at 0.
    """

    burst: int
    effective_samples: float
    converged: bool

    def summary(self) -> dict[str, Any]:
        """The result as plain values."""
        return {
            **{
                name: getattr(self, name)
                for name in ("burst", "converged", "effective_samples", "prior_notes")
            },
            "parameters": self.quantiles,
            "priors": {name: str(prior) for name, prior in self.priors},
        }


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
    catalog's.
    """
    (data,), priors, model = as_datasets(observations), priors or Priors(), check_model(model)
    burst, seed = data.check_burst(burst), whole_number("seed", seed, 0, MAX_SEED)
    target = whole_number("effective_samples", effective_samples, 10, 100_000)
    if not data["detected"][burst]:
        found = ", ".join(map(str, np.flatnonzero(data["detected"])[:10])) or "none"
        raise InputError(
            f"burst {burst} is not a detection (SNR {data['snr'][burst]:.1f}). Detected bursts: {found}"
        )
    row, t90 = measurements(data)[burst], data["t90"][burst]
    if row[0] + row[1] <= 0:
        raise InputError(f"burst {burst} has no counts above its background")
    baseline_km, noise = (
        max(data["projected_baseline"][burst], 1e-6),
        min(fainter_fluence(row[None])[1][0], 0.25),
    )
    sources, table = model.sources, distances(data.cosmology)
    lensing = Lensing(geometric_magnifier(sources.profile), table.expansion, table.step_mpc)
    flux_prior = FluxPrior.of_catalog(sources.catalog, data.mission.band_kev)

    def batch(number: int) -> Array:
        random = np.random.default_rng([seed, number])
        pool = priors.draw(random, 20 * _BATCH)
        log_mass, log_f, log_k = random.choice(pool, _BATCH, p=softmax(np.log(10) * pool[:, 1])).T
        log_k = log_k + sources.scatter * random.uniform(-1, 1, _BATCH)
        z = random.choice(
            sources.catalog.z if np.isnan(data["z"][burst]) else data["z"][burst : burst + 1], _BATCH
        )
        distance = table.comoving_mpc(z)
        unit_km = np.sqrt(FOUR_GM_SUN_MPC * 10**log_mass * distance) * KM_PER_MPC
        size, unused = 10**log_k * LIGHT_KM_PER_S * t90 / 2 / unit_km, np.zeros(_BATCH, np.intp)
        lowest = np.minimum(0, -2 * np.log(size)) - _BELOW
        span = np.minimum(_FARTHEST - lowest, 2 * _BELOW + 4)
        fraction = expit(lowest + span * random.random(_BATCH))
        lines = Sightline(distance, size, baseline_km / unit_km, 1.0 * unused, unused)
        populations = Draws(
            10**log_mass, 10**log_f * table.dark_matter_msun_per_mpc3, distance, size * unit_km / KM_PER_MPC
        )
        fields = draw_fields(
            lensing, populations, baseline_km / KM_PER_MPC, noise, random.integers(2**64, dtype=np.uint64)
        )
        fainter = random.random(_BATCH) < _FAINTER_SIDE
        rows = np.where(fainter[:, None] == (row[0] > row[1]), row[[1, 0, 3, 2, 4]], row)
        weight, near, far, radius, gap, mean = draw_offsets(
            lensing, lines, fraction, rows, fields, random.random((_BATCH, 3))
        ).T
        weight /= np.where(fainter, _FAINTER_SIDE, 1 - _FAINTER_SIDE)
        total = np.maximum(row[0] + row[1] + np.sqrt(row[2] + row[3]) * random.standard_normal(_BATCH), 1e-30)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_flux = np.log(total / (2 * t90 * mean))
            residual = log_flux - flux_prior.center(np.full(_BATCH, t90), z)
            weight *= np.exp(np.interp(residual, flux_prior.residual, flux_prior.log_density)) / total
            weight *= distance**2 * span * fraction * (1 - fraction)
            angle = np.degrees(
                np.arccos(np.clip((gap**2 + (near - far) * (near + far)) / (2 * near * gap), -1, 1))
            )
            logs = np.log10([fraction * distance, near, radius])
        columns = np.array(
            [weight, log_mass, log_f, log_k, log_mass - 2 * log_k, *logs, angle, log_flux / np.log(10)]
        )
        return columns[:, weight > 1e-6 * weight.max()]

    draws, sums, effective = [], np.zeros(2), 0.0
    for columns in ordered_map(batch, range(_MAX_BATCHES), workers):
        draws.append(columns)
        sums += columns[0].sum(), columns[0] @ columns[0]
        effective = float(sums[0] ** 2 / sums[1]) if sums[1] else 0.0
        progress(min(int(effective), target), target)
        if effective >= target:
            break
    if not effective:
        raise InputError(f"no single lens inside the priors can make burst {burst}. Widen them")
    if effective < target:
        warnings.warn(
            f"the event's fit has only {effective:.0f} effective samples", PicosimWarning, stacklevel=2
        )
    weight, *quantities = np.hstack(draws)
    picked = np.random.default_rng(seed).choice(weight.size, 10 * target, p=weight / weight.sum())
    names = [
        f"log10_{name}"
        for name in ("mass", "f_pbh", "k_s", "mass_over_k_s2", "distance", "offset", "source_radius")
    ]
    samples = {
        name: values[picked] for name, values in zip([*names, "angle", "log10_flux"], quantities, strict=True)
    }
    return EventFit(samples, priors, burst, effective, effective >= target)
