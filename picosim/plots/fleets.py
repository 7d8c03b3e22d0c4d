"""A mission's orbits, its projected baselines, and its limit against the years flown."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.limits.projected import projected_limit
from picosim.mission.assumptions import limit_assumptions, model_assumptions
from picosim.mission.orbits.bodies import EARTH_RADIUS_KM
from picosim.mission.orbits.dates import calendar
from picosim.mission.scenario import Scenario
from picosim.mission.sky import EVERYONE, even_steps
from picosim.plots.figures import F_LABEL, Place, one_panel, plain_text
from picosim.plots.photons import SPACECRAFT_COLORS

_OBLIQUITY = math.radians(23.439)
_CENTER_KM = 1000.0  # the distance at the middle of the orbits' logarithmic scale
_MOMENTS = 1500
_BINS = 60
_LEGEND_LETTERS, _HANDLE_LETTERS = 95, 8  # the width of a legend above the axes, and of a line and its gaps
_LEGEND_ROW_INCHES = 0.15
_SHARES_OF_DURATION = (0.1, 0.2, 0.5, 1.0)


def _flight(scenario: Scenario) -> dict[str, Any]:
    assumed = model_assumptions(scenario)
    return {name: assumed[name] for name in ("spacecraft", "start", "duration_yr") if name in assumed}


def _plain_ticks(ax: Axes, style: str) -> None:
    """Label a short logarithmic x axis with plain numbers, which do not run into one another."""
    low, high = ax.get_xlim()
    if high / low < 300:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high / low > 5 else MaxNLocator(5))
        ax.xaxis.set_major_formatter(style)
        ax.xaxis.set_minor_formatter(NullFormatter())


def _decades(distance_km: Any) -> Any:
    return np.log10(np.maximum(distance_km / _CENTER_KM, 1))


def _from_above(position_km: Array) -> Array:
    """Positions as (x, y) on the ecliptic, with each distance replaced by its logarithm."""
    x, y, z = position_km.T
    distance = np.maximum(np.linalg.norm(position_km, axis=1), _CENTER_KM)
    return np.array([x, y * math.cos(_OBLIQUITY) + z * math.sin(_OBLIQUITY)]) * _decades(distance) / distance


def orbits_figure(scenario: Scenario, *, ax: Place = None) -> Figure:
    """Where a fleet's spacecraft go, from the north of the ecliptic. A marker shows where each one starts.

    The distance from the Earth is logarithmic, so that a low orbit shows beside L2.
    """
    mission = scenario.mission
    if not mission.spacecraft:
        raise InputError("a mission with only a baseline has no orbits to draw")
    figure, axes = one_panel(ax)
    positions = mission.sky.positions_km(mission.start_mjd + mission.days * np.r_[0, even_steps(_MOMENTS)])
    farthest = max(_decades(np.linalg.norm(positions, axis=-1).max()), 1.0)
    axes.add_patch(Circle((0, 0), _decades(EARTH_RADIUS_KM), color="0.88", zorder=0))
    axes.text(0, 0, "Earth", ha="center", va="center", size="small", color="0.4")
    for ring in range(2, math.ceil(farthest) + 1):
        axes.add_patch(Circle((0, 0), ring, fill=False, color="0.8", linewidth=0.6, linestyle=":"))
        axes.text(0, ring, f"$10^{{{ring + 3}}}$ km", ha="center", va="top", size="x-small", color="0.4")
    for number, (name, craft) in enumerate(zip(mission.names, mission.spacecraft, strict=True)):
        x, y = _from_above(positions[:, number])
        color, label = SPACECRAFT_COLORS[number], plain_text(f"{name}: {craft.orbit.label}")
        axes.plot(x, y, ".", color=color, markersize=1, alpha=0.4)
        axes.plot(
            x[0], y[0], "o", color=color, markersize=10 - 0.8 * number, mec="white", label=label, zorder=3
        )
    edge = max(math.ceil(farthest), farthest + 0.1) + 0.05
    axes.set(xlim=(-edge, edge), ylim=(-edge, edge), aspect="equal", xticks=[], yticks=[])
    start, end = (calendar(mission.start_mjd + days)[:10] for days in (0, mission.days))
    axes.set_xlabel(f"The ecliptic from the north, {start} to {end}")
    axes.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.06), frameon=False)
    return figure


def baselines_figure(scenario: Scenario, *, ax: Place = None) -> Figure:
    """Each pair's projected baselines, for the bursts that two or more spacecraft have in view.

    Triggers play no part. The legend has the share of those bursts that each pair sees.
    """
    names, views = scenario.mission.names, scenario.mission.sky.views(EVERYONE)
    baselines = views.baselines_km().clip(1.0)  # Two detectors in one place are drawn at 1 km.
    pairs = {
        (i, j): baselines[both, i, j]
        for i, j in itertools.combinations(range(len(names)), 2)
        if (both := views.seen[:, i] & views.seen[:, j]).any()
    }
    labels = {
        (i, j): f"{names[i]} and {names[j]}: {len(values) / len(baselines):.0%}"
        for (i, j), values in pairs.items()
    }
    crowded = len(pairs) > 3  # The legend would hide the peaks, so it goes above, and the figure grows.
    columns = max(_LEGEND_LETTERS // (max(map(len, labels.values())) + _HANDLE_LETTERS), 1)
    height = 4.8 + crowded * _LEGEND_ROW_INCHES * math.ceil(len(pairs) / columns)
    figure, axes = one_panel(ax, (6.4, height), assumed=_flight(scenario))
    low = min(np.quantile(each, 0.005) for each in pairs.values())
    edges = np.geomspace(low / 1.2, 1.2 * baselines.max(), _BINS + 1)
    styles = itertools.product(("-", "--", ":", "-."), SPACECRAFT_COLORS)
    for ((i, j), values), (dashes, color) in zip(pairs.items(), styles, strict=False):
        per_decade = np.histogram(values, edges)[0] / len(baselines) / np.diff(np.log10(edges))
        label = plain_text(labels[i, j])
        # Among three spacecraft two pairs are often alike, and the wider line shows behind the other.
        width = 1.2 if j - i == 1 or crowded else 2.6
        axes.stairs(per_decade, edges, color=color, linestyle=dashes, linewidth=width, label=label)
    axes.set(xscale="log", xlabel="Projected baseline [km]", ylabel="Share of bursts per decade")
    _plain_ticks(axes, "{x:,.0f}")
    if crowded:
        axes.legend(
            fontsize="x-small", ncols=columns, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False
        )
    else:
        axes.legend(fontsize="small")
    return figure


def years_figure(
    scenario: Scenario,
    masses: Sequence[Any] | None = None,
    years: Sequence[float] | None = None,
    *,
    ax: Place = None,
    workers: int | None = None,
) -> Figure:
    """The 95% `projected_limit` against the years flown. Each point is worked out, with its own geometry.

    By default the mass is the scenario's, and the years run from a tenth of its duration to the whole.
    """
    if years is None:
        years = [share * scenario.mission.days / 365.25 for share in _SHARES_OF_DURATION]
    masses = [scenario.lenses.mass] if masses is None else masses
    if not (len(years) and len(masses)):
        raise InputError("give at least one mass and one number of years")
    assumed = limit_assumptions(scenario, 0.95)
    assumed = {name: value for name, value in assumed.items() if name not in ("n_grb", "duration_yr")}
    figure, axes = one_panel(ax, assumed=assumed)
    flights = sorted((scenario.with_options(duration=each) for each in years), key=lambda x: x.mission.days)
    flown = [each.mission.days / 365.25 for each in flights]
    for mass, color in zip(masses, itertools.cycle(SPACECRAFT_COLORS)):
        limits = [projected_limit(each.with_options(mass=mass), workers=workers) for each in flights]
        label = rf"{limits[0].mass_msun:.3g} $M_\odot$"
        axes.loglog(flown, [each.f_limit for each in limits], "o-", color=color, markersize=4, label=label)
    bottom, top = axes.get_ylim()
    axes.axhspan(1, max(top, 2), color="0.88", linewidth=0, zorder=0)
    axes.set(xlabel="Years flown", ylabel=f"95% limit on {F_LABEL}", ylim=(min(bottom, 0.5), max(top, 2)))
    _plain_ticks(axes, "{x:g}")
    note = f"$k_S$ = {scenario.sources.k_s:g}, {flights[-1].bursts_per_year:.3g} bursts a year"
    axes.legend(fontsize="small", title=note, title_fontsize="small")
    return figure
