"""What every public function adds to its own work: a clear error for a wrong type, and no lost interrupt.

Only text or a number in the place of an object is refused before the call. Anything else is compared with its
annotation once the call has failed. So a look-alike that works, such as a user's own class, is never refused.
"""

import functools
import inspect
import os
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import nullcontext
from numbers import Integral
from types import NoneType, UnionType
from typing import Annotated, Any, ForwardRef, Union, cast, get_args, get_origin

from picosim.core.errors import InputError
from picosim.core.interrupts import Function, Watching

_SYMPTOMS = (AttributeError, TypeError, LookupError, ValueError, AssertionError)
_PLAIN = (str, os.PathLike, int, float)
_STARRED = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
_OF_LONG_JOBS = {"overwrite", "progress", "campaign"}  # arguments of the functions that may write a file

SOURCES = {
    "Bound": "picosim.read_bound(path)",
    "Calibration": "picosim.calibrate(scenario)",
    "Catalog": "picosim.read_catalog(path)",
    "DensityTable": "picosim.read_density_table(path)",
    "Ephemeris": "picosim.read_orbit(path)",
    "LightCurve": "picosim.read_light_curve(path)",
    "Limit": "picosim.projected_limit(scenario)",
    "Mission": "scenario.mission",
    "Mock": "picosim.simulate_mission(scenario) or picosim.read_mock(path)",
    "Observations": "mock.observed or picosim.read_counts(path)",
    "PhotonList": "picosim.photon_lists(mock, burst)",
    "PopulationFit": "picosim.fit_population(data)",
    "Posterior": "picosim.fit_population(data) or picosim.fit_event(data, burst)",
    "Predictive": "picosim.posterior_predictive(fit, data)",
    "Scenario": "picosim.read_mission(path) or picosim.Scenario()",
    "Verdict": "picosim.check_data(data)",
    **{
        name: f"picosim.{name}(...)"
        for name in ("Campaign", "Detector", "LensDensity", "MonteCarlo", "Priors")
    },
}
"""Where a user gets each kind of argument."""

_IN_WORDS = {
    os.PathLike: "a path",
    str: "a string",
    float: "a number",
    int: "a whole number",
    NoneType: "None",
}


def public(thing: Any, module: str) -> Any:
    """A function or a class as `module` offers it. Anything else comes back as it is."""
    if inspect.isfunction(thing):
        return _offered(thing, module)
    return _with_guarded_methods(thing) if isinstance(thing, type) else thing


@functools.cache
def _offered(function: Callable[..., Any], module: str) -> Callable[..., Any]:
    offered = guarded(function)
    offered.__module__ = module  # Pickle looks a function up by this, and must find the very same one.
    return offered


@functools.cache
def _with_guarded_methods(kind: type) -> type:
    for name, method in list(vars(kind).items()):
        is_public = inspect.isfunction(method) and (name == "__init__" or not name.startswith("_"))
        if is_public and any(map(takes_an_object, inspect.signature(method).parameters.values())):
            setattr(kind, name, guarded(method))
    return kind


def guarded(function: Function) -> Function:
    """A function with those additions, for one that is public in the very module that defines it."""
    signature, title = inspect.signature(function), function.__qualname__.removesuffix(".__init__")
    block: Any = Watching if _OF_LONG_JOBS & signature.parameters.keys() else nullcontext
    named = {name: each for name, each in signature.parameters.items() if each.kind not in _STARRED}
    in_order = [name for name, each in named.items() if each.kind != each.KEYWORD_ONLY]
    objects = {name for name, each in named.items() if takes_an_object(each)}

    def misfit(given: Mapping[str, Any], names: Container[str]) -> str:
        causes = (_what_to_pass(named[name], value) for name, value in given.items() if name in names)
        return next((f"{title}: {cause}" for cause in causes if cause), "")

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        given = dict(zip(in_order, arguments, strict=False)) | options
        if cause := misfit({name: x for name, x in given.items() if isinstance(x, _PLAIN) and x}, objects):
            raise InputError(cause)
        try:
            with block():
                return function(*arguments, **options)
        except InputError as error:
            if cause := misfit(given, objects):
                raise InputError(f"{cause}. As it is, {error}") from None
            raise
        except _SYMPTOMS as error:
            if cause := misfit(given, named):
                raise InputError(cause) from error
            raise

    return cast(Function, call)


