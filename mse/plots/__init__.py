"""Figures for papers, as in `results.plot.tradeoff()`."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mse.metrics import split_suffix
from mse.plots import areas, over_time, scored
from mse.plots.canvas import Canvas, Names, plain
from mse.plots.style import LIMIT
from mse.scoring.scorer import Scorer, Years
from mse.scoring.stored import ResultsLike
from operating_models.errors import InputError
from operating_models.figure_words import Words

_RISK, _CATCH = "p_ssb_below_limit", "mean_catch"


class Plots:
    """The figures of a run, as `Results.plot` gives them. Each method returns a matplotlib Figure.

    A figure of scores gives each stock of a mixed fishery its own panel.
    """

    def __init__(self, results: ResultsLike, lang: str = "en") -> None:
        self._results, self._say, self._scorer = results, Words(lang), Scorer(results.data)

    def in_language(self, lang: str) -> "Plots":
        """The same figures with other words, as in `results.plot.in_language("es").risk()`.

        Parameters
        ----------
        lang
            "en" or "es". Names follow the experiment's `labels`.
        """
        return Plots(self._results, lang)

    def __repr__(self) -> str:
        methods = (f"{name}()" for name in vars(Plots) if not name.startswith("_"))
        return f"<Figures of the results: call {', '.join(methods)}>"

    def tradeoff(
        self,
        x: str = _RISK,
        y: str = _CATCH,
        *,
        scenario: str | None = None,
        years: Years = None,
        procedures: Names = None,
        better: Mapping[str, str] | None = None,
    ) -> Figure:
        """Two scores with their 95% intervals, and the Pareto front of all the procedures.

        Parameters
        ----------
        x, y
            The metrics on the two axes.
        scenario
            The name of one. By default the reference set is weighted.
        years
            The (first, last) years that are scored. By default all.
        procedures
            The names of those to draw. By default all.
        better
            "higher" or "lower", by name, for a metric of your own that does not say.
        """
        return self._noted(
            scored.tradeoff(self._canvas(procedures), (x, y), scenario, years, better)
        )

    def risk(
        self, metric: str = _RISK, *, scenario: str | None = None, procedures: Names = None
    ) -> Figure:
        """A risk in each year.

        Parameters
        ----------
        metric
            The risk's name.
        scenario
            The name of one. By default the reference set is weighted.
        procedures
            The names of those to draw. By default all.
        """
        return self._noted(scored.risk(self._canvas(procedures), metric, scenario))

    def head_to_head(
        self,
        first: str,
        second: str,
        metrics: Sequence[str] = (_CATCH, "catch_variability", _RISK, "p_ssb_below_target"),
        *,
        scenario: str | None = None,
        years: Years = None,
    ) -> Figure:
        """One procedure's scores minus another's, on the same futures.

        Parameters
        ----------
        first, second
            Their names.
        metrics
            The names of the scores.
        scenario
            The name of one. By default the reference set is weighted.
        years
            The (first, last) years that are scored. By default all.
        """
        chosen = (metrics,) if isinstance(metrics, str) else tuple(metrics)
        if not chosen:
            raise InputError("head to head needs one or more metrics")
        return self._noted(
            scored.head_to_head(self._canvas([first, second]), chosen, scenario, years)
        )

    def scenarios(
        self, metric: str = _RISK, *, years: Years = None, procedures: Names = None
    ) -> Figure:
        """A score for each procedure in each scenario, stress tests included.

        Parameters
        ----------
        metric
            Its name, such as "mean_catch".
        years
            The (first, last) years that are scored. By default all.
        procedures
            The names of those to draw. By default all.
        """
        return self._noted(scored.scenarios(self._canvas(procedures), metric, years))

    def trajectories(
        self,
        variable: str = "spawning_output",
        *,
        scenario: str | None = None,
        procedures: Names = None,
    ) -> Figure:
        """The past and the futures: the median, the middle 50% and 90%, and three replicates.

        Parameters
        ----------
        variable
            "spawning_output", "catch", "f", "biomass" or "recruits".
        scenario
            Its name, or "scenario/stock" in a mixed fishery. By default the first.
        procedures
            The names of those to draw. By default all.
        """
        canvas = self._canvas(procedures)
        return self._noted(over_time.trajectories(canvas, variable, canvas.label(scenario)))

    def kobe(
        self, against: str = "msy", *, scenario: str | None = None, procedures: Names = None
    ) -> Figure:
        """The median paths of spawning output and F, relative to their reference points.

        Parameters
        ----------
        against
            "msy" for BMSY and FMSY, or "target" for the stock's target and F40%.
        scenario
            Its name, or "scenario/stock" in a mixed fishery. By default the first.
        procedures
            The names of those to draw. By default all.
        """
        canvas = self._canvas(procedures)
        return self._noted(over_time.kobe(canvas, canvas.label(scenario), against))

    def rules(self, *, scenario: str | None = None, procedures: Names = None) -> Figure:
        """The catch that each rule advised, against the biomass that it saw.

        Parameters
        ----------
        scenario
            Its name, or "scenario/stock" in a mixed fishery. By default the first.
        procedures
            The names of those to draw. By default all.
        """
        canvas = self._canvas(procedures)
        return self._noted(over_time.rules(canvas, canvas.label(scenario)))

    def areas(
        self,
        variable: str = "spawning_output",
        *,
        scenario: str | None = None,
        procedures: Names = None,
    ) -> Figure:
        """The futures of each of a stock's areas, with every procedure in each panel.

        Parameters
        ----------
        variable
            "spawning_output", "biomass" or "catch".
        scenario
            Its name, or "scenario/stock" in a mixed fishery. By default the first that has areas.
        procedures
            The names of those to draw. By default all.
        """
        canvas, data = self._canvas(procedures), self._results.data
        if scenario is None:
            scenario = areas.first_with_areas(data, data["scenario"].values.tolist())
        return self._noted(areas.by_area(canvas, variable, canvas.label(scenario)))

    def save(self, folder: str | Path) -> list[Path]:
        """Write the main figures as PNG files, by the study's objectives, and return their paths.

        Parameters
        ----------
        folder
            It is made if need be. Figures over time are of each stock's first scenario.
        """
        folder, paths = Path(folder).expanduser(), []
        folder.mkdir(parents=True, exist_ok=True)

        def write(name: str, figure: Figure) -> None:
            paths.append(folder / f"{name}.png")
            figure.savefig(paths[-1], dpi=130)

        def write_each(name: str, draw: Callable[..., Figure], wanted: Iterable[Any]) -> None:
            """One for each objective that can be drawn so, or else the usual one."""
            count = len(paths)
            for settings in dict.fromkeys(wanted):
                with suppress(InputError):  # as for a risk by year of what is not a risk
                    figure, number = draw(*settings), len(paths) - count + 1
                    write(name if number == 1 else f"{name}_{number}", figure)
            if len(paths) == count:
                write(name, draw(_RISK, None))

        goals = [(o.metric, o.years) for o in self._results.objectives if o.metric != _CATCH]
        yearly = [(split_suffix(metric, self._scorer.metrics)[0], None) for metric, _ in goals]
        write_each("tradeoff", lambda metric, years: self.tradeoff(metric, years=years), goals)
        write_each("risk", lambda metric, _: self.risk(metric), yearly)
        stocks = self._scorer.labels
        if any(len(labels) > 1 for labels in stocks.values()):
            write_each("scenarios", lambda m, years: self.scenarios(m, years=years), goals)
        for number, (stock, labels) in enumerate(stocks.items(), 1):
            ending = re.sub(r"\W+", "_", f" {number} {stock:.40}") if len(stocks) > 1 else ""
            for variable in ("spawning_output", "catch"):
                figure = self.trajectories(variable, scenario=next(iter(labels.values())))
                write(variable + ending, figure)
            if divided := areas.first_with_areas(self._results.data, labels.values()):
                for variable in areas.VARIABLES:
                    write(f"{variable}_by_area{ending}", self.areas(variable, scenario=divided))
        return paths

    def _canvas(self, procedures: Names) -> Canvas:
        return Canvas(self._results, procedures, self._say, self._scorer)

    def _noted(self, figure: Figure) -> Figure:
        """A figure travels alone, so it says itself that the run is partial or lost a procedure."""
        if notes := [plain(f"{note:.300}", 80) for note in self._results.notes]:
            figure.supxlabel("\n".join([figure.get_supxlabel(), *notes]), size="small", color=LIMIT)
        return figure
