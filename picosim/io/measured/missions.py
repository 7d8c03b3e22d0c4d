"""The mission behind a table of measurements: what the table states or shows, and else the scenario's."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.cosmology import FLRW, Planck18

from picosim.core.errors import InputError, naming, warn
from picosim.data.conflicts import AGREES_WITHIN
from picosim.data.observations import Columns
from picosim.data.settings import cosmology_text, to_cosmology
from picosim.io.tables.numerals import is_blank
from picosim.io.tables.reader import Rows
from picosim.mission.detectors import Detector
from picosim.mission.mission import Mission
from picosim.mission.orbits.fixed import FixedPosition
from picosim.mission.scenario import Scenario
from picosim.mission.spacecraft import Spacecraft
from picosim.mission.systematics import TRUE_ERRORS

_SAME_PLACE_WITHIN = 0.01  # of the distance from the Earth's center


class _Listed(FixedPosition):
    """Stands for an unknown orbit. A fit or a limit takes each burst's own position from the data."""

    @property
    def label(self) -> str:
        return "positions from the table"


def _setting(rows: Rows, name: str) -> float | None:
    """A column's one value, or None if it has none."""
    values = rows.within(name, -np.inf, np.inf, blank=True)
    if np.isnan(values).all():
        return None
    cause = f"{name} must be the same in every row. Give each mission its own table"
    rows.refuse(~np.isclose(values, values[~np.isnan(values)][0], rtol=1e-9, atol=0), cause)
    return float(values[0])


def _for_each(rows: Rows, name: str, count: int) -> list[Any]:
    """A setting of each detector, or an empty list."""
    values = [_setting(rows, f"{name}_{i}") for i in range(1, count + 1)]
    if None in values and set(values) != {None}:
        raise InputError(f"{rows.path} has no {name}_{values.index(None) + 1}")
    return [] if None in values else values


def table_cosmology(rows: Rows, scenario: Scenario) -> FLRW:
    """The scenario's, or if that is the default, the one that the table states."""
    texts = {text for text in rows.texts("cosmology") if not is_blank(text)}
    if not texts or texts == {cosmology_text(scenario.cosmology)}:
        return scenario.cosmology
    stated = to_cosmology(min(texts)) if len(texts) == 1 else None
    if stated is not None and scenario.cosmology == Planck18:
        return stated
    warn(
        f"{rows.path} states the cosmology {' and '.join(sorted(texts)[:2])}, and "
        f"{cosmology_text(scenario.cosmology)} is used"
    )
    return scenario.cosmology


def _with_settings(rows: Rows, mission: Mission, given: Mission) -> Mission:
    """A mission with the settings that a table states. The choices that the analyst has `given` win."""
    stated: dict[str, Any] = {name: _setting(rows, name) for name in ("off_time", "gain_allowance")}
    stated |= {"snr": _setting(rows, "snr_threshold"), "bandpass": _for_each(rows, "bandpass", 2) or None}
    if (allowed := _setting(rows, "background_allowance")) is not None:
        stated["background_allowance"] = bool(allowed)
    own = _for_each(rows, "gain_allowance", len(mission.detectors))
    if own and stated["gain_allowance"] is not None:
        raise InputError(f"{rows.path} is ambiguous: give gain_allowance for each detector, or once")
    if own and mission.is_short_form:
        stated["gain_allowance"] = float(np.hypot(*own))
    chosen = given.model_fields_set | given.systematics.model_fields_set
    if chosen & set(TRUE_ERRORS) and given.is_short_form:  # A gain error stands for its allowance.
        chosen |= {"gain_allowance"}
    theirs: dict[str, Any] = {"off_time": given.systematics.off_time_s, "bandpass": given.band_kev}
    for name in sorted(chosen & theirs.keys()):
        if stated[name] is not None and not np.allclose(stated[name], theirs[name]):
            warn(f"{rows.path} contradicts the mission, and the table's {name} is used: {stated[name]}")
    options = {
        name: value for name, value in stated.items() if value is not None and name not in chosen - {*theirs}
    }
    with naming(rows.path):
        if own and not mission.is_short_form:
            fleet = zip(mission.spacecraft, own, strict=True)
            mission = mission.replace(
                spacecraft=[craft.replace(gain_allowance=each) for craft, each in fleet]
            )
        if mission.band_kev == tuple(options.get("bandpass", ())):  # It would replace each spacecraft's own.
            del options["bandpass"]
        if not options:
            return mission
        return Scenario(mission=mission).with_options(**options, scale_background=False).mission


