"""The bursts to measure: a TOML file that lists them, or a folder of picosim's event files."""

import re
from pathlib import Path
from typing import Annotated, Any

import astropy.units as u
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from picosim.core.errors import InputError, naming
from picosim.core.files import PathLike
from picosim.core.values import Value, one_of, to_quantity
from picosim.io.orbits import written_orbit
from picosim.io.toml_file import read_toml
from picosim.mission.mission import BASELINE_RANGE_KM
from picosim.mission.orbits.dates import to_mjd
from picosim.mission.orbits.kinds import Orbit
from picosim.mission.sky import MAX_SPACECRAFT
from picosim.sources.catalog import RANGES


def _plain(unit: u.UnitBase, low: float, high: float) -> BeforeValidator:
    return BeforeValidator(lambda value: float(to_quantity(value, unit, low, high).value))


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError(f"must run from a lower value to a higher one, not from {ends[0]:g} to {ends[1]:g}")
    return ends


Seconds = Annotated[float, _plain(u.s, -1e15, 1e15)]
Kilometers = Annotated[float, _plain(u.km, -BASELINE_RANGE_KM[1], BASELINE_RANGE_KM[1])]
Kev = Annotated[float, _plain(u.keV, 0.1, 1e6)]
Times = Annotated[tuple[Seconds, Seconds], AfterValidator(_rising)]


class ResponseEntry(Value):
    """The arguments of `read_response`."""

    file: str
    arf: str | None = None
    scale: float | None = None
    peak_area: float | str | None = None
    time: Seconds | None = None


class DetectorEntry(Value):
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
    area: Annotated[float, _plain(u.cm**2, 1e-2, 1e8)] | None = None
    position: tuple[Kilometers, Kilometers, Kilometers] | None = None
    orbit: Orbit | None = None
    spacecraft: int | None = Field(default=None, ge=1, le=MAX_SPACECRAFT)
    window: Times | None = None
    off: Annotated[list[Times], Field(min_length=1)] | None = None
    background_order: int | None = Field(default=None, ge=0, le=4)

    @model_validator(mode="after")
    def _check(self) -> "DetectorEntry":
        if (self.spectrum is None) == (self.events is None):
            raise ValueError("give either a spectrum or events")
        pairs = [
            ("area", "response"),
            ("position", "orbit"),
            *(("background", key) for key in ("events", "off", "background_order")),
        ]
        for first, second in pairs:
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise ValueError(f"give {first} or {second}, not both")
        return self


class ShapeEntry(Value):
    """A spectrum to hold, in place of the fit."""

    alpha: float = Field(ge=-10, le=10)
    epeak: Kev | None = None
    beta: float | None = Field(default=None, ge=-20)

    @model_validator(mode="after")
    def _check(self) -> "ShapeEntry":
        if self.epeak is not None and self.alpha <= -2:
            raise ValueError("an epeak needs an alpha above -2")
        if self.beta is not None and (self.epeak is None or self.beta >= self.alpha):
            raise ValueError("a beta needs an epeak, and must be below alpha")
        return self


class BurstEntry(Value):
    """One burst. What is left out comes from its detectors' headers."""

    name: Annotated[str, BeforeValidator(str)]
    z: Annotated[float, _plain(u.one, *RANGES["z"])] | None = None
    t90: Annotated[float, _plain(u.s, *RANGES["t90"])] | None = None
    bandpass: Annotated[tuple[Kev, Kev], AfterValidator(_rising)] | None = None
    ra: Annotated[float, _plain(u.deg, -360, 360)] | None = None
    dec: Annotated[float, _plain(u.deg, -90, 90)] | None = None
    time: Annotated[float, BeforeValidator(to_mjd)] | None = None
    projected_baseline: Annotated[float, _plain(u.km, 0, BASELINE_RANGE_KM[1])] | None = None
    shape: ShapeEntry | None = None
    detector: list[DetectorEntry]

    @model_validator(mode="after")
    def _check(self) -> "BurstEntry":
        if not 2 <= len(self.detector) <= MAX_SPACECRAFT:
            raise ValueError(f"it needs two to {MAX_SPACECRAFT} detectors, not {len(self.detector)}")
        if len({each.spacecraft is None for each in self.detector}) > 1:
            raise ValueError("give all its detectors a spacecraft number, or none")
        if len(set(self.numbers)) < len(self.detector):
            raise ValueError("two of its detectors have the same spacecraft number")
        if self.projected_baseline is not None and len(self.detector) > 2:
            raise ValueError("cannot honor projected_baseline: more than two detectors need their positions")
        if self.time is not None and not any(each.orbit for each in self.detector):
            raise ValueError("cannot honor time: it places a detector on its orbit, and none has one")
        if (self.ra is None) != (self.dec is None):
            raise ValueError("give both ra and dec")
        return self

    @property
    def numbers(self) -> list[int]:
        """Each detector's spacecraft. By default that is its place in the list, from 1."""
        return [each.spacecraft or place for place, each in enumerate(self.detector, 1)]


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
