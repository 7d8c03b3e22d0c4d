"""The bursts to measure: a TOML file that lists them, or a folder of picosim's event files."""

import re
from pathlib import Path
from typing import Any

from picosim.core.errors import InputError, naming
from picosim.core.files import PathLike
from picosim.core.values import one_of
from picosim.io.orbits import written_orbit
from picosim.io.toml_file import read_toml
from picosim.measure.choices import BurstChoices, DetectorChoices
from picosim.mission.orbits.kinds import Orbit
from picosim.mission.sky import MAX_SPACECRAFT


def _in_folder(folder: Path) -> list[BurstChoices]:
    found: dict[str, list[DetectorChoices]] = {}
    for path in sorted(folder.iterdir()):
        if match := re.fullmatch(rf"([^.].*)_detector_([1-{MAX_SPACECRAFT}])\.fits", path.name):
            found.setdefault(match[1], []).append(DetectorChoices(events=path.name, spacecraft=int(match[2])))
    if not found:
        raise InputError(f"{folder} has no files named *_detector_1.fits, such as picosim photons writes")
    for stem, (first, *others) in found.items():
        if not others:
            raise InputError(f"{folder} has {first.events}, and no second file {stem}_detector_*.fits")
    return [
        BurstChoices(name=stem, detector=found[stem])
        for stem in sorted(found, key=lambda stem: re.sub(r"\d+", lambda digits: digits[0].zfill(20), stem))
    ]


def _entry(table: Any, folder: Path, orbits: dict[str, Orbit]) -> BurstChoices:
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
            detectors.append(DetectorChoices(**each))
    table["detector"] = detectors
    return BurstChoices(**table)


def read_burst_list(path: PathLike) -> tuple[list[BurstChoices], Path]:
    """The bursts, and the folder at which their files' names start."""
    if Path(path).is_dir():
        return _in_folder(Path(path)), Path(path)
    file = read_toml(path)
    entries: dict[str, BurstChoices] = {}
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
