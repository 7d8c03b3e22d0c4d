"""A synthetic population of bursts, and what a trigger sees of it."""

import hashlib
from functools import cached_property, lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from picosim.core.errors import InputError
from picosim.core.quadrature import Array
from picosim.core.threads import ordered_map
from picosim.core.values import Value
from picosim.lensing.cosmology import Distances
from picosim.sources.burst_classes import LongBursts, ShortBursts, is_short
from picosim.sources.catalog import Catalog
from picosim.sources.thinning import thin
from picosim.sources.trigger import TRIGGERS, Trigger, to_trigger
from picosim.sources.watched import BURST, CATALOG_FIELDS, Watch, Watched

_BLOCK = 2048  # bursts that share a random stream
_LEAST_SEEN = 1e-4  # of all bursts. Below it, drawing them would take hours.


class BurstPopulation(Value):
    """Long and short bursts, and the trigger that picks among them.

    Attributes
    ----------
    trigger
        "bat", "gbm", "mission" for the mission's own first detector, or a `Trigger`.
    sample_size
        About how many weighted bursts stand for the population in the theory. Mocks do not use them.
    """

    trigger: Annotated[Trigger, BeforeValidator(to_trigger)] = TRIGGERS["bat"]
    long: LongBursts = LongBursts()
    short: ShortBursts = ShortBursts()
    sample_size: int = Field(default=2500, ge=20, le=20_000)

    @model_validator(mode="after")
    def _check(self) -> "BurstPopulation":
        if not self.long.local_rate + self.short.local_rate:
            raise ValueError("the long or the short bursts need a local_rate above zero")
        return self

    @property
    def name(self) -> str:
        """The name of a built-in population, or "custom"."""
        names = (name for name, trigger in TRIGGERS.items() if trigger == self.trigger)
        return next(names, "custom") if (self.long, self.short) == (LongBursts(), ShortBursts()) else "custom"

    @property
    def digest(self) -> str:
        """SHA-256 of its parameters."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()


def to_population(value: Any) -> Any:
    """Take a trigger or its name for the population that it sees."""
    return BurstPopulation(trigger=to_trigger(value)) if isinstance(value, str | Trigger) else value


def as_catalog(bursts: Any, **more: Any) -> Catalog:
    """A catalog of some `BURST` records."""
    return Catalog(**{name: bursts[name] for name in CATALOG_FIELDS}, **more)


class Seen(NamedTuple):
    """Bursts, and the set of spacecraft that would trigger on each, as a bit mask."""

    catalog: Catalog
    triggers: Any


class Survey:
    """What a trigger sees of a population.

    Attributes
    ----------
    per_year
        The numbers of "long" and "short" bursts that trigger. They are told apart by T90, as observers do.
    """

    def __init__(self, population: BurstPopulation, watch: Watch, table: Distances) -> None:
        self._sample_size, self._table = population.sample_size, table
        kinds = [kind for kind in (population.long, population.short) if kind.local_rate]
        self._classes = [Watched(kind, watch, table) for kind in kinds]
        parts, weights = zip(*(each.integrate() for each in self._classes), strict=True)
        seen = np.array([each.sum() for each in weights])
        if seen.sum() <= _LEAST_SEEN * max(watch.chances) * sum(each.occurring for each in self._classes):
            raise InputError(
                f"the trigger sees under {_LEAST_SEEN:g} of the population's bursts. It needs more area, "
                "less background or another band"
            )
        self._shares = seen / seen.sum()
        self._bursts, self._yearly = np.concatenate(parts), np.concatenate(weights)
        short = is_short(self._bursts["t90"])
        self.per_year = {"long": float(self._yearly[~short].sum()), "short": float(self._yearly[short].sum())}

    @cached_property
    def sample(self) -> Seen:
        """Weighted bursts that stand for all that are observed."""
        bursts, distance = self._bursts, self._table.comoving_mpc(self._bursts["z"])
        rows, weight = thin(self._yearly, bursts["t90"], bursts["flux"], distance, self._sample_size)
        return Seen(as_catalog(bursts[rows], weight=weight), bursts["triggers"][rows])

    def _block(self, key: int, number: int) -> Any:
        random = np.random.default_rng([key, number])
        kind, bursts = random.choice(self._shares.size, _BLOCK, p=self._shares), np.empty(_BLOCK, BURST)
        for index, watched in enumerate(self._classes):
            bursts[kind == index] = watched.draw(random, int(np.sum(kind == index)))
        return bursts, random.random(_BLOCK)

    def draw(self, key: int, part: slice, workers: int | None = 1) -> tuple[Seen, Array]:
        """Some bursts of the endless series that `key` names, and a spare uniform number for each.

        A burst depends on `key` and its place in the series alone.
        """
        numbers = range(part.start // _BLOCK, (part.stop - 1) // _BLOCK + 1)
        blocks = ordered_map(lambda number: _kept_block(self, key, number), numbers, workers)
        rows = slice(part.start - numbers[0] * _BLOCK, part.stop - numbers[0] * _BLOCK)
        bursts, spare = (np.concatenate(each)[rows] for each in zip(*blocks, strict=True))
        return Seen(as_catalog(bursts, name=np.arange(part.start, part.stop)), bursts["triggers"]), spare


_kept_block = lru_cache(maxsize=64)(Survey._block)  # Small chunks ask for the same one in turn.
survey_of = lru_cache(maxsize=8)(Survey)
