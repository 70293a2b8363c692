"""The futures of each area, for a figure and for the report alike."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mse.plots.canvas import Canvas, legend, panels, plain, years_along
from mse.plots.over_time import name_with_unit
from mse.plots.style import INK
from mse.scoring.stored import years_of
from mse.variables import own_places
from operating_models.arrays import Array
from operating_models.errors import InputError, check_choice

VARIABLES = ("spawning_output", "biomass", "catch")
_QUANTILES = (0.05, 0.5, 0.95)


def areas_of(data: xr.Dataset, label: str) -> list[str]:
    """In the stock's own order; none for a stock that is not divided."""
    own = own_places(data, data.indexes["scenario"].get_loc(label))
    return list(data["area"].values[own["area"]].tolist()) if "area" in own else []


def first_with_areas(data: xr.Dataset, labels: Iterable[str]) -> str | None:
    return next((label for label in labels if areas_of(data, label)), None)


def bands(data: xr.Dataset, label: str, procedure: str, variable: str) -> Array:
    """By (area, quantile, year). One area is read at a time."""
    values = data[f"area_{variable}"].sel(
        scenario=label, procedure=procedure, year=years_of(data, label)
    )
    each = (values.sel(area=area).values for area in areas_of(data, label))
    return np.array([np.quantile(own, _QUANTILES, axis=0) for own in each])


def unfished(data: xr.Dataset, label: str, procedure: str) -> Array:
    """The median dynamic B0, by (area, year). It may lose recruits to the procedure's fishing, so
    figures draw the highest."""
    return bands(data, label, procedure, "dynamic_b0")[:, 1]


def by_area(canvas: Canvas, variable: str, label: str) -> Figure:
    check_choice("the variable", variable, VARIABLES)
    data, years = canvas.data, years_of(canvas.data, label)
    if not (areas := areas_of(data, label)):
        raise InputError(f"the stock of {label!r} has no areas")
    columns = 2 if len(areas) == 4 else 3 if len(areas) < 13 else 5
    figure, axes = panels(len(areas), (3.2, 3), columns, sharex=True, sharey=True)
    for procedure in canvas.procedures:
        colour, marker, dash = canvas.look(procedure)
        for panel, own in zip(axes, bands(data, label, procedure, variable), strict=True):
            panel.fill_between(years, own[0], own[2], color=colour, alpha=0.12, lw=0)
            panel.plot(
                years,
                own[1],
                color=colour,
                ls=dash,
                lw=1.8,
                marker=marker,
                ms=4,
                markevery=[-1],
                label=canvas.name(procedure),
            )
    if variable == "spawning_output":
        levels = np.max([unfished(data, label, name) for name in canvas.procedures], axis=0)
        for panel, level in zip(axes, levels, strict=True):
            panel.plot(years, level, color=INK, ls=":", lw=1.3, label=canvas.say("unfished"))
    for panel, area in zip(axes, areas, strict=True):
        panel.set_title(canvas.name(area), size="medium", loc="left")
        canvas.scale(panel.yaxis)
        years_along(panel)
    axes[0].set_ylim(bottom=0)
    legend(figure, axes[0])
    figure.supylabel(name_with_unit(canvas, variable, label), size="medium")
    figure.supxlabel(canvas.say("The median and the middle 90%"), size="small")
    figure.suptitle(plain(canvas.title_of(label)))
    return figure
