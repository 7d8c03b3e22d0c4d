"""The bursts to measure: a TOML file that lists them, or a folder of picosim's event files."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import astropy.units as u
from pydantic import BeforeValidator, model_validator

from picosim.core.errors import InputError, naming
from picosim.core.files import PathLike
from picosim.core.values import Value, one_of
from picosim.io.orbits import written_orbit
from picosim.io.toml_file import read_toml
from picosim.measure.choices import BurstChoices, DetectorChoices, Seconds, plain
from picosim.mission.orbits.kinds import Orbit
from picosim.mission.sky import MAX_SPACECRAFT


class ResponseEntry(Value):
    """The arguments of `read_response`."""

    file: str
    arf: str | None = None
    scale: float | None = None
    peak_area: float | str | None = None
    time: Seconds | None = None


class DetectorEntry(DetectorChoices):
    """One detector's files. What is left out comes from their headers."""

    spectrum: str | None = None
    events: str | None = None
    background: str | None = None
    response: (
        Annotated[
            ResponseEntry, BeforeValidator(lambda given: {"file": given} if isinstance(given, str) else given)
        ]
        | None
    ) = None
    area: Annotated[float, plain(u.cm**2, 1e-2, 1e8)] | None = None

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if (self.spectrum is None) == (self.events is None):
            raise ValueError("give either a spectrum or events")
        self._refuse_both("area", "response")
        self._refuse_both("background", "events", "off", "background_order")
        return self


class BurstEntry(BurstChoices):
    """One burst, with its detectors' files."""

    detector: Sequence[DetectorEntry]


def _in_folder(folder: Path) -> list[BurstEntry]:
    found: dict[str, list[DetectorEntry]] = {}
    for path in sorted(folder.iterdir()):
        if match := re.fullmatch(rf"([^.].*)_detector_([1-{MAX_SPACECRAFT}])\.fits", path.name):
            found.setdefault(match[1], []).append(DetectorEntry(events=path.name, spacecraft=int(match[2])))
    if not found:
        raise InputError(f"{folder} has no files named *_detector_1.fits, such as picosim photons writes")
    for stem, (first, *others) in found.items():
        if not others:
            raise InputError(f"{folder} has {first.events}, and no second file {stem}_detector_*.fits")
    return [
        BurstEntry(name=stem, detector=found[stem])
        for stem in sorted(found, key=lambda stem: re.sub(r"\d+", lambda digits: digits[0].zfill(20), stem))
    ]


def _entry(table: Any, folder: Path, orbits: dict[str, Orbit]) -> BurstEntry:
    """`orbits` keeps those that earlier bursts named, so that a file is read once."""
    if not isinstance(table, dict) or not isinstance(table.get("detector", []), list):
        raise InputError("write it as [[burst]], with a [[burst.detector]] table below for each detector")
    if not str(table.get("name", "")).strip():
        raise InputError("it needs a name")
    detectors = []
    for number, each in enumerate(table.get("detector", []), 1):
        with naming(f"detector {number}"):
            if not isinstance(each, dict):
                raise InputError(f"expected a table of keys, not {each!r}")
            if "orbit" in each:
                if (written := repr(each["orbit"])) not in orbits:
                    with naming("orbit"):
                        orbits[written] = written_orbit(folder, each["orbit"])
                each["orbit"] = orbits[written]
            detectors.append(DetectorEntry(**each))
    table["detector"] = detectors
    return BurstEntry(**table)


def read_burst_list(path: PathLike) -> tuple[list[BurstEntry], Path]:
    """The bursts, and the folder at which their files' names start."""
    if Path(path).is_dir():
        return _in_folder(Path(path)), Path(path)
    file = read_toml(path)
    entries: dict[str, BurstEntry] = {}
    orbits: dict[str, Orbit] = {}
    with naming(path):
        for key in file:
            one_of("key", key, ["burst"])
        if not isinstance(file.get("burst"), list) or not file["burst"]:
            raise InputError("it needs a [[burst]] table for each burst")
        for number, table in enumerate(file["burst"], 1):
            with naming(f"burst {number}"):
                entry = _entry(table, Path(path).parent, orbits)
                if entries.setdefault(entry.name, entry) is not entry:
                    raise InputError(f"the name {entry.name!r} is used twice")
    return list(entries.values()), Path(path).parent
