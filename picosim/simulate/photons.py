"""Photon arrival times and energies for one burst of a mock, made on demand."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from picosim.core.compiled import kernel
from picosim.core.errors import MAX_PHOTONS, MAX_SEED, InputError, warn, whole_number
from picosim.core.quadrature import Array
from picosim.core.values import to_quantity
from picosim.data.mocks import Mock
from picosim.data.observations import Observations
from picosim.lensing.cosmology import LIGHT_KM_PER_S
from picosim.mission.detectors import Detector
from picosim.mission.orbits.bodies import unit_vector
from picosim.simulate.photon_energies import Energies, recorded_energies
from picosim.simulate.streams import Stream, start_stream, uniform
from picosim.sources.light_curves import WINDOW, LightCurve, pulse

_BLOCK = 500_000


class Photons(NamedTuple):
    """Photons in order of arrival."""

    time: Array  # s
    energy: Any  # keV
    channel: Any
    from_source: Any


class Sighting(NamedTuple):
    """What a real mission would know of a burst and of one detector, beside the photons."""

    z: float
    t90_s: float
    ra_deg: float  # A fixed pair has no sky, so its baseline is laid along the z axis.
    dec_deg: float
    position_km: tuple[float, float, float]
    band_kev: tuple[float, float]
    detector: Detector
    mjd: float | None = None  # of time 0, in TT. Only a fleet has dates.
    name: str = ""


@kernel
def _fill(
    key: np.uint64, first: int, edges: Array, counts: Any, energies: Energies, stream: Stream, out: Photons
) -> None:
    done, last = 0, energies.quantiles.shape[1] - 1
    for cell in range(len(counts)):
        start_stream(stream, key, first + cell)
        total, sources = counts[cell, 0] + counts[cell, 1], counts[cell, 1]
        # Running sums of exponential gaps are sorted uniform times, once they are scaled.
        elapsed = 0.0
        for i in range(done, done + total):
            elapsed -= math.log(uniform(stream))
            out.time[i] = elapsed
            kind = int(uniform(stream) * (done + total - i) < sources)
            sources -= kind
            level = uniform(stream) * last
            below = energies.quantiles[kind, int(level)]
            position = below + (level - int(level)) * (energies.quantiles[kind, int(level) + 1] - below)
            channel = int(position)
            low, high = energies.counted_edges_kev[channel], energies.counted_edges_kev[channel + 1]
            out.energy[i] = low + (position - channel) * (high - low)
            out.channel[i], out.from_source[i] = channel, kind
        scale = (edges[cell + 1] - edges[cell]) / (elapsed - math.log(uniform(stream)))
        latest = np.nextafter(edges[cell + 1], -np.inf)
        for i in range(done, done + total):
            out.time[i] = min(edges[cell] + scale * out.time[i], latest)
        done += total


@dataclass(frozen=True)
class PhotonList:
    """One detector's photons. They are drawn when asked for, and are the same each time.

    Time 0 is when the counting window opens at the Earth's center, or halfway between a fixed pair.

    Attributes
    ----------
    detector
        The spacecraft's number, from 1.
    window
        This detector's counting window, in s. It holds exactly the mock's counts.
    background_rate
        In counts/s.
    sighting
        What an event file's header says.
    """

    detector: int
    window: tuple[float, float]
    background_rate: float
    _key: np.uint64 = field(repr=False)
    _edges: Array = field(repr=False)  # of cells in which the rate is constant
    _counts: Any = field(repr=False)  # (cell, background or source)
    _energies: Energies = field(repr=False)
    sighting: Sighting = field(repr=False)

    def __len__(self) -> int:
        return int(self._counts.sum())

    @property
    def interval(self) -> tuple[float, float]:
        """The start and end of the observation, which all detectors share."""
        return float(self._edges[0]), float(self._edges[-1])

    @property
    def channel_edges_kev(self) -> Array:
        """The edges of the energy channels."""
        return self._energies.channel_edges_kev

    def _draw(self, start: int, stop: int) -> Photons:
        edges, counts = self._edges[start : stop + 1], self._counts[start:stop]
        photons = Photons(*(np.empty(counts.sum(), kind) for kind in (float, np.float32, np.int32, bool)))
        _fill(self._key, start, edges, counts, self._energies, np.zeros(1, np.uint64), photons)
        return photons

    def blocks(self) -> Iterator[Photons]:
        """The photons in order, about half a million at a time."""
        starts = np.unique(np.cumsum(self._counts.sum(axis=1)) // _BLOCK, return_index=True)[1]
        return map(self._draw, starts, [*starts[1:], len(self._counts)])

    def read(self) -> Photons:
        """All the photons at once."""
        return self._draw(0, len(self._counts))

    def histogram(self, edges_s: Array) -> Array:
        """The counts between these times."""
        return np.sum([np.diff(np.searchsorted(block.time, edges_s)) for block in self.blocks()], axis=0)


def _timing(data: Observations, rows: Any, padding: u.Quantity | None) -> tuple[Any, Any, Any]:
    """When each detector's window opens, and the start and stop of the observation, in s.

    A window is NaN for a spacecraft that did not see the burst.
    """
    t90 = data["t90"][rows]
    pad = np.maximum(t90, 10.0) if padding is None else to_quantity(padding, u.s, 0, 1e7).value
    events = data.events.part(rows)
    toward = unit_vector(events.ra, events.dec)
    ahead_km = np.einsum("...ck,...k->...c", events.position, toward)
    opens = np.where(events.seen, -ahead_km / LIGHT_KM_PER_S, np.nan)
    return opens, np.nanmin(opens, axis=-1) - pad, np.nanmax(opens, axis=-1) + t90 + pad


def detectors_of(data: Observations, row: int) -> list[int]:
    """The numbers, from 1, of the spacecraft that saw a burst."""
    return (np.flatnonzero(data.events.seen[row]) + 1).tolist()


def expected_photons(data: Observations, rows: Any, padding: u.Quantity | None = None) -> Any:
    """About how many photons all the lists of a burst hold, for one row or for several."""
    opens, start, stop = _timing(data, rows, padding)
    background, counts = (data[key][rows].sum(-1, where=~np.isnan(opens)) for key in ("background", "counts"))
    return background * (stop - start) / data["t90"][rows] + counts


def _sighting(data: Observations, burst: int, index: int) -> Sighting:
    mission, z, t90 = data.mission, float(data["z"][burst]), float(data["t90"][burst])
    event, craft = data.events.part(burst), mission.fleet[index]
    ra, dec, position = float(event.ra), float(event.dec), tuple(event.position[index].tolist())
    mjd = None if np.isnan(event.time) else float(event.time)
    return Sighting(z, t90, ra, dec, position, mission.bands_kev[index], craft.detector, mjd, craft.name)


def photon_lists(
    mock: Mock,
    burst: int,
    *,
    seed: int = 0,
    light_curve: LightCurve | None = None,
    padding: u.Quantity | None = None,
) -> tuple[PhotonList, ...]:
    """The photons of each spacecraft that saw one burst, with the light-travel delays between them.

    A blind mock does not say which counts are the source's, so that split is drawn.

    Parameters
    ----------
    light_curve
        The shape in time, stretched to the burst's T90. By default it is the mock's own, or one pulse.
    padding
        How long the detectors watch before the first counting window and after the last. By default it is
        T90, and at least 10 s.
    """
    data, truth = mock.observed, mock.truth
    burst, seed = data.check_burst(burst), whole_number("seed", seed, 0, MAX_SEED)
    if "alpha" not in data.columns or np.isnan(data["alpha"][burst]):
        raise InputError("photon lists need a spectrum, and this burst has only a flux")
    own_curve = truth.scenario.sources.light_curve if truth else pulse()
    history = truth.bursts.get("magnification_history") if truth else None
    if history is not None and light_curve not in (None, own_curve):
        raise InputError(
            "cannot honor light_curve: this mock's lenses move, so its counts rest on its own light curve"
        )
    if truth and truth.scenario.optics == "wave":
        warn("with optics 'wave' the counts hold diffraction, and the photon energies do not")
    curve, t90 = light_curve or own_curve, float(data["t90"][burst])
    opening, start, stop = _timing(data, burst, padding)
    expected = expected_photons(data, burst, padding)
    if expected > MAX_PHOTONS:
        raise InputError(
            f"this burst would have about {expected:.2g} photons, and the limit is {MAX_PHOTONS:,}"
        )

    def one(index: int) -> PhotonList:
        # The burst's own sky direction keys its stream, so a file can be read a row at a time.
        angle = np.float64(data["ra" if data.is_fleet else "theta"][burst])
        random = np.random.default_rng([seed, index, int(angle.view(np.uint64))])
        sighting, opens = _sighting(data, burst, index), float(opening[index])
        total, rate = int(data["counts"][burst, index]), sighting.detector.background_rate
        source = (
            int(truth.bursts["source_counts"][burst, index])
            if truth
            else random.binomial(total, max(1 - rate * t90 / max(total, 1), 0))
        )
        even = np.linspace(start, stop, int(10 * expected / _BLOCK) + 2)
        by_light = curve.phase_at(np.linspace(0, 1, int(10 * total / _BLOCK) + 2))
        phases = np.concatenate([curve.phase, by_light, [0, 1]])
        edges = np.unique(np.concatenate([even, opens + t90 * phases]).clip(start, stop))
        cumulative = np.interp((edges - opens) / t90, curve.phase, curve.cumulative)
        light, widths = np.diff(cumulative).clip(0), np.diff(edges)
        inside = (edges[:-1] >= opens) & (edges[1:] <= opens + t90)
        if history is not None:
            moments = np.interp((np.arange(history.shape[1]) + 0.5) / history.shape[1], [0, 1], WINDOW)
            light *= np.interp(cumulative[:-1] + light / 2, moments, history[burst, :, index])
        counts = random.poisson(np.column_stack([rate * widths, source * light / light[inside].sum()]))
        counts[inside, 0] = random.multinomial(total - source, widths[inside] / widths[inside].sum())
        counts[inside, 1] = random.multinomial(source, light[inside] / light[inside].sum())
        spectrum = (data[name][burst] for name in ("alpha", "epeak", "beta") if name in data.columns)
        energies = recorded_energies(sighting.detector, sighting.band_kev, *spectrum)
        key = random.integers(2**64, dtype=np.uint64)
        return PhotonList(index + 1, (opens, opens + t90), rate, key, edges, counts, energies, sighting)

    return tuple(one(number - 1) for number in detectors_of(data, burst))
