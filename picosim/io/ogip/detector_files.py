"""One detector's files: its spectra or events, and the response and the background that go with them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.io.formats import Format, Input, recognize
from picosim.io.ogip import event_reader, spectra
from picosim.io.ogip.responses import LEAST_PEAK_CM2, response_during
from picosim.measure.choices import DetectorChoices
from picosim.measure.counts import Interval
from picosim.measure.detector_data import Background, DetectorData
from picosim.measure.recording import Recording
from picosim.mission.response import Response

SPECTRUM_FORMATS: list[Format[Recording]] = [spectra.FORMAT]
"""`read(source, number)` gives a file's spectra, or only the one with that number, counted from 1."""

EVENT_FORMATS: list[Format[Recording]] = [event_reader.FORMAT]
"""`read(source)` gives a recording with a `histogram`."""

_ALL_ENERGIES_KEV = np.array([0, 1e9])
_MOST_CORRECTION = 2.0  # A larger scale changes the normalization, and is no cross-calibration.


def _named_file(folder: Path, name: Any) -> Path | None:
    """The file that a user or a header names. Both may say "none"."""
    text = str(name).strip().replace("\\", "/")
    return None if text.lower() in ("", "none") else folder / text


def read_spectra(name: Path) -> Recording:
    """Read a file of spectra. "file{3}" is its third."""
    numbered = re.fullmatch(r"(.*)\{(\d+)\}", str(name))
    source, number = (Input(numbered[1]), int(numbered[2])) if numbered else (Input(name), None)
    return recognize(source, SPECTRUM_FORMATS, "a spectrum").read(source, number)


def read_recording(entry: DetectorChoices, folder: Path) -> Recording:
    """A detector's spectra or events."""
    if not (path := _named_file(folder, entry.events or entry.spectrum)):
        raise InputError("each detector needs the name of its spectrum or its events")
    if not entry.events:
        return read_spectra(path)
    return recognize(source := Input(path), EVENT_FORMATS, "an event file").read(source)


def _keyword(own: Recording, key: str, default: Any = None) -> Any:
    """A keyword, or a column that is the same for all spectra."""
    if key in own.keywords and own.keywords[key] is None:
        raise InputError(f"{own.path}: its {key} differs among its spectra. Choose one, as in x.pha{{1}}")
    return own.keywords.get(key, default)


def _scale(own: Recording, key: str) -> Array:
    """A factor such as BACKSCAL, for each channel."""
    return np.broadcast_to(np.asarray(_keyword(own, key, 1.0), float), own.good.shape)


def _companion(own: Recording, key: str, folder: Path, given: str | None = None) -> Path | None:
    """The file that the user gave, or else the one that a keyword names."""
    return _named_file(folder, given) if given else _named_file(own.path.parent, _keyword(own, key))


def _check_unscaled(entry: DetectorChoices, own: Recording) -> None:
    """Refuse what would give a whole detector's area to the counts of one element."""
    given = entry.response
    rescaled = given and given.scale and not 1 / _MOST_CORRECTION <= given.scale <= _MOST_CORRECTION
    for key, value in {"area": entry.area, "peak_area": given and given.peak_area, "scale": rescaled}.items():
        if value:
            raise InputError(
                f"cannot honor {key}: {own.path} is mask-weighted, so its counts are per detector element, "
                f"as its own response is. Give that response, with no {key}"
            )


def _response(entry: DetectorChoices, folder: Path, own: Recording, window: Interval) -> Response:
    """The entry's area or response, or else what the file names or holds."""
    given, per_element = entry.response, own.header.per_element
    if per_element:
        _check_unscaled(entry, own)
    if entry.area:
        return Response(_ALL_ENERGIES_KEV, np.array([entry.area]))
    if path := _companion(own, "RESPFILE", folder, given.file if given else None):
        options = given.model_dump(exclude={"file", "arf"}) if given else {}
        arf = _companion(own, "ANCRFILE", folder, given.arf if given else None)
        during = window if np.isfinite(window).all() else (0, 0)
        if own.header.unweighted and (
            response_during(during, path, arf=arf, per_element=True).peak_cm2 < LEAST_PEAK_CM2
        ):
            raise InputError(
                f"{path} is per detector element, for mask-weighted counts, and no scale fits it to those of "
                f"{own.path}, which are read with no MASK_WEIGHT. Give a weighted spectrum from batbinevt"
            )
        return response_during(during, path, arf=arf, per_element=per_element, **options)
    if given or not (own.response or "EFFAREA" in own.keywords):
        raise InputError(f"{own.path} names no response. List it in a TOML file, with a response or an area")
    return own.response or Response(_ALL_ENERGIES_KEV, np.array([own.keywords["EFFAREA"]]))


def _background(entry: DetectorChoices, folder: Path, own: Recording) -> Background | None:
    """The background that the entry or the file names. None if it is to be fitted in time."""
    if entry.off or entry.background_order is not None or own.spectra is None:
        if not own.resolved:
            raise InputError(f"cannot honor off or background_order: {own.path} is a single spectrum")
        return None
    if own.header.net and (path := _companion(own, "BACKFILE", folder, entry.background)):
        raise InputError(
            f"{own.path} is a net spectrum, so {path} would be its second background. "
            'Give background = "none"'
        )
    if path := _companion(own, "BACKFILE", folder, entry.background):
        file = read_spectra(path)
        assert file.spectra is not None
        if file.good.size != own.good.size or len(file.spectra.live) not in (1, len(own.spectra.live)):
            raise InputError(f"{path} must have the spectrum's channels, and one row or the same rows")
        above, below = (_scale(each, "BACKSCAL") * _scale(each, "AREASCAL") for each in (own, file))
        with np.errstate(divide="ignore", invalid="ignore"):  # A channel that is not used may have no scale.
            return Background(file, above / below)
    if entry.background or own.header.net:
        return Background()
    if not own.resolved:
        raise InputError(f'{own.path} names no background. Give its file, or background = "none"')
    return None


def read_detector(entry: DetectorChoices, folder: Path, own: Recording, window: Interval) -> DetectorData:
    """A recording with its response and its background. A response can depend on the window."""
    response, background = _response(entry, folder, own, window), _background(entry, folder, own)
    if _companion(own, "CORRFILE", folder) and _scale(own, "CORRSCAL").any():
        raise InputError(f"cannot honor the CORRFILE of {own.path}")
    return DetectorData(entry, own, window, response, _scale(own, "AREASCAL"), background)
