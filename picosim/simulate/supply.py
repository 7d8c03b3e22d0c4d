"""The bursts that a mission meets: which sources, when, from where, and who sees each."""

from typing import Any, NamedTuple

import numpy as np

from picosim.core.quadrature import Array
from picosim.data.observations import Columns
from picosim.lensing.cosmology import KM_PER_MPC
from picosim.mission.coverage import observed_ranges
from picosim.mission.exposure import Exposure, expose
from picosim.mission.scenario import Scenario
from picosim.simulate.bursts import Arrivals, Bursts
from picosim.simulate.streams import first_uniforms
from picosim.sources.catalog import Catalog
from picosim.sources.population import USUAL_REDSHIFT_SHARE


class Stock(NamedTuple):
    """The sources behind some arrivals: the whole catalog, or as many of a population's as arrive."""

    catalog: Catalog
    exposure: Exposure
    bursts: Bursts
    triggers: Any
    observed_z: Array


class Batch(NamedTuple):
    """Some arrivals, their sources, and the observed columns that say where they came from."""

    stock: Stock
    arrivals: Arrivals
    sky: Columns


class Supply:
    """A scenario's endless series of bursts. Each depends on the mission's key and its own number alone."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, sources = scenario, scenario.sources
        self.whole = self._stock(sources.catalog, expose(scenario), scenario.triggers)
        self._survey = scenario.survey if sources.population else None
        self._sky = scenario.mission.sky
        self._cumulative_share = np.cumsum(observed_ranges(scenario.mission, sources)[0].share)
        self._cumulative_share /= self._cumulative_share[-1]

    def _stock(self, catalog: Catalog, exposure: Exposure, triggers: Any) -> Stock:
        scenario = self._scenario
        sizes = scenario.sources.sampled_as(catalog).size_ranges()
        bursts = Bursts(
            sizes.log_k_low,
            sizes.log_k_high,
            sizes.spread,
            exposure.distance_mpc,
            exposure.radius_mpc,
            exposure.w_per_msun,
            exposure.spectrum,
            scenario.lenses.velocity.value * catalog.t90 / KM_PER_MPC,
            exposure.signal,
            exposure.background,
            catalog.t90 / scenario.mission.systematics.off_time_s,
            exposure.scatter_factor,
            exposure.detector_noise,
            exposure.detector_noise.least,
        )
        return Stock(catalog, exposure, bursts, triggers, catalog.z)

    def batch(self, key: np.uint64, part: slice) -> Batch:
        """The bursts with these numbers."""
        numbers = np.arange(part.start, part.stop)
        # One number picks a catalog's source, and two more a fixed pair's angles.
        uniforms = first_uniforms(key, numbers, 2 if self._survey else 3)
        if self._survey is None:
            stock, source = self.whole, np.searchsorted(self._cumulative_share, uniforms[:, 0], side="right")
        else:
            (catalog, triggers), luck = self._survey.draw(int(key), part)
            share = self._scenario.sources.redshift_share
            shown = luck < (USUAL_REDSHIFT_SHARE if share is None else share)
            stock = self._stock(catalog, expose(self._scenario, catalog), triggers)
            stock = stock._replace(observed_z=np.where(shown, catalog.z, np.nan))
            source = numbers - part.start
        geometry, sky = self._sky.arrivals(
            stock.triggers[source],
            lambda rows, attempt: first_uniforms(key, numbers[rows], self._sky.dimensions, attempt + 1),
            uniforms[:, -2:],
        )
        arrivals = Arrivals(key, part.start, uniforms.shape[1], source, geometry)
        return Batch(stock, arrivals, sky | {"projected_baseline": geometry.baseline_km})
