"""The flags that describe a scenario. They are derived from its fields, and resolved as a file's keys are."""

import functools
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args, get_origin

import astropy.units as u
import typer
from pydantic.fields import FieldInfo

from picosim.cli.console import note
from picosim.cli.options import ScenarioFlags, declaring
from picosim.cli.typed import warn_unused
from picosim.core.errors import InputError
from picosim.core.values import Flag, Stage, Value
from picosim.io.mission_file import options_in, with_files_read
from picosim.mission.options import SECTIONS, resolve
from picosim.mission.scenario import Scenario


class _Option(NamedTuple):
    """One flag. That of a file's part names the field and the part that it is `of`."""

    name: str
    kind: Any
    help: str
    stage: Stage
    of: tuple[str, str] | None = None


def _kind(field: FieldInfo) -> Any:
    """The type that the parser reads. What has units or several forms is left as text, for the field."""
    if get_origin(field.annotation) is tuple:
        return tuple[str, str]
    plain = (kind for kind in (bool, int, float) if field.annotation in (kind, kind | None))
    return next(plain, str)


def _default(field: FieldInfo) -> str:
    """The words that tell of a default, unless it is zero, nothing or an object."""
    values = field.default if isinstance(field.default, tuple) else [field.default]
    plain = [each.value if isinstance(each, u.Quantity) else each for each in values]
    if not all(isinstance(each, str | float | int) and each for each in plain):
        return ""
    return f" [default: {' '.join(each if isinstance(each, str) else f'{each:g}' for each in plain)}]"


def _options() -> Iterator[_Option]:
    owners: list[type[Value]] = [*SECTIONS.values(), Scenario]
    for owner in owners:
        for name, field in owner.model_fields.items():
            for flag in (each for each in field.metadata if isinstance(each, Flag)):
                kind = Path if flag.file else _kind(field)
                yield _Option(name, kind, flag.help + _default(field), flag.stage)
                for part, (kind, text) in flag.parts.items():
                    yield _Option(f"{name}_{part}", kind, text, flag.stage, (name, part))
    text = "Make the background follow the area and the bandpass, or keep it with no warning."
    yield _Option("scale_background", bool, text, "theory")


def with_scenario_flags(command: Callable[..., None], takes: ScenarioFlags) -> Callable[..., None]:
    """A command that has a mission file and flags in place of its first argument, the scenario."""
    own, stages = list(inspect.signature(command).parameters.values())[1:], get_args(Stage)
    left_out = {each.name for each in own} | set(takes.without)
    added = [
        each
        for each in _options()
        if stages.index(each.stage) <= stages.index(takes.stage) and each.name not in left_out
    ]

    @functools.wraps(command)
    def wrapper(mission_file: Path | None, **given: Any) -> None:
        flags = {each.name: value for each in added if (value := given.pop(each.name)) is not None}
        if given.get("r90"):  # The command repeats it, and a shape is not valid without one.
            flags["r90"] = given["r90"][0]
        has_data = not takes.positional or bool(given.get("data"))
        scenario = build_scenario(mission_file, flags, has_data=has_data)
        if not has_data:  # A command with data notes the sizes of their bursts.
            note_sources(scenario.source_notes())
        command(scenario, **given)

    about, named = "A mission file (TOML). Flags override it.", inspect.Parameter.KEYWORD_ONLY
    file = (
        typer.Argument(help=about)
        if takes.positional
        else typer.Option("--mission", metavar="FILE", help=about)
    )
    kinds: dict[str, Any] = {"mission_file": Annotated[Path | None, file]}
    kinds |= {each.name: Annotated[each.kind | None, typer.Option(help=each.help)] for each in added}
    shared = [inspect.Parameter(name, named, default=None, annotation=kind) for name, kind in kinds.items()]
    return declaring(wrapper, [*(each.replace(kind=named) for each in own), *shared])


def _as_keys(flags: dict[str, Any]) -> dict[str, Any]:
    """Flags as a mission file would write them, with a file's parts in one table."""
    keys: dict[str, Any] = {
        name: {"file": value} if isinstance(value, Path) else value for name, value in flags.items()
    }
    for each in _options():
        if each.of and each.name in flags:
            field, part = each.of
            if field not in flags:
                raise InputError(f"--{each.name} needs --{field}".replace("_", "-"))
            keys[field][part] = keys.pop(each.name)
    if keys.keys() >= {"area", "response"}:
        raise InputError("give --area or --response, not both")
    return keys


def build_scenario(mission_file: Path | None, flags: dict[str, Any], *, has_data: bool = False) -> Scenario:
    """A mission file's scenario, or the paper's, with some flags over it. Data have their own background."""
    file, keys = options_in(mission_file) if mission_file else {}, with_files_read(_as_keys(flags))
    if "light_curve" in keys:
        note(f"{flags['light_curve']}: {keys['light_curve'].describe()}")
    if has_data and "spacecraft" not in file:
        keys.pop("start", None)  # The only fleet is the data's, and `read_fit_inputs` checks its date.
    resolved = functools.partial(resolve, Scenario(), file, source=mission_file, warn=not has_data)
    scenario = resolved(keys)
    mission = scenario.mission
    if (
        keys.get("scale_background")
        and mission.detectors == resolved(keys | {"scale_background": False}).mission.detectors
    ):
        warn_unused("no area or bandpass differs from the one that its background is for", "scale_background")
    if not scenario.lenses.velocity.value:
        reason = "the counts depend on it only with --velocity. A mock keeps it for picosim photons"
        warn_unused(reason, "light_curve", "light_curve_window")
    if "n_grb" in mission.model_fields_set and mission.is_short_form:
        warn_unused("--n-grb sets the number of bursts", "duration")
    return scenario


def note_sources(notes: dict[str, Any]) -> None:
    """Say where the bursts depart from the paper's."""
    if notes:
        note("Bursts: " + "; ".join(f"{name} = {value}" for name, value in notes.items()))
