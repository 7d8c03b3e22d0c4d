"""What a detector recorded, whether as spectra or as events."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from picosim.core.quadrature import Array
from picosim.measure.counts import Interval, Spectra
from picosim.mission.response import Flaw, Response


class Header(NamedTuple):
    """What a file says of its burst and its detector. What it does not say is NaN or None.

    Attributes
    ----------
    epoch_s
        The moment of the recording's time 0, in s of TT since J2000.
    dated
        False if the epoch is arbitrary, as that of a fixed pair's mock is. It then only compares clocks.
    triggered
        Whether time 0 is a trigger.
    direction_deg, located
        The burst's right ascension and declination, and whether they can be more than a placeholder.
    position_km
        The detector's, from the Earth's center on ICRS axes.
    window, band_kev
        The times that hold the burst, and the energies that were kept.
    z, t90
        As they are written. They are checked only if they are used.
    simulated
        Whether picosim drew the photons.
    clock_fault
        Why a file that has a date has no `epoch_s`.
    net, per_element
        Whether the background is off already, and whether the counts are those of one detector element, as
        a coded mask's weighted ones are.
    unweighted
        Whether they are a coded mask's counts with no weights, which its own response does not fit.
    calibrated_kev
        The energies that are used unless a bandpass is given.
    """

    label: str = ""
    epoch_s: float = math.nan
    dated: bool = True
    triggered: bool = False
    direction_deg: tuple[float, float] | None = None
    located: bool = True
    position_km: tuple[float, ...] = (math.nan,) * 3
    window: Interval | None = None
    band_kev: Interval = (0.0, math.inf)
    z: Any = None
    t90: Any = None
    simulated: bool = False
    clock_fault: str = ""
    net: bool = False
    per_element: bool = False
    unweighted: bool = False
    calibrated_kev: Interval = (0.0, math.inf)


class Recording(NamedTuple):
    """One file's counts. Its times are in s from its trigger, or on its own clock if it has none."""

    path: Path  # for messages
    header: Header
    span: Interval  # NaN if the file does not say
    good: Any  # for each channel, whether it may be used
    channel_edges_kev: Array | None
    spectra: Spectra | None = None  # those of a PHA file
    histogram: Callable[[Array], Spectra] | None = None  # an event file's spectra between any times
    response: Response | None = None  # one that the file holds
    keywords: Mapping[str, Any] = {}  # OGIP's, by which `io` finds the response and the background
    flaws: tuple[Flaw, ...] = ()  # in `channel_edges_kev`

    @property
    def resolved(self) -> bool:
        """Whether a window can be chosen in it."""
        return self.spectra is None or len(self.spectra.live) > 1
