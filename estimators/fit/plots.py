"""Figures of a fit on its own."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from estimators.fit.diagnostics import label, profile, retrospective, standardised
from estimators.fit.optimum import Optimum
from estimators.fitting.method import Compared
from operating_models.figure import Figure

_BLUE, _ORANGE = "#0072B2", "#D55E00"
_TITLES = {
    "ssb": "Spawning output",
    "biomass": "Biomass",
    "recruits": "Recruits",
    "f": "F",
    "spr": "Spawning per recruit",
}


def _panels(titles: Sequence[str]) -> tuple[Figure, list[Axes]]:
    columns = min(len(titles), 2 if len(titles) <= 4 else 3 if len(titles) <= 12 else 5)
    rows = math.ceil(len(titles) / columns)
    figure = Figure(figsize=(4.6 * columns, 2.9 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, i + 1) for i in range(len(titles))]
    for panel, title in zip(panels, titles, strict=True):
        panel.set_title(title, loc="left", fontsize=11, parse_math=False)
        panel.locator_params(integer=True, nbins=5, steps=[1, 2, 5, 10], axis="x")
        panel.ticklabel_format(useOffset=False)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


class FitPlots:
    """The figures of a fit, as `Fit.plot` gives them. Each method returns a matplotlib Figure."""

    def __init__(self, fit: Optimum) -> None:
        self._fit = fit
        self._names = [name for name in _TITLES if name in fit.series]
        self._units = {"spr": "share of unfished", **fit.model.units()}

    def __repr__(self) -> str:
        methods = (f"{name}()" for name in vars(FitPlots) if not name.startswith("_"))
        return f"<Figures of a fit: call {', '.join(methods)}>"

    def series(self) -> Figure:
        """What the method estimates, with lognormal 95% intervals."""
        table = self._fit.series
        figure, panels = _panels([_TITLES[name] for name in self._names])
        for panel, name in zip(panels, self._names, strict=True):
            spread = np.exp(1.96 * (table[f"{name}_se"] / table[name]).fillna(0).clip(upper=2))
            low, high = table[name] / spread, table[name] * spread
            panel.fill_between(table["time"], low, high, color=_BLUE, alpha=0.2, linewidth=0)
            panel.plot(table["time"], table[name], color=_BLUE, marker=".", markersize=3)
            self._finish(panel, name)
        if self._fit.warnings:
            said = "\n".join(self._fit.warnings)
            figure.suptitle(said, color=_ORANGE, fontsize=10, wrap=True, parse_math=False)
        return figure

    def fits(self) -> Figure:
        """Data (points) against the model (line). A composition is summed over its samples."""
        compared, time = self._compared(), self._fit.time
        figure, panels = _panels([label(each) for each in compared])
        for panel, each in zip(panels, compared, strict=True):
            if each.classes is None:
                seen = np.flatnonzero(~np.isnan(each.observed))
                span = slice(seen[0], seen[-1] + 1)
                x, observed, expected = time[span], each.observed[span], each.expected[span]
            else:
                taken, x = ~np.isnan(each.observed).any(axis=1), each.classes
                observed, expected = (
                    np.average(shares[taken], axis=0, weights=each.weight[taken])
                    for shares in (each.observed, each.expected)
                )
                panel.set(xlabel=each.kind, ylabel="share")
            panel.plot(x, observed, "o", color="0.25", markersize=3.5, label="observed")
            panel.plot(x, expected, color=_BLUE, label="fitted")
            panel.set_ylim(bottom=0)
        panels[0].legend(frameon=False)
        return figure

    def residuals(self) -> Figure:
        """Standardised residuals. In a composition a bubble's area is the residual's size."""
        compared, time = self._compared(), self._fit.time
        figure, panels = _panels([label(each) for each in compared])
        for panel, each in zip(panels, compared, strict=True):
            misses = standardised(each)
            if each.classes is None:
                panel.axhspan(-2, 2, color="0.93")
                panel.axhline(0, color="0.5", linewidth=0.8)
                panel.scatter(time, misses, 14, np.where(misses > 0, _BLUE, _ORANGE))
            else:
                t, k = np.nonzero(np.isfinite(misses))
                sizes, above = 10 * np.abs(misses[t, k]).clip(max=8), misses[t, k] > 0
                colours = np.where(above, _BLUE, _ORANGE)
                panel.scatter(time[t], each.classes[k], sizes, colours, alpha=0.6, linewidths=0)
                panel.set_ylabel(each.kind)
                panel.locator_params(axis="y", integer=True)
        figure.suptitle("Residuals: blue where the data exceed the fit", fontsize=10)
        return figure

    def retrospective(self, peels: int = 5) -> Figure:
        """The estimates, refitted without the last years.

        Parameters
        ----------
        peels
            The most years to leave out.
        """
        table = retrospective(self._fit, peels)
        rho = table.attrs["mohn_rho"]
        said = {name: f": Mohn's rho {rho[name]:+.2f}" * math.isfinite(rho[name]) for name in rho}
        titles = [_TITLES[name] + said[name] for name in self._names]
        figure, panels = _panels(titles)
        for panel, name in zip(panels, self._names, strict=True):
            for peel, part in table[table["converged"]].groupby("peel"):
                colour, layer = (_BLUE, 2) if peel else ("black", 3)
                panel.plot(part["time"], part[name], color=colour, linewidth=1, zorder=layer)
                end = part.dropna(subset=name).tail(1)
                panel.plot(end["time"], end[name], ".", color=colour)
            self._finish(panel, name)
        return figure

    def profile(self, name: str | None = None, values: Sequence[float] | None = None) -> Figure:
        """Each component above its own minimum. Where they bottom out apart, the data conflict.

        Parameters
        ----------
        name, values
            As in `Fit.profile`.
        """
        table = profile(self._fit, name, values)
        parts = table[table["converged"]].drop(columns="converged")
        figure, (panel,) = _panels(["Likelihood profile"])
        figure.set_size_inches(7, 4)
        panel.locator_params(axis="x", integer=False)
        for source, rise in (parts - parts.min()).items():
            total = source == "total"
            panel.plot(rise, label=source, color="black" if total else None, linewidth=1 + total)
        panel.axhline(1.92, color="0.6", linestyle=":")
        panel.set(xlabel=table.index.name, ylabel="rise in negative log-likelihood")
        for text in figure.legend(loc="outside right center", frameon=False).get_texts():
            text.set_parse_math(False)
        return figure

    def save(self, folder: str | Path) -> list[Path]:
        """Write the series, fits and residuals as PNG files, and return their paths.

        Parameters
        ----------
        folder
            It is made if need be.
        """
        Path(folder).mkdir(parents=True, exist_ok=True)
        paths = [Path(folder) / f"{name}.png" for name in ("series", "fits", "residuals")]
        for path in paths:
            getattr(self, path.stem)().savefig(path, dpi=130)
        return paths

    def _finish(self, panel: Axes, name: str) -> None:
        panel.set_ylim(bottom=0)
        panel.set_ylabel(self._units[name], parse_math=False)

    def _compared(self) -> list[Compared]:
        return [each for each in self._fit.compare(self._fit.x) if np.isfinite(each.observed).any()]
