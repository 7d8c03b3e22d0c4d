"""Which spacecraft can see a burst, and where their lines of sight lie. Nothing beyond knows of orbits.

A set of spacecraft is a bit mask, with the first as the lowest bit.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.mission.orbits.bodies import unit_vector
from picosim.mission.orbits.kinds import FixedPosition, Orbit
from picosim.mission.spacecraft import WHOLE_SKY_SR, Spacecraft

MAX_SPACECRAFT = 8
EVERYONE = 2**MAX_SPACECRAFT - 1
LEAST_BASELINE_KM = 1e-6  # Two detectors in one place are this far apart, so that it has a logarithm.
OPAQUE_RADIUS_KM = 6478.0  # the Earth, and the 100 km of air that stops gamma rays

_POOL = 2**15  # views by two or more, which give the share of the sky in view to about 0.2%
_AT_ONCE = 32  # views that share a moment. A low orbit turns too fast to be covered evenly otherwise.
_MOST_TRIED = 2**20
_FEWEST_VIEWS = 200  # of those tried. With fewer, the yearly number would be off by over 5%.


class Geometry(NamedTuple):
    """Each burst's lines of sight, in the plane of the sky."""

    baseline_km: Array  # the longest projected baseline among those that saw it
    place: Array  # (burst, spacecraft, east or north), in units of that baseline
    seen: Any  # (burst, spacecraft)

    @classmethod
    def of_pair(cls, baseline_km: Array) -> "Geometry":
        """Two lines of sight at these projected baselines. The first is on the side of positive x."""
        place = np.zeros((baseline_km.size, 2, 2))
        place[:, 0, 0] = 1.0
        return cls(np.maximum(baseline_km, LEAST_BASELINE_KM), place, np.ones((baseline_km.size, 2), bool))

    @classmethod
    def of_positions(cls, position_km: Array, ra_deg: Array, dec_deg: Array, seen: Any) -> "Geometry":
        """Spacecraft at (burst, spacecraft, ICRS axis), looking toward bursts."""
        ra, dec = np.radians(ra_deg)[:, None], np.radians(dec_deg)[:, None]
        x, y, z = np.moveaxis(position_km - position_km[:, :1], -1, 0)
        cos_ra, sin_ra = np.cos(ra), np.sin(ra)
        east = y * cos_ra - x * sin_ra
        north = z * np.cos(dec) - (x * cos_ra + y * sin_ra) * np.sin(dec)
        in_km = cls(np.ones(len(seen)), np.stack([east, north], axis=-1), seen)
        longest = np.maximum(in_km.baselines_km().max(axis=(1, 2)), LEAST_BASELINE_KM)
        return cls(longest, in_km.place / longest[:, None, None], np.ascontiguousarray(seen))

    def baselines_km(self) -> Array:
        """The projected baseline of each (burst, spacecraft, spacecraft), and 0 unless both saw it."""
        place, seen = self.place.T.copy(), self.seen.T.copy()  # numpy is quickest with the long axis last.
        east, north = place[:, :, None] - place[:, None]
        return (self.baseline_km * np.sqrt(east * east + north * north) * (seen[:, None] & seen)).T

    def part(self, rows: Any) -> "Geometry":
        """Some of the bursts."""
        return Geometry(*(column[rows] for column in self))


Arrived = tuple[Geometry, dict[str, Any]]


class Events(NamedTuple):
    """When and where bursts come, and who has them in view."""

    time: Array  # MJD in TT, at the Earth's center
    ra: Array  # degrees
    dec: Array
    position: Array  # (burst, spacecraft, axis): geocentric ICRS, in km
    seen: Any  # (burst, spacecraft)

    def part(self, rows: Any) -> "Events":
        """Some of the bursts."""
        return Events(*(column[rows] for column in self))

    def among(self, sets: Any) -> "Events":
        """The same, seen only by those in a set, or in a set for each burst."""
        return self._replace(seen=self.seen & members(sets, self.seen.shape[1]))

    @property
    def shared(self) -> Any:
        """Whether two or more see each burst."""
        return self.seen.sum(axis=1) >= 2

    @property
    def geometry(self) -> Geometry:
        """Their lines of sight."""
        return Geometry.of_positions(self.position, self.ra, self.dec, self.seen)


