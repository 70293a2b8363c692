"""Figures of a fit on its own."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from estimators.fit.diagnostics import profile, retrospective, standardised
from estimators.fit.optimum import Optimum
from estimators.fitting.age_structured import AgeStructured, History, reconstruct
from estimators.fitting.method import Compared
from operating_models.arrays import Array, ratio
from operating_models.errors import InputError
from operating_models.figure import Figure
from operating_models.figure_words import Words
from operating_models.stock_recruit import relative_recruits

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

    def __init__(self, fit: Optimum, lang: str = "en") -> None:
        self._fit, self._say = fit, Words(lang)
        self._names = [name for name in _TITLES if name in fit.series]
        self._units = {"spr": "share of unfished", **fit.model.units()}

    def __repr__(self) -> str:
        methods = (f"{name}()" for name in vars(FitPlots) if not name.startswith("_"))
        return f"<Figures of a fit: call {', '.join(methods)}>"

    def in_language(self, lang: str) -> "FitPlots":
        """The same figures with other words, as in `fit.plot.in_language("es").fits()`.

        Parameters
        ----------
        lang
            "en" or "es".
        """
        return FitPlots(self._fit, lang)

    def series(self) -> Figure:
        """What the method estimates, with lognormal 95% intervals."""
        table = self._fit.series
        figure, panels = _panels([self._say(_TITLES[name]) for name in self._names])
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
        figure, panels = _panels([self._title(each) for each in compared])
        for panel, each in zip(panels, compared, strict=True):
            if each.classes is None:
                seen = np.flatnonzero(~np.isnan(each.observed))
                span = slice(seen[0], seen[-1] + 1)
                x, observed, expected = time[span], each.observed[span], each.expected[span]
                what = (
                    "catch, in its own unit" if each.source == "catch" else "index, in its own unit"
                )
                panel.set(xlabel=self._say("year"), ylabel=self._say(what))
            else:
                taken, x = ~np.isnan(each.observed).any(axis=1), each.classes
                observed, expected = (
                    np.average(shares[taken], axis=0, weights=each.weight[taken])
                    for shares in (each.observed, each.expected)
                )
                panel.set(xlabel=self._say(each.kind), ylabel=self._say("share"))
            panel.plot(x, observed, "o", color="0.25", markersize=3.5, label=self._say("observed"))
            panel.plot(x, expected, color=_BLUE, label=self._say("fitted"))
            panel.set_ylim(bottom=0)
        panels[0].legend(frameon=False)
        return figure

    def residuals(self) -> Figure:
        """Standardised residuals. In a composition a bubble's area is the residual's size."""
        compared, time = self._compared(), self._fit.time
        figure, panels = _panels([self._title(each) for each in compared])
        for panel, each in zip(panels, compared, strict=True):
            misses = standardised(each)
            if each.classes is None:
                panel.axhspan(-2, 2, color="0.93")
                panel.axhline(0, color="0.5", linewidth=0.8)
                panel.scatter(time, misses, 14, np.where(misses > 0, _BLUE, _ORANGE))
                panel.set_ylabel(self._say("standardised residual"))
            else:
                t, k = np.nonzero(np.isfinite(misses))
                sizes, above = 10 * np.abs(misses[t, k]).clip(max=8), misses[t, k] > 0
                colours = np.where(above, _BLUE, _ORANGE)
                panel.scatter(time[t], each.classes[k], sizes, colours, alpha=0.6, linewidths=0)
                panel.set_ylabel(self._say(each.kind))
                panel.locator_params(axis="y", integer=True)
            panel.set_xlabel(self._say("year"))
        figure.suptitle(self._say("Residuals: blue where the data exceed the fit"), fontsize=10)
        return figure

    def selectivity(self) -> Figure:
        """The fishery's selectivity at age, with a line for each time that it changed."""
        ages, history = self._ages_and_history()
        rows = ratio(history.selectivity[0], history.selectivity[0].max(axis=1, keepdims=True))
        rows = rows[: len(self._fit.time)]
        changes = np.flatnonzero(np.r_[True, ~np.isclose(rows[1:], rows[:-1]).all(axis=1)])
        figure, (panel,) = _panels([self._say("Selectivity")])
        figure.set_size_inches(6.5, 4)
        times = self._fit.time[changes]
        shades = ScalarMappable(Normalize(times[0], times[-1] + 1e-9), "viridis_r")
        for row, colour in zip(rows[changes], shades.to_rgba(times), strict=True):
            panel.plot(ages, row, marker=".", color=colour if len(changes) > 1 else _BLUE)
        if len(changes) > 1:
            self._key_of_years(panel, shades)
        panel.set(xlabel=self._say("age"), ylabel=self._say("share of the highest"), ylim=(0, 1.05))
        return figure

    def stock_recruit(self) -> Figure:
        """Recruits against their parents, with the curve that the fit's reference points use."""
        fit, history = self._fit, self._ages_and_history()[1]
        assumed = fit.model.assumed(fit.problem, fit.x[None].copy())  # type: ignore[attr-defined]
        _, population, points = reconstruct(assumed.model, history)
        model, steps = points.model, np.arange(history.recruits.shape[1])
        parents, shares = population.parents[0, steps], model.recruit_shares[steps % model.steps]
        known = np.isfinite(parents) & (shares > 0)
        figure, (panel,) = _panels([self._say("Spawners and recruits")])
        figure.set_size_inches(6.5, 4)
        # Each step's recruits are put at a year's rate, so that one curve serves all steps.
        recruits = history.recruits[0, known] / shares[known]
        dots = panel.scatter(parents[known], recruits, 22, fit.time[steps][known], cmap="viridis_r")
        r0, b0, shape = model.curve[0, :3]
        spawners = np.linspace(0, 1.1 * np.nanmax(population.spawning[0, steps]), 200)[1:]
        curve = [r0 * relative_recruits(model.curve_kind, shape, one / b0) for one in spawners]
        panel.plot(spawners, curve, color=_BLUE, label=self._say("assumed curve"))
        self._key_of_years(panel, dots)
        panel.locator_params(axis="x", integer=False)
        panel.set(xlim=(0, None), ylim=(0, None))
        panel.legend(frameon=False)
        for name, axis in (("ssb", panel.xaxis), ("recruits", panel.yaxis)):
            text = f"{self._say(_TITLES[name])} ({self._say(self._units[name])})"
            axis.set_label_text(text, parse_math=False)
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
        said = {
            name: self._say(": Mohn's rho {rho:+.2f}", rho=rho[name]) * math.isfinite(rho[name])
            for name in rho
        }
        titles = [self._say(_TITLES[name]) + said[name] for name in self._names]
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
        figure, (panel,) = _panels([self._say("Likelihood profile")])
        figure.set_size_inches(7, 4)
        panel.locator_params(axis="x", integer=False)
        for source, rise in (parts - parts.min()).items():
            total = source == "total"
            panel.plot(
                rise,
                label=self._say(str(source)),
                color="black" if total else None,
                linewidth=1 + total,
            )
        panel.axhline(1.92, color="0.6", linestyle=":")
        panel.set(xlabel=table.index.name, ylabel=self._say("rise in negative log-likelihood"))
        for text in figure.legend(loc="outside right center", frameon=False).get_texts():
            text.set_parse_math(False)
        return figure

    def save(self, folder: str | Path) -> list[Path]:
        """Write each figure that needs no refit as a PNG file, and return their paths.

        Parameters
        ----------
        folder
            It is made if need be.
        """
        (folder := Path(folder).expanduser()).mkdir(parents=True, exist_ok=True)
        names = ["series", "fits", "residuals"]
        names += ["selectivity", "stock_recruit"] * isinstance(self._fit.model, AgeStructured)
        paths = [folder / f"{name}.png" for name in names]
        for path in paths:
            getattr(self, path.stem)().savefig(path, dpi=130)
        return paths

    def _ages_and_history(self) -> tuple[Array, History]:
        fit, x = self._fit, self._fit.x[None].copy()
        if not isinstance(fit.model, AgeStructured):
            raise InputError(f"{type(fit.method).__name__} has no numbers at age")
        return fit.model.assumed(fit.problem, x).biology.ages, fit.model.history(fit.problem, x)

    def _key_of_years(self, panel: Axes, shades: ScalarMappable) -> None:
        ticks = MaxNLocator(5, integer=True, steps=[1, 2, 5, 10])
        panel.figure.colorbar(shades, ax=panel, label=self._say("year"), ticks=ticks, format="%d")

    def _title(self, each: Compared) -> str:
        if each.kind == "values":
            return self._say(each.source)
        return self._say(f"{{source}} at {each.kind}", source=self._say(each.source))

    def _finish(self, panel: Axes, name: str) -> None:
        panel.set_ylim(bottom=0)
        panel.set_xlabel(self._say("year"))
        panel.set_ylabel(self._say(self._units[name]), parse_math=False)

    def _compared(self) -> list[Compared]:
        return [each for each in self._fit.compare(self._fit.x) if np.isfinite(each.observed).any()]
