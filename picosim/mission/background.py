"""The background that goes with a changed area or band.

A detector's background has keys of its own, so a larger area or a wider band alone collects no more of it.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from scipy.special import exprel

from picosim.core.errors import warn
from picosim.mission.detectors import Detector
from picosim.mission.mission import Mission

_WORTH_A_WARNING = 1.04  # a factor in the background, which is 2% in the noise


class Lag(NamedTuple):
    """The factors by which one detector's `background_area` and `background` must grow to keep up."""

    area: float
    band: float
    is_new: bool  # whether its area or band has just changed


def _counts_in(band_kev: tuple[float, float], index: float) -> float:
    """∫ E^index dE over a band."""
    low, span = band_kev[0], math.log(band_kev[1] / band_kev[0])
    return float(low ** (index + 1) * span * exprel((index + 1) * span))


def lags(before: Mission, after: Mission, given: Collection[str], so_far: Sequence[Lag] = ()) -> list[Lag]:
    """How far each detector's background is behind, after a change that set the keys `given`.

    A background that was never set belongs to the paper's area and band. One that was set earlier belongs to
    the area and band of that time. A detector that was new in the lags `so_far` still is.
    """
    paper = Detector(), Mission().band_kev
    earlier = dict(enumerate(zip(before.detectors, before.bands_kev, strict=True)))
    found = []
    for number, (new, band) in enumerate(zip(after.detectors, after.bands_kev, strict=True)):
        old, old_band = earlier.get(number, paper)
        origins = {}
        for key in ("background_area", "background"):
            if key not in new.model_fields_set:
                origins[key] = paper
            elif key in old.model_fields_set and key not in given and getattr(old, key) == getattr(new, key):
                origins[key] = old, old_band
            else:
                origins[key] = new, band
        index = new.background_index
        found.append(
            Lag(
                new.peak_cm2 / origins["background_area"][0].peak_cm2,
                _counts_in(band, index) / _counts_in(origins["background"][1], index),
                (new.peak_cm2, band) != (old.peak_cm2, old_band)
                or (number < len(so_far) and so_far[number].is_new),
            )
        )
    return found


def caught_up(mission: Mission, behind: list[Lag]) -> Mission:
    """The mission with each background scaled to its detector's area and band."""
    detectors = []
    for detector, lag in zip(mission.detectors, behind, strict=True):
        factors = {"background_area": lag.area, "background": lag.band}
        scaled = {key: getattr(detector, key) * factor for key, factor in factors.items() if factor != 1}
        detectors.append(detector.replace(**scaled))
    return mission.with_detectors(detectors)


def warn_of_lags(mission: Mission, behind: list[Lag]) -> None:
    """Warn, once, of the changed detector whose background is furthest behind."""
    changed = [
        (name, detector, lag)
        for name, detector, lag in zip(mission.names, mission.detectors, behind, strict=True)
        if lag.is_new and detector.background_rate
    ]
    if not changed:
        return
    name, detector, lag = max(changed, key=lambda each: abs(math.log(each[2].area * each[2].band)))
    factor = lag.area * lag.band
    size = max(factor, 1 / factor)
    if size < _WORTH_A_WARNING:
        return
    causes = {
        f"the area changed and background_area is still {detector.background_area.value:,.6g} cm2": lag.area,
        f"the band changed and background is still {detector.background.value:.6g} /cm2/s": lag.band,
    }
    whose = "" if len(set(behind)) == 1 else f"for detector {name}, "
    warn(
        f"{whose}{', and '.join(cause for cause, each in causes.items() if each != 1)}. In proportion, the "
        f"background would be {size:.3g} times {'higher' if factor > 1 else 'lower'}. As it is, it "
        f"{'flatters' if factor > 1 else 'hurts'} the signal-to-noise by a factor of about "
        f"{math.sqrt(size):.3g}, and a limit by a little less at high masses and by more at low ones. Pass "
        "--scale-background (scale_background in Python or under [detector]), or set the background yourself"
    )
