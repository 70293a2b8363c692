"""What the matplotlib figures share: the choice of cases and rules, panels and wording."""

import json
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mse.labels import label_of, labels_in, strings
from mse.metrics import split_quantile, split_suffix
from mse.plots.style import Look, look
from mse.scoring.scorer import Scorer
from mse.scoring.stored import ResultsLike, statements
from operating_models import figure as ours
from operating_models.arrays import Array
from operating_models.errors import InputError, check_choice
from operating_models.figure_words import Words

Names = Sequence[str] | str | None

_LEGEND_ROWS = 16
_TONNES = ("mean_catch", "mean_biomass", "catch_rate")


class Canvas:
    """One figure's choice of procedures, and of a stock and a scenario (None for the weighted)."""

    def __init__(self, results: ResultsLike, procedures: Names, say: Words, scorer: Scorer) -> None:
        self.results, self.data, self.say, self.scorer = results, results.data, say, scorer
        self._labels = labels_in(json.loads(self.data.attrs["settings"]))
        known = self.scorer.procedures
        self.procedures = known if procedures is None else np.atleast_1d(procedures).tolist()
        if not self.procedures:
            raise InputError("a figure needs one or more procedures")
        for name in self.procedures:
            check_choice("a procedure", name, known)

    def look(self, procedure: str) -> Look:
        return look(self.data["procedure"].values.tolist().index(procedure))

    def name(self, name: str, width: int = 32) -> str:
        """One of the study's names, as its readers know it."""
        return plain(self._worded(name), width)

    def metric_name(self, metric: str, width: int = 45, yearly: bool = False) -> str:
        words, known = strings(self.say.lang), self.scorer.metrics
        base, meaning = split_suffix(metric, known)
        said = statements(self.data)[base]
        title, unit = words.get(f"metric.{base}", base), "t" * (base in _TONNES)
        if "label" in said:
            title, unit = self._own(said["label"]) or self._worded(base), self._own(said["unit"])
        elif base.startswith("p_"):
            unit = self.say("share of futures") if yearly else words["meaning"]
        if found := split_quantile(metric, known):
            title = words["quantile.median" if found[1] == 0.5 else "quantile"].format(
                name=words.get(f"yearly.{base}", title), share=f"{100 * found[1]:g}%"
            )
        unit = words[f"meaning{meaning}"] if meaning else unit
        return plain(f"{title} ({unit})" if unit else title, width)

    def scale(self, axis: Axis, is_risk: bool = False) -> None:
        def tick(value: float, _: object) -> str:
            return self.say.figures(f"{100 * value:.4g}%" if is_risk else _tick(value))

        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(tick))

    def _worded(self, name: str) -> str:
        return label_of(self._labels, name, self.say.lang)

    def _own(self, words: Any) -> str:
        if isinstance(words, dict):
            return str(words.get(self.say.lang) or next(iter(words.values()), ""))
        return words or ""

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
        weighed = self.say("{count} scenarios weighted", count=len(scenarios))
        return f"{self.stock_title(stock, labels)}, {weighed}"

    def title_of(self, label: str) -> str:
        about = self.data["stock"].sel(scenario=label)
        scenario = self._worded(about["fishery"].item())
        return f"{self.stock_title(about['stock'].item(), [label])}, {scenario}"

    def stock_title(self, stock: str, labels: list[str]) -> str:
        bases = sorted(set(self.data["basis"].sel(scenario=labels).values) - {"assessment"})
        return self._worded(stock) + (f" ({', '.join(map(self.say, bases))})" if bases else "")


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


def years_along(panel: Axes) -> None:
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    panel.ticklabel_format(axis="x", useOffset=False, style="plain")


def plain(text: str, width: int = 60) -> str:
    """A user's name for something: wrapped, and never read as mathematics or as hidden."""
    wrapped = textwrap.fill(text, width).replace("$", r"\$")
    return f" {wrapped}" if wrapped.startswith("_") else wrapped


def _tick(value: float) -> str:
    if abs(value) >= 1e8:
        digits, exponent = f"{value:.3e}".split("e")
        return rf"${float(digits):g}\times10^{{{int(exponent)}}}$"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