def members(sets: Any, count: int) -> Any:
    """Whether each of `count` spacecraft is in each set, on a new last axis."""
    return (np.asarray(sets)[..., None] >> np.arange(count)) & 1 > 0


class Platform(NamedTuple):
    """The part of a `Spacecraft` that decides what it has in view."""

    orbit: Orbit
    field_of_view_sr: float
    pointing_deg: tuple[float, float] | None
    duty_cycle: float

    @classmethod
    def of(cls, craft: Spacecraft) -> "Platform":
        """A spacecraft's."""
        return cls(craft.orbit, craft.field_of_view, craft.pointing, craft.duty_cycle)

    def has_in_view(self, position_km: Array, direction: Array) -> Any:
        """Whether unit vectors lie in its cone, and clear of the Earth."""
        outward = np.einsum("ij,ij->i", position_km, direction)
        radius = np.sqrt(np.einsum("ij,ij->i", position_km, position_km))
        clear = np.ones(radius.size, bool)
        if not isinstance(self.orbit, FixedPosition):
            clear = (outward > 0) | (radius**2 - outward**2 > OPAQUE_RADIUS_KM**2)
        if self.field_of_view_sr >= WHOLE_SKY_SR:
            return clear
        if self.pointing_deg:
            cosine = direction @ unit_vector(*self.pointing_deg)
        else:  # At the Earth's very center, "away from it" is taken to be north.
            cosine = np.divide(outward, radius, out=direction[:, 2].copy(), where=radius > 0)
        return clear & (cosine > 1 - self.field_of_view_sr / (2 * math.pi))


def even_steps(count: int) -> Array:
    """Golden-ratio steps around the unit interval, with which no orbit keeps time."""
    return (np.arange(count) + 0.5) * (math.sqrt(5) - 1) / 2 % 1


