"""The priors of a fit: one for each parameter of the lenses and sources."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, create_model, model_validator

from picosim.core.quadrature import Array
from picosim.core.values import Value
from picosim.inference.parameters import POPULATION, Distribution, Parameter, Parameters


def _to_prior(kind: type[Distribution], value: Any) -> Any:
    if isinstance(value, int | float):
        return kind(low=value, high=value)
    return kind(low=value[0], high=value[1]) if isinstance(value, tuple | list) and len(value) == 2 else value


def _field(parameter: Parameter) -> Any:
    """The type and the default of a parameter's prior."""
    kind: Any = type(parameter.prior)
    given: Any = Annotated[kind, BeforeValidator(partial(_to_prior, kind))]
    return (given | None, None) if parameter.optional else (given, parameter.prior)


_Fields: Any = create_model("_Fields", __base__=Value, **{each.name: _field(each) for each in POPULATION})


class Priors(_Fields):
    """Independent priors on `mass`, `f_pbh`, `k_s` and any `width`.

    Each is a `Prior`, a pair of log-uniform bounds, or a fixed number. Mass is in M☉. A prior on `width` fits
    a log-normal mass function, with that standard deviation in ln M.
    """

    def __iter__(self) -> Any:
        """The name and the prior of each parameter in use."""
        return ((each.name, each.prior) for each in self.parameters)

    @model_validator(mode="after")
    def _check(self) -> "Priors":
        for each in self.parameters:
            low, high = each.bounds
            if each.prior.low < low or each.prior.high > high:
                raise ValueError(f"the prior on {each.name} must stay between {low:g} and {high:g}")
        return self

    @property
    def parameters(self) -> Parameters:
        """Those in use, fixed ones included, each with its prior from here."""
        given = ((each, getattr(self, each.name)) for each in POPULATION)
        return Parameters(replace(each, prior=prior) for each, prior in given if prior is not None)

    def beyond(self, parameters: Parameters) -> list[str]:
        """The names of those in use that a likelihood with these `parameters` lacks."""
        return [each.name for each in self.parameters if each not in parameters]

    @property
    def log_bounds(self) -> tuple[Array, Array]:
        """The points of the lower bounds and of the upper bounds: log10 of each, in the fields' order."""
        low, high = self.parameters.ends
        return low, high

    def log_density(self, log10_parameters: Array) -> Array:
        """ln of the joint density, up to a constant, inside the bounds."""
        return self.parameters.log_prior(log10_parameters)

    def draw(self, random: np.random.Generator, size: int) -> Array:
        """Rows of log10 of the parameters."""
        return np.clip(np.column_stack([prior.draw(random, size) for _, prior in self]), *self.log_bounds)
