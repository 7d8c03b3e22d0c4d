"""A detector's effective area against energy."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from picosim.core.errors import InputError
from picosim.core.quadrature import Array, gauss_legendre

_BINS_PER_DECADE = 100
SLIVER = 1e-9  # of its energy, or of 1 keV: a bin that is narrower only keeps a spare row's place


def has_width(edges_kev: Array) -> Any:
    """Which bins are more than a `SLIVER`."""
    return np.diff(edges_kev) > SLIVER * np.maximum(edges_kev[1:], 1)


class Flaw(NamedTuple):
    """A fault in a file. It matters only to a band that starts below `high_kev` and ends above `low_kev`."""

    low_kev: float
    high_kev: float
    cause: str


def refuse_flaws(flaws: Iterable[Flaw], band_kev: tuple[float, float]) -> None:
    """Raise an `InputError` for the first flaw that matters to a band."""
    for low, high, cause in flaws:
        if band_kev[0] < high * (1 - 1e-6) and band_kev[1] > low * (1 + 1e-6):
            raise InputError(
                f"{cause}. Choose a bandpass without it, not {band_kev[0]:g}-{band_kev[1]:g} keV"
            )


@dataclass(frozen=True, eq=False)
class Response:
    """The area, in cm², with which a photon in each energy bin is recorded in each channel.

    Attributes
    ----------
    energy_edges_kev
        Edges of the bins of true energy.
    area_cm2
        Shape (energy bins, channels). For an ARF it has one axis, and photons keep their true energy.
    channel_edges_kev
        Edges of the channels, or None for an ARF.
    flaws
        Where its file was faulty. A bandpass that reaches such a place is refused.
    """

    energy_edges_kev: Array
    area_cm2: Array
    channel_edges_kev: Any = None
    flaws: tuple[Flaw, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        axes = [name for name in ("energy_edges_kev", "channel_edges_kev") if getattr(self, name) is not None]
        for name in [*axes, "area_cm2"]:
            object.__setattr__(self, name, np.array(getattr(self, name), dtype=float))
        for name in axes:
            edges = getattr(self, name)
            if not (
                edges.ndim == 1 and np.isfinite(edges).all() and np.all(np.diff(edges) > 0) and edges[0] >= 0
            ):
                raise InputError(f"a response's {name} must increase from zero or more")
        if self.area_cm2.shape != tuple(getattr(self, name).size - 1 for name in axes):
            raise InputError("a response needs one area for each energy bin and channel")
        if not (np.isfinite(self.area_cm2).all() and self.area_cm2.min() >= 0 and self.area_cm2.max() > 0):
            raise InputError("a response's areas must be finite, not negative, and not all zero")

    def __eq__(self, other: object) -> bool:
        names = ("energy_edges_kev", "area_cm2", "channel_edges_kev")
        return isinstance(other, Response) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in names
        )

    def __repr__(self) -> str:
        return f"<Response of shape {self.area_cm2.shape}>"

    @classmethod
    def from_points(cls, energy_kev: Array, area_cm2: Array) -> "Response":
        """An ARF in narrow bins, through areas at some energies.

        Between two points it is a power law, or a straight line in ln E if one of them is zero.
        """
        if len(energy_kev) < 2:
            raise InputError("a table of areas needs at least two energies")
        known = np.log(energy_kev)
        steps = np.ceil(np.diff(known) / np.log(10) * _BINS_PER_DECADE).astype(int)
        row = np.append(np.repeat(np.arange(steps.size), steps), steps.size - 1)
        share = np.concatenate([*(np.arange(count) / count for count in steps), [1]])
        energy = energy_kev[row] ** (1 - share) * energy_kev[row + 1] ** share
        below, above = area_cm2[row], area_cm2[row + 1]
        area = np.where(
            below * above > 0, below ** (1 - share) * above**share, below + share * (above - below)
        )
        return cls(np.concatenate([energy[:1], np.sqrt(energy[1:] * energy[:-1]), energy[-1:]]), area)

    @classmethod
    def summed(cls, parts: Iterable["Response"]) -> "Response":
        """The sum of matrices with the same channels. Their energy bins may differ."""
        parts = list(parts)
        edges = np.unique(np.concatenate([each.energy_edges_kev for each in parts]))
        middles = (edges[1:] + edges[:-1]) / 2
        area = np.sum([each.area_at(middles) for each in parts], axis=0)
        return cls(edges, area, parts[0].channel_edges_kev, sum((each.flaws for each in parts), ()))

    @property
    def peak_cm2(self) -> float:
        """The largest area, over all channels together."""
        return float(self.area_cm2.reshape(len(self.area_cm2), -1).sum(axis=1).max())

    def area_at(self, energy_kev: ArrayLike) -> Array:
        """The rows of `area_cm2` at these true energies, and zero beyond the bins."""
        energy, edges = np.asarray(energy_kev, dtype=float), self.energy_edges_kev
        rows = self.area_cm2[np.searchsorted(edges[1:-1], energy)]
        return (rows.T * ((energy >= edges[0]) & (energy <= edges[-1]))).T

    def scaled(self, factor: Array | float) -> "Response":
        """The response with every area multiplied by `factor`."""
        return replace(self, area_cm2=self.area_cm2 * factor)

    def channel_shares(self, band_kev: tuple[float, float]) -> Array:
        """The part of each channel that lies inside a band."""
        edges = self.channel_edges_kev
        return np.diff(np.clip(edges, *band_kev)) / np.diff(edges)

    @staticmethod
    def bin_rule(edges_kev: Array) -> tuple[Array, Array]:
        """Energies and weights that integrate over each bin, with a row for each."""
        (nodes, weights), widths = gauss_legendre(3), np.diff(edges_kev)[:, None]
        return edges_kev[:-1, None] + widths * nodes, widths * weights

    def _check_covers(self, band_kev: tuple[float, float]) -> None:
        refuse_flaws(self.flaws, band_kev)
        for edges in (self.energy_edges_kev, self.channel_edges_kev):
            if edges is not None and (
                band_kev[0] < edges[0] * (1 - 1e-6) or band_kev[1] > edges[-1] * (1 + 1e-6)
            ):
                raise InputError(
                    f"the response covers {edges[0]:g}-{edges[-1]:g} keV, "
                    f"which does not hold the bandpass {band_kev[0]:g}-{band_kev[1]:g} keV"
                )

    def folding_rule(self, channel_edges_kev: Array, used: Any) -> tuple[Array, Array]:
        """As `counting_rule`, with a column of weights for each of a detector's channels that is `used`."""
        edges, area = self.energy_edges_kev, self.area_cm2
        band = channel_edges_kev[:-1][used][0], channel_edges_kev[1:][used][-1]
        if self.channel_edges_kev is None:
            self._check_covers(band)
            edges = np.union1d(edges, channel_edges_kev)
            middles = (edges[1:] + edges[:-1]) / 2
            channel = np.searchsorted(channel_edges_kev, middles) - 1
            area = self.area_at(middles)[:, None] * (channel[:, None] == np.flatnonzero(used))
        else:
            refuse_flaws(self.flaws, band)
            area = area[:, np.flatnonzero(used)]
        energy, widths = (each[area.any(axis=1)] for each in self.bin_rule(edges))
        if not energy.size:
            raise InputError("the response has no area in the bandpass")
        return energy.ravel(), (widths[:, :, None] * area[area.any(axis=1), None]).reshape(energy.size, -1)

    def counting_rule(self, band_kev: tuple[float, float]) -> tuple[Array, Array]:
        """True energies and weights (cm² keV) that turn a photon spectrum into the count rate in a band."""
        self._check_covers(band_kev)
        if self.channel_edges_kev is None:
            edges, area = np.clip(self.energy_edges_kev, *band_kev), self.area_cm2
        else:
            edges, area = self.energy_edges_kev, self.area_cm2 @ self.channel_shares(band_kev)
        energy, widths = self.bin_rule(edges)
        weight = area[:, None] * widths
        if not weight.any():
            raise InputError("the response has no area in the bandpass")
        return energy[weight > 0], weight[weight > 0]
