"""One realization of the lenses in front of a burst, seen by every spacecraft.

The sightline is cut into `slabs`. In each, the lenses in a zone around any line of sight are a Poisson
process, drawn by thinning. Those outside enter as one Gaussian (see `undrawn`). The zones decide only which
lenses are drawn singly, so any choice gives the same statistics.

Moving lenses are followed at several moments. A lens is drawn if it is in a zone at any of them, and counts
singly at those moments. A static lens has one moment.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from picosim.core.compiled import inner, outlined
from picosim.core.quadrature import Array
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC
from picosim.lensing.magnification import excess_at
from picosim.lensing.point import STRONG_EXCESS
from picosim.lensing.sightline import Lensing, Plane, Sightline, one_plus_z_at, pattern_area, plane_at
from picosim.mission.statistic import LINE, expected_chi_squared
from picosim.simulate.remainder import ZONE_RADII
from picosim.simulate.slabs import MAX_SLABS, SLAB, Population, View, plan_slabs, sightline_of
from picosim.simulate.streams import Stream, in_unit_disk, normal_pair, poisson, uniform
from picosim.simulate.undrawn import Scratch, add_undrawn, lone_mean_of

_MAX_KEPT = 10_000

LENS_RECORD = np.dtype(
    [("burst", "i8")]
    + [
        (name, "f4")
        for name in ("mass", "distance", "z", "x", "y", "gap", "einstein_radius", "source_radius")
    ]
    + [(name, "f4") for name in ("velocity_x", "velocity_y")]
    + [("near", "i1"), ("in_volume", "?")],
    align=True,
)


class Workspace(NamedTuple):
    """Arrays that a realization fills. Its lines are those of the spacecraft that saw the burst."""

    stream: Stream
    phases: Array  # the moments, in T90 from the middle one
    lines: Any  # `LINE` records, which the caller aims
    magnification: Array  # (moment, line), from the drawn lenses
    log_undrawn: Array  # for each line
    census: Any  # rows: lenses in the volume, and strong lenses; columns: line
    drawn: Any  # one counter of drawn lenses, which runs on when `records` is full
    records: Any
    excess: Any  # (spacecraft, record): each lens's own μ − 1
    slabs: Any
    planned: Any  # how many slabs each kept burst has
    lone_mean: Array  # of each kept burst's slabs, or 0 until three or more lines need it
    scratch: Scratch


def new_workspace(
    phases: Array, capacity: int, spacecraft: int = 2, mass_bins: int = 1, sources: int = 1
) -> Workspace:
    """A workspace that can record `capacity` lenses, and keeps the slabs of `sources` bursts if they fit."""
    slots = sources if sources * mass_bins <= _MAX_KEPT else 1
    return Workspace(
        stream=np.zeros(1, np.uint64),
        phases=phases,
        lines=np.zeros(spacecraft, LINE),
        magnification=np.empty((phases.size, spacecraft)),
        log_undrawn=np.empty(spacecraft),
        census=np.zeros((2, spacecraft), np.int64),
        drawn=np.zeros(1, np.int64),
        records=np.empty(capacity, LENS_RECORD),
        excess=np.empty((spacecraft, capacity), np.float32),
        slabs=np.empty((slots, mass_bins * MAX_SLABS), SLAB),
        planned=np.zeros(slots, np.int64),
        lone_mean=np.zeros(slots),
        scratch=Scratch.new(),
    )


@inner
def _mass_at(population: Population, mass_bin: int, share: float) -> float:
    position = share * (population.mass_quantiles.shape[1] - 1)
    low = population.mass_quantiles[mass_bin, int(position)]
    high = population.mass_quantiles[mass_bin, int(position) + 1]
    return low + (position - int(position)) * (high - low)


class _Spot(NamedTuple):
    """A point of a lens plane, measured from line `side`. Lengths are in the `Sightline`'s unit L."""

    x: float
    y: float
    side: int
    gap: float  # the longest between two lines


@inner
def _from_line(lines: Any, spot: _Spot, line: int) -> tuple[float, float]:
    own, other = lines[spot.side], lines[line]
    return spot.x + spot.gap * (own.x - other.x), spot.y + spot.gap * (own.y - other.y)


@inner
def _squared_offset(lines: Any, spot: _Spot, line: int) -> float:
    x, y = _from_line(lines, spot, line)
    return x * x + y * y


@inner
def _in_a_zone(lines: Any, count: int, spot: _Spot, radius: float) -> bool:
    """Whether a spot is within `radius` of any of the first `count` lines."""
    for line in range(count):  # noqa: SIM110
        if _squared_offset(lines, spot, line) < radius * radius:
            return True
    return False


@inner
def _moved(spot: _Spot, step: tuple[float, float], phase: float) -> _Spot:
    return _Spot(spot.x + step[0] * phase, spot.y + step[1] * phase, spot.side, spot.gap)


@inner
def _excess(lensing: Lensing, plane: Plane, squared_offset: float) -> float:
    return excess_at(lensing.magnifier, plane.source, math.sqrt(squared_offset / plane.einstein_area))


@outlined
def _log_magnification(lensing: Lensing, path: Sightline, fraction: float, squared_offset: float) -> float:
    return math.log1p(_excess(lensing, plane_at(lensing, path, fraction), squared_offset))


@inner
def _restore_overlap(
    lensing: Lensing,
    work: Workspace,
    count: int,
    path: Sightline,
    fraction: float,
    spot: _Spot,
    radius: float,
) -> None:
    """Add a spot in two zones to the undrawn lenses of the lines whose own zones leave it out.

    Their mean takes off each other zone once, and so such a spot once too often. These spots come at just the
    rate that makes up for it.
    """
    for line in range(count):
        squared = _squared_offset(work.lines, spot, line)
        if squared >= radius * radius:
            work.log_undrawn[line] += _log_magnification(lensing, path, fraction, squared) / work.phases.size


