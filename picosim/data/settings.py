"""What an analysis needs of a mission, as columns of its table. CSV and xlsx have no other place for it."""

from typing import Any

import astropy.units as u
from astropy.cosmology import FLRW, Planck18, realizations

from picosim.lensing.cosmology import flat_cosmology
from picosim.mission.mission import Mission


def settings_of(mission: Mission, cosmology: FLRW, *, fleet: bool, counts: bool) -> dict[str, Any]:
    """Each setting that is not the default, by its column's name. A `fleet` has some for each detector."""
    usual, systematics = Mission(), mission.systematics
    allowance = mission.gains.allowance if fleet else mission.gains.pair_allowance
    settings = {
        "snr_threshold": mission.snr if mission.snr != usual.snr else None,
        "gain_allowance": allowance if mission.gains.allowance.any() else None,
        "bandpass": mission.band_kev * u.keV if mission.band_kev != usual.band_kev else None,
        "cosmology": None if cosmology == Planck18 else cosmology_text(cosmology),
    }
    if counts and systematics.off_time is not None:
        settings["off_time"] = systematics.off_time
        settings["background_allowance"] = None if systematics.background_allowance else False
        if fleet:  # Its backgrounds are then estimates, and its pairs are chosen by the expected ones.
            settings["background_rate"] = [each.background_rate for each in mission.detectors] * (u.ct / u.s)
    return {name: value for name, value in settings.items() if value is not None}


def cosmology_text(cosmology: FLRW) -> str:
    """Astropy's name for a cosmology, or what a mission file would give for it, or else its kind."""
    for name in realizations.available:
        if cosmology.name == name and cosmology == getattr(realizations, name):
            return name
    keys = {"H0": cosmology.H0.value, "Om0": cosmology.Om0, "Ob0": cosmology.Ob0 or 0}
    text = " ".join(f"{key}={float(value)!r}" for key, value in keys.items())
    named = to_cosmology(text)
    return (
        text if named is not None and named.is_equivalent(cosmology) else f"{type(cosmology).__name__} {text}"
    )


def to_cosmology(text: str) -> FLRW | None:
    """The cosmology that `cosmology_text` describes, or None if the text does not fix one."""
    if text in realizations.available:
        return getattr(realizations, text)
    try:
        return flat_cosmology(
            {key: float(value) for key, value in (each.split("=") for each in text.split())}
        )
    except ValueError:
        return None
