"""What is measured of one burst."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from picosim.measure.counts import Interval, Trace
from picosim.measure.ratio import Fluxes
from picosim.measure.spectral_fit import SpectralFit, View


class Reading(NamedTuple):
    """One detector's part in a measurement. Times are in s on its own clock."""

    label: str
    view: View
    window: Interval  # NaN if the file does not say
    off: list[Interval]
    trace: Trace | None
    background_p_value: float
    caveats: list[str]  # worth a warning if this reading is used


@dataclass(frozen=True, eq=False)
class Measurement:
    """One burst, as two detectors saw it.

    Attributes
    ----------
    delay_s
        How much later its light reaches the second detector, or NaN if their places are not known.
    pair, seen_by
        The numbers of those two spacecraft, and of all that saw it.
    doubts
        Reasons to think that the ratio is not a lens's.
    """

    name: str
    z: float
    t90_s: float
    projected_baseline_km: float
    delay_s: float
    readings: list[Reading]
    fit: SpectralFit
    fluxes: Fluxes
    pair: tuple[int, int]
    seen_by: list[int]
    doubts: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        """The length of the window. Both fluences are for this one, so that their ratio is the fluxes'."""
        lengths = [*(np.ptp(each.window) for each in self.readings), self.readings[0].view.counts.live]
        return float(next(length for length in lengths if length > 0))

    def summary(self) -> dict[str, Any]:
        """The measurement in plain numbers. Fluences are in photons/cm²."""
        fluxes, shape = self.fluxes, self.fit.shape
        detectors = [
            {
                "name": each.label,
                "spacecraft": number,
                "counts": each.view.counts.total.sum(),
                "background": each.view.counts.background.sum(),
                "background_error": np.sqrt(each.view.counts.background_variance.sum()),
                "background_p_value": each.background_p_value,
                "fluence": flux * self.duration_s,
                "fluence_error": error * self.duration_s,
                "live_time": each.view.counts.live,
                "window": each.window,
                "off": each.off,
                "channels_kev": (each.view.low_kev[0], each.view.high_kev[-1]),
            }
            for number, each, flux, error in zip(
                self.pair, self.readings, fluxes.flux, fluxes.error, strict=True
            )
        ]
        return {
            "name": self.name,
            "z": self.z,
            "t90": self.t90_s,
            "projected_baseline_km": self.projected_baseline_km,
            "delay": self.delay_s,
            "bandpass": fluxes.whole.band_kev,
            "ratio": fluxes.whole.ratio,
            "ratio_error": fluxes.whole.error,
            "bands": [
                {"bandpass": each.band_kev, "ratio": each.ratio, "ratio_error": each.error}
                for each in fluxes.bands
            ],
            "flat_p_value": fluxes.flat_p_value,
            "spectrum": {
                **shape._asdict(),
                "epeak": shape.epeak if shape.epeak > 0 else np.nan,  # E² N(E) has no peak below alpha = −2.
                "chi2": self.fit.chi2,
                "dof": self.fit.dof,
            },
            "detectors": detectors,
            "seen_by": self.seen_by,
            "doubt": "; ".join(self.doubts),
        }
