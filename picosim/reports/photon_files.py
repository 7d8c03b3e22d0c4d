"""One burst's photon lists, written out with their figure."""

from collections.abc import Sequence
from pathlib import Path

from picosim import plots
from picosim.core.files import PathLike
from picosim.io.event_files import write_events
from picosim.reports.folders import claim
from picosim.simulate.photons import PhotonList


def report_photons(
    lists: Sequence[PhotonList], folder: PathLike, stem: str = "burst", *, overwrite: bool = False
) -> list[Path]:
    """Write each detector's event file and a figure of the light curves, and return their paths."""
    names = [*(f"{stem}_detector_{each.detector}.fits" for each in lists), f"{stem}_light_curves.png"]
    out = claim(folder, names, overwrite)
    for each, name in zip(lists, names, strict=False):
        write_events(each, out / name, overwrite=overwrite)
    plots.save(plots.light_curve_figure(lists), out / names[-1], overwrite=overwrite)
    return [out / name for name in names]
