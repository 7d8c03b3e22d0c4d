"""One class of bursts in front of a trigger: drawn at random for mocks, and integrated for the theory."""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import ndtri

from picosim.core.quadrature import Array
from picosim.lensing.cosmology import Distances
from picosim.sources.burst_classes import LUMINOSITY_BAND_KEV, BurstClass
from picosim.sources.catalog import RANGES
from picosim.sources.spectra import BAT_BAND_KEV, ERG_PER_KEV, band_integral, spectral_shape
from picosim.sources.trigger import Trigger

_LEAST_REDSHIFT = 0.01
_LOG_EPEAK = np.log(np.geomspace(*RANGES["epeak"], 1024))  # Interpolated fluxes are good to 1e-3.
_GRID = np.linspace(0, 1, 1024)
_LOG2_POINTS = 17  # of the integral over one class. The yearly numbers are good to 0.5%.
_WIDER = 1.5  # That integral takes durations from a wider normal, to reach the shortest bursts.
_MOST_FLUENCE = 1e5  # photons/cm². The rare burst above it is held there, where analytic rates still work.
_BATCH = 16_384  # candidates tried at once
_CM_PER_MPC = float(u.Mpc.to(u.cm))

CATALOG_FIELDS = ("z", "t90", "flux", "alpha", "epeak", "beta")
BURST = np.dtype([*((name, "f8") for name in CATALOG_FIELDS), ("triggers", "u1")])


class Counter(NamedTuple):
    """A triggering detector: its rule, energies and weights in cm² keV for its count rate, and background."""

    trigger: Trigger
    energy_kev: tuple[float, ...]
    weights: tuple[float, ...]
    background_rate: float


class Watch(NamedTuple):
    """What picks bursts from a population.

    Attributes
    ----------
    gate
        A detector that every burst must trigger, if there is one.
    counters
        Each spacecraft's, or None for one that measures whatever it has in view.
    chances
        For each set of those that trigger, as a bit mask, the chance that the burst is observed.
    """

    gate: Counter | None
    counters: tuple[Counter | None, ...]
    chances: tuple[float, ...]


