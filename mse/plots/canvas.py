"""What the matplotlib figures share: the choice of cases and rules, panels and wording."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from mse.plots.style import Look, look
from mse.scoring.scorer import Scorer
from mse.scoring.stored import ResultsLike
from operating_models import figure as ours
from operating_models.arrays import Array
from operating_models.errors import InputError, check_choice

Names = Sequence[str] | str | None

_METRICS = {
    "mean_catch": "Mean catch (t)",
    "mean_biomass": "Mean biomass (t)",
    "mean_ssb": "Mean spawning output",
    "mean_f": "Mean F",
    "catch_variability": "Yearly change in catch, as a share",
    "p_ssb_below_limit": "Risk of spawning output below the limit",
    "p_ssb_below_target": "Risk of spawning output below the target",
    "p_f_above_f40": "Risk of F above F40%",
    "p_f_above_f20": "Risk of F above F20%",
    "p_f_above_f01": "Risk of F above F0.1",
    "p_f_above_fmax": "Risk of F above Fmax",
    "p_f_above_fmsy": "Risk of F above FMSY",
    "p_closure": "Risk of a closure",
}
_LEGEND_ROWS = 16
_MEANINGS = {"": "", "_any": ", at least once", "_max": ", worst year"}
_TITLES = {
    name + suffix: title + words
    for name, title in _METRICS.items()
    for suffix, words in _MEANINGS.items()
}


class Canvas:
    """One figure's choice of procedures, and of a stock and a scenario (None for the weighted)."""

    def __init__(self, results: ResultsLike, procedures: Names) -> None:
        self.results, self.data, self.scorer = results, results.data, Scorer(results.data)
        known = self.scorer.procedures
        self.procedures = known if procedures is None else np.atleast_1d(procedures).tolist()
        if not self.procedures:
            raise InputError("a figure needs one or more procedures")
        for name in self.procedures:
            check_choice("a procedure", name, known)

    def look(self, procedure: str) -> Look:
        return look(self.data["procedure"].values.tolist().index(procedure))

    def label(self, scenario: str | None) -> str:
        """A scenario as the results name it; by default, the first."""
        labels = self.data["scenario"].values.tolist()
        check_choice("the scenario", labels[0] if scenario is None else scenario, labels)
        return labels[0] if scenario is None else scenario

    def cases(self, scenario: str | None) -> list[tuple[str, str | None]]:
        """A pair of stock and scenario for each panel: stocks are never averaged together."""
        scorer = self.scorer
        if scenario is None:
            return scorer.cases(by_scenario=not any(map(scorer.shares, scorer.labels)))
        every = [(k, s, scorer.labels[k][str(s)]) for k, s in scorer.cases(by_scenario=True)]
        check_choice("the scenario", scenario, dict.fromkeys(n for row in every for n in row[1:]))
        return [(stock, s) for stock, s, label in every if scenario in (s, label)]

    def title(self, stock: str, scenario: str | None) -> str:
        scenarios = list(self.scorer.shares(stock)) if scenario is None else [scenario]
        if len(scenarios) == 1:
            return self.title_of(self.scorer.labels[stock][scenarios[0]])
        labels = [self.scorer.labels[stock][s] for s in scenarios]
        return f"{stock}{self.basis(labels)}, {len(scenarios)} scenarios weighted"

    def title_of(self, label: str) -> str:
        about = self.data.sel(scenario=label)
        return f"{about['stock'].item()}{self.basis([label])}, {about['fishery'].item()}"

    def basis(self, labels: list[str]) -> str:
        bases = sorted(set(self.data["basis"].sel(scenario=labels).values) - {"assessment"})
        return f" ({', '.join(bases)})" if bases else ""


def panels(
    count: int, size: tuple[float, float], columns: int = 2, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure outside pyplot, which needs no screen and is freed like any object."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = ours.Figure(
        figsize=(size[0] * columns + 1, size[1] * rows + 0.6), layout="constrained"
    )
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for i in range(count, len(axes)):
        axes[i].remove()
        axes[i - columns].tick_params(labelbottom=True)
    for panel in axes[:count]:
        tidy(panel)
    return figure, axes[:count]


def legend(figure: Figure, panel: Axes) -> None:
    """At the right of the figure, which grows to hold it."""
    handles, names = panel.get_legend_handles_labels()
    columns = math.ceil(len(names) / _LEGEND_ROWS)
    key = figure.legend(handles, names, loc="outside right upper", frameon=False, ncols=columns)
    width, height = np.array(key.get_window_extent().size) / figure.dpi
    figure.set_figwidth(figure.get_figwidth() + width - 1)
    figure.set_figheight(max(figure.get_figheight(), height + 0.4))


def tidy(panel: Axes) -> None:
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(color="#e6eaed", linewidth=0.6)
    panel.set_axisbelow(True)


def band(panel: Axes, x: Array, quantiles: Array, colour: str) -> None:
    """The middle 90% and 50%, and the median."""
    for low, high in ((0, 4), (1, 3)):
        panel.fill_between(x, quantiles[low], quantiles[high], color=colour, alpha=0.18, lw=0)
    panel.plot(x, quantiles[2], color=colour, lw=1.8, marker="o" if len(x) == 1 else "")


def scale(axis: Axis, is_risk: bool = False) -> None:
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(PercentFormatter(1) if is_risk else FuncFormatter(_tick))


def years_along(panel: Axes) -> None:
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    panel.ticklabel_format(axis="x", useOffset=False, style="plain")


def plain(text: str, width: int = 60) -> str:
    """A user's name for something: wrapped, and never read as mathematics or as hidden."""
    wrapped = textwrap.fill(text, width).replace("$", r"\$")
    return f" {wrapped}" if wrapped.startswith("_") else wrapped


def metric_name(metric: str, width: int = 45) -> str:
    return plain(_TITLES.get(metric, metric), width)


def _tick(value: float, _: object = None) -> str:
    if abs(value) >= 1e8:
        digits, exponent = f"{value:.3e}".split("e")
        return rf"${float(digits):g}\times10^{{{int(exponent)}}}$"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
