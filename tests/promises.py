"""Record what a release promises to programs: names, signatures, attributes, flags and JSON keys.

    PYTHONPATH=RELEASE python tests/promises.py tests/data/promises/COMMIT.json.gz

RELEASE is a folder with that commit's tree. A record has sections, and each maps a path such as
`.volumes.mean` to what is there. `test_promises.py` describes today's code in the same way, and compares.
"""

import contextlib
import dataclasses
import functools
import gzip
import inspect
import io
import json
import numbers
import re
import sys
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import typer
from astropy import units as u
from astropy.table import Table
from pydantic import BaseModel

import picosim
from picosim import cli

ROOT = Path(__file__).resolve().parents[1]
PROTOCOLS = ("__len__", "__iter__", "__getitem__", "__contains__", "__call__")
BASES = (BaseModel, list, tuple, ValueError, UserWarning)
REPORTS = ("summary", "to_table")  # methods whose keys and columns are promised too
# The attributes of these are the workings of a model. Their names are promised, and not what they hold.
WORKINGS = ("PopulationLikelihood", "CountModel", ".likelihood")

# Each is evaluated with picosim's names and the others at hand. A result's class may be renamed, so a result
# is known by the call that returns it.
CALLS = {
    "paper": "Scenario()",
    "catalog": "swift_bat_catalog()[::40]",
    "pair": "paper.with_options(catalog=catalog, baseline='AU', mass=1e-11, n_grb=40)",
    "fleet": "paper.with_options(catalog=catalog, spacecraft=FLEET, n_grb=20)",
    "population": "paper.with_options(population=BurstPopulation(sample_size=100), n_grb=20)",
    "few": "Campaign(5, workers=1)",
    "mock": "simulate_mission(pair, 1)",
    "data": "mock.observed",
    "burst": "int(abs(data['snr']).argmax())",
    "fleet_mock": "simulate_mission(fleet, 1)",
    "fleet_data": "fleet_mock.observed",
    "table": "read_counts('examples/counts.csv')",
    "Mission": "pair.mission",
    "fleet_mission": "fleet.mission",
    "Spacecraft": "fleet.mission.spacecraft[0]",
    "Detector": "pair.mission.detectors[0]",
    "Systematics": "pair.mission.systematics",
    "Sources": "pair.sources",
    "Lenses": "pair.lenses",
    "extended_lenses": "Lenses(shape='nfw', r90=1)",
    "BurstPopulation": "population.sources.population",
    "LongBursts": "LongBursts()",
    "ShortBursts": "ShortBursts()",
    "Trigger": "Trigger()",
    "DurationSizes": "DurationSizes()",
    "VariabilitySizes": "VariabilitySizes()",
    "LogNormal": "LogNormal(width=0.5)",
    "PowerLaw": "PowerLaw(slope=-1, decades=2)",
    "Response": "Response([10, 50, 200], [[300, 10], [5, 200]], [15, 60, 150])",
    "MonteCarlo": "MonteCarlo()",
    "Priors": "Priors(mass=(1e-12, 1e-10), k_s=1)",
    "Prior": "Priors().mass",
    "einstein_radii": "einstein_radii(1e-12 * u.M_sun, 1, 0.5)",
    "regime_masses": "formulas.regime_masses(1 * u.AU)",
    "volumes": "volumes(pair)",
    "expected_rates": "expected_rates(pair)",
    "projected_limit": "projected_limit(pair)",
    "fleet_limit": "projected_limit(fleet)",
    "projected_limits": "projected_limits(pair, [1e-12, 1e-11], confidence=0.9)",
    "limits_table": "limits_table(projected_limits(pair, [1e-11]))",
    "CountModel": "CountModel(pair)",
    "limits_from_count": "limits_from_count(pair, 1, [1e-11])",
    "likelihood_limits": "likelihood_limits(data, pair, [1e-11])",
    "expected_limits": "expected_limits(pair, [1e-11])",
    "design_mission": "design_mission(pair, 0.01)",
    "check_rates": "check_rates(pair, few)",
    "calibrate": "calibrate(pair, few)",
    "likelihood_calibration": "calibrate(pair, few, statistic='likelihood')",
    "campaign_run": "few.run(pair)",
    "check_data": "check_data(data)",
    "list_detections": "list_detections(data)",
    "PopulationLikelihood": "PopulationLikelihood(data, Priors(mass=1e-11, k_s=1), pair)",
    "fit": "fit_population(data, Priors(mass=(1e-12, 1e-10), k_s=1), pair, max_steps=10)",
    "errors_fit": "fit_population(table, Priors(mass=1e-11, k_s=1), instrument_errors='fit', max_steps=10)",
    "fit_event": "fit_event(data, burst, Priors(k_s=1), pair, effective_samples=100)",
    "posterior_predictive": "posterior_predictive(fit, data, pair, draws=2)",
    "true_population": "true_population(mock)",
    "true_event": "true_event(mock, burst)",
    "simulate_to_file": "simulate_to_file(pair, 'written.h5')",
    "quiet_mock": "simulate_mission(pair.with_options(n_grb=1, background=0.001, area=10))",
    "photon_lists": "photon_lists(quiet_mock, 0)",
    "photons": "photon_lists(quiet_mock, 0)[0].read()",
    "write_photons": "write_photons(quiet_mock, 'written')",
    "match_catalogs": "match_catalogs('match/konus_wind.csv', 'match/gbm.csv')",
    "measure_bursts": "measure_bursts('measure/bursts.toml')",
    "measured_fleet": "measure_bursts('measure/events', control=True)",
    "read_chain": "read_chain(ROOT / 'tests/data/chain_format_1.h5')",
    "read_catalog": "read_catalog('examples/catalog.csv')",
    "read_light_curve": "read_light_curve('examples/light_curve.csv')",
    "read_mass_table": "read_mass_table('examples/mass_function.csv')",
    "read_lens_density": "read_lens_density('examples/lens_density.csv')",
    "read_density_table": "read_density_table('examples/lens_shape.csv')",
    "read_two_line_set": "read_orbit('orbit.tle')",
    "read_ephemeris": "read_orbit('orbit.oem')",
    "published_bound": "published_bounds()[0]",
    "published_edo_bounds": "published_edo_bounds('nfw')",
}