@inner
def _place_lens(
    lensing: Lensing,
    view: View,
    work: Workspace,
    mass_msun: float,
    fraction: float,
    radius: float,
    moment: int,
    side: int,
) -> None:
    """Put a lens within `radius` of line `side` at `moment`, unless an earlier zone covers that case."""
    lines, path = work.lines, sightline_of(view, mass_msun)
    x, y = in_unit_disk(work.stream)
    spot = _Spot(radius * x, radius * y, side, path.baseline * (1.0 - fraction))
    if _in_a_zone(lines, side, spot, radius):
        if view.lines > 2:
            _restore_overlap(lensing, work, view.lines, path, fraction, spot, radius)
        return
    unit_mpc = math.sqrt(FOUR_GM_SUN_MPC * mass_msun * view.distance_mpc)
    speed_x, speed_y = normal_pair(work.stream) if view.drift_mpc > 0.0 else (0.0, 0.0)
    step = speed_x * view.drift_mpc / unit_mpc, speed_y * view.drift_mpc / unit_mpc
    spot = _moved(spot, step, -work.phases[moment])
    for earlier in range(moment):
        if _in_a_zone(lines, view.lines, _moved(spot, step, work.phases[earlier]), radius):
            return

    # The plane is costly, and where zones overlap most spots never get this far.
    plane = plane_at(lensing, path, fraction)
    for line in range(view.lines):
        lines[line].excess = 0.0
    for now in range(moment, work.phases.size):
        here = _moved(spot, step, work.phases[now])
        if now == moment or _in_a_zone(lines, view.lines, here, radius):
            for line in range(view.lines):
                excess = _excess(lensing, plane, _squared_offset(lines, here, line))
                work.magnification[now, line] *= 1.0 + excess
                lines[line].excess += excess / work.phases.size
    near = side
    for line in range(view.lines):
        work.census[1, line] += lines[line].excess > STRONG_EXCESS
        if _squared_offset(lines, spot, line) < _squared_offset(lines, spot, near):
            near = line
    in_volume = abs(expected_chi_squared(lines, view.lines)) >= view.chi_squared
    work.census[0, near] += in_volume

    if work.drawn[0] < work.records.size:
        record = work.records[work.drawn[0]]
        record.burst, record.near, record.in_volume = view.burst, lines[near].spacecraft + 1, in_volume
        record.mass, record.distance = mass_msun, fraction * view.distance_mpc
        record.z = one_plus_z_at(lensing, fraction * view.distance_mpc) - 1.0
        (x, y), einstein_radius = _from_line(lines, spot, near), math.sqrt(plane.einstein_area)
        record.x, record.y, record.gap = x / einstein_radius, y / einstein_radius, plane.gap
        einstein_mpc = unit_mpc * einstein_radius
        record.einstein_radius, record.source_radius = einstein_mpc, fraction * view.radius_mpc / einstein_mpc
        record.velocity_x, record.velocity_y = speed_x, speed_y
        for spacecraft in range(lines.size if view.lines < lines.size else 0):
            work.excess[spacecraft, work.drawn[0]] = np.nan
        for line in range(view.lines):
            work.excess[lines[line].spacecraft, work.drawn[0]] = lines[line].excess
    work.drawn[0] += 1


@inner
def _draw_slab(lensing: Lensing, population: Population, view: View, work: Workspace, slab: Any) -> None:
    lightest = population.mass_quantiles[slab.mass_bin, 0]
    heaviest = population.mass_quantiles[slab.mass_bin, -1]
    for _ in range(poisson(work.stream, view.lines * slab.candidates)):
        fraction = slab.start + (slab.stop - slab.start) * uniform(work.stream)
        mass_msun = (
            _mass_at(population, slab.mass_bin, uniform(work.stream)) if heaviest > lightest else lightest
        )
        if fraction >= 1.0:
            continue
        area = pattern_area(lensing, sightline_of(view, mass_msun), fraction)
        if slab.bound * uniform(work.stream) < area:
            which = int(view.lines * work.phases.size * uniform(work.stream))
            radius = ZONE_RADII[slab.zone] * math.sqrt(area)
            _place_lens(
                lensing, view, work, mass_msun, fraction, radius, which // view.lines, which % view.lines
            )


@inner
def realize(lensing: Lensing, population: Population, view: View, work: Workspace, source: int) -> float:
    """Fill `work` for one burst, and return the mean magnification.

    Bursts with the same `source` must differ only in their lines of sight, if the workspace keeps slabs.
    """
    for line in range(view.lines):
        work.log_undrawn[line] = work.census[0, line] = work.census[1, line] = 0
        for moment in range(work.phases.size):
            work.magnification[moment, line] = 1.0
    slot = source if work.planned.size > 1 else 0
    if work.planned.size == 1 or not work.planned[slot]:
        work.planned[slot] = plan_slabs(lensing, population, view, work.phases, work.slabs[slot])
        work.lone_mean[slot] = 0.0

    slabs, log_mean = work.slabs[slot, : work.planned[slot]], 0.0
    if view.lines > 2 and not work.lone_mean[slot]:
        work.lone_mean[slot] = lone_mean_of(lensing.magnifier, population.moments, slabs)
    for index in range(slabs.size):
        log_mean += 2.0 * math.pi * slabs[index].weight
        if slabs[index].zone:
            _draw_slab(lensing, population, view, work, slabs[index])
    add_undrawn(
        lensing.magnifier,
        population.moments,
        slabs,
        work.lone_mean[slot],
        work.lines[: view.lines],
        view.baseline_mpc,
        work.stream,
        work.scratch,
        work.log_undrawn,
    )
    return math.exp(log_mean)
