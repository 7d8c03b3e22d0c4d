"""Everything that defines a simulation or a projection, in one object."""

import weakref
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from astropy.cosmology import FLRW, Planck18, realizations
from pydantic import BeforeValidator, Field, model_validator

from picosim.core.errors import naming, warn
from picosim.core.values import Flag, Value, one_of
from picosim.lensing.cosmology import check_cosmology, flat_cosmology
from picosim.lensing.lenses import Lenses
from picosim.lensing.magnification import check_profile
from picosim.mission.coverage import bursts_in, bursts_per_year, catalog_triggers, survey_for
from picosim.mission.mission import Mission
from picosim.mission.options import resolve
from picosim.mission.requirements import SIMULATOR_ONLY, refuse, require
from picosim.sources.population import Sources
from picosim.sources.sizes import PAPERS_LAW, Known
from picosim.sources.synthetic import Survey

_USUAL_COSMOLOGY = "Planck18"
_WARNED_OF: weakref.WeakValueDictionary[int, FLRW] = weakref.WeakValueDictionary()  # by id: they do not hash


def _to_cosmology(value: Any) -> FLRW:
    if isinstance(value, str):
        return getattr(realizations, one_of("cosmology", value, realizations.available))
    cosmology = check_cosmology(flat_cosmology(value) if isinstance(value, dict) else value)
    if not cosmology.Ob0 and id(cosmology) not in _WARNED_OF:
        _WARNED_OF[id(cosmology)] = cosmology
        warn(
            "the cosmology has no Ob0, so its baryons count as dark matter. With Planck's share of them that "
            f"makes {Planck18.Ob0 / Planck18.Odm0:.0%} too many lenses, and flatters a limit as much. "
            "Give it an Ob0"
        )
    return cosmology


def _built(name: str, kind: type[Value], given: Any) -> Any:
    """A part of a scenario that may have been given as a dict."""
    with naming(name):
        return kind(**given) if isinstance(given, dict) else given


class Scenario(Value):
    """A mission, the bursts that it sees and the lenses in between.

    Attributes
    ----------
    cosmology
        A flat astropy cosmology, or the name of a built-in one. The dark matter density is its Ω_m − Ω_b.
    optics
        "geometric", as in the paper, or "wave".

    Examples
    --------
    >>> Scenario().with_options(baseline="AU", mass=1e-10, f_pbh=0.1).lenses.f_pbh
    0.1
    """

    mission: Mission = Field(default_factory=Mission)
    sources: Sources = Field(default_factory=Sources)
    lenses: Lenses = Field(default_factory=Lenses)
    # An FLRW. Named here, pydantic would look inside it, which fails before astropy 7.1.1.
    cosmology: Annotated[
        Any, BeforeValidator(_to_cosmology), Flag("A flat cosmology that astropy names.")
    ] = _USUAL_COSMOLOGY
    optics: Annotated[Literal["geometric", "wave"], Flag("geometric or wave.", "fits")] = "geometric"

    @model_validator(mode="before")
    @classmethod
    def _with_the_bursts_implied(cls, fields: Any) -> Any:
        """A population implies its sample, and a duration its number of bursts."""
        if not isinstance(fields, dict):
            return fields
        mission = _built("mission", Mission, fields.get("mission", {}))
        sources = _built("sources", Sources, fields.get("sources", {}))
        if not (isinstance(mission, Mission) and isinstance(sources, Sources)):
            return fields
        cosmology = fields.get("cosmology", _USUAL_COSMOLOGY)
        if sources.population:
            with naming("cosmology"):
                cosmology = _to_cosmology(cosmology)
            sources = sources.sampled_as(survey_for(mission, sources, cosmology).sample.catalog)
        if mission.duration is not None and "n_grb" not in mission.model_fields_set:
            per_year = bursts_per_year(mission, sources, cosmology)
            mission = mission.counting(bursts_in(mission.duration.value, per_year))
        parts = {"mission": mission, "sources": sources, "cosmology": cosmology}
        return {name: parts.get(name, value) for name, value in fields.items()}

    @model_validator(mode="after")
    def _check(self) -> "Scenario":
        if self.optics == "wave":
            require(self, "optics 'wave'")
        if self.lenses.multi_lens == "rays":
            require(self, "multi_lens 'rays'")
        check_profile(self.sources.profile, self.lenses.shape)
        return self

    @property
    def survey(self) -> Survey:
        """What the mission observes of its population, with the yearly numbers as `per_year`."""
        return survey_for(self.mission, self.sources, self.cosmology)

    @property
    def bursts_per_year(self) -> float:
        """How many bursts two or more spacecraft see in a year."""
        return bursts_per_year(self.mission, self.sources, self.cosmology)

    @property
    def triggers(self) -> Any:
        """The set of spacecraft that would trigger on each catalog burst, as a bit mask."""
        if self.sources.population:
            return self.survey.sample.triggers
        return catalog_triggers(self.mission, self.sources.catalog)

    def source_notes(self, columns: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Where the bursts depart from the paper's. Observed `columns` take the place of the catalog's."""
        sources = self.sources
        law = sources.size_law.describe(Known.of(columns or sources.catalog.columns))
        notes: dict[str, Any] = {} if law == PAPERS_LAW else {"size_law": law}
        if sources.population:
            notes["population"] = sources.population.name
        if columns is None and (sources.population or self.mission.duration is not None):
            notes["bursts_per_year"] = float(f"{self.bursts_per_year:.3g}")
        return notes

    def with_options(self, **options: Any) -> "Scenario":
        """A copy with fields changed by their own names, wherever they sit.

        The names are the fields of `Scenario`, `Mission`, `Sources`, `Lenses`, `Systematics` and `Detector`.
        A `Detector` field changes every detector. The bandpass and the gain errors replace each spacecraft's
        own. A mission file's section, such as `detector_2` or `systematics`, is a dict of the keys to change,
        or a whole object.

        A new area, response or bandpass leaves the background as it was, with a warning.
        `scale_background=True` makes the background follow, and False keeps it with no warning.
        """
        return resolve(self, options)

    @property
    def multiplied(self) -> "Scenario":
        """The same with the product of magnifications, which the theory and the fits take."""
        return self if self.lenses.multi_lens == "product" else self.with_options(multi_lens="product")

    def require_static_lenses(self, purpose: str) -> None:
        """Raise `InputError` if the lenses move or are traced, as they may be in the simulator only."""
        refuse(self, purpose, SIMULATOR_ONLY)