_SMALL = "--catalog examples/catalog.csv --mass 1e-11"
_PAIR, _FLEET = f"{_SMALL} --baseline AU --n-grb 40", f"fleet.toml {_SMALL}"
_FIT = "--catalog examples/catalog.csv --fix k_s=1 --bounds mass=1e-12:1e-10 --max-steps 10"
# `--json` is added to each. The mocks that they read are in `MOCKS`.
COMMANDS = {
    "run": f"run {_PAIR} -o run",
    "run with no fit": f"run {_PAIR} --no-fit -o run_alone",
    "simulate": f"simulate {_PAIR} -o simulated.h5",
    "simulate a fleet": f"simulate {_FLEET} -o simulated_fleet.h5",
    "detections": "detections pair.h5",
    "detections of a fleet": "detections fleet.h5",
    "limits": f"limits {_PAIR}",
    "limits of a fleet": f"limits {_FLEET}",
    "limits on extended lenses": f"limits {_PAIR} --shape nfw --r90 1",
    "limits by Monte Carlo": f"limits {_PAIR} --method monte-carlo --samples 1000",
    "limits by likelihood": f"limits {_PAIR} --statistic likelihood",
    "design": f"design {_PAIR} --reach 0.01",
    "exclude": f"exclude {_PAIR} --detections 2",
    "exclude with data": f"exclude {_SMALL} --data pair.h5",
    "exclude by likelihood": f"exclude {_SMALL} --data pair.h5 --statistic likelihood",
    "rates": f"rates {_PAIR} --missions 5",
    "calibrate": f"calibrate {_PAIR} --missions 5",
    "calibrate by likelihood": f"calibrate {_PAIR} --missions 5 --statistic likelihood",
    "fit": f"fit pair.h5 {_FIT} -o fit",
    "fit with no lenses": f"fit empty.h5 {_FIT} -o empty_fit",
    "fit the errors": f"fit examples/counts.csv {_FIT} --instrument-errors fit -o errors_fit",
    "fit-event": "fit-event examples/counts.csv --burst 9 --fix k_s=1 -o event",
    "photons": "photons quiet.h5 --burst 0 -o one",
    "photons of all": "photons quiet.h5 --all -o all",
    "measure": "measure measure/bursts.toml",
    "measure a fleet": "measure measure/events --control-output control.csv",
    "match": "match match/konus_wind.csv match/gbm.csv",
    "search": "search examples/counts.csv -o search",
    "catalog": "catalog examples/catalog.csv",
    "catalog with rows to drop": "catalog faults/cat_blank_z.csv",
    "catalog of synthetic bursts": "catalog --synthetic 20",
}
MOCKS = {
    "pair.h5": _PAIR,
    "empty.h5": f"{_PAIR} --f-pbh 0",
    "quiet.h5": f"{_SMALL} --n-grb 1 --background 0.001 --area 10",
    "fleet.h5": _FLEET,
}
FLEET = [{"orbit": {"altitude": 600}}, {"orbit": "Moon"}, {"orbit": "L2"}]
FILES = {
    "fleet.toml": "[mission]\nn_grb = 20\n"
    + "".join(f"[[spacecraft]]\norbit = {orbit}\n" for orbit in ("{altitude = 600}", "'Moon'", "'L2'")),
    "orbit.tle": "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927\n"
    "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537\n",
    "orbit.oem": "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2030-01-01T00:00:00\nORIGINATOR = picosim\n"
    "META_START\nOBJECT_NAME = X\nOBJECT_ID = X\nCENTER_NAME = EARTH\nREF_FRAME = ICRF\nTIME_SYSTEM = TT\n"
    "START_TIME = 2030-01-01T00:00:00\nSTOP_TIME = 2030-01-01T09:00:00\nMETA_STOP\n"
    + "".join(f"2030-01-01T0{hour}:00:00 1e6 {360 * hour} 0 0 0.1 0\n" for hour in range(10)),
}


