"""Simulation and analysis of gamma-ray burst picolensing by primordial black holes.

The names in `__all__` are the public API, with the modules `picosim.plots` and `picosim.formulas`. Each is
imported on first use, which keeps the command line quick.
"""

import importlib
from typing import Any

from picosim.core.public import public
from picosim.core.version import VERSION

_EXPORTS = {
    "core.errors": "InputError PicosimWarning",
    "data.detections": "list_detections",
    "data.mocks": "Mock",
    "data.observations": "Observations",
    "inference.parameters": "Prior",
    "inference.event.fit": "fit_event",
    "inference.evidence.verdict": "Verdict check_data",
    "inference.likelihood.tabulated": "PopulationLikelihood",
    "inference.population.fit": "fit_population",
    "inference.priors": "Priors",
    "inference.sampling.chains": "read_chain",
    "io.bounds": "Bound published_bounds read_bound write_bound",
    "io.catalogs.reader": "read_catalog",
    "io.edo_bounds": "published_edo_bounds read_edo_bounds write_edo_bounds",
    "io.lens_tables": "read_density_table read_lens_density read_mass_table",
    "io.mission_file": "read_mission",
    "io.observations": "read_counts real_bursts",
    "io.ogip.event_writer": "write_events",
    "io.ogip.light_curves": "read_light_curve",
    "io.ogip.responses": "read_response",
    "io.orbits": "read_orbit",
    "io.store.mock_file": "read_mock simulate_to_file write_mock",
    "io.tables.output": "write_table",
    "jobs.calibration": "report_calibration",
    "jobs.exclusion": "report_exclusion",
    "jobs.fits": "report_event report_fit",
    "jobs.matches": "Matches match_catalogs",
    "jobs.measurements": "measure_bursts",
    "jobs.photon_files": "report_photons write_photons",
    "jobs.projection": "report_limits",
    "jobs.search": "search_bursts",
    "jobs.whole_run": "run_mission",
    "lensing.diffraction": "wave_excess",
    "lensing.geometry": "einstein_radii",
    "lensing.lenses": "Lenses",
    "lensing.magnification": "excess_magnification",
    "lensing.mass_functions": "LogNormal MassTable PowerLaw",
    "lensing.shapes.table": "DensityTable",
    "limits.counts": "CountModel limits_from_count",
    "limits.design": "design_mission",
    "limits.expected": "expected_limits",
    "limits.likelihood": "likelihood_limits",
    "limits.projected": "projected_limit projected_limits",
    "limits.results": "LimitSet limits_table",
    "mission.detectors": "Detector",
    "mission.mission": "Mission",
    "mission.optics": "GeometricOpticsWarning geometric_optics_mass",
    "mission.response": "Response",
    "mission.scenario": "Scenario",
    "mission.spacecraft": "Spacecraft",
    "mission.systematics": "Systematics",
    "simulate.photons": "photon_lists",
    "simulate.simulator": "simulate_mission synthetic_catalog",
    "sources.burst_classes": "LongBursts ShortBursts",
    "sources.catalog": "Catalog swift_bat_catalog",
    "sources.light_curves": "LightCurve",
    "sources.population": "Sources",
    "sources.sizes": "DurationSizes VariabilitySizes",
    "sources.synthetic": "BurstPopulation",
    "sources.trigger": "Trigger",
    "theory.lens_density": "LensDensity",
    "theory.monte_carlo": "MonteCarlo",
    "theory.rates": "expected_rates",
    "theory.volumes": "cross_section volumes",
    "validate.calibration": "calibrate",
    "validate.campaign": "Campaign",
    "validate.injected": "true_event true_population",
    "validate.predictive": "posterior_predictive",
    "validate.rate_check": "check_rates",
    "validate.ray_shooting": "ray_shot_magnifications",
}
_HOMES = {name: f"picosim.{module}" for module, names in _EXPORTS.items() for name in names.split()}
_MODULES = {"formulas": "picosim.theory.formulas", "plots": "picosim.plots"}

__all__ = sorted([*_HOMES, *_MODULES])
__version__ = VERSION


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(_MODULES[name])
    if name in _HOMES:
        return public(getattr(importlib.import_module(_HOMES[name]), name), __name__)
    raise AttributeError(f"module 'picosim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
