"""Everything that defines a simulation or a projection, in one object."""

import warnings
import weakref
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from astropy.cosmology import FLRW, Planck18, realizations
from pydantic import BeforeValidator, Field, model_validator

from picosim.core.errors import InputError, PicosimWarning
from picosim.core.values import Value, one_of
from picosim.lensing.cosmology import check_cosmology, flat_cosmology
from picosim.lensing.lenses import Lenses
from picosim.lensing.magnification import check_profile
from picosim.lensing.mass_functions import MassTable
from picosim.mission.background import caught_up, lags, warn_of_lags
from picosim.mission.changes import DETECTORS, by_own_names, changed, changed_fleet, changed_pair, given_keys
from picosim.mission.coverage import bursts_in, bursts_per_year, catalog_triggers, survey_for
from picosim.mission.detectors import Detector
from picosim.mission.mission import Mission
from picosim.mission.systematics import Systematics
from picosim.sources.population import Sources
from picosim.sources.sizes import PAPERS_LAW, Known
from picosim.sources.synthetic import Survey

_BACKGROUND_KEYS = {"area", "response", "bandpass", "detector", "detectors", "spacecraft", *DETECTORS}
_WARNED_OF: weakref.WeakValueDictionary[int, FLRW] = weakref.WeakValueDictionary()  # by id: they do not hash


def _to_cosmology(value: Any) -> FLRW:
    if isinstance(value, str):
        return getattr(realizations, one_of("cosmology", value, realizations.available))
    cosmology = check_cosmology(flat_cosmology(value) if isinstance(value, dict) else value)
    if not cosmology.Ob0 and id(cosmology) not in _WARNED_OF:
        _WARNED_OF[id(cosmology)] = cosmology
        warnings.warn(
            "the cosmology has no Ob0, so its baryons count as dark matter. With Planck's share of them that "
            f"makes {Planck18.Ob0 / Planck18.Odm0:.0%} too many lenses, and flatters a limit as much. "
            "Give it an Ob0",
            PicosimWarning,
            stacklevel=5,
        )
    return cosmology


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
    cosmology: Annotated[Any, BeforeValidator(_to_cosmology)] = "Planck18"
    optics: Literal["geometric", "wave"] = "geometric"

    @model_validator(mode="after")
    def _check_optics(self) -> "Scenario":
        if self.optics == "wave" and self.sources.profile != "gaussian":
            raise ValueError(
                "optics 'wave' cannot honor profile 'disk': it supports the Gaussian profile only"
            )
        if self.optics == "wave":
            self.lenses.require_points("optics 'wave'")
        check_profile(self.sources.profile, self.lenses.shape)
        return self

    @model_validator(mode="after")
    def _check_rays(self) -> "Scenario":
        untraceable = {"optics 'wave'": self.optics == "wave", "velocity": self.lenses.velocity.value > 0}
        if self.lenses.multi_lens == "rays" and (
            names := [name for name, used in untraceable.items() if used]
        ):
            raise ValueError(
                f"multi_lens 'rays' cannot honor {' or '.join(names)}: it traces static point lenses in "
                "geometric optics"
            )
        return self

    @model_validator(mode="after")
    def _derive_bursts(self) -> "Scenario":
        mission = self.mission
        if self.sources.population:
            vars(self)["sources"] = self.sources.sampled_as(self.survey.sample.catalog)
        if mission.duration is not None and "n_grb" not in mission.model_fields_set:
            vars(self)["mission"] = mission.counting(bursts_in(mission.duration.value, self.bursts_per_year))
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
        options = by_own_names(options)
        owners = (Scenario, Mission, Sources, Lenses, Systematics, Detector)
        names = [name for owner in owners for name in owner.model_fields]
        for name in options:
            one_of("option", name, [*names, "detector", *DETECTORS, "scale_background"])
        scale = options.get("scale_background")
        if not isinstance(scale, bool | None):
            raise InputError(f"scale_background must be true or false, not {scale!r}")
        own_mass = "mass" in self.lenses.model_fields_set and not isinstance(
            self.lenses.mass_function, MassTable
        )
        if isinstance(options.get("mass_function"), MassTable) and not own_mass:
            options.setdefault("mass", options["mass_function"].mean_mass_msun)

        before = options.get("mission", self.mission)
        parts: dict[str, Any] = {
            "systematics": changed(options.get("systematics", before.systematics), options)
        }
        if options.get("spacecraft", before.spacecraft):
            parts["spacecraft"] = changed_fleet(before, options)
        else:
            parts["detectors"] = changed_pair(before, options)
        mission = changed(before, options | parts)
        if scale or (scale is None and options.keys() & _BACKGROUND_KEYS):
            behind = lags(before, mission, given_keys(options))
            if scale:
                mission = caught_up(mission, behind)
            else:
                warn_of_lags(mission, behind)
        parts = {
            name: changed(options.get(name, getattr(self, name)), options) for name in ("sources", "lenses")
        }
        return changed(self, options | parts | {"mission": mission})

    @property
    def multiplied(self) -> "Scenario":
        """The same with the product of magnifications, which the theory and the fits take."""
        return self if self.lenses.multi_lens == "product" else self.with_options(multi_lens="product")

    def require_static_lenses(self, purpose: str) -> None:
        """Raise `InputError` if the lenses move or are traced, as they may be in the simulator only."""
        if self.lenses.multi_lens == "rays":
            raise InputError(
                f"{purpose} cannot honor multi_lens 'rays': rays are in the simulator only. Pass "
                "--multi-lens product"
            )
        if self.lenses.velocity.value > 0:
            raise InputError(f"{purpose} cannot honor velocity: moving lenses are in the simulator only")
