"""The posterior of the lens behind one detected event.

One brightness ratio confines the lens to a thin, curved shell in six dimensions, which walkers cross slowly.
So the shell is integrated directly. Each draw picks a mass, a source size, a distance and a direction, and
then sums over the lens's offset along that direction. The draws are independent, and are resampled by weight.
"""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from picosim.core.compiled import inner, kernel
from picosim.core.errors import MAX_SEED, InputError, PicosimWarning, whole_number
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map
from picosim.inference.contrast import measurements, mismatch
from picosim.inference.likelihood import as_datasets
from picosim.inference.model import FluxPrior, check_model
from picosim.inference.posterior import Posterior
from picosim.inference.priors import Priors
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC, KM_PER_MPC, LIGHT_KM_PER_S, distances
from picosim.lensing.magnification import excess_at, geometric_magnifier
from picosim.lensing.plane_rule import PlaneRule, plane_rule, rule_point
from picosim.lensing.sightline import Lensing, Plane, Sightline, plane_at, sightline_at
from picosim.mission.datasets import Observations
from picosim.mission.scenario import Scenario

_OFFSETS, _BATCH, _MAX_BATCHES = 64, 20_000, 200
_BELOW, _FARTHEST = 8.0, 5.0  # the range in ln(ξ/(1 − ξ)), from where the source is one Einstein radius


@dataclass(frozen=True)
class EventFit(Posterior):
    """A posterior of one lens, its source and the unlensed flux.

    The quantities are log10 of: `mass` (M☉), `k_s`, `mass_over_k_s2`, `distance` (comoving Mpc), `offset`
    (from the brighter detector's line of sight) and `source_radius` (both in Einstein radii), and `flux`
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
            "priors": {name: str(prior) for name, prior in self.priors if name != "f_pbh"},
        }


@inner
def _probe(
    lensing: Lensing, plane: Plane, rule: PlaneRule, row: Array, step: float, turn: float
) -> tuple[float, float, float]:
    """The data's pull for a lens at one offset, its weight apart from that, and its mean magnification."""
    near, far, area = rule_point(rule, plane.gap, 0, step, turn)
    first, second = (
        excess_at(lensing.magnifier, plane.source, near),
        excess_at(lensing.magnifier, plane.source, far),
    )
    residual, variance = mismatch(row, (first - second) / (2.0 + first + second))
    return residual / math.sqrt(variance), area / math.sqrt(variance), 1.0 + 0.5 * (first + second)


@kernel
def _draw_offsets(lensing: Lensing, lines: Sightline, fractions: Array, row: Array, randoms: Array) -> Array:
    """Each draw's weight, and the offsets, source radius, gap and mean μ of a lens picked by weight."""
    result, cumulative = np.zeros((fractions.size, 6)), np.zeros(_OFFSETS + 1)
    for i in range(fractions.size):
        plane, turn = plane_at(lensing, sightline_at(lines, i), fractions[i]), randoms[i, 0]
        rule = plane_rule(
            lensing.magnifier, plane.source, plane.gap, 0.0, 20.0 + 3.0 * plane.source.radius, _OFFSETS
        )
        pulls = np.empty(_OFFSETS + 1)
        pulls[0], before, _ = _probe(lensing, plane, rule, row, 1e-3, turn)
        for step in range(1, _OFFSETS + 1):
            # Between nodes the pull is taken as linear, and the Gaussian is integrated across it.
            pulls[step], weight, _ = _probe(lensing, plane, rule, row, step, turn)
            a, b = pulls[step - 1], pulls[step]
            if abs(a - b) < 1e-3:
                height = math.exp(-0.5 * a * a) * math.sqrt(2.0 / math.pi)
            else:
                height = (math.erf(a / math.sqrt(2.0)) - math.erf(b / math.sqrt(2.0))) / (a - b)
            cumulative[step], before = cumulative[step - 1] + 0.5 * (before + weight) * height, weight
        if cumulative[-1] <= 0.0:
            continue
        step = np.searchsorted(cumulative, (1.0 - randoms[i, 1]) * cumulative[-1]) - 1
        a, b, low, high = pulls[step], pulls[step + 1], float(step), step + 1.0
        wanted = (
            math.erf(a / math.sqrt(2.0)) * (1.0 - randoms[i, 2])
            + math.erf(b / math.sqrt(2.0)) * randoms[i, 2]
        )
        for _ in range(14):
            middle = 0.5 * (low + high)
            pull, _, mean = _probe(lensing, plane, rule, row, middle, turn)
            low, high = (
                (middle, high) if (math.erf(pull / math.sqrt(2.0)) < wanted) == (a < b) else (low, middle)
            )
        near, far, _ = rule_point(rule, plane.gap, 0, middle, turn)
        result[i] = cumulative[-1] * plane.einstein_area, near, far, plane.source.radius, plane.gap, mean
    return result