def pair_mission(rows: Rows, columns: Columns, given: Mission) -> Mission:
    """The mission of a table that has two detectors, and a baseline, for each burst."""
    mission = given
    if not given.is_short_form:
        warn(f"{rows.path} holds its own pairs, so the mission's spacecraft do not apply to it")
        mission = Mission(**{name: getattr(given, name) for name in ("snr", "bandpass", "systematics")})
    baseline = max(columns["projected_baseline"].max(), 1.0) * u.km
    return _with_settings(rows, mission.known(), given).replace(n_grb=len(rows), baseline=baseline)


def _detectors(rows: Rows, columns: Columns) -> list[Detector]:
    """Flat detectors with the table's usual areas and backgrounds. Equal ones come out equal."""
    seen = columns["seen"]
    if "area" not in columns:
        return [Detector()] * seen.shape[1]
    exposure = np.maximum(columns["t90"] @ seen, 1e-300)
    rates = _for_each(rows, "background_rate", seen.shape[1]) or columns["background"].sum(axis=0) / exposure
    collecting = Detector().background_area.value
    with naming(rows.path):
        return [
            Detector(area=float(f"{area:.12g}"), background=float(f"{rate / collecting:.12g}"))
            for area, rate in zip(np.median(columns["area"], axis=0), rates, strict=True)
        ]


def _difference(columns: Columns, detectors: list[Detector], given: Mission) -> str:
    """How a fleet's table shows that it is not from the `given` spacecraft, or "" if it does not."""
    if len(given.spacecraft) != len(detectors):
        return f"it has {len(detectors)} spacecraft, and not {len(given.spacecraft)}"
    dated = ~np.isnan(columns["time"])
    if not dated.any():
        return "it has no time at which to compare their positions"
    try:
        expected = given.sky.positions_km(columns["time"][dated])
    except InputError as error:
        return str(error)
    off = np.linalg.norm(columns["position"][dated] - expected, axis=-1)
    if np.any(off > _SAME_PLACE_WITHIN * np.linalg.norm(expected, axis=-1) + 1):
        return "it has them in other places"
    for own, theirs, seen in zip(detectors, given.detectors, columns["seen"].T, strict=True):
        agrees = np.isclose(own.background_rate, theirs.background_rate, rtol=AGREES_WITHIN)
        if "area" in columns and seen.any() and not agrees:
            return "it has other backgrounds"
    return ""


def fleet_mission(rows: Rows, columns: Columns, given: Mission) -> Mission:
    """The mission of a table that has each spacecraft's position: the `given` one, if it fits."""
    detectors = _detectors(rows, columns)
    if given.is_short_form or (difference := _difference(columns, detectors, given)):
        if not given.is_short_form:
            warn(f"{rows.path}: the mission's spacecraft do not apply to it, since {difference}")
        first = np.isnan(columns["position"]).any(axis=2).argmin(axis=0)
        places = np.nan_to_num(columns["position"][first, np.arange(len(detectors))]).tolist()
        times = columns["time"][~np.isnan(columns["time"])]
        mission = Mission(
            spacecraft=tuple(
                Spacecraft(orbit=_Listed(position=place), detector=detector)
                for place, detector in zip(places, detectors, strict=True)
            ),
            start=float(times.min()) if times.size else None,
            **{name: getattr(given, name) for name in ("snr", "bandpass", "systematics")},
        )
    else:
        mission = given
    return _with_settings(rows, mission.known(), given).replace(n_grb=len(rows))


def with_areas(rows: Rows, columns: Columns, given: Mission) -> Columns:
    """Counts that come with no areas, with those of the mission's detectors."""
    if "area" in columns or "counts" not in columns:
        return columns
    count = columns["counts"].shape[1]
    needs = f"{rows.path} needs {' and '.join(f'area_{i}' for i in range(1, count + 1))}"
    if "seen" not in columns and not given.is_short_form:
        raise InputError(f"{needs}, since a fleet has no one pair of detectors")
    if len(given.detectors) != count:
        raise InputError(f"{needs}, since the mission has {len(given.detectors)} detectors")
    if any(detector.response for detector in given.detectors):
        raise InputError(f"{needs}, since a response gives each burst its own area")
    return columns | {"area": np.tile([each.area.value for each in given.detectors], (len(rows), 1))}
