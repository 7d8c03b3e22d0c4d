"""What commands print. Results go to stdout, and all else to stderr."""

import functools
import sys
import time
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from picosim.core.errors import printable
from picosim.core.interrupts import stop_if_interrupted
from picosim.core.progress import Pace, Progress, in_words

_SECONDS_BETWEEN_LINES = 5.0
_MOST_ROWS = 30


def note(text: str) -> None:
    """Print a line to stderr."""
    print(printable(text), file=sys.stderr, flush=True)


def warning_printer() -> Callable[..., None]:
    """A stand-in for `warnings.showwarning` that prints each text once, with no source line."""
    once = functools.cache(note)
    return lambda message, *where, **more: once(f"Warning: {message}")


@contextmanager
def working(label: str) -> Iterator[Progress]:
    """Report progress and compiling: with a bar on a terminal, and a line every few seconds elsewhere."""
    from numba.core import event
    from rich import console, progress

    class CompileNotice(event.Listener):
        told = False

        def on_start(self, started: object) -> None:
            if not self.told:
                note("Compiling. This happens once, and takes up to a minute.")
            self.told = True

        def on_end(self, ended: object) -> None:
            pass

    last, pace = time.monotonic(), Pace()
    bar = progress.Progress(console=console.Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=None)

    def report(done: int, total: int) -> None:
        nonlocal last
        stop_if_interrupted()
        bar.update(task, completed=done, total=total)
        left = pace.seconds_left(done, total)
        if not sys.stderr.isatty() and time.monotonic() > last + _SECONDS_BETWEEN_LINES:
            note(f"{label}: {done:,} of {total:,}" + (f", about {in_words(left)} left" if left else ""))
            last = time.monotonic()

    with (
        event.install_listener("numba:compile", CompileNotice()),
        bar if sys.stderr.isatty() else nullcontext(),
    ):
        if not sys.stderr.isatty():
            note(label)
        yield report


def _cell(value: Any) -> str:
    if value is None or value != value:
        return "none"
    return f"{value:.4g}" if isinstance(value, float) else printable(value)


def table(rows: Sequence[Mapping[str, Any]]) -> str:
    """Rows as aligned columns, under their keys."""
    lines = [list(rows[0]), *([_cell(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) for line in lines
    )


def first_rows(rows: Sequence[Mapping[str, Any]], *, whole: bool) -> str:
    """`table`, cut short unless it is wanted `whole`."""
    shown = rows if whole else rows[:_MOST_ROWS]
    return table(shown) + (f"\n... and {len(rows) - len(shown):,} more." if len(shown) < len(rows) else "")


def named_rows(label: str, rows: Mapping[str, Mapping[str, Any]]) -> str:
    """`table` for rows that have names."""
    return table([{label: name, **row} for name, row in rows.items()])


def finish(summary: dict[str, Any], as_json: bool, text: Iterable[str]) -> None:
    """Print a command's result."""
    from picosim.io.tables.output import to_json

    stop_if_interrupted()
    result, encoding = to_json(summary) if as_json else "\n".join(text), sys.stdout.encoding or "utf-8"
    print(result.encode(encoding, "backslashreplace").decode(encoding))  # A name may have any letters.


def describe_counts(counts: Mapping[str, Any]) -> str:
    """A mock's headline counts."""
    return (
        f"{counts['n_bursts']:,} bursts, {counts['n_detected']:,} detected. {counts['n_multi_lens']:,} "
        "have two or more "
        f"lenses in the volume, and {counts['n_strong_overlap']:,} have overlapping strong lenses."
    ) + (f" Rays were traced for {counts['n_traced']:,}." if "n_traced" in counts else "")


def describe_product_error(error: Mapping[str, Any]) -> str:
    """What multiplying magnifications does to a rate."""
    if error["measured"]:
        return (
            f"The theory multiplies magnifications. Against these rays that changes the rate by "
            f"{error['rate']:+.1%} ± {error['rate_error']:.1%}."
        )
    return f"Multiplying magnifications may put the rate off by about {error['rate']:.1%}."


def describe_verdict(summary: Mapping[str, Any]) -> list[str]:
    """The lines that go above any result from data."""
    return [f"Verdict: {summary['verdict']}. {summary['reason']}", ""]


def describe_limits(summary: Mapping[str, Any], hidden: Container[str]) -> list[str]:
    """Any verdict, the limits without their `hidden` columns, and what they assumed."""
    from picosim.core.results import describe

    rows = [{name: value for name, value in row.items() if name not in hidden} for row in summary["limits"]]
    marks = [row.pop("too_strong", False) for row in rows]
    heading, *lines = table(rows).splitlines()
    lines = [line + "  too strong: do not quote" * mark for line, mark in zip(lines, marks, strict=True)]
    verdict = describe_verdict(summary) if "verdict" in summary else []
    return [*verdict, heading, *lines, f"Assumed: {describe(summary['assumed'])}"]


def describe_fit(summary: Mapping[str, Any]) -> Iterator[str]:
    """A fit's quantiles and caveats."""
    from picosim.core.results import describe

    state = "converged" if summary["converged"] else "has NOT converged"
    errors = "fitted" if summary.get("instruments") else "taken as known"
    samples = summary["effective_samples"]
    yield f"The fit {state}, with {samples:,.0f} effective samples. The instrument errors are {errors}."
    if summary["verdict"] != "lenses":
        yield "These quantiles hold only if the model does. They are no evidence for lenses."
    yield named_rows("parameter", summary["parameters"])
    if errors_dex := summary.get("product_error"):
        sizes = ", ".join(f"{size:.2g} in {name}" for name, size in errors_dex.items())
        yield f"The fit multiplies magnifications, which may put it off by about {sizes}."
    for number, each in enumerate(summary.get("instruments", []), 1):
        yield named_rows(f"errors of pair {number}", each)
    yield "Priors: " + "; ".join(f"{name} {prior}" for name, prior in summary["priors"].items()) + "."
    yield f"Assumed: {describe(summary['assumed'])}"
    yield from summary["prior_notes"]
    if summary.get("upper_limits") and summary["verdict"] != "misfit":
        yield "95% credible upper limits, for a prior flat in f_pbh:"
        yield table(summary["upper_limits"])
