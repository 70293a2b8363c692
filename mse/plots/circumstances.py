"""New observations over the range that an evaluation simulated."""

import pandas as pd
from matplotlib.ticker import MaxNLocator

from operating_models.figure import Figure

_AHEAD = 3  # years shown after the last observation


def circumstances(table: pd.DataFrame) -> Figure:
    last = table.dropna(subset="observed")["year"].max()
    groups = table[~(table["year"] > last + _AHEAD)].groupby("series", sort=False)
    figure = Figure(figsize=(7, 0.6 + 2.2 * max(len(groups), 1)), layout="constrained")
    panels = figure.subplots(max(len(groups), 1), sharex=True, squeeze=False)[:, 0]
    for axes, (name, rows) in zip(panels, groups, strict=False):
        year, outside = rows["year"], rows["outside"] != ""
        axes.vlines(
            year, rows["low"], rows["high"], lw=14, color="#c6dbef", label="simulated range"
        )
        axes.plot(year, rows["median"], "_", ms=14, color="#2171b5", label="simulated median")
        axes.plot(year[~outside], rows["observed"][~outside], "o", color="black", label="observed")
        axes.plot(
            year[outside], rows["observed"][outside], "X", ms=9, color="#d55e00", label="outside"
        )
        axes.set_ylabel("catch (t)" if name == "catch" else str(name), parse_math=False)
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=4, frameon=False)
    return figure
