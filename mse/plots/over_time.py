"""Figures of one scenario's replicates: trajectories, the Kobe plot and the rules' shapes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.plots import series
from mse.plots.canvas import Canvas, band, legend, panels, plain, years_along
from mse.plots.style import INK, KOBE, LIMIT, TARGET
from mse.scoring.stored import outcomes, years_of
from operating_models.errors import InputError, check_choice

_LINES: dict[str, dict[str, Any]] = {
    "limit": {"color": LIMIT, "ls": "--"},
    "target": {"color": TARGET, "ls": ":"},
    "f40": {"color": TARGET, "ls": ":"},
}
_NAMES = {"f": "F", "spawning_output": "Spawning output"}
_KOBE_AXES = {
    "msy": ("Spawning output over that at MSY", "F over FMSY"),
    "target": ("Spawning output over the target", "F over F40%"),
}


def trajectories(canvas: Canvas, variable: str, label: str) -> Figure:
    check_choice("the variable", variable, series.TRAJECTORIES)
    data, years = canvas.data, years_of(canvas.data, label)
    past = series.history(data, label, variable)
    figure, axes = _by_procedure(canvas)
    for panel, procedure in zip(axes, canvas.procedures, strict=True):
        colour = canvas.look(procedure).colour
        found = series.trajectory(data, label, procedure, variable)
        band(panel, past.years, past.bands, INK)
        band(panel, years, found.bands, colour)
        panel.plot(years, found.futures.T, color=colour, lw=0.6, alpha=0.8)
        for name, line in found.lines.items():
            panel.plot(
                years, line, lw=1.3, label=canvas.say(name.replace("f40", "F40%")), **_LINES[name]
            )
        years_along(panel)
    axes[0].set_ylim(bottom=0)
    if found.lines:
        legend(figure, axes[0])
    figure.supylabel(name_with_unit(canvas, variable, label), size="medium")
    figure.supxlabel(
        canvas.say("History in black; the median, the middle 50% and 90%, and three futures"),
        size="small",
    )
    figure.suptitle(plain(canvas.title_of(label)))
    return figure


def name_with_unit(canvas: Canvas, variable: str, label: str) -> str:
    unit = canvas.data[variable].attrs["units"]
    if unit.startswith("see "):
        unit = canvas.data[unit.removeprefix("see ")].sel(scenario=label).item()
    return plain(f"{canvas.say(_NAMES.get(variable, variable.title()))} ({canvas.say(unit)})")


def kobe(canvas: Canvas, label: str, against: str) -> Figure:
    check_choice("against", against, series.KOBE_POINTS)
    figure, (panel,) = panels(1, (7, 5))
    tracks = {name: series.kobe(canvas.data, label, name, against) for name in canvas.procedures}
    if all(np.isnan(track).any(axis=0).all() for track in tracks.values()):
        raise InputError(f"{label} lacks the reference points for a Kobe plot against {against!r}")
    for name, (stock, fishing) in tracks.items():
        colour, marker, dash = canvas.look(name)
        panel.plot(stock[2], fishing[2], color=colour, ls=dash, lw=1.2)
        x, y = stock[:, -1], fishing[:, -1]
        panel.plot(x[[1, 3]], y[[2, 2]], x[[2, 2]], y[[1, 3]], color=colour, lw=0.8, alpha=0.7)
        panel.plot(x[2], y[2], marker, color=colour, mec="white", ms=9, label=canvas.name(name))
    right, top = max(2, panel.get_xlim()[1]), max(2, panel.get_ylim()[1])
    for (low, high), colours in zip(((1, top), (0, 1)), KOBE, strict=True):
        for span, colour in zip(((0, 1), (1, right)), colours, strict=True):
            panel.fill_between(span, low, high, color=colour, lw=0, zorder=0)
    panel.set(xlim=(0, right), ylim=(0, top), title=plain(canvas.title_of(label)))
    panel.set(xlabel=canvas.say(_KOBE_AXES[against][0]), ylabel=canvas.say(_KOBE_AXES[against][1]))
    canvas.scale(panel.xaxis)
    canvas.scale(panel.yaxis)
    legend(figure, panel)
    note = canvas.say("Median paths; the last year is marked, with its middle 50%")
    first = next(outcomes(canvas.data, label, canvas.procedures[0]))
    if against == "msy" and np.mean(first.bmsy < first.limit) > 0.5:
        note += "\n" + canvas.say(
            "BMSY is below this stock's limit, so green need not be safe; try 'target'"
        )
    figure.supxlabel(note, size="small")
    return figure


def rules(canvas: Canvas, label: str) -> Figure:
    figure, axes = _by_procedure(canvas)
    for panel, procedure in zip(axes, canvas.procedures, strict=True):
        band(panel, *series.shape(canvas.data, label, procedure), canvas.look(procedure).colour)
        canvas.scale(panel.xaxis)
        panel.locator_params(axis="x", nbins=3)
    axes[0].set_xlim(left=0)
    axes[0].set_ylim(bottom=0)
    figure.supxlabel(canvas.say("Biomass as the rule saw it (t)"), size="medium")
    figure.supylabel(canvas.say("Catch advised (t)"), size="medium")
    figure.suptitle(plain(canvas.title_of(label)))
    return figure


def _by_procedure(canvas: Canvas) -> tuple[Figure, list[Axes]]:
    count = len(canvas.procedures)
    size, columns = ((5, 3.4), 2) if count in (1, 2, 4) else ((3.2, 2.4), 3 if count < 13 else 5)
    figure, axes = panels(count, size, columns, sharex=True, sharey=True)
    for panel, procedure in zip(axes, canvas.procedures, strict=True):
        panel.set_title(canvas.name(procedure), size="medium", loc="left")
        canvas.scale(panel.yaxis)
    return figure, axes
