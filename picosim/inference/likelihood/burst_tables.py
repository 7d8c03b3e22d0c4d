"""Where each of a mission's bursts sits in the tables of ψ."""

from typing import Any, NamedTuple

import numpy as np

from picosim.core.compiled import inner
from picosim.core.quadrature import Array
from picosim.data.observations import Observations
from picosim.data.pairs import Pair
from picosim.data.waves import measured_waves
from picosim.inference.likelihood.exponents import (
    BASELINES,
    LOG_BASELINE_MIN,
    LOG_EXPANSION_STEP,
    LOG_SIZE_MIN,
    LOG_STEP,
    SIZES,
    Slab,
    exponents_for,
)
from picosim.inference.likelihood.flux_prior import FluxPrior
from picosim.inference.likelihood.planes import EXTENDED_SHIFT, LOG_W_MIN, LOG_W_STEP, SECOND_SHARE, Given
from picosim.lensing.cosmology import FOUR_GM_SUN_MPC, KM_PER_MPC, distances
from picosim.lensing.magnification import geometric_magnifier
from picosim.lensing.sightline import geometric_w_per_msun
from picosim.mission.scenario import Scenario
from picosim.mission.sky import LEAST_BASELINE_KM
from picosim.sources.size_scatter import size_nodes
from picosim.sources.sizes import Known
from picosim.theory.measured import possible_redshifts

_SIZE_NODES_PER_DEX = 6
_REACH = 2  # Cubic interpolation uses nodes up to this many steps away.
_CLEAR_PULL, _LEAST_TREND = 3.0, 0.15  # One detector's errors give a trend of ½, which lenses dilute.


class Cases(NamedTuple):
    """What a burst may be: one row for each redshift and size that it could have."""

    first: Any  # for each burst, and one more: where its rows start
    log_weight: Array
    log_baseline: Array  # in the units of `Sightline`, at M = M☉
    log_size: Array  # the same, with k_S = 1
    log_w: Array  # at M = M☉, as the layers count it
    tables: Any  # the two tables that bracket the redshift
    depths: Array  # each table's share of the depth scale


class Tables(NamedTuple):
    """The tables that like missions share, and the parts that one of them needs."""

    values: Array  # ψ over the depth scale, with axes (slab, size, t)
    slabs: Any  # which slab holds each (layer, table, baseline)


class Range(NamedTuple):
    """The lenses and sources that tables must cover, in natural logarithms."""

    least_mass: float
    most_mass: float
    most_k: float


class BurstTables(NamedTuple):
    """A mission's tables, and its bursts' places in them."""

    tables: Tables
    cases: Cases
    given: Given


@inner
def table_position(cases: Cases, case: int, log_shrink: float, log_k: float) -> tuple[float, float]:
    """A case's baseline and size in steps of the tables, where `log_shrink` is −½ ln(M/M☉)."""
    return (
        (cases.log_baseline[case] + log_shrink - LOG_BASELINE_MIN) / LOG_STEP,
        (cases.log_size[case] + log_shrink + log_k - LOG_SIZE_MIN) / LOG_STEP,
    )


def _cases(data: Observations, model: Scenario, level: Any, w_per_msun: Array) -> tuple[Cases, Any]:
    """Each burst's cases, and the (redshift node, brightness level) of the tables that they use."""
    sources, table = data.modeled_by(model).sources, distances(data.cosmology)
    burst, z, z_chance = possible_redshifts(data, sources)
    sizes = sources.size_law.sizes(Known.of(data.columns, burst)._replace(z=z))
    row, place, shift, size_chance = size_nodes(sources.scatter, sizes.spread, _SIZE_NODES_PER_DEX)
    burst, z, z_chance = burst[row], z[row], z_chance[row]
    radius_km = sizes.diameter_km[row] / 2 * 10 ** (sources.scatter * (2 * place - 1)) * np.exp(shift)
    baseline_km = np.maximum(data["projected_baseline"][burst], LEAST_BASELINE_KM)
    distance = table.comoving_mpc(z)
    unit_km = np.sqrt(FOUR_GM_SUN_MPC * distance) * KM_PER_MPC

    log_w = np.log(w_per_msun)[burst]
    if model.lenses.extended:
        log_w = np.log(geometric_w_per_msun(distance, model.lenses.r90)) + EXTENDED_SHIFT

    node_below, share_above = np.divmod(np.log1p(z) / LOG_EXPANSION_STEP, 1)
    levels = level.max() + 1
    codes = (node_below.astype(int)[:, None] + [0, 1]) * levels + level[burst, None]
    needed, tables = np.unique(codes, return_inverse=True)
    cases = Cases(
        first=np.searchsorted(burst, np.arange(len(data) + 1)),
        log_weight=np.log(z_chance * size_chance),
        log_baseline=np.log(baseline_km / unit_km),
        log_size=np.log(radius_km / unit_km),
        log_w=log_w,
        tables=tables.reshape(codes.shape),
        depths=table.depth_scale(distance)[:, None] * np.column_stack([1 - share_above, share_above]),
    )
    return cases, np.transpose(np.divmod(needed, levels)).tolist()


