"""HTML for notebooks. Every name is escaped, so a user's text stays text."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from operating_models.arrays import Values
from operating_models.components import Tonnes
from operating_models.dynamics.yearly import yearly_series
from operating_models.simulation.inputs import StockInputs
from operating_models.simulation.operating_model import OperatingModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


BASES = {
    "assessment": "From a stock assessment",
    "reconstruction": "A reconstruction, not an official assessment",
    "illustration": "An illustration, not for setting quotas",
}


def card(
    title: str, lines: Iterable[str], table: pd.DataFrame, figure: Figure | None = None
) -> str:
    """A heading, some sentences, a table and perhaps a figure."""
    parts = [f"<h4>{escape(title)}</h4>", *(f"<p>{escape(line)}</p>" for line in lines)]
    parts.append(table.to_html(index=False, border=0, na_rep="none", float_format=number))
    if figure is not None:
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=90)
        source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
        parts.append(f'<img alt="{escape(title)}" style="max-width:100%" src="{source}">')
    # The classes keep MathJax from reading a name between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def percent(shares: Values) -> str:
    """One share, or the range of those that go by draw."""
    return " to ".join(dict.fromkeys(f"{share:.0%}" for share in (np.min(shares), np.max(shares))))


def levels(stock: StockInputs, b0: str) -> str:
    """A sentence on the limit and the target."""
    limit, target = (
        f"{v.amount:,.0f} t" if isinstance(v, Tonnes) else f"{percent(v)} of {b0}"
        for v in (stock.limit, stock.target)
    )
    limit = limit.removesuffix(f" of {b0}") if target.endswith(b0) else limit
    return f"The limit is {limit} and the target {target}."


def number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"


def stock_html(stock: OperatingModel, points: pd.DataFrame) -> str:
    """What the stock is, its reference points and its history."""
    biology = stock.biology
    steps = (
        "yearly steps" if biology.steps_per_year == 1 else f"{biology.steps_per_year} steps a year"
    )
    sexes = "one sex" if biology.sexes == 1 else "two sexes"
    lines = [
        BASES[stock.basis] + (f": {stock.source}" if stock.source else "."),
        f"{stock.first_year}-{stock.last_year} in {steps}; ages {biology.ages[0]:g} to "
        f"{biology.ages[-1]:g}{'+' * biology.plus_group}; {sexes}; "
        f"fleets: {', '.join(fleet.name for fleet in stock.fleets)}"
        + (f"; areas: {', '.join(stock.areas.names)}." if stock.areas else "."),
        levels(stock, f"{'dynamic' if stock.dynamic_b0 else 'static'} B0"),
    ]
    if stock.draws > 1:
        lines.append(f"The reference points and the history are medians of {stock.draws:,} draws.")
    return card(stock.name, lines, points.median().to_frame().T, _history(stock))


def _history(stock: OperatingModel) -> Figure:
    from matplotlib.figure import Figure

    series = yearly_series(stock.model, stock.past, 0, stock.steps)
    titles = {
        "spawning_output": f"Spawning output ({stock.biology.spawning_unit})",
        "catch": "Catch (t)",
        "f": "F (a year)",
        "recruits": f"Recruits ({stock.biology.number_unit})",
    }
    figure = Figure(figsize=(8, 4), layout="constrained")
    years = stock.first_year + np.arange(stock.years)
    for panel, (name, title) in zip(figure.subplots(2, 2).ravel(), titles.items(), strict=True):
        panel.plot(years, np.median(series[name], axis=0), ".-", color="#14506e", ms=3)
        panel.set_title(title, size="medium", loc="right", parse_math=False)
        panel.set_ylim(bottom=0)
        panel.locator_params(axis="x", integer=True, nbins=5)
        panel.spines[["top", "right"]].set_visible(False)
    return figure