def furnish(folder):
    """Put in a folder the files that the calls and commands read."""
    (folder / "examples").symlink_to(ROOT / "data/examples")
    (folder / "faults").symlink_to(ROOT / "tests/data/faults")
    for name in ("match", "measure"):
        (folder / name).symlink_to(ROOT / f"tests/data/{name}_format_1")
    for name, text in FILES.items():
        (folder / name).write_text(text)


def signature(function):
    """Each parameter's name, kind and default. A default that is no plain value is known only to exist."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        if isinstance(value, tuple):
            return ", ".join(map(default, value))
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return repr(float(value))
        return repr(value) if value is None or isinstance(value, bool | str | u.Quantity) else "optional"

    parameters = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, default(each.default)] for each in parameters]


def _is_ours(thing):
    return getattr(thing, "__module__", "").startswith("picosim")


def _members(kind):
    """The names that a class has from picosim, and not from a library."""
    names = {name for base in kind.__mro__ if _is_ours(base) for name in vars(base)}
    names |= set(kind.model_fields) if issubclass(kind, BaseModel) else set()
    names |= {each.name for each in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    names -= {"model_config", "model_post_init"}
    return {name for name in names if not name.startswith("_") or name in PROTOCOLS}


def names():
    """The public functions and classes. What an instance holds is left to `describe`."""
    public = {name: getattr(picosim, name) for name in picosim.__all__}
    public |= {f"plots.{name}": getattr(picosim.plots, name) for name in picosim.plots.__all__}
    for name, thing in vars(picosim.formulas).items():
        if not name.startswith("_") and getattr(thing, "__module__", "") == picosim.formulas.__name__:
            public[f"formulas.{name}"] = thing
    found = {"__version__": kind_of(picosim.__version__)}
    for name, thing in public.items():
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        found[name] = signature(thing) if callable(thing) and not is_error else "any"
        if inspect.isclass(thing):
            found |= {f"{name} is a {base.__name__}": "any" for base in BASES if issubclass(thing, base)}
            for member in _members(thing):
                if inspect.ismethod(method := getattr(thing, member, None)):
                    found[f"{name}.{member}"] = signature(method)
    return found


def options():
    """The fields of a scenario's parts that `with_options` takes by their own names."""
    paper, found = picosim.Scenario(), {}
    mission = paper.mission
    for part in (paper, mission, mission.detectors[0], mission.systematics, paper.sources, paper.lenses):
        for name in type(part).model_fields:
            with contextlib.suppress(picosim.InputError):
                paper.with_options(**{name: getattr(part, name)})
                found[name] = "any"
    return found


def flags():
    """Each command's flags, and its arguments by position."""
    app = getattr(cli, "app", None) or cli.program()  # The first two releases built it on import.
    group, found = typer.main.get_command(app), {}
    for name, command in {"picosim": group, **group.commands}.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            values = 0 if getattr(each, "is_flag", False) else each.nargs
            spellings = [f"argument {arguments.index(each)}"] if each in arguments else each.opts
            for flag in (*spellings, *each.secondary_opts):
                found[f"{name} {flag}"] = f"takes {values}"
                found[f"{name} {flag} is {'required' if each.required else 'optional'}"] = "any"
                found |= {f"{name} {flag} repeats": "any"} if each.multiple else {}
                found |= {} if each.default is None else {f"{name} {flag} default": str(each.default)}
    return found


