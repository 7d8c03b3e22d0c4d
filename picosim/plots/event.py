"""The magnification map of one mock burst, in the plane of the spacecraft.

Light paths can be reversed, so the lens equation holds with the source and the observer swapped: ξ becomes
1 − ξ, and each lens is projected from the source onto the observer's plane.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, MaxNLocator, NullLocator

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.data.mocks import Mock, Truth
from picosim.data.observations import Columns
from picosim.lensing.caustics import caustic_points
from picosim.lensing.cosmology import distances
from picosim.lensing.magnification import excess_magnification
from picosim.lensing.rays import traced_magnifications
from picosim.mission.sky import Geometry
from picosim.plots.figures import RED, SKY, Margins, Place, one_panel, plain_text

_PIXELS, _INSET_PIXELS = 80, 40
_TOLERANCE = 1e-2
_MOST_CAUSTICS = 12
_UNRESOLVED = 12.0  # A view this many times wider than the main lens gets an inset for each line of sight.
_MARKERS = "os^Dv<>p"


@dataclass(frozen=True)
class _Sky:
    """One burst's drawn lenses, projected onto the observer's plane. Places are complex, in km."""

    truth: Truth
    lenses: Columns
    place: Any
    einstein: Array
    fraction: Array
    traced: Any
    factor: float  # of the undrawn lenses, over the mean magnification

    @classmethod
    def of(cls, truth: Truth, burst: int, z: float, lines: Any, geometry: Geometry) -> "_Sky":
        first = int(truth.bursts["n_drawn"][:burst].sum())
        rows = slice(first, first + truth.bursts["n_drawn"][burst])
        lenses = {name: values[rows].astype(float) for name, values in truth.lenses.items()}
        einstein = geometry.baseline_km[burst] / lenses["gap"]
        place = lines[lenses["near"].astype(int) - 1] + einstein * (lenses["x"] + 1j * lenses["y"])
        fraction = lenses["distance"] / distances(truth.scenario.cosmology).comoving_mpc(z)
        traced = lenses.get("traced", np.zeros(place.size)) > 0
        undrawn = np.nanmean(truth.bursts["undrawn_magnification"][burst])
        factor = undrawn / truth.bursts["mean_magnification"][burst]
        return cls(truth, lenses, place, einstein, np.minimum(fraction, 1 - 1e-7), traced, factor)

    def brightening(self, observers: Any) -> Array:
        """μ/⟨μ⟩ at some places, by the mock's own method."""
        offset, radius = (self.place - observers[:, None]) / self.einstein, self.lenses["source_radius"]
        profile, traced, rest = self.truth.scenario.sources.profile, self.traced, ~self.traced
        lenses = self.truth.scenario.lenses
        physical_km = self.lenses["einstein_radius"] / (1 + self.lenses["z"])
        r90 = None if lenses.r90 is None else lenses.r90.to_value("km") / physical_km[rest]
        excess = excess_magnification(
            np.abs(offset[:, rest]), radius[rest], profile, shape=lenses.shape, r90=r90, workers=1
        )
        result = self.factor * np.prod(1 + excess, axis=1)
        if traced.any():
            result *= traced_magnifications(
                np.repeat(np.arange(observers.size), traced.sum()),
                np.tile(self.fraction[traced], observers.size),
                (offset / radius)[:, traced].ravel(),
                np.tile(1 / radius[traced], observers.size),
                profile,
                _TOLERANCE,
            )
        return result

    def caustics(self, center: complex) -> Any:
        """Points on the caustics of the traced lenses nearest to `center`."""
        place, einstein = self.place[self.traced], self.einstein[self.traced]
        nearest = np.argsort(np.abs(place - center) / einstein)[:_MOST_CAUSTICS]
        return caustic_points(1 - self.fraction[self.traced], place, einstein, nearest)

    def main_lens(self, seen: Any) -> tuple[complex, float] | None:
        """The place and the reach of the lens that most sets the lines of sight apart."""
        if not self.place.size:
            return None
        main = np.ptp([self.lenses[f"excess_{line + 1}"] for line in seen], axis=0).argmax()
        return self.place[main], self.einstein[main] * np.hypot(1, self.lenses["source_radius"][main])


def _pixels(center: complex, half: float, count: int) -> Any:
    steps = half * (2 * np.arange(count) + 1 - count) / count
    return center + steps + 1j * steps[:, None]


