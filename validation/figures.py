"""A published figure beside ours, and a table of them."""

from collections.abc import Iterable
from typing import NamedTuple


class Figure(NamedTuple):
    figure: str
    published: str
    ours: str
    agrees: bool


def amount(label: str, published: float, ours: float, within: float) -> Figure:
    """They agree if they differ by at most the share `within`."""
    miss = ours / published - 1
    said = f"{miss:+z.0%}" if within >= 0.1 else f"{miss:+z.{2 if within > 1e-3 else 4}%}"
    digits = 3 if within >= 0.1 else 4 if within > 1e-3 else 6
    ours_said = f"{_number(ours, digits)} ({said})"
    return Figure(label, _number(published, 6), ours_said, bool(abs(miss) <= within))


def value(label: str, published: float, ours: float, within: float, decimals: int = 3) -> Figure:
    """They agree if they differ by at most `within` itself."""
    agrees = bool(abs(ours - published) <= within)
    return Figure(label, f"{published:g}", f"{ours:.{decimals}f}", agrees)


def series(label: str, source: str, largest: float, within: float) -> Figure:
    """A whole series, by its largest departure as a share."""
    said = "under 0.0001%" if largest < 1e-6 else f"at most {100 * largest:.2g}%"
    return Figure(label, source, f"{said} away", bool(largest <= within))


def markdown(figures: Iterable[Figure]) -> str:
    rows = [
        f"| {row.figure} | {row.published} | {row.ours} | {'yes' if row.agrees else '**no**'} |"
        for row in figures
    ]
    return "\n".join(["| Figure | Published | Ours | Agrees |", "|---|---|---|---|", *rows])


def _number(number: float, digits: int) -> str:
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.{digits}g}"