def steady_flux(data: Observations) -> Given:
    """The flux that is free of the instruments' error, as far as the data show.

    If one detector makes the errors, the mean of the two ln fluences rises or falls with half of the log
    ratio. Conditioning on it would then make outliers look bright or faint. Lenses give no such trend.
    """
    pairs = Pair.of(data)
    design = np.column_stack([np.ones(len(data)), np.log(data["t90"])])
    columns = np.column_stack([pairs.ratios(pairs.median_offset()).log_ratio, pairs.log_fluence()])
    ratio, brightness = (columns - design @ np.linalg.lstsq(design, columns)[0]).T
    trend = ratio @ brightness
    if abs(trend) <= max(_CLEAR_PULL * np.linalg.norm(ratio * brightness), _LEAST_TREND * ratio @ ratio):
        return "mean"
    return "second" if trend > 0 else "first"


def _needed_slabs(cases: Cases, span: Range, layers: int, tables: int) -> Any:
    """Whether each (layer, table, baseline) can be read within a range."""
    needed = np.zeros((layers, tables, BASELINES + 1), int)
    for layer in range(layers):
        central_mass = LOG_W_MIN + LOG_W_STEP * layer - cases.log_w
        least = np.maximum(central_mass - _REACH * LOG_W_STEP if layer else -np.inf, span.least_mass)
        most = np.minimum(
            central_mass + _REACH * LOG_W_STEP if layer < layers - 1 else np.inf, span.most_mass
        )
        low, high = ((cases.log_baseline - mass / 2 - LOG_BASELINE_MIN) / LOG_STEP for mass in (most, least))
        largest = (cases.log_size - least / 2 + span.most_k - LOG_SIZE_MIN) / LOG_STEP
        high = high + np.maximum(largest + _REACH + 2 - SIZES, 0)  # See `table_node`.
        used = np.broadcast_to(least <= most + 1e-9, low.shape)
        first, last = (
            np.clip(each[used], 0, BASELINES - 1).astype(int)[:, None]
            for each in (low - _REACH + 0.999, high + _REACH + 0.001)
        )
        np.add.at(needed[layer], (cases.tables[used], first), 1)
        np.add.at(needed[layer], (cases.tables[used], last + 1), -1)
    return needed.cumsum(axis=2)[..., :-1] > 0


def given_flux(data: Observations, given: Given) -> Array:
    """Each burst's flux, as a likelihood that is conditioned on it takes it."""
    pairs = Pair.of(data)
    fluence = (
        pairs.fainter_fluence()[0] if given == "fainter" else np.exp(pairs.log_fluence(SECOND_SHARE[given]))
    )
    return fluence / data["t90"]


def flux_prior(data: Observations, model: Scenario, given: Given) -> FluxPrior:
    """The distribution of a mission's `given` flux."""
    return FluxPrior.for_data(data, given_flux(data, given), data.modeled_by(model).sources.catalog)


def burst_tables(
    data: Observations,
    model: Scenario,
    given: Given,
    span: Range,
    workers: int | None,
    prior: FluxPrior | None = None,
) -> BurstTables:
    """The tables for a mission, whose likelihood is conditioned on the `given` flux.

    Like missions that are given one flux `prior` share the work.
    """
    prior = prior or flux_prior(data, model, given)
    level = prior.level_of(given_flux(data, given), data["t90"], data["z"])
    if model.optics == "wave":
        magnifier, w_per_msun = measured_waves(data, model)
    else:
        magnifier = geometric_magnifier(model.sources.profile, model.lenses.shape)
        w_per_msun = np.ones(len(data))
    cases, tables = _cases(data, model, level, w_per_msun)
    built = exponents_for(magnifier, prior, given, distances(data.cosmology))
    needed = _needed_slabs(cases, span, built.layers, len(tables))
    slabs = [Slab._make((layer, *tables[i], baseline)) for layer, i, baseline in np.argwhere(needed).tolist()]
    numbers = np.zeros(needed.shape, int)
    values, numbers[needed] = built.stored(slabs, workers)
    return BurstTables(Tables(values, numbers), cases, given)
