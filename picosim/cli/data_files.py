"""Read a command's data files, and account for the options that those data leave unused."""

from pathlib import Path
from typing import Any

from picosim.cli.console import note
from picosim.cli.scenario_flags import note_sources
from picosim.cli.typed import typed_value, warn_unused
from picosim.core.errors import InputError, naming, warn
from picosim.inference.datasets import size_columns
from picosim.io.observations import read_data
from picosim.mission.orbits.dates import DAY_S, calendar, to_mjd

_BACKGROUND = ("background", "background_area", "scale_background")


def read_fit_inputs(
    paths: list[Path], scenario: Any, *, lenses: bool = False, measures_lenses: bool = True
) -> list[Any]:
    """Read a fit's data, and account for each part of the mission file that the fit does not use."""
    mocks = [read_data(path, scenario, lenses=lenses) for path in paths]
    note_sources(scenario.source_notes(size_columns([mock.observed for mock in mocks])))
    unused = scenario.lenses.model_fields_set & {"mass", "f_pbh"}
    unused |= scenario.sources.model_fields_set & {"k_s"}
    if unused and measures_lenses:
        note(
            f"The mission file's {', '.join(sorted(unused))} are what the fit measures. Use --fix to hold "
            "one."
        )
    warn_unused("the data show which bursts have a redshift", "redshift_share")
    any_table = any(mock.observed.is_table for mock in mocks)
    for path, data in zip(paths, (mock.observed for mock in mocks), strict=True):
        if data.is_table:
            continue
        try:
            with naming(path):
                _refuse_other_start(data.mission)
                data.refuse_conflicts(scenario)
        except InputError as error:
            if not any_table:
                raise
            warn(f"{error}, which are used")  # It may be the table's.
    if any_table:
        warn_unused("the table has its own", "baseline", "n_grb", "duration", *_BACKGROUND)
        if scenario.mission.is_short_form:
            warn_unused("the table has its own baselines", "start")
    counting = {name for each in scenario.mission.detectors for name in each.model_fields_set}
    counting |= scenario.mission.systematics.model_fields_set & {"off_time", "background_allowance"}
    if counting and not any(mock.observed.has_counts for mock in mocks):
        warn(f"fluences come with their own errors, so there is no effect from {', '.join(sorted(counting))}")
    return mocks


def _refuse_other_start(mission: Any) -> None:
    """Refuse a --start that is not that of the data's mission, to the second."""
    if (typed := typed_value("start")) is None:
        return
    if mission.is_short_form:
        raise InputError("cannot honor start: the data are a fixed pair's, which has no dates")
    with naming("start"):
        other = abs(to_mjd(typed) - mission.start_mjd) * DAY_S > 1
    if other:
        raise InputError(
            f"cannot honor start: the data were taken with another value, {calendar(mission.start_mjd)} (UTC)"
        )


def read_controls(paths: list[Path] | None, scenario: Any) -> list[Any] | None:
    """The samples of --control, with None for a dash."""
    return [
        None if str(path) == "-" else read_data(path, scenario, control=True).observed for path in paths or []
    ] or None