def fit_event(
    observations: Observations,
    burst: int,
    priors: Priors | None = None,
    model: Scenario | None = None,
    *,
    seed: int = 0,
    effective_samples: int = 2000,
    workers: int | None = None,
) -> EventFit:
    """The posterior of the one lens that made a detection, from its two counts.

    The prior is the lens population: lenses are uniform in comoving space, and their number goes as 1/M.
    f_PBH only scales that number, so it drops out. Other lenses on the sightline are left out, which is right
    while the burst's optical depth is small. A burst without a redshift is marginalized over the catalog's.
    """
    (data,), priors, model = as_datasets(observations), priors or Priors(), check_model(model)
    burst, seed = data.check_burst(burst), whole_number("seed", seed, 0, MAX_SEED)
    target = whole_number("effective_samples", effective_samples, 10, 100_000)
    if priors.f_pbh != Priors().f_pbh:
        raise InputError("an event's fit cannot honor a prior on f_pbh, which drops out of it")
    if not data["detected"][burst]:
        found = ", ".join(map(str, np.flatnonzero(data["detected"])[:10])) or "none"
        raise InputError(
            f"burst {burst} is not a detection (SNR {data['snr'][burst]:.1f}). Detected bursts: {found}"
        )
    row, t90 = measurements(data)[burst], data["t90"][burst]
    if row[0] + row[1] <= 0:
        raise InputError(f"burst {burst} has no counts above its background")
    row = row if row[0] > row[1] else row[[1, 0, 3, 2, 4]]
    sources, table = model.sources, distances(data.cosmology)
    lensing = Lensing(geometric_magnifier(sources.profile), table.expansion, table.step_mpc)
    flux_prior = FluxPrior.of_catalog(sources.catalog, data.mission.band_kev)

    def batch(number: int) -> Array:
        random = np.random.default_rng([seed, number])
        log_mass, _, log_k = priors.draw(random, _BATCH).T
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
        lines = Sightline(
            distance, size, max(data["projected_baseline"][burst], 1e-6) / unit_km, 1.0 * unused, unused
        )
        weight, near, far, radius, gap, mean = _draw_offsets(
            lensing, lines, fraction, row, random.random((_BATCH, 3))
        ).T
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
            [weight, log_mass, log_k, log_mass - 2 * log_k, *logs, angle, log_flux / np.log(10)]
        )
        return columns[:, weight > 1e-6 * weight.max()]

    draws, sums, effective = [], np.zeros(2), 0.0
    for columns in ordered_map(batch, range(_MAX_BATCHES), workers):
        draws.append(columns)
        sums += columns[0].sum(), columns[0] @ columns[0]
        effective = float(sums[0] ** 2 / sums[1]) if sums[1] else 0.0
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
        f"log10_{name}" for name in ("mass", "k_s", "mass_over_k_s2", "distance", "offset", "source_radius")
    ]
    samples = {
        name: values[picked] for name, values in zip([*names, "angle", "log10_flux"], quantities, strict=True)
    }
    return EventFit(samples, priors, burst, effective, effective >= target)