class Sky:
    """A fleet over a span of time, under bursts that come at random moments from random directions."""

    def __init__(self, platforms: tuple[Platform, ...], start_mjd: float, days: float) -> None:
        self._platforms, self._start_mjd, self._days = platforms, start_mjd, days
        self.dimensions = 3 + len(platforms)  # time, two angles, and each spacecraft's luck

    def positions_km(self, time: Array) -> Array:
        """Where each spacecraft is, as (time, spacecraft, axis)."""
        return np.stack([each.orbit.position_km(time) for each in self._platforms], axis=1)

    def events(self, uniforms: Array) -> Events:
        """The bursts for some rows of `dimensions` uniform numbers."""
        time = self._start_mjd + self._days * uniforms[:, 0]
        ra, dec = np.degrees([2 * math.pi * uniforms[:, 1], np.arcsin(2 * uniforms[:, 2] - 1)])
        position, direction = self.positions_km(time), unit_vector(ra, dec)
        seen = [
            each.has_in_view(position[:, number], direction) & (uniforms[:, 3 + number] < each.duty_cycle)
            for number, each in enumerate(self._platforms)
        ]
        return Events(time, ra, dec, position, np.column_stack(seen))

    def draw(self, triggers: Any, uniforms: Callable[[Any, int], Array]) -> Events:
        """For each burst, try times and directions until two of its set of `triggers` have it in view.

        `uniforms(rows, attempt)` gives the numbers for those bursts' attempt.
        """
        events = self.events(uniforms(np.arange(len(triggers)), 0)).among(triggers)
        pending, attempt = np.flatnonzero(~events.shared), 1
        while pending.size:
            new = self.events(uniforms(pending, attempt)).among(triggers[pending])
            for column, values in zip(events, new, strict=True):
                column[pending] = values
            pending, attempt = pending[~new.shared], attempt + 1
        return events

    def arrivals(self, triggers: Any, uniforms: Callable[[Any, int], Array], angles: Array) -> Arrived:
        """`draw`, as lines of sight and observed columns. A `FixedSky` takes two uniform `angles`."""
        events = self.draw(triggers, uniforms)
        return events.geometry, events._asdict()

    @cached_property
    def _pool(self) -> tuple[Events, int]:
        """Quasi-random bursts that two or more have in view, and how many were tried."""
        from scipy.stats.qmc import Sobol

        points, parts, tried, found = Sobol(self.dimensions, seed=0), [], 0, 0
        while found < _POOL and tried < _MOST_TRIED:
            uniforms = points.random(tried or _POOL)  # Doubling keeps the points balanced.
            moments = even_steps((tried + len(uniforms)) // _AT_ONCE)[tried // _AT_ONCE :]
            uniforms[:, 0] = moments.repeat(_AT_ONCE)
            events = self.events(uniforms)
            parts.append(events.part(events.shared))
            tried, found = tried + len(events.time), found + len(parts[-1].time)
        if found < _FEWEST_VIEWS:
            raise InputError(
                f"two spacecraft have only {found / tried:.1g} of all bursts in view together. "
                f"{self._why_so_few(uniforms)}"
            )
        return Events(*map(np.concatenate, zip(*parts, strict=True))), tried

    def _why_so_few(self, uniforms: Array) -> str:
        """Whether the duty cycles, the cones or both are to blame, judged by some of the bursts tried."""
        duty = np.array([each.duty_cycle for each in self._platforms])
        sets = members(np.arange(2**duty.size), duty.size)
        awake = np.where(sets, duty, 1 - duty).prod(axis=1) @ (sets.sum(axis=1) >= 2)
        in_view = self.events(uniforms * (np.arange(self.dimensions) < 3)).shared.mean()
        causes = {
            f"Two are awake at once for {awake:.1g} of the time, so raise their duty_cycle": awake,
            "Widen their field_of_view, or give them the same pointing": in_view,
        }
        alone = [cause for cause, share in causes.items() if share < _FEWEST_VIEWS / _MOST_TRIED]
        return ". ".join(alone or [cause for cause, share in causes.items() if share < 0.5] or causes)

    @cached_property
    def chances(self) -> Array:
        """For each set of spacecraft, the share of all bursts that two or more of them have in view."""
        (events, tried), sets = self._pool, np.arange(EVERYONE + 1)
        counts = np.bincount(events.seen @ 2 ** np.arange(len(self._platforms)), minlength=sets.size)
        return (np.bitwise_count(sets[:, None] & sets) >= 2) @ counts / tried

    @lru_cache(maxsize=32)  # noqa: B019  `sky_of` keeps these objects anyway.
    def views(self, triggers: int) -> Geometry:
        """Equally likely geometries of a burst that this set triggers on. Like ones are neighbors."""
        events = self._pool[0].among(triggers)
        geometry = events.part(events.shared).geometry
        return geometry.part(np.lexsort((geometry.baseline_km, *geometry.seen.T)))

    @cached_property
    def separations_km(self) -> Array:
        """The mean distance between each two spacecraft."""
        position = self.positions_km(self._start_mjd + self._days * even_steps(1024))
        return np.linalg.norm(position[:, :, None] - position[:, None], axis=-1).mean(axis=0)


class FixedSky(Sky):
    """The closed forms for two spacecraft on the z axis that see every burst."""

    def arrivals(self, triggers: Any, uniforms: Callable[[Any, int], Array], angles: Array) -> Arrived:
        """The same, with a polar angle and an azimuth for its columns."""
        cosine, azimuth = 2 * angles[:, 0] - 1, 2 * math.pi * angles[:, 1]
        baseline_km = np.ptp(self.positions_km(np.array([self._start_mjd]))[0, :, 2])
        geometry = Geometry.of_pair(baseline_km * np.sqrt((1 - cosine) * (1 + cosine)))
        return geometry, {"theta": np.arccos(cosine), "azimuth": azimuth}

    @cached_property
    def chances(self) -> Array:
        """1 for each set that holds both spacecraft."""
        return members(np.arange(EVERYONE + 1), 2).all(axis=1).astype(float)


sky_of = lru_cache(maxsize=16)(Sky)
