"""One spacecraft's detector."""

from collections.abc import Mapping
from typing import Annotated, Any

import astropy.units as u
import numpy as np
from pydantic import Field, InstanceOf, model_validator

from picosim.core.quadrature import Array
from picosim.core.threads import slices
from picosim.core.values import Flag, Value, in_range
from picosim.mission.response import Response
from picosim.sources.catalog import FLUX_UNIT, Catalog
from picosim.sources.spectra import band_rule

AREA_RANGE_CM2 = (1e-2, 1e8)
Area = Annotated[u.Quantity, in_range(u.cm**2, *AREA_RANGE_CM2)]
DEFAULT_AREA = 1300 * u.cm**2


_RESPONSE = Flag(
    "An OGIP response or ARF, in place of --area.",
    file=True,
    parts={
        "time": (str, "Of an .rsp2, take the matrix at this time from the trigger. [default: 0]"),
        "scale": (float, "Multiply the response's areas by this."),
    },
)


class Detector(Value):
    """A photon counter. The defaults are the paper's.

    Attributes
    ----------
    area
        A flat effective area for the source. Bare numbers are cm².
    response
        An effective area against energy, in place of `area`.
    background, background_area
        The background flux in the bandpass (photons/cm²/s), and the area that collects it.
    background_index
        The background's counts per keV go as E to this power. Only photon lists use it.
    """

    area: Annotated[Area, Flag("A flat effective area, in cm2.")] = DEFAULT_AREA
    response: Annotated[InstanceOf[Response] | None, _RESPONSE] = None
    background: Annotated[u.Quantity, in_range(FLUX_UNIT, 0, 1e8), Flag("Photons/cm2/s.")] = 10 * FLUX_UNIT
    background_area: Annotated[Area, Flag("The area that collects the background, in cm2.")] = 2400 * u.cm**2
    background_index: float = Field(default=-1.4, ge=-10, le=10)

    @model_validator(mode="after")
    def _one_kind_of_area(self) -> "Detector":
        if self.response is not None and self.area != DEFAULT_AREA:
            raise ValueError("give a detector an area or a response, not both")
        return self

    def _displaced_by(self, changes: Mapping[str, Any]) -> set[str]:
        return {"area"} if changes.get("response") else {"response"} if "area" in changes else set()

    @property
    def background_rate(self) -> float:
        """Background counts per second."""
        return float(self.background.value * self.background_area.value)

    @property
    def peak_cm2(self) -> float:
        """The flat area, or the response's largest."""
        return float(self.area.value) if self.response is None else self.response.peak_cm2

    def scaled(self, factor: float) -> "Detector":
        """A detector this many times as large, which collects as many times the background."""
        own = (
            {"area": self.area * factor}
            if self.response is None
            else {"response": self.response.scaled(factor)}
        )
        return self.replace(**own, background_area=self.background_area * factor)

    def counting_rule(self, band_kev: tuple[float, float]) -> tuple[Array, Array]:
        """True energies and weights (cm² keV) that turn a photon spectrum into the count rate in a band."""
        if self.response is not None:
            return self.response.counting_rule(band_kev)
        energy, weights = band_rule(band_kev)
        return energy, weights * self.area.value

    def effective_area_cm2(self, catalog: Catalog, band_kev: tuple[float, float]) -> Array:
        """Each burst's count rate over its photon flux in the band."""
        if self.response is None:
            return np.full(len(catalog), self.area.value)
        catalog.require_spectra("a detector response")
        energy, weights = self.counting_rule(band_kev)
        rates = [catalog.spectral_shape(energy, part) @ weights for part in slices(len(catalog), 1024)]
        return catalog.k50 * np.concatenate(rates) / catalog.photon_flux(band_kev)
