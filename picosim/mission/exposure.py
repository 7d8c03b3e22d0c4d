"""A scenario in plain arrays: what the mission collects from each catalog burst with no lens."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC, KM_PER_MPC, Distances, distances
from picosim.lensing.magnification import geometric_magnifier
from picosim.lensing.sightline import Lensing, Sightline, geometric_w_per_msun
from picosim.mission.optics import detected_waves
from picosim.mission.scenario import Scenario
from picosim.mission.statistic import DetectorNoise, Noise
from picosim.sources.catalog import Catalog
from picosim.sources.sizes import Known

_MAX_COUNTS = 1e15


@dataclass(frozen=True)
class Exposure:
    """Arrays over the catalog's bursts. Those of counts and areas have a last axis of detectors."""

    distances: Distances
    lensing: Lensing
    distance_mpc: Array
    radius_mpc: Array  # comoving: the size law's median, for k_S = 1
    flux: Array  # photons/cm²/s in the bandpass
    area_cm2: Array
    signal: Array
    background: Array
    detector_noise: DetectorNoise  # as the statistic takes it to be
    photon_noise: DetectorNoise  # as it is, with no gain error
    scatter_factor: Array  # on each detector's gain scatter
    w_per_msun: Array  # see `Sightline`
    spectrum: NDArray[np.intp]

    def sightlines(
        self, burst: Any, k_s: Array | float, mass_msun: Array | float, baseline_km: Array | float
    ) -> Sightline:
        """Sightlines to the catalog rows `burst`."""
        unit_mpc = np.sqrt(FOUR_GM_SUN_MPC * mass_msun * self.distance_mpc[burst])
        return Sightline(
            self.distance_mpc[burst],
            k_s * self.radius_mpc[burst] / unit_mpc,
            baseline_km / KM_PER_MPC / unit_mpc,
            self.w_per_msun[burst] * mass_msun,
            self.spectrum[burst],
        )

    @cached_property
    def noise(self) -> Noise:
        """The noise in the difference, where there are two detectors."""
        return self.detector_noise.of_pair

    def depth_scale(self) -> Array:
        """Each burst's `Distances.depth_scale`."""
        return self.distances.depth_scale(self.distance_mpc)


def expose(scenario: Scenario, bursts: Catalog | None = None) -> Exposure:
    """Convert a scenario's quantities, once. Some `bursts` of its population may replace its catalog."""
    mission, catalog = scenario.mission, bursts or scenario.sources.catalog
    table = distances(scenario.cosmology)
    flux = catalog.photon_flux(mission.band_kev)
    # Counts over this area are a fluence in the mission's band, whatever band the detector counts in.
    area = np.column_stack(
        [
            detector.effective_area_cm2(catalog, band)
            * (1.0 if band == mission.band_kev else catalog.photon_flux(band) / flux)
            for detector, band in zip(mission.detectors, mission.bands_kev, strict=True)
        ]
    )
    signal = area * (flux * catalog.t90)[:, None]
    background = catalog.t90[:, None] * np.array([each.background_rate for each in mission.detectors])
    for row, number in np.argwhere(~((signal > 1e-100) & (signal + background < _MAX_COUNTS))):
        whose = f"{'detector' if mission.is_short_form else 'spacecraft'} {mission.names[number]}"
        low, high = mission.bands_kev[number]
        needs = f"fewer than {_MAX_COUNTS:g} counts in all"
        if not signal[row, number] > 1e-100:
            whose, needs = f"{whose} gets no counts", "a bandpass and an area in which the burst gives some"
        raise InputError(
            f"{whose}: in its bandpass of {low:g} to {high:g} keV, burst {str(catalog.name[row])!r} would "
            f"give {signal[row, number]:.3g} source and {background[row, number]:.3g} background counts. "
            f"It needs {needs}"
        )
    systematics = mission.systematics
    if scenario.optics == "wave":
        magnifier, w_per_msun, spectrum = detected_waves(scenario, bursts)
    else:
        magnifier = geometric_magnifier(scenario.sources.profile, scenario.lenses.shape)
        w_per_msun = geometric_w_per_msun(table.comoving_mpc(catalog.z), scenario.lenses.r90)
        spectrum = np.zeros(len(catalog), np.intp)
    off_ratio = catalog.t90 / systematics.allowed_off_time_s
    return Exposure(
        distances=table,
        lensing=Lensing(magnifier, table.expansion, table.step_mpc),
        distance_mpc=table.comoving_mpc(catalog.z),
        radius_mpc=scenario.sources.size_law.sizes(Known.of(catalog.columns)).diameter_km / 2 / KM_PER_MPC,
        flux=flux,
        area_cm2=area,
        signal=signal,
        background=background,
        detector_noise=DetectorNoise.of_counts(signal, background, off_ratio, mission.gains.allowance),
        photon_noise=DetectorNoise.of_counts(
            signal, background, catalog.t90 / systematics.off_time_s, np.zeros(1)
        ),
        scatter_factor=systematics.scatter_factors(flux * catalog.t90),
        w_per_msun=w_per_msun,
        spectrum=spectrum,
    )
