"""What the figures share: colors, labels, the canvas and saving."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import FuncFormatter, NullLocator
from numpy.typing import NDArray

from picosim.core.errors import InputError, printable
from picosim.core.files import PathLike, atomic_write
from picosim.plots.notes import phrases

# Okabe and Ito's palette, which readers with color blindness can tell apart
BLUE, RED, GREEN, ORANGE, PINK, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
COLORS = BLUE, RED, GREEN, ORANGE, PINK, SKY
MASS_LABEL, F_LABEL = r"$M\ [M_\odot]$", r"$f_\mathrm{PBH}$"

Place = Axes | FigureBase | Sequence[Any] | NDArray[Any] | None
"""Where to draw: one axes for each panel, an empty figure or subfigure, or None for a new figure."""

_DPI = 140
_PNG_COMPRESSION = 2  # zlib's level. Its default takes far longer, for a slightly smaller file.
_NOTE_POINTS = 7
_LETTER_INCHES, _LINE_INCHES = 0.56 * _NOTE_POINTS / 72, 1.25 * _NOTE_POINTS / 72  # of a note
_MARGIN_FONT_POINTS = 10
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Margins(NamedTuple):
    """The room around the panels in inches, at a font of 10 points, and between them as a share of one.

    A figure whose labels are known saves half of its time by not measuring them.
    """

    left: float = 0.7
    bottom: float = 0.55
    right: float = 0.15
    top: float = 0.15
    between: float = 0.08


class Canvas:
    """The panels of one figure, on a new figure or in a user's `Place`, with its assumptions below them.

    Attributes
    ----------
    figure
        The whole figure.
    grid, panels
        The axes by row and column, and as a flat list.
    """

    def __init__(
        self,
        ax: Place,
        size: tuple[float, float] = (6.4, 4.8),
        shape: tuple[int, int] = (1, 1),
        *,
        assumed: Mapping[str, Any] | None = None,
        note: str = "",
        margins: Margins | None = None,
        **options: Any,
    ) -> None:
        parts = [*phrases(assumed or {}), *filter(None, [note])]
        text = "Assumed: " * bool(assumed) + "; ".join(parts)
        if ax is None:
            ax = _new_figure(size, len(_wrapped(text, size[0])), margins)
        self._frame: Any = ax if isinstance(ax, FigureBase) else None
        if self._frame is None:
            self.grid = _given_axes(ax, shape)
        elif self._frame.axes:
            raise InputError("ax is a figure that has axes already. Give those, or an empty subfigure")
        else:
            self.grid = self._frame.subplots(*shape, squeeze=False, **options)
        self.panels: list[Any] = list(self.grid.flat)
        self.figure: Figure = self.panels[0].figure.figure
        if text:
            self._write_below(text)

    def title(self, text: str) -> None:
        """Put a title over all the panels. A user's figure keeps its own, so there the first panel has it."""
        if self._frame is not None:
            self._frame.suptitle(text)
        else:
            self.panels[0].set_title(f"{text}\n{self.panels[0].get_title()}".strip(), size="medium")

    def _write_below(self, text: str) -> None:
        style: dict[str, Any] = {"fontsize": _NOTE_POINTS, "color": "0.3", "ha": "left"}
        owner = self._frame or self.grid[-1, 0]
        lines = "\n".join(_wrapped(text, owner.bbox.width / self.figure.dpi))
        if self._frame is not None:
            self._frame.supxlabel(lines, x=0.01, **style)
        else:
            below_label = ("axes fraction", owner.xaxis.label)
            owner.annotate(lines, (0, 0), (0, -4), below_label, "offset points", va="top", **style)


def one_panel(ax: Place, size: tuple[float, float] = (6.4, 4.8), **options: Any) -> tuple[Figure, Any]:
    """The figure and the axes of a `Canvas` with one panel."""
    canvas = Canvas(ax, size, **options)
    return canvas.figure, canvas.panels[0]


def _wrapped(text: str, inches: float) -> list[str]:
    return [plain_text(line) for line in textwrap.wrap(text, max(int(inches / _LETTER_INCHES), 20))]


def _new_figure(size: tuple[float, float], note_lines: int, margins: Margins | None) -> Figure:
    """A figure that needs no display."""
    note = note_lines * _LINE_INCHES + 0.06 * bool(note_lines)
    width, height = size[0], size[1] + note
    if margins is None or rcParams["font.size"] != _MARGIN_FONT_POINTS:
        return Figure(figsize=(width, height), layout="constrained")
    figure = Figure(figsize=(width, height))
    figure.set_layout_engine("none")
    left, bottom, right, top, between = margins
    figure.subplots_adjust(
        left / width, (bottom + note) / height, 1 - right / width, 1 - top / height, between, between
    )
    return figure


def _given_axes(ax: Any, shape: tuple[int, int]) -> NDArray[Any]:
    given, count = np.array(ax, dtype=object).ravel(), shape[0] * shape[1]
    if given.size != count or not all(isinstance(each, Axes) for each in given):
        wanted = "one axes" if count == 1 else f"{count} axes ({shape[0]} by {shape[1]})"
        raise InputError(f"for this figure, ax must be {wanted}, or an empty figure or subfigure")
    return given.reshape(shape)


def mark_decades(*axes: Any) -> None:
    """Label logarithmic axes that span several decades in plain text, and with no ticks between.

    The default formulas and minor ticks take longer to draw than the data.
    """
    for axis in axes:
        axis.set_major_formatter(FuncFormatter(_decade))
        axis.set_minor_locator(NullLocator())


def _decade(value: float, position: int) -> str:
    return f"{value:g}" if 0.01 <= value <= 1000 else "10" + f"{np.log10(value):.0f}".translate(_RAISED)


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
    form = figure_format(path)
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": _PNG_COMPRESSION}} if form == "png" else {}
    with atomic_write(path, overwrite) as scratch:
        figure.savefig(scratch, format=form, dpi=_DPI, **options)
