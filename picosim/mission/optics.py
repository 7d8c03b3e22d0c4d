"""Where geometric optics holds, and the detected spectra that wave optics averages over."""

from functools import lru_cache, partial

import astropy.constants as const
import astropy.units as u
import numpy as np
from numpy.typing import NDArray

from picosim.core.errors import InputError, PicosimWarning, warn
from picosim.core.quadrature import Array
from picosim.lensing.magnification import Magnifier, wave_magnifier
from picosim.lensing.wave import LOG_ENERGY_STEP
from picosim.mission.detectors import Detector
from picosim.mission.scenario import Scenario
from picosim.sources.catalog import Catalog

W_PER_MSUN_KEV = float((4 * const.GM_sun * u.keV / (const.hbar * const.c**3)).to_value(u.one))

_SHAPES = 12


class GeometricOpticsWarning(PicosimWarning):
    """Geometric optics was used for lenses so light that diffraction matters."""


def geometric_optics_mass(energy: u.Quantity) -> u.Quantity:
    """The lens mass below which geometric optics fails for photons of this energy: w = 4 G M E / ħc³ = 1.

    It is the paper's order-of-magnitude bound, 2.2e-15 M☉ at 15 keV.
    """
    energy_kev = u.Quantity(energy, u.keV).value
    if not np.all(energy_kev > 0):
        raise InputError("the photon energy must be positive")
    return u.Quantity(1 / (W_PER_MSUN_KEV * energy_kev), u.M_sun)


def warn_below_geometric_optics(scenario: Scenario, mass_msun: float) -> None:
    """Warn if geometric optics is in use below its bound at the lowest energy in the bandpass."""
    lowest = min(scenario.mission.bands_kev)[0] * u.keV
    bound = geometric_optics_mass(lowest).value
    if scenario.optics == "geometric" and mass_msun < bound:
        warn(
            f"geometric optics fails below {bound:.1e} solMass at {lowest:g}. "
            "Lower masses need wave optics (--optics wave)",
            GeometricOpticsWarning,
        )


def detected_shares(
    catalog: Catalog, detector: Detector, band_kev: tuple[float, float]
) -> tuple[Array, Array]:
    """Photon energies, and each burst's share of detected photons at them."""
    energy, weights = detector.counting_rule(band_kev)
    if detector.response is None:  # Fringes need a finer rule than a flux does.
        edges = np.geomspace(*band_kev, int(np.log(band_kev[1] / band_kev[0]) / LOG_ENERGY_STEP) + 2)
        energy, weights = np.sqrt(edges[1:] * edges[:-1]), np.diff(edges)
    shares = catalog.spectral_shape(energy) * weights
    return energy, shares / shares.sum(axis=1, keepdims=True)


def detected_waves(
    scenario: Scenario, bursts: Catalog | None = None
) -> tuple[Magnifier, Array, NDArray[np.intp]]:
    """The wave-optics tables, each burst's w per solar mass, and which of the tables' spectra it uses.

    Each burst keeps its own mean energy. The shape of its spectrum about that energy is the average shape of
    the bursts nearest to it in hardness, of twelve such groups. Spectrum 0 is the average of them all.
    Other `bursts` than the catalog's take the group of the catalog burst that is next in hardness.
    """
    catalog, mission = scenario.sources.catalog, scenario.mission
    catalog.require_spectra("wave optics")
    (energy, shares), *others = map(partial(detected_shares, catalog), mission.detectors, mission.bands_kev)
    mean_energy = shares @ energy
    if not all(np.allclose(mean_energy, theirs @ at, rtol=1e-3) for at, theirs in others):
        raise InputError("wave optics cannot honor detectors whose bands or responses differ in shape")
    hardness = np.log(mean_energy / mean_energy.min())
    group = np.unique(np.rint((_SHAPES - 1) * hardness / max(hardness.max(), 0.1)), return_inverse=True)[1]
    position = np.log(energy / mean_energy[:, None]) / LOG_ENERGY_STEP
    middle = int(np.abs(position).max()) + 2
    below, above = np.floor(position).astype(int) + middle, position % 1
    spectra = np.zeros((group.max() + 2, 2 * middle + 1))
    shares = shares if catalog.weight is None else shares * catalog.weight[:, None]
    np.add.at(spectra, (group[:, None] + 1, below), shares * (1 - above))
    np.add.at(spectra, (group[:, None] + 1, below + 1), shares * above)
    spectra[0] = spectra.sum(axis=0)
    spectra /= spectra.sum(axis=1, keepdims=True)
    if bursts is not None:
        own = detected_shares(bursts, mission.detectors[0], mission.bands_kev[0])[1] @ energy
        order = np.argsort(mean_energy)
        next_in_hardness = order[np.searchsorted(mean_energy[order], own).clip(max=order.size - 1)]
        mean_energy, group = own, group[next_in_hardness]
    return _magnifier(spectra.tobytes(), len(spectra)), W_PER_MSUN_KEV * mean_energy, group + 1


@lru_cache(maxsize=2)
def _magnifier(spectra: bytes, count: int) -> Magnifier:
    return wave_magnifier(np.frombuffer(spectra).reshape(count, -1))