def takes_an_object(parameter: inspect.Parameter) -> bool:
    """Whether an argument is one of `SOURCES`, or several."""
    return any(name_of(kind) in SOURCES for kind in kinds_in(parameter.annotation))


def _what_to_pass(parameter: inspect.Parameter, value: Any) -> str:
    """Advice for a value that does not fit its annotation, or "" if it does."""
    if _fits(value, parameter.annotation):
        return ""
    kinds = map(name_of, kinds_in(parameter.annotation))
    source = next((f". Get one from {SOURCES[kind]}" for kind in kinds if kind in SOURCES), "")
    return f"{parameter.name} must be {_wanted(parameter.annotation)}, not {_found(value)}{source}"


def _choices(hint: Any) -> list[Any]:
    if get_origin(hint) in (Union, UnionType):
        return [choice for each in get_args(hint) for choice in _choices(each)]
    return _choices(get_args(hint)[0]) if get_origin(hint) is Annotated else [hint]


def kinds_in(hint: Any) -> Iterator[Any]:
    """Each class that an annotation allows, itself or as an item."""
    for choice in _choices(hint):
        yield get_origin(choice) or choice
        for item in get_args(choice):
            yield from kinds_in(item)


def name_of(kind: Any) -> str:
    """The name of a class, which an annotation may give in quotes."""
    return (
        kind
        if isinstance(kind, str)
        else str(getattr(kind, "__forward_arg__", getattr(kind, "__name__", "")))
    )


def _fits(value: Any, hint: Any) -> bool:
    """False only where a value is plainly of another kind than the annotation's."""
    if len(choices := _choices(hint)) > 1:
        return any(_fits(value, choice) for choice in choices)
    kind, items = get_origin(choices[0]) or choices[0], get_args(choices[0])
    if isinstance(kind, str | ForwardRef):
        return name_of(kind) in map(name_of, type(value).__mro__) or not name_of(kind).isidentifier()
    if kind in (float, int):
        return hasattr(value, "__float__") if kind is float else isinstance(value, Integral)
    if kind is Callable:
        return callable(value)
    if not isinstance(kind, type) or kind in (Any, inspect.Parameter.empty):
        return True
    if _is_container(kind):
        return _holds(value, kind, items[-1] if items else Any)
    return isinstance(value, kind) or kind is bool or kind.__module__.startswith(("numpy", "astropy.units"))


def _holds(value: Any, container: type, item: Any) -> bool:
    """`_fits` for several items. Text, tables and picosim's records can be iterated, but are no lists."""
    if container is Mapping:
        return isinstance(value, Mapping) and all(_fits(each, item) for each in value.values())
    if isinstance(value, list | tuple):
        return all(_fits(each, item) for each in value)
    is_one = (
        isinstance(value, str) or hasattr(value, "columns") or type(value).__module__.startswith("picosim")
    )
    return isinstance(value, Iterable) and not is_one


def _is_container(kind: Any) -> bool:
    return getattr(kind, "__module__", "") == "collections.abc" and kind is not Callable


def _wanted(hint: Any) -> str:
    words = []
    for choice in _choices(hint):
        kind, items = get_origin(choice) or choice, get_args(choice)
        if _is_container(kind):
            of = "" if not items or items[-1] is Any else f", each {_wanted(items[-1])}"
            words.append(f"{'a dict of values' if kind is Mapping else 'a list of values'}{of}")
        elif name_of(kind) != "InMemory":  # The readers' own record of a table.
            words.append(_IN_WORDS.get(kind) or _one(name_of(kind)))
    return " or ".join(each for each in words if not (each == "a string" and "a path" in words))


def _found(value: Any) -> str:
    if value is None or isinstance(value, _PLAIN):
        return f"{value!r:.80}"
    if inspect.isclass(value):
        return f"the class {value.__name__} itself"
    inside = dict.fromkeys(type(each).__name__ for each in value) if type(value) in (list, tuple) else ()
    return _one(type(value).__name__) + (f" of {' and '.join(inside)}" if inside else "")


def _one(name: str) -> str:
    return (
        name if name in ("Observations", "Priors") else f"{'an' if name[:1] in 'AEIOUaeiou' else 'a'} {name}"
    )