def _draw_lenses(axes: Any, sky: _Sky, caustics: Any) -> None:
    if sky.traced.any():
        axes.plot(caustics.real, caustics.imag, ".", color=SKY, markersize=1, mew=0, rasterized=True)
        axes.plot([], [], color=SKY, label="Caustics of the traced lenses")
    alone = sky.place[~sky.traced]
    if alone.size:
        axes.plot(
            alone.real, alone.imag, "+", color=SKY, markersize=4, label="Point caustic of a single lens"
        )


def event_figure(mock: Mock, burst: int, ax: Place = None) -> Figure:
    """One burst's magnification across the plane of the spacecraft, with its caustics and lines of sight.

    The map holds the drawn lenses, traced or multiplied as in the mock, and none far from every line.
    It is in geometric optics, with moving lenses at the middle of the burst. It is drawn on `ax` if given.
    """
    if mock.truth is None:
        raise InputError("this mock is blind, so it has no lenses to draw")
    data, truth = mock.observed, mock.truth
    burst, geometry = data.check_burst(burst), data.geometry
    lines = geometry.baseline_km[burst] * geometry.place[burst] @ [1, 1j]
    seen = np.flatnonzero(geometry.seen[burst])
    sky = _Sky.of(truth, burst, truth.bursts.get("z", data["z"])[burst], lines, geometry)

    main, reach = sky.main_lens(seen) or (lines[seen[0]], geometry.baseline_km[burst] / 4)
    shown = np.append(lines[seen], main)
    center = complex(shown.real.min() + shown.real.max(), shown.imag.min() + shown.imag.max()) / 2
    half = 0.6 * max(np.ptp(shown.real), np.ptp(shown.imag)) + 1.2 * reach
    margins = Margins(left=0.9, bottom=0.85 + 0.19 * ((seen.size + 3) // 2), right=0.25, top=0.4)
    figure, axes = one_panel(ax, (7.2, 6.8), assumed=mock.assumed, margins=margins)
    views = [(axes, center, half, _PIXELS)]
    if half > _UNRESOLVED * reach:
        width = min(0.3, 0.96 / seen.size)
        for number, line in enumerate(seen):
            inset = axes.inset_axes(
                [0.02 + number * width, 0.02, 0.95 * width, 0.95 * width], xticks=[], yticks=[]
            )
            inset.set_title(f"{6 * reach:.1g} km wide", fontsize=7, color="0.5", pad=2)
            views.append((inset, lines[line], 3 * reach, _INSET_PIXELS))

    maps = [sky.brightening(_pixels(*view[1:]).ravel()).reshape(view[3], -1) for view in views]
    low, high = min(each.min() for each in maps), max(each.max() for each in maps)
    norm, caustics = LogNorm(low, max(high, 1.01 * low)), sky.caustics(main)
    brightening = truth.bursts["magnification"][burst] / truth.bursts["mean_magnification"][burst]
    for (panel, middle, side, _), values in zip(views, maps, strict=True):
        extent = (middle.real - side, middle.real + side, middle.imag - side, middle.imag + side)
        image = panel.imshow(values, "inferno", norm, origin="lower", extent=extent, interpolation="bilinear")
        _draw_lenses(panel, sky, caustics)
        for line in seen:
            name = plain_text(data.mission.names[line]) if data.is_fleet else f"Spacecraft {line + 1}"
            label = f"{name}: μ/⟨μ⟩ = {brightening[line]:.3f}"
            panel.plot(
                lines[line].real, lines[line].imag, _MARKERS[line], color="white", mec=RED, label=label
            )
        panel.set(xlim=extent[:2], ylim=extent[2:])

    across = ("East", "North") if data.is_fleet else ("Along the baseline", "Across it")
    method = "rays" if sky.traced.any() else "product"
    method += ", drawn in geometric optics" * (truth.scenario.optics == "wave")
    axes.set(xlabel=f"{across[0]} [km]", ylabel=f"{across[1]} [km]")
    axes.set_title(f"Burst {burst}, SNR {data['snr'][burst]:.1f} ({method})")
    if ax is None:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, fontsize=8)
    else:
        axes.legend(loc="upper left", fontsize=7)
    bar = axes.figure.colorbar(image, ax=axes, shrink=0.7, label="μ/⟨μ⟩")
    bar.locator, bar.minorlocator, bar.formatter = MaxNLocator(6), NullLocator(), FormatStrFormatter("%.4g")
    return figure
