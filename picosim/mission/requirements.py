"""What each job cannot honor, in one table."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

from picosim.core.errors import InputError, warn
from picosim.lensing.shapes import shape_name

if TYPE_CHECKING:
    from picosim.mission.scenario import Scenario


class _Feature(NamedTuple):
    """A departure from the paper's model, and any advice to one who is refused it."""

    is_used: Callable[["Scenario"], object]  # A text takes the place of the feature's name in a refusal.
    advice: str = ""


_RAYS, _WAVES, _ORBITS = "multi_lens 'rays'", "optics 'wave'", "these spacecraft"
_ONE_PLACE = "spacecraft that coincide"
_FEATURES = {
    _ONE_PLACE: _Feature(
        lambda s: s.mission.is_in_one_place,
        "all are in the same place, so a lens magnifies a burst equally for each, and none can be detected. "
        "Give one another orbit or position, or another phase on its circle",
    ),
    _RAYS: _Feature(
        lambda s: s.lenses.multi_lens == "rays", "rays are in the simulator only. Pass --multi-lens product"
    ),
    "velocity": _Feature(
        lambda s: s.lenses.velocity.value,
        "lenses move only in the simulator, with the product of magnifications",
    ),
    "shape": _Feature(
        lambda s: s.lenses.extended and f"shape {shape_name(s.lenses.shape)!r}",
        "it supports point lenses only",
    ),
    "mass_function": _Feature(lambda s: s.lenses.mass_function),
    _WAVES: _Feature(lambda s: s.optics == "wave", "it supports geometric optics only"),
    "profile 'disk'": _Feature(
        lambda s: s.sources.profile == "disk", "it supports the Gaussian profile only"
    ),
    "scatter": _Feature(lambda s: s.sources.scatter),
    "drawn sizes": _Feature(lambda s: s.sources.sizes.spread.any()),
    "min_size": _Feature(lambda s: s.sources.min_size.value, "take the small bursts out beforehand"),
    "min_size with scatter": _Feature(lambda s: s.sources.min_size.value and s.sources.scatter),
    "min_size with drawn sizes": _Feature(
        lambda s: s.sources.min_size.value and s.sources.sizes.spread.any()
    ),
    _ORBITS: _Feature(lambda s: not s.mission.is_fixed_pair, "it needs a fixed pair that sees all"),
    "spacecraft": _Feature(lambda s: s.mission.spacecraft),
    "unequal detectors": _Feature(lambda s: s.mission.detectors[0] != s.mission.detectors[1]),
    "systematics": _Feature(lambda s: s.mission.systematics != type(s.mission.systematics)()),
}

SIMULATOR_ONLY = (_RAYS, "velocity")
_MANY_SIZES_OR_MASSES = ("scatter", "drawn sizes", "min_size", "mass_function")
_UNFITTED = (*SIMULATOR_ONLY, "min_size with scatter", "min_size with drawn sizes")
_REFUSED = {
    # Options that exclude others
    _WAVES: ("profile 'disk'", "shape"),
    _RAYS: (_WAVES, "velocity"),
    "a mock": (),
    # The theory
    "a cross section": (*SIMULATOR_ONLY, _ORBITS, *_MANY_SIZES_OR_MASSES),
    "a volume": SIMULATOR_ONLY,
    "a volume at one projected baseline": (_ORBITS,),
    "a limiting volume": (
        *SIMULATOR_ONLY,
        *_MANY_SIZES_OR_MASSES,
        "shape",
        _WAVES,
        "spacecraft",
        "unequal detectors",
        "systematics",
    ),
    "method monte-carlo": ("shape", _WAVES, _ORBITS),
    "an analytic rate": SIMULATOR_ONLY,
    # Limits and fits
    "a projected limit": (*SIMULATOR_ONLY, _ONE_PLACE),
    "a limit": (_ONE_PLACE,),
    "a design": (*SIMULATOR_ONLY, _ONE_PLACE),
    "a calibration": ("velocity",),
    "a table": ("min_size",),
    "a fit": _UNFITTED,
    "the fit of an event": ("shape", _WAVES, "mass_function", *_UNFITTED),
}
_BLIND_IN_ONE_PLACE = ("a mock", "a volume", "an analytic rate", "a table", "a fit", "the fit of an event")
"""These only warn of it. Such a fleet is a fair control sample, which shows the instruments' errors."""


def unhonored(scenario: "Scenario", purpose: str) -> list[str]:
    """The names of the features that a scenario uses, and a purpose cannot honor."""
    return [name for name in _REFUSED[purpose] if _FEATURES[name].is_used(scenario)]


def require(scenario: "Scenario", purpose: str) -> None:
    """Raise `InputError` unless a purpose in the table can honor all of a scenario."""
    refuse(scenario, purpose, _REFUSED[purpose])
    if purpose in _BLIND_IN_ONE_PLACE and scenario.mission.is_in_one_place:
        warn(f"the spacecraft coincide: {_FEATURES[_ONE_PLACE].advice}")


def refuse(scenario: "Scenario", purpose: str, features: Iterable[str]) -> None:
    """Raise `InputError` if a scenario uses any of these features."""
    if used := {name: found for name in features if (found := _FEATURES[name].is_used(scenario))}:
        names = ", ".join(found if isinstance(found, str) else name for name, found in used.items())
        advice = "; ".join(filter(None, (_FEATURES[name].advice for name in used)))
        raise InputError(f"{purpose} cannot honor {names}{': ' if advice else ''}{advice}")