def kind_of(value):
    """What a program may do with a value that holds no others."""
    if isinstance(value, u.Quantity):
        return f"quantity in {value.unit}"
    kinds = {bool | np.bool_: "bool", numbers.Real: "number", str: "text", np.ndarray: "array"}
    return next((name for kind, name in kinds.items() if isinstance(value, kind)), "any")


def _parts(value):
    """A step to each thing that a value holds, and a function that fetches it."""
    if isinstance(value, Mapping):
        yield from ((f"[{key}]", functools.partial(value.get, key)) for key in value)
    elif isinstance(value, Table):
        yield from ((f"[{name}]", functools.partial(np.asarray, value[name])) for name in value.colnames)
    elif isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        yield from (("[]", lambda each=each: each) for each in (*value[:3], *value[3:][-1:]))
    if _is_ours(type(value)):
        own = {name for name in getattr(value, "__dict__", ()) if not name.startswith("_")}
        for name in sorted(_members(type(value)) | own):
            yield f".{name}", functools.partial(getattr, value, name)
            if name in REPORTS and callable(getattr(value, name)):
                yield f".{name}()", getattr(value, name)


def describe(value, name="", wanted=None):
    """All that a value holds, by path. With `wanted`, only those paths are followed.

    The walk stops at an instance of a public class, which has its own entry in `CALLS`.
    """
    public = [each for each in (getattr(picosim, key) for key in picosim.__all__) if inspect.isclass(each)]
    found = {}

    def walk(value, path, within):
        is_method = inspect.ismethod(value) and not path.endswith(PROTOCOLS)
        if found.get(path, "any") == "any":
            found[path] = signature(value) if is_method else kind_of(value)
        bases = [each for each in (*public, Table, Mapping) if isinstance(value, each)]
        bases += [each for each in BASES if isinstance(value, each) and _is_ours(type(value))]
        found.update({f"{path} is a {each.__name__}": "any" for each in bases})
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            found[f"{path} unpacks to"] = ", ".join(value._fields)
        is_working = (name + path.rpartition(".")[0]).endswith(WORKINGS)
        if wanted is None and path and (is_working or set(bases) & set(public) or type(value) in within):
            return
        for step, fetch in _parts(value):
            if wanted is None or path + step in wanted:
                try:
                    part = fetch()
                except picosim.InputError:  # It is there, and has no meaning for this value.
                    part = None
                walk(part, path + step, [*within, type(value)] if _is_ours(type(value)) else within)

    walk(value, "", [])
    return found


class Calls(dict):
    """The values of `CALLS`, each worked out when it is first needed, in a furnished folder."""

    def __missing__(self, name):
        known = {"u": u, "ROOT": ROOT, "FLEET": FLEET}
        known |= {each: getattr(picosim, each) for each in picosim.__all__}
        known |= {
            each: self[each]
            for each in re.findall(r"(?<![.'/])\b\w+\b(?![(=])", CALLS[name])
            if each in CALLS
        }
        self[name] = eval(CALLS[name], known)
        return self[name]


def printed(line):
    """What a command prints under `--json`, in a furnished folder."""
    for mock in line.split():
        if mock in MOCKS and not line.endswith(f"-o {mock}") and not Path(mock).exists():
            printed(f"simulate {MOCKS[mock]} -o {mock}")
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        cli.main([*line.split(), "--json"])
    return json.loads(out.getvalue())


def record():
    """Every section. A call or a command that this release lacks is named, and left out."""
    sections, calls = {"names": names(), "options": options(), "flags": flags()}, Calls()
    cases = {f"call {name}": (name, calls.__getitem__, name) for name in CALLS}
    cases |= {f"json {name}": ("", printed, line) for name, line in COMMANDS.items()}
    for section, (name, make, argument) in cases.items():
        try:
            value = make(argument)
        except (NameError, TypeError, ValueError) as error:
            print(f"Left out {section}: {error}")
        else:
            sections[section] = describe(value, name)
    return sections


if __name__ == "__main__":
    print("Recording", Path(picosim.__file__).parent)
    target = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        furnish(Path(scratch))
        target.write_bytes(gzip.compress(json.dumps(record(), indent=0, sort_keys=True).encode(), mtime=0))
