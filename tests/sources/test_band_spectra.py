import h5py
import numpy as np
import pytest
from scipy.integrate import quad

from picosim import Catalog, Detector, read_catalog, swift_bat_catalog, write_table
from picosim.io.store.scenario_store import fingerprint, load, store
from picosim.mission.optics import detected_shares

BAND = Catalog([1, 2], [10, 20], [2.0, 3.0], [-1, -1], [60, 60], beta=[-2.5, np.nan])


def band(energy):
    """Band et al. 1993, equation 1, for the first burst. Its break is at 90 keV."""
    return np.exp(-energy / 60) / energy if energy < 90 else 90**1.5 * np.exp(-1.5) * energy**-2.5


def photons(low, high, power=0):
    return quad(lambda energy: energy**power * band(energy), low, high, points=[90])[0]


def test_the_flux_in_another_band():
    assert BAND.photon_flux((50, 1000))[0] == pytest.approx(
        2 * photons(50, 1000) / photons(15, 150), rel=2e-5
    )
    assert BAND[1:].photon_flux((50, 1000)) == Catalog(2, 20, 3.0, -1, 60).photon_flux((50, 1000))


def test_detectors_and_wave_optics_see_the_tail():
    flat = Detector(area=100)

    class Flat:
        counting_rule = staticmethod(flat.counting_rule)

    folded = flat.model_copy(update={"response": Flat()})
    assert folded.effective_area_cm2(BAND, (50, 1000)) == pytest.approx([100, 100])
    energy, shares = detected_shares(BAND, flat, (50, 1000))
    assert shares[0] @ energy == pytest.approx(photons(50, 1000, 1) / photons(50, 1000), rel=1e-3)


def test_beta_survives_tables_and_storage(tmp_path):
    write_table(BAND.to_table(), tmp_path / "c.csv")
    with h5py.File(tmp_path / "c.h5", "w") as file:
        store(BAND, file, "catalog")
        assert load(file, "catalog") == read_catalog(tmp_path / "c.csv") == BAND
    assert Catalog(BAND.z, BAND.t90, BAND.flux, BAND.alpha, BAND.epeak) != BAND


def test_a_catalog_with_no_beta_keeps_its_released_hashes():
    catalog = swift_bat_catalog()
    assert catalog.digest == "a6c5bf446394950b96024fa7bba45ec4fb60386f0c52dc715cfee2c5ddedd6ad"
    assert fingerprint(catalog) == "925f81ccef970932e762cf6c47a9b0e7c3c64cd278120e61c30d82ab666d114c"
    assert "beta" not in catalog.to_table().colnames
