"""Figures of scores, which are those of `Comparison`: a panel for each stock."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from mse.objectives import bound_of
from mse.plots.canvas import Canvas, legend, panels, plain, years_along
from mse.plots.style import FAINT, INK, LIMIT
from mse.scoring.comparison import Comparison
from mse.scoring.scorer import WEIGHTED, Years
from mse.scoring.scores import Measured, combine
from mse.scoring.stored import all_metrics
from operating_models.arrays import Array
from operating_models.errors import InputError, check_choice

_MOST_COLUMNS = 24


def tradeoff(
    canvas: Canvas,
    metrics: tuple[str, str],
    scenario: str | None,
    years: Years,
    better: Mapping[str, str] | None,
) -> Figure:
    cases = canvas.cases(scenario)
    figure, axes = panels(len(cases), (6.5, 4.4) if len(cases) == 1 else (5, 3.6))
    fronts = Comparison(canvas.results).pareto(
        *metrics, years=years, by_scenario=cases[0][1] is not None, better=better
    )
    for panel, (stock, case) in zip(axes, cases, strict=True):
        for name in canvas.procedures:
            x, y = (canvas.scorer.measure(stock, case, name, m, years) for m in metrics)
            colour, marker, _ = canvas.look(name)
            panel.errorbar(x.value, y.value, _arms(y), _arms(x), color=colour, lw=1)
            panel.plot(
                x.value, y.value, marker, color=colour, ms=8, mec="w", label=canvas.name(name)
            )
        here = (fronts["stock"] == stock) & (fronts["scenario"] == (case or WEIGHTED))
        front = fronts[here & fronts["on_front"]].sort_values(metrics[0])
        panel.plot(
            *(front[m] for m in metrics),
            ":",
            color=FAINT,
            zorder=1,
            label=canvas.say("Pareto front"),
        )
        for bound in _bounds(canvas, metrics[0], years):
            panel.axvline(bound, color=LIMIT, ls="--", lw=1, label=canvas.say("objective"))
        for bound in _bounds(canvas, metrics[1], years):
            panel.axhline(bound, color=LIMIT, ls="--", lw=1, label=canvas.say("objective"))
        canvas.scale(panel.xaxis, x.is_risk)
        canvas.scale(panel.yaxis, y.is_risk)
        panel.set(xlabel=canvas.metric_name(metrics[0]), ylabel=canvas.metric_name(metrics[1]))
        panel.set_title(_title(canvas, stock, case, years), size="medium")
    legend(figure, axes[0])
    figure.supxlabel(canvas.say("Bars are 95% intervals for Monte Carlo error"), size="small")
    return figure


def risk(canvas: Canvas, metric: str, scenario: str | None) -> Figure:
    metrics, scorer = all_metrics(canvas.data), canvas.scorer
    check_choice("the metric", metric, metrics)
    cases = canvas.cases(scenario)
    figure, axes = panels(len(cases), (6.5, 4) if len(cases) == 1 else (5, 3.2), sharey=True)
    for panel, (stock, case) in zip(axes, cases, strict=True):
        shares = scorer.shares(stock) if case is None else {case: 1.0}
        spans = [scorer.years(stock, s) for s in shares]
        aligned = all(span[0] == spans[0][0] for span in spans)
        count = min(map(len, spans))
        for name in canvas.procedures:
            each = [_yearly(canvas, stock, s, name, metric)[:count] for s in shares]
            yearly = np.average(each, axis=0, weights=list(shares.values()))
            colour, marker, dash = canvas.look(name)
            x = np.arange(count) + (spans[0][0] if aligned else 1)
            (line,) = panel.plot(x, yearly, color=colour, marker=marker, ls=dash, ms=4)
            line.set(label=canvas.name(name), clip_on=False)
        for goal in canvas.results.objectives:
            if goal.metric in (metric, f"{metric}_max"):
                ends = goal.years if goal.years and aligned else x[[0, -1]]
                style = {"color": LIMIT, "ls": "--", "lw": 1, "label": canvas.say("objective")}
                panel.plot(ends, [bound_of(goal)] * 2, **style)  # type: ignore[arg-type]
        years_along(panel)
        canvas.scale(panel.yaxis, is_risk=True)
        panel.set_xlabel(canvas.say("Year" if aligned else "Year of management"))
        panel.set_title(plain(canvas.title(stock, case), 56), size="medium")
    axes[0].set_ylim(0, min(1.02, max(0.1, axes[0].get_ylim()[1])))
    figure.supylabel(canvas.metric_name(metric, yearly=True), size="medium")
    legend(figure, axes[0])
    return figure


def head_to_head(
    canvas: Canvas, metrics: tuple[str, ...], scenario: str | None, years: Years
) -> Figure:
    first, second = canvas.procedures
    if first == second:
        raise InputError(f"head to head needs two procedures, not {first!r} twice")
    cases = canvas.cases(scenario)
    figure, axes = panels(len(metrics), (6.5, 0.8 + 0.35 * len(cases)), columns=1)
    for panel, metric in zip(axes, metrics, strict=True):
        for row, case in enumerate(cases):
            pair = [canvas.scorer.measure(*case, name, metric, years) for name in (first, second)]
            gap = combine(pair, [1, -1])
            panel.errorbar(gap.value, row, xerr=_arms(gap), fmt="o", color=INK, capsize=3)
        reach = 1.1 * np.abs(panel.get_xlim()).max()
        panel.axvline(0, color=FAINT)
        panel.set(xlim=(-reach, reach), ylim=(len(cases) - 0.5, -0.5))
        panel.set_yticks(range(len(cases)), [plain(canvas.title(*case), 32) for case in cases])
        panel.set_title(canvas.metric_name(metric, 60), size="medium", loc="left")
        canvas.scale(panel.xaxis, pair[0].is_risk)
    figure.suptitle(
        canvas.say("{a} minus {b}", a=canvas.name(first, 60), b=canvas.name(second, 60))
    )
    figure.supxlabel(
        canvas.say("Differences on the same futures, with 95% intervals"), size="small"
    )
    return figure


def scenarios(canvas: Canvas, metric: str, years: Years) -> Figure:
    scorer, names = canvas.scorer, canvas.procedures
    widest = max(map(len, scorer.labels.values()))
    if widest > _MOST_COLUMNS:
        return _many_scenarios(canvas, metric, years)
    heads = {s: _heading(canvas, s) for s in scorer.weights}
    longest = max(len(line) for head in heads.values() for line in head)
    size = (2.5 + max(1.1, 0.078 * longest) * widest, 1.4 + 0.33 * len(names))
    figure, axes = panels(len(scorer.labels), size, columns=2 if widest < 5 else 1)
    for panel, (stock, labels) in zip(axes, scorer.labels.items(), strict=True):
        found = [[scorer.measure(stock, s, name, metric, years) for s in labels] for name in names]
        values = np.array([[cell.value for cell in row] for row in found])
        is_risk, top = found[0][0].is_risk, np.nan_to_num(values).max() or 1
        colours = "Oranges" if is_risk else "Blues"
        panel.imshow(values, colours, vmin=0, vmax=1.7 * top, aspect="auto")
        for row, column in np.ndindex(values.shape):
            panel.text(
                column,
                row,
                canvas.say.figures(canvas.say(_cell(found[row][column]))),
                ha="center",
                va="center",
            )
        panel.set_xticks(range(len(labels)), ["\n".join(heads[s]) for s in labels], size="small")
        panel.set_yticks(range(len(names)), [canvas.name(name, 40) for name in names])
        panel.set_title(plain(canvas.stock_title(stock, list(labels.values()))), size="medium")
        panel.grid(False)
    figure.suptitle(canvas.metric_name(metric, 40))
    if any(text.get_text().startswith("<") for panel in axes for text in panel.texts):
        figure.supxlabel(
            canvas.say("< is the 95% bound of a risk that no replicate showed"), size="small"
        )
    return figure


def _many_scenarios(canvas: Canvas, metric: str, years: Years) -> Figure:
    """A dot for each scenario, where a table would be wider than any page."""
    scorer, names = canvas.scorer, canvas.procedures
    figure, axes = panels(len(scorer.labels), (7, 1.2 + 0.3 * len(names)))
    for panel, (stock, labels) in zip(axes, scorer.labels.items(), strict=True):
        stress = np.array([scenario in scorer.stress_tests for scenario in labels])
        for row, name in enumerate(names):
            found = [scorer.measure(stock, scenario, name, metric, years) for scenario in labels]
            values, rows = np.array([one.value for one in found]), np.full(len(found), row)
            panel.plot(
                values[~stress], rows[~stress], "o", color=canvas.look(name).colour, alpha=0.2
            )
            panel.plot(values[stress], rows[stress], "x", color=INK)
        for bound in _bounds(canvas, metric, years):
            panel.axvline(bound, color=LIMIT, ls="--", lw=1)
        canvas.scale(panel.xaxis, found[0].is_risk)
        panel.set_yticks(range(len(names)), [canvas.name(name, 40) for name in names])
        panel.set(ylim=(len(names) - 0.5, -0.5), xlabel=canvas.metric_name(metric))
        panel.set_title(plain(canvas.stock_title(stock, list(labels.values()))), size="medium")
    figure.supxlabel(canvas.say("A dot is a scenario, and a cross a stress test"), size="small")
    return figure


def _heading(canvas: Canvas, scenario: str) -> list[str]:
    """A column's lines. A grid's name has one for each factor."""
    parts = canvas.name(scenario, 1000).split(", ")
    parts += [canvas.say("(stress test)")] * (scenario in canvas.scorer.stress_tests)
    return [line for part in parts for line in textwrap.wrap(part, 24 if "=" in part else 15)]


def _yearly(canvas: Canvas, stock: str, scenario: str, procedure: str, metric: str) -> Array:
    found = canvas.scorer.yearly(stock, scenario, procedure, metric).values()
    if not all(year.is_risk for year in found):
        raise InputError(f"{metric} is not a risk; try trajectories or tradeoff")
    return np.array([year.value for year in found])


def _cell(found: Measured) -> str:
    value = found.value
    if np.isnan(value):
        return "none"
    if not found.is_risk:
        return f"{value:,.0f}" if 1e3 <= value < 1e8 else f"{value:.3g}"
    if value == 0:
        return f"<{100 * found.interval[1]:.2g}%"
    # A rare event must not be rounded to never.
    return f"{value:.1%}" if value >= 0.001 else f"{100 * value:.1g}%"


def _arms(found: Measured) -> Array:
    low, high = found.interval
    return np.nan_to_num([[found.value - low], [high - found.value]]).clip(min=0)


def _bounds(canvas: Canvas, metric: str, years: Years) -> list[float]:
    objectives = canvas.results.objectives
    return [bound_of(o) for o in objectives if (o.metric, o.years) == (metric, years)]


def _title(canvas: Canvas, stock: str, scenario: str | None, years: Years) -> str:
    period = "" if years is None else f", {years[0]}-{years[1]}"
    return plain(canvas.title(stock, scenario) + period, 56)
