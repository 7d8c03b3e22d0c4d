"""A catalog of bursts, from which mock missions draw."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from picosim.core.errors import MAX_CATALOG_BURSTS, InputError
from picosim.core.quadrature import Array
from picosim.core.results import Result
from picosim.core.values import ADDED
from picosim.lensing.cosmology import MAX_REDSHIFT, MIN_REDSHIFT
from picosim.sources.spectra import BAT_BAND_KEV, band_integral, spectral_shape

FLUX_UNIT = u.cm**-2 / u.s
UNITS = {"z": u.one, "t90": u.s, "flux": FLUX_UNIT, "alpha": u.one, "epeak": u.keV, "beta": u.one}
SIZE_UNITS = {"size": u.km, "variability": u.s, "lorentz_factor": u.one}
_OPTIONAL_UNITS = SIZE_UNITS | {"weight": u.one}
RANGES = {
    "z": (MIN_REDSHIFT, MAX_REDSHIFT),
    "t90": (1e-4, 1e6),
    "flux": (1e-8, 1e8),
    "alpha": (-10.0, 10.0),
    "epeak": (0.1, 1e7),
    "beta": (-100.0, 10.0),
    "size": (1.0, 1e13),
    "variability": (1e-6, 1e5),
    "lorentz_factor": (1.0, 1e4),
    "weight": (1e-300, 1e300),
}


@dataclass(frozen=True, eq=False, repr=False)
class Catalog(Result):
    """Bursts with a redshift, a duration and a brightness. Columns are quantities or plain numbers.

    Attributes
    ----------
    z, t90
        Redshift, and the duration in s.
    flux
        Mean photon flux from 15 to 150 keV, in photons/cm²/s.
    alpha, epeak
        The spectrum's shape (see `picosim.sources.spectra`), with `epeak` in keV and NaN for a power law.
        A burst whose `alpha` is NaN has no spectrum, and can be used in the 15–150 keV band only.
    name
        Labels. They default to the row numbers.
    dropped
        (name, reason) for each burst that an importer left out.
    beta
        The high-energy index of a Band spectrum, which is below `alpha`. NaN for any other spectrum.
    size, variability, lorentz_factor
        A measured physical diameter in km, or the observed variability time in s and the bulk Lorentz factor.
        Each is NaN for a burst that lacks it, and None if all do.
    weight
        How common each burst is, or None if they are alike.
    """

    z: Array
    t90: Array
    flux: Array
    alpha: Any = None
    epeak: Any = None
    name: Any = None
    dropped: tuple[tuple[str, str], ...] = field(default=(), repr=False, compare=False)
    beta: Any = field(default=None, metadata=ADDED)
    size: Any = field(default=None, metadata=ADDED)
    variability: Any = field(default=None, metadata=ADDED)
    lorentz_factor: Any = field(default=None, metadata=ADDED)
    weight: Any = field(default=None, metadata=ADDED)

    def __post_init__(self) -> None:
        size = np.size(self.z)
        if size == 0:
            raise InputError("the catalog is empty")
        if size > MAX_CATALOG_BURSTS:
            raise InputError(f"the catalog has {size:,} bursts, and the limit is {MAX_CATALOG_BURSTS:,}")
        self._set("name", np.array(np.arange(size) if self.name is None else self.name, dtype=str, ndmin=1))
        for column, unit in (UNITS | _OPTIONAL_UNITS).items():
            given = getattr(self, column)
            if given is None and column in _OPTIONAL_UNITS:
                continue
            try:
                values = u.Quantity(
                    np.full(size, np.nan) if given is None else given, unit, dtype=float, ndmin=1
                )
            except (TypeError, ValueError) as error:
                raise InputError(f"catalog column {column}: {error}") from None
            self._set(column, np.array(values.value))
            if column in SIZE_UNITS and np.isnan(values).all():
                object.__setattr__(self, column, None)
        for row, problem in out_of_range(self.columns):
            raise InputError(f"burst {str(self.name[row])!r}: {problem}")

    def _set(self, column: str, values: NDArray[Any]) -> None:
        if values.shape != (np.size(self.z),):
            raise InputError(
                f"catalog column {column} has shape {values.shape}, and z has {np.size(self.z)} rows"
            )
        values.flags.writeable = False
        object.__setattr__(self, column, values)

    def __len__(self) -> int:
        return self.z.size

    def __repr__(self) -> str:
        return f"<Catalog of {len(self)} bursts>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Catalog) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __getitem__(self, rows: Any) -> "Catalog":
        """The bursts picked by an index, a slice, a mask or a name."""
        if isinstance(rows, str):
            if rows not in self.name:
                raise InputError(f"the catalog has no burst named {rows!r}")
            rows = self.name == rows
        return Catalog(name=self.name[rows], **{name: values[rows] for name, values in self.columns.items()})

    @property
    def columns(self) -> dict[str, Any]:
        """The columns of numbers that it has."""
        return {
            name: values for name in UNITS | _OPTIONAL_UNITS if (values := getattr(self, name)) is not None
        }

    @cached_property
    def typical(self) -> "Catalog":
        """The bursts in their true proportions: each is repeated or left out as its weight asks."""
        if self.weight is None:
            return self
        steps = (np.arange(len(self)) + 0.5) / len(self) * self.weight.sum()
        return replace(self[np.searchsorted(np.cumsum(self.weight), steps)], weight=None)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the numbers in the catalog."""
        used = [name for name in self.columns if name != "beta" or not np.isnan(self.beta).all()]
        columns = np.nan_to_num([getattr(self, column) for column in used], nan=-99.0)
        added = " ".join(name for name in used if name in _OPTIONAL_UNITS)
        return hashlib.sha256(columns.astype("<f8").tobytes() + added.encode()).hexdigest()

    @property
    def k50(self) -> Array:
        """The spectrum's normalization at 50 keV, in photons/cm²/s/keV."""
        return self.flux / band_integral(self.alpha, self.epeak, BAT_BAND_KEV, beta=self.beta)

    def require_spectra(self, purpose: str) -> None:
        """Raise `InputError` if any burst has a flux but no spectrum."""
        missing = np.isnan(self.alpha)
        if missing.any():
            raise InputError(
                f"{purpose} needs each burst's spectrum, and {missing.sum()} in the catalog have only a "
                f"15-150 keV flux (the first is {str(self.name[missing][0])!r})"
            )

    def photon_flux(self, band_kev: tuple[float, float] = BAT_BAND_KEV) -> Array:
        """Each burst's photon flux in a band, in photons/cm²/s."""
        if band_kev == BAT_BAND_KEV:
            return self.flux
        self.require_spectra("a bandpass other than 15-150 keV")
        return self.k50 * band_integral(self.alpha, self.epeak, band_kev, beta=self.beta)

    def spectral_shape(self, energy_kev: Array, rows: slice = slice(None)) -> Array:
        """The photon spectra for k50 = 1, with the bursts on the first axis and the energies on the last."""
        return spectral_shape(energy_kev, self.alpha[rows], self.epeak[rows], self.beta[rows])

    def _table(self) -> Table:
        """The catalog in the columns that `read_catalog` takes."""
        model = np.select(list(np.isnan([self.alpha, self.epeak, self.beta])), ["", "PL", "CPL"], "BAND")
        columns = {"name": self.name, "z": self.z, "t90": self.t90, "model": model, "alpha": self.alpha}
        columns |= {"k50": self.k50, "epeak": self.epeak, "flux": self.flux}
        columns |= {"beta": self.beta} if "BAND" in model else {}
        columns |= {name: values for name, values in self.columns.items() if name in _OPTIONAL_UNITS}
        units = {"t90": u.s, "k50": FLUX_UNIT / u.keV, "epeak": u.keV, "flux": FLUX_UNIT}
        units |= {name: SIZE_UNITS[name] for name in ("size", "variability") if name in columns}
        return Table(columns, units=units)


