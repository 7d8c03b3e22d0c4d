"""The tables of real bursts that come with the package."""

from importlib.resources import as_file, files

from picosim.core.values import one_of
from picosim.data.observations import Observations
from picosim.io.counts import read_counts

REAL_TABLES = ("konus_gbm", "konus_bat")


def real_bursts(name: str = "konus_gbm") -> Observations:
    """Real bursts seen by Konus-Wind and by Fermi/GBM ("konus_gbm") or Swift/BAT ("konus_bat").

    They are from Tsvetkova et al. (2017), von Kienlin et al. (2020) and Lien et al. (2016), as matched by
    `match_catalogs`. The two tables share bursts and a detector, so they are not independent.
    """
    with as_file(files("picosim.io") / "data" / f"{one_of('table', name, REAL_TABLES)}.csv") as path:
        return read_counts(path)
