"""Photon lists written to a folder: one burst's with their figure, or many bursts'."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import astropy.units as u

from picosim import plots
from picosim.core.errors import naming
from picosim.core.files import PathLike, check_space
from picosim.core.progress import Progress, silent
from picosim.data.mocks import Mock
from picosim.io.ogip.event_writer import EVENT_BYTES, write_events
from picosim.io.store.mock_file import read_mock
from picosim.jobs.folders import claim
from picosim.simulate.photons import PhotonList, detectors_of, expected_photons, photon_lists
from picosim.sources.light_curves import LightCurve


def _event_file(stem: str, detector: int) -> str:
    return f"{stem}_detector_{detector}.fits"


def report_photons(
    lists: Sequence[PhotonList], folder: PathLike, stem: str = "burst", *, overwrite: bool = False
) -> list[Path]:
    """Write each detector's event file and a figure of the light curves, and return their paths."""
    names = [*(_event_file(stem, each.detector) for each in lists), f"{stem}_light_curves.png"]
    out = claim(folder, names, overwrite)
    for each, name in zip(lists, names, strict=False):
        write_events(each, out / name, overwrite=overwrite)
    plots.save(plots.light_curve_figure(lists), out / names[-1], overwrite=overwrite)
    return [out / name for name in names]


def write_photons(
    mock: Mock,
    folder: PathLike,
    bursts: Sequence[int] | None = None,
    *,
    seed: int = 0,
    light_curve: LightCurve | None = None,
    padding: u.Quantity | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Write the event files of some bursts, or of all, for `measure_bursts`. See `photon_lists`.

    Returns `n_bursts` and `n_photons`.
    """
    data = mock.observed
    rows = [data.check_burst(row) for row in (range(len(data)) if bursts is None else bursts)]
    paths = {
        row: [Path(folder) / _event_file(f"burst_{row}", i) for i in detectors_of(data, row)] for row in rows
    }
    claim(folder, (path.name for files in paths.values() for path in files), overwrite)
    needed = EVENT_BYTES * expected_photons(data, rows, padding).sum()
    replaced = sum(path.stat().st_size for files in paths.values() for path in files if path.exists())
    with naming(f"{len(rows):,} bursts do not fit. Write fewer, or simulate a lower background"):
        check_space(folder, needed - replaced)
    photons = 0
    for done, (row, files) in enumerate(paths.items(), 1):
        with naming(f"burst {row}"):
            lists = photon_lists(mock, row, seed=seed, light_curve=light_curve, padding=padding)
        for each, path in zip(lists, files, strict=True):
            write_events(each, path, overwrite=overwrite)
            photons += len(each)
        progress(done, len(paths))
    return {"n_bursts": len(paths), "n_photons": photons}


def write_stored_bursts(
    file: PathLike, folder: PathLike, rows: tuple[int, int] | None, **options: Any
) -> dict[str, Any]:
    """`write_photons` for a mock file's `rows`, from the first to the last. No later row is read."""
    mock = read_mock(file, lenses=False, **({"rows": slice(0, max(rows[1], 0) + 1)} if rows else {}))
    totals = write_photons(mock, folder, rows and range(rows[0], rows[1] + 1), **options)
    return {**totals, "folder": str(folder)}


def report_stored_burst(
    file: PathLike, folder: PathLike, burst: int, *, overwrite: bool, **options: Any
) -> dict[str, Any]:
    """`report_photons` for one row of a mock file, and a summary. The `options` are `photon_lists`'s."""
    mock = read_mock(file, rows=slice(burst, burst + 1), lenses=False)
    lists = photon_lists(mock, 0, **options)
    paths = report_photons(lists, folder, f"burst_{burst}", overwrite=overwrite)
    files = [
        {
            **({"spacecraft": each.detector} if mock.observed.is_fleet else {}),
            "file": str(path),
            "n_photons": len(each),
            "n_in_window": int(mock.observed["counts"][0, each.detector - 1]),
            "window_start": each.window[0],
            "window_stop": each.window[1],
        }
        for each, path in zip(lists, paths, strict=False)
    ]
    delay = lists[1].window[0] - lists[0].window[0]
    return {"burst": burst, "delay": delay, "detectors": files, "figure": str(paths[-1])}
