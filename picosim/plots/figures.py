"""What the figures share: colors, labels and saving."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from picosim.core.errors import InputError, printable
from picosim.core.files import PathLike, atomic_write

# Okabe and Ito's palette, which readers with color blindness can tell apart
COLORS = BLUE, RED, GREEN, ORANGE, PINK, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
MASS_LABEL, F_LABEL = r"$M\ [M_\odot]$", r"$f_\mathrm{PBH}$"


def new_figure(width: float = 6.4, height: float = 4.8, **grid: Any) -> tuple[Figure, Any]:
    """A figure that needs no display, and its axes."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(**grid)


def plain_text(text: str) -> str:
    """A user's text, safe from being read as a formula or hidden from a legend."""
    return (" " * text.startswith("_") + printable(text)).replace("$", r"\$")


def figure_format(path: PathLike) -> str:
    """The format that a file's name asks for."""
    suffix = Path(path).suffix.lower()[1:]
    if suffix not in ("png", "pdf", "svg"):
        raise InputError(f"cannot write a figure to {path}: its name must end in .png, .pdf or .svg")
    return suffix


def save(figure: Figure, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a figure atomically, as PNG, PDF or SVG by the file's name."""
    with atomic_write(path, overwrite) as scratch:
        figure.savefig(scratch, format=figure_format(path), dpi=140)
