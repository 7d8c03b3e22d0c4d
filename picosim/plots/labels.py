"""The axis labels of fitted quantities."""

from picosim.inference.likelihood.instrument import ERRORS
from picosim.inference.parameters import POPULATION
from picosim.plots.figures import plain_text

_LABELS = {
    **{each.key: each.label for each in (*POPULATION, *ERRORS)},
    # What a posterior derives, and is given no prior
    "log10_mass_over_k_s2": r"$\log_{10} M/(k_S^2 M_\odot)$",
    "log10_distance": r"$\log_{10} \chi_L$/Mpc",
    "log10_offset": r"$\log_{10} y$",
    "log10_source_radius": r"$\log_{10} \theta_S/\theta_E$",
    "log10_flux": r"$\log_{10} F$ cm$^2$ s",
    "angle": "Angle [deg]",
}


def label_of(name: str) -> str:
    """A joint fit numbers each pair's errors."""
    stem, _, number = name.rpartition("_")
    return (
        f"{_LABELS[stem]} {number}"
        if number.isdigit() and stem in _LABELS
        else _LABELS.get(name, plain_text(name))
    )
