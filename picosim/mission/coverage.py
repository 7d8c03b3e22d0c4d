"""Which of the sources' bursts a mission observes, and how many in a year."""

import math
from typing import Any, NamedTuple

import numpy as np

from picosim.core.errors import MAX_BURSTS, InputError, warn
from picosim.lensing.cosmology import distances
from picosim.mission.detectors import Detector
from picosim.mission.mission import Mission
from picosim.sources.catalog import Catalog, swift_bat_catalog
from picosim.sources.population import Sources
from picosim.sources.size_scatter import SizeRanges
from picosim.sources.synthetic import Survey, survey_of
from picosim.sources.trigger import TRIGGERS, Trigger
from picosim.sources.watched import Counter, Watch

# Swift/BAT sees 70 to 80 long and 7 to 9 short bursts a year (NASA's GCN mission page).
BAT_YEARLY_RATE = 83 / TRIGGERS["bat"].coverage


class _Watcher(NamedTuple):
    """A trigger, and what counts for it."""

    trigger: Trigger
    detector: Detector
    band_kev: tuple[float, float]
    background_rate: float

    @classmethod
    def of(cls, trigger: Trigger, mission: Mission, number: int) -> "_Watcher":
        """The trigger's own detector if it has one, and that spacecraft's if not."""
        if trigger.area and trigger.bandpass:
            return cls(trigger, Detector(area=trigger.area), trigger.bandpass, trigger.background_rate or 0.0)
        detector = mission.detectors[number]
        return cls(trigger, detector, mission.bands_kev[number], detector.background_rate)

    @property
    def counter(self) -> Counter:
        energy, weights = self.detector.counting_rule(self.band_kev)
        return Counter(self.trigger, tuple(energy.tolist()), tuple(weights.tolist()), self.background_rate)

    def notices(self, catalog: Catalog) -> Any:
        """A catalog holds no peak flux, so each burst is taken to shine steadily for its T90."""
        rate = self.detector.effective_area_cm2(catalog, self.band_kev) * catalog.photon_flux(self.band_kev)
        window = np.minimum(catalog.t90, self.trigger.longest_window)
        return self.trigger.passes(rate * window, window, self.background_rate)


def _watchers(mission: Mission, default: Trigger | None = None) -> list[_Watcher | None]:
    triggers = [each.trigger or default for each in mission.fleet]
    return [
        _Watcher.of(trigger, mission, number) if trigger else None for number, trigger in enumerate(triggers)
    ]


def survey_for(mission: Mission, sources: Sources, cosmology: Any) -> Survey:
    """What a mission observes of a population.

    The short form has the sky and duty cycle of the population's trigger, and a fleet has its own.
    """
    if sources.population is None:
        raise InputError("a catalog has no trigger and no yearly number. Give a population")
    trigger = sources.population.trigger
    gate: Counter | None = _Watcher.of(trigger, mission, 0).counter
    if mission.is_short_form:
        watch = Watch(gate, (None, None), (0.0, 0.0, 0.0, trigger.coverage))
    elif trigger not in TRIGGERS.values() and trigger.coverage != Trigger().coverage:
        raise InputError("a fleet cannot honor a trigger's sky or duty_cycle: each spacecraft has its own")
    else:
        on_board = trigger.area is None
        counters = tuple(each and each.counter for each in _watchers(mission, trigger if on_board else None))
        watch = Watch(None if on_board else gate, counters, tuple(mission.sky.chances.tolist()))
    return survey_of(sources.population, watch, distances(cosmology))


def catalog_triggers(mission: Mission, catalog: Catalog) -> Any:
    """The set of spacecraft that would trigger on each burst, as a bit mask."""
    triggers = np.zeros(len(catalog), np.uint8)
    for bit, watcher in enumerate(_watchers(mission)):
        triggers[watcher.notices(catalog) if watcher else slice(None)] += 2**bit
    return triggers


def observed_ranges(mission: Mission, sources: Sources) -> tuple[SizeRanges, float]:
    """`Sources.size_ranges` with the shares among the observed bursts, and the share of all that those are.

    A population's sample is weighted that way already, and the short form sees every burst. Its shares stay
    exact, since a calibration's checkpoint holds the f_PBH that follows from them.
    """
    sizes = sources.size_ranges()
    if sources.population or mission.is_short_form:
        return sizes, 1.0
    share = sizes.share * mission.sky.chances[catalog_triggers(mission, sources.catalog)]
    if not share.any():
        raise InputError("no burst in the catalog triggers two spacecraft that can have it in view together")
    return sizes._replace(share=share / share.sum()), float(share.sum())


def bursts_per_year(mission: Mission, sources: Sources, cosmology: Any) -> float:
    """How many bursts two or more spacecraft see in a year."""
    if sources.population:
        return sum(survey_for(mission, sources, cosmology).per_year.values())
    if sources.yearly_rate is None and sources.catalog != swift_bat_catalog():
        warn(
            f"bursts like this catalog's are taken to come as often as Swift/BAT's: {BAT_YEARLY_RATE:.0f} a "
            "year over the whole sky. Give yearly_rate"
        )
    return (sources.yearly_rate or BAT_YEARLY_RATE) * observed_ranges(mission, sources)[1]


def bursts_in(years: float, per_year: float) -> int:
    """The nearest whole number of bursts."""
    count = math.floor(years * per_year + 0.5)
    if not 1 <= count <= MAX_BURSTS:
        raise InputError(
            f"a duration of {years:.3g} yr gives {years * per_year:.3g} bursts, and a mission needs from 1 "
            f"to {MAX_BURSTS:,}. Change it, or set n_grb"
        )
    return count
