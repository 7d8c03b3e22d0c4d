"""A catalog, read or drawn, with its summary."""

from typing import Any

from picosim.core.files import PathLike
from picosim.io.catalogs.reader import read_catalog
from picosim.mission.scenario import Scenario
from picosim.sources.catalog import Catalog, swift_bat_catalog


def _summarized(catalog: Catalog, about: dict[str, Any]) -> tuple[Catalog, dict[str, Any]]:
    return catalog, {
        "n_bursts": len(catalog),
        **{f"mean_{name}": float(getattr(catalog, name).mean()) for name in ("z", "t90", "flux")},
        **about,
        "dropped": [{"name": name, "reason": reason} for name, reason in catalog.dropped],
    }


def checked_catalog(path: PathLike | None, **options: Any) -> tuple[Catalog, dict[str, Any]]:
    """`read_catalog` with these options, or with no path the bundled catalog."""
    if path is None:
        return _summarized(swift_bat_catalog(), {})
    catalog = read_catalog(path, **options)
    return _summarized(catalog, Scenario().with_options(catalog=catalog).source_notes())


def drawn_catalog(count: int, scenario: Scenario | None, seed: int) -> tuple[Catalog, dict[str, Any]]:
    """`synthetic_catalog`, with the yearly numbers."""
    from picosim.simulate.simulator import synthetic_catalog, with_population

    scenario = with_population(scenario)
    assert scenario.sources.population
    yearly = {f"{kind}_per_year": number for kind, number in scenario.survey.per_year.items()}
    about = {"population": scenario.sources.population.name, **yearly}
    return _summarized(synthetic_catalog(count, scenario, seed), about)
