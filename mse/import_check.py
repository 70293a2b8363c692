"""An imported stock's history against its source's, in numbers and in a figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from operating_models.readers import departures, future_check
from operating_models.stock import Stock

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PLAIN = "ssb from F and M alone"
_OURS, _THEIRS, _WITHOUT = "#0072b2", "#222222", "#d55e00"


class ImportCheck:
    """A comparison of an imported stock with the assessment that it came from.

    Parameters
    ----------
    stock
        One that `load_stock` imported.

    Attributes
    ----------
    departures
        A row for each series that the source gives. It has the `largest` departure and its `time`,
        the `mean` absolute one and the `last`, as shares of the source's value. In a stock with
        areas, each one's spawning output is such a series.
    series
        Both histories, as medians over draws.
    future
        A row for each of the forecast, B0, MSY and BMSY that the source states. It has the
        `source`'s value and `ours` where the `departure` is largest, and the likely `cause` of one
        past 5%. Our forecast takes the source's landings, with no random recruitment.
    omitted
        What could not be carried over.
    assumed
        What was decided for you.
    warnings
        Those that the import gave.
    """

    def __init__(self, stock: Stock) -> None:
        theirs = departures.origin_series(stock)
        self.stock, self.warnings = stock, departures.import_warnings(stock)
        self.omitted = stock.origin.omitted if stock.origin else ()
        self.assumed = stock.origin.assumed if stock.origin else ()
        compared = future_check.by_quantity(stock)
        self.future: pd.DataFrame = pd.DataFrame(
            list(compared.values()), list(compared), future_check.Comparison._fields
        ).rename_axis("quantity")
        self.future["cause"] = [
            future_check.cause_of(stock, name, each.draw)
            if abs(each.departure) > future_check.TOLERANCE
            else ""
            for name, each in compared.items()
        ]
        found, history = departures.by_series(stock), stock.history()
        for name, values in departures.spawning_by_area(stock).items():
            history[name] = np.median(values, axis=0)
        columns = {"time": history["time"]}
        for name, values in theirs.items():
            columns |= {name: history[name], f"source_{name}": np.median(values, axis=0)}
        if (plain := departures.without_process_error(stock)) and "ssb" in found:
            found[_PLAIN] = departures.by_series(plain)["ssb"]
            columns["ssb_without_process_error"] = plain.history()["ssb"]
        self.series: pd.DataFrame = pd.DataFrame(columns)
        self.departures: pd.DataFrame = pd.DataFrame(
            list(found.values()), list(found), departures.Departure._fields
        ).rename_axis("series")

    def __repr__(self) -> str:
        return "\n".join([*departures_in_words(self), *self.warnings])

    def plot(self) -> Figure:
        """Each series beside the source's, and below it their difference."""
        from matplotlib.ticker import EngFormatter, MaxNLocator

        from operating_models.figure import Figure

        biology = self.stock.biology
        titles = {
            "ssb": f"Spawning output ({biology.spawning_unit})",
            "areas": "Spawning output by area",
            "biomass": "Biomass (t)",
            "recruits": f"Recruits ({biology.number_unit})",
            "f": "F",
            "catch": "Landings (t)",
        }
        names = [name for name in titles if name in self.series]
        prefix = departures.in_area("")
        if areas := [name for name in self.series if name.startswith(prefix)]:
            names.insert(1, "areas")
        figure = Figure(figsize=(1.5 + 3.2 * len(names), 5.4), layout="constrained")
        panels = figure.subplots(2, len(names), sharex="col", squeeze=False, height_ratios=(2, 1))
        for name, (above, below) in zip(names, panels.T, strict=True):
            if name == "areas":
                for i, area in enumerate(areas):
                    self._draw(above, below, area, f"C{i + 2}", area.removeprefix(prefix))
                lines = [line for line in above.lines if line.get_label() != "Source"]
                above.legend(handles=lines, frameon=False, fontsize="small")
            else:
                self._draw(above, below, name, _OURS, "Our replay")
            if name == "ssb" and "forecast" in self.future.index:
                self._draw_forecast(above, below)
            band = 100 * departures.TOLERANCE
            below.axhspan(-band, band, color="0.9", zorder=0)
            below.set_ylim(min(below.get_ylim()[0], -2 * band), max(below.get_ylim()[1], 2 * band))
            below.set_xlabel("Year")
            below.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=(1, 2, 5, 10)))
            above.set_title(titles[name], parse_math=False)
            above.set_ylim(bottom=0)
            if above.dataLim.ymax > 1e4:
                above.yaxis.set_major_formatter(EngFormatter())
            for panel in (above, below):
                panel.spines[["top", "right"]].set_visible(False)
        panels[1, 0].set_ylabel(f"Departure (%)\nband: ±{departures.TOLERANCE:.0%}")
        handles, labels = panels[0, 0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
        figure.suptitle(f"{self.stock.name}: the import against its source", parse_math=False)
        return figure

    def _draw(self, above: Axes, below: Axes, name: str, colour: str, label: str) -> None:
        known = self.series[self.series[f"source_{name}"] > 0]
        time, theirs = known["time"], known[f"source_{name}"]
        above.plot(time, theirs, "o", color=_THEIRS, markersize=2.5, zorder=3, label="Source")
        for column, shade, words in (
            (name, colour, label),
            (f"{name}_without_process_error", _WITHOUT, "From F and M alone"),
        ):
            if column in known:
                above.plot(time, known[column], color=shade, linewidth=1.3, label=words)
                below.plot(time, 100 * (known[column] / theirs - 1), color=shade)

    def _draw_forecast(self, above: Axes, below: Axes) -> None:
        stock, future = self.stock, future_check.stated_future(self.stock)
        steps = np.flatnonzero((future["forecast"] > 0).all(axis=0))
        theirs, ours = (
            np.median(values[:, steps], axis=0)
            for values in (future["forecast"], future_check.projected(stock, future))
        )
        time = stock.last_year + 1 + steps / stock.biology.steps_per_year
        above.plot(
            time, theirs, "o", color=_THEIRS, fillstyle="none", markersize=3, label="Its forecast"
        )
        for panel, values in ((above, ours), (below, 100 * (ours / theirs - 1))):
            panel.plot(time, values, ".--", color=_OURS, markersize=2, label="Ours, with its catch")


def departures_in_words(check: ImportCheck) -> list[str]:
    future = [
        f"  {future_check.NAMES[str(name)]}: {each['departure']:+z.2%}"
        + (f" (at worst, in {each['time']:g})" if name == "forecast" else "")
        for name, each in check.future.iterrows()
    ]
    past = [f"Our replay of {check.stock.name} against its source:"] + [
        f"  {name}: within {largest:.2%}"
        + (f" (in {time:g}); mean {mean:.2%}, last {last:+.2%}" if largest >= 5e-5 else "")
        for name, largest, time, mean, last in check.departures.itertuples()
    ]
    return [*past, "Our future against its own:", *future] if future else past
