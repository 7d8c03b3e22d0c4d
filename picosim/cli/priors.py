"""From --fix, --bounds and --log-normal to `Priors`, for whatever parameters a fit has."""

import astropy.units as u

from picosim.core.errors import InputError, naming
from picosim.core.values import one_of, to_quantity
from picosim.inference.parameters import POPULATION, Parameter
from picosim.inference.priors import Priors


def _numbers(text: str, count: int, form: str, unit: u.UnitBase = u.one) -> list[float]:
    """`count` numbers between colons, in `unit`. An error says that `form` was expected."""
    if len(parts := text.split(":")) != count or not text:
        raise InputError(f"expected {form}, not {text!r}")
    return [float(to_quantity(part, unit, -1e300, 1e300).value) for part in parts]


def _fields(flag: str, parameter: Parameter, text: str) -> dict[str, float]:
    """The fields of a parameter's prior that one flag sets."""
    if flag != "--log-normal":
        count, form = (1, "one value") if flag == "--fix" else (2, "LOW:HIGH")
        ends = _numbers(text, count, form, parameter.unit)
        return {"low": ends[0], "high": ends[-1]}
    if not parameter.prior.logarithmic:
        raise InputError(f"{parameter.name} is not fitted in its logarithm, so it takes no log-normal prior")
    median, _, width = text.partition(":")
    return {
        "median": _numbers(median, 1, "MEDIAN:DEX", parameter.unit)[0],
        "width": _numbers(width, 1, "MEDIAN:DEX")[0],
    }


def build_priors(fix: list[str] | None, bounds: list[str] | None, log_normal: list[str] | None) -> Priors:
    """The default priors, changed by the flags. An optional parameter is fitted if any flag names it."""
    parameters = {each.name: each for each in POPULATION}
    changes: dict[str, dict[str, float]] = {}
    for flag, entries in (("--fix", fix), ("--bounds", bounds), ("--log-normal", log_normal)):
        for entry in entries or []:
            with naming(f"{flag} {entry}"):
                name, _, text = entry.partition("=")
                name = one_of("parameter", name.strip().replace("-", "_"), list(parameters))
                new, earlier = _fields(flag, parameters[name], text), changes.get(name, {})
                if new.keys() & earlier.keys():
                    raise InputError(f"{name} was already set")
                changes[name] = earlier | new
    priors = {}
    for name, fields in changes.items():
        with naming(f"the prior on {name}"):
            priors[name] = parameters[name].prior.replace(**fields)
    return Priors(**priors)