def out_of_range(columns: dict[str, Array]) -> Iterator[tuple[int, str]]:
    """The row and the cause of each value that a catalog cannot hold."""
    for column, values in columns.items():
        low, high = RANGES[column]
        allowed = (values >= low) & (values <= high)
        if column in ("alpha", "epeak", "beta", *SIZE_UNITS):
            allowed |= np.isnan(values)
        for row in np.flatnonzero(~allowed):
            outside = f"must be from {low:g} to {high:g}, not {values[row]:g}"
            yield int(row), f"{column} {'is missing' if np.isnan(values[row]) else outside}"
    if "beta" in columns:
        alpha, beta = columns["alpha"], columns["beta"]
        band = (beta < alpha) & (alpha > -2) & (columns["epeak"] > 0)
        for row in np.flatnonzero(~np.isnan(beta) & ~band):
            yield int(row), "a Band spectrum needs an epeak, an alpha above -2, and a beta below alpha"


@cache
def swift_bat_catalog() -> Catalog:
    """The 397 Swift/BAT bursts with a redshift, a T90 and a best-fit spectrum (Lien et al. 2016)."""
    with (files("picosim.sources") / "data" / "swift_bat_bursts.csv").open() as stream:
        rows = np.genfromtxt(stream, delimiter=",", names=True, dtype=None, encoding="utf-8")
    return Catalog(rows["z"], rows["t90"], rows["flux"], rows["alpha"], rows["epeak"], rows["name"])