class Watched:
    """One class of bursts in one universe, in front of some triggers."""

    def __init__(self, kind: BurstClass, watch: Watch, table: Distances) -> None:
        self._kind, self._watch, self._chances = kind, watch, np.array(watch.chances)
        # Both grids are indexed by `_GRID`. With z even in its square root, nearby bursts get their share.
        self._root_z = np.linspace(_LEAST_REDSHIFT**0.5, kind.most_redshift**0.5, _GRID.size)
        self._log_luminosity = np.log(np.geomspace(kind.least_luminosity, kind.most_luminosity, _GRID.size))
        z = self._root_z**2
        self._log_distance = np.log(_CM_PER_MPC * (1 + z) * table.comoving_mpc(z))
        volume = 4 * np.pi / 3 * (table.comoving_mpc(z) / 1e3) ** 3  # Gpc³
        # dN/dt = R(z) dV / (1 + z), since the bursts' clocks run slow.
        per_year = kind.evolution(z) / (1 + z) * np.gradient(volume, _GRID, edge_order=2)
        self.occurring = kind.local_rate * float(np.trapezoid(per_year, _GRID))
        densities = per_year, kind.luminosity_function(self._log_luminosity)
        self._densities = [each / np.trapezoid(each, _GRID) for each in densities]
        self._cumulative = [cumulative_trapezoid(each, _GRID, initial=0) for each in self._densities]

        alpha, epeak = np.full(_LOG_EPEAK.size, kind.alpha), np.exp(_LOG_EPEAK)
        self._log_energy = np.log(
            ERG_PER_KEV * band_integral(alpha, epeak, LUMINOSITY_BAND_KEV, 1, kind.beta)
        )
        self._log_photons = np.log(band_integral(alpha, epeak, BAT_BAND_KEV, beta=kind.beta))
        self._log_counts = {
            counter: np.log(spectral_shape(counter.energy_kev, alpha, epeak, kind.beta) @ counter.weights)
            for counter in filter(None, (watch.gate, *watch.counters))
        }

    def _triggered(self, places: Array, normals: Array) -> tuple[Any, Any]:
        """Which candidates trigger, and those as `BURST` records.

        `places` are on the grids of z and luminosity. `normals` are of peak energy, duration and fading.
        """
        kind, z = self._kind, _along(self._root_z, places[0]) ** 2
        log_luminosity, log_expansion = _along(self._log_luminosity, places[1]), np.log1p(z)
        log_rest_epeak = kind.log_epeak(log_luminosity, normals[0])
        at_rest, observed = (
            np.clip((each - _LOG_EPEAK[0]) / np.ptp(_LOG_EPEAK), 1e-9, 1 - 1e-9)
            for each in (log_rest_epeak, log_rest_epeak - log_expansion)
        )
        # L / (4π d_L²) = k50 (1 + z)^−(2 + α) ∫ E shape(E; rest-frame Epeak) dE over the luminosity's band
        log_flux = log_luminosity - np.log(4 * np.pi) - 2 * _along(self._log_distance, places[0])
        log_k50 = log_flux + (2 + kind.alpha) * log_expansion - _along(self._log_energy, at_rest)
        t90 = kind.duration * np.exp(log_expansion + np.log(10) * kind.duration_scatter * normals[1])
        t90, fading = t90.clip(*RANGES["t90"]), np.clip(kind.fading + kind.fading_scatter * normals[2], 0, 1)

        def of_peak(window: Array, rows: Any = slice(None)) -> Array:
            return np.maximum(window / kind.peak_time, 1) ** -fading[rows]

        def passes(counter: Counter) -> Any:
            """The significance is a power of the window's length, so it is greatest at one end."""
            trigger = counter.trigger
            peak_rate = np.exp(log_k50 + _along(self._log_counts[counter], observed))
            longest = np.minimum(t90, trigger.longest_window)
            shortest = np.minimum(longest, kind.peak_time)
            return trigger.passes(peak_rate * shortest, shortest, counter.background_rate) | trigger.passes(
                peak_rate * of_peak(longest) * longest, longest, counter.background_rate
            )

        passed = {None: np.True_} | {counter: passes(counter) for counter in self._log_counts}
        triggers: Any = passed[self._watch.gate] * sum(
            passed[counter] * 2**bit for bit, counter in enumerate(self._watch.counters)
        )
        seen = np.flatnonzero(self._chances[triggers])
        bursts = np.empty(seen.size, BURST)
        bursts["triggers"] = triggers[seen]
        bursts["z"], bursts["t90"] = z[seen], t90[seen]
        bursts["alpha"], bursts["beta"] = kind.alpha, kind.beta
        bursts["epeak"] = np.exp(_along(_LOG_EPEAK, observed[seen]))
        peak_flux = np.exp(log_k50[seen] + _along(self._log_photons, observed[seen]))
        bursts["flux"] = np.clip(
            peak_flux * of_peak(t90[seen], seen), RANGES["flux"][0], _MOST_FLUENCE / t90[seen].clip(1)
        )
        return seen, bursts

    def draw(self, random: np.random.Generator, count: int) -> Any:
        """Make bursts as they occur, until `count` have triggered."""
        found = [np.empty(0, BURST)]
        while sum(map(len, found)) < count:
            # Sorted numbers are far quicker to look up, and shuffling undoes the order.
            places = [np.interp(np.sort(random.random(_BATCH)), each, _GRID) for each in self._cumulative]
            random.shuffle(places[1])
            bursts = self._triggered(np.array(places), random.standard_normal((3, _BATCH)))[1]
            relative = self._chances[bursts["triggers"]] / self._chances.max()
            if relative.min(initial=1) < 1:  # A burst that more spacecraft trigger on is more often observed.
                bursts = bursts[random.random(relative.size) < relative]
            found.append(random.permutation(bursts))
        return np.concatenate(found)[:count]

    def integrate(self) -> tuple[Any, Array]:
        """Triggered bursts at quasi-random points, and the yearly number observed that each stands for."""
        from scipy.stats.qmc import Sobol

        points = Sobol(5, scramble=False).random_base2(_LOG2_POINTS).T + 0.5 ** (_LOG2_POINTS + 1)
        normals = ndtri(points[2:]) * np.array([1, _WIDER, 1])[:, None]
        seen, bursts = self._triggered(points[:2], normals)
        weight = _WIDER * np.exp(normals[1, seen] ** 2 * (_WIDER**-2 - 1) / 2)
        for density, place in zip(self._densities, points[:2, seen], strict=True):
            weight *= _along(density, place)
        return bursts, self.occurring * self._chances[bursts["triggers"]] * weight / 2**_LOG2_POINTS


def _along(values: Array, place: Array) -> Array:
    """Linear interpolation in an even table, at places from 0 to below 1."""
    position = place * (values.size - 1)
    below = position.astype(np.intp)
    return values[below] + (position - below) * np.diff(values, append=values[-1])[below]
