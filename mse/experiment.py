"""An experiment: every procedure against every scenario, on the same random futures."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from mse.checks.after import plain_errors
from mse.checks.before import warnings_before
from mse.checks.review import about_scenarios, as_block, review
from mse.checks.size import MOST_REPLICATES, MOST_SIMULATIONS, check_memory
from mse.labels import Label, as_labels, check_distinct
from mse.loop.management import Scenario
from mse.metrics import METRICS, Scoring, check_free, split_suffix
from mse.objectives import Objective, as_objectives
from mse.plan import USUAL_YEARS, Batch, Overwrite, Plan
from mse.procedure import Procedure, strategy_of
from mse.results import Results
from mse.running.batches import simulate_batch, with_metrics
from mse.running.trial import hushed, is_hushed, voice
from mse.scoring.scorer import WEIGHTED
from mse.start import Start
from mse.storage.provenance import describe
from operating_models.arrays import settle
from operating_models.components import check_steps
from operating_models.errors import (
    MOST_DRAWS,
    MOST_YEARS,
    InputError,
    check_choice,
    check_range,
    check_whole,
)
from operating_models.fishery import Fishery
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock

if TYPE_CHECKING:
    from mse.running.forecast import Forecast


Belief = str | Stock | Fishery
_RUNNING = ("workers", "scheduler", "batch_size", "overwrite", "progress", "processes", "timeout")


@dataclass(frozen=True, eq=False)
class Experiment:
    """An evaluation: every procedure, tried on every scenario, in many random futures.

    Building one checks it. `run` does the work.

    Parameters
    ----------
    scenarios
        What might be true: a `Stock` or a `Fishery`, by name.
    procedures
        What managers might do: a `Procedure`, by name.
    years
        The number of years of management.
    replicates
        The number of futures. Every procedure meets the same ones.
    seed
        For all the random numbers.
    start_year
        The first year of management, for all scenarios or by name. By default, the year after each
        one's history. History from an earlier year is replayed, with each year's own recruits per
        egg.
    end_year
        No scenario runs past this year.
    metrics
        Scores of your own, by name: each a `Metric` or a function. They are stored with the
        results.
    objectives
        What a procedure must achieve: a list of `Objective`.
    weights
        The scenarios' plausibility, by name. One that is not named has 1.
    stress_tests
        The names of the scenarios that are reported apart, and left out of weighted scores. The
        others are the reference set.
    title
        For the report.
    managers_believe
        Where estimators get their assumptions, such as M and steepness, and the shortcut its
        reference Fs. It is a scenario's name, a stock, or a dict of these by scenario. With "each",
        managers know the biology of whichever scenario they are in. That is also the default, but a
        run then warns if it hides a difference between scenarios.
    labels
        What pages and figures show in place of a name: the title, a scenario, a grid's factor ("M")
        or level ("M=high"), a procedure, a stock or a fleet. Each is text, or text by language, as
        in ``{"85 kt": {"en": "Fixed quota", "es": "Cuota fija"}}``.

    Examples
    --------
    >>> stock = mse.load_stock("ecuador_botella")
    >>> procedures = {"10%": mse.Procedure(mse.ConstantRate(0.1), mse.Shortcut())}
    >>> experiment = mse.Experiment({"base": stock}, procedures, years=5, replicates=20)
    >>> experiment.run()
    <Results: 1 scenario(s), 1 procedure(s), 20 replicate(s)>
    """

    scenarios: Mapping[str, Stock | Fishery]
    procedures: Mapping[str, Procedure]
    _: KW_ONLY
    years: int = USUAL_YEARS
    replicates: int = 1000
    seed: int = 1
    start_year: int | Mapping[str, int] | None = None
    end_year: int | None = None
    metrics: Mapping[str, Scoring] = field(default_factory=dict)
    objectives: Sequence[Objective] = ()
    weights: Mapping[str, float] = field(default_factory=dict)
    stress_tests: Sequence[str] = ()
    title: str = ""
    managers_believe: Belief | Mapping[str, Belief] | None = None
    labels: Mapping[str, Label] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_whole("years", self.years, 1, MOST_YEARS if self.end_year is None else None)
        check_whole("replicates", self.replicates, 1, MOST_REPLICATES)
        check_whole("seed", self.seed)
        if not isinstance(self.title, str):
            raise InputError(f"title must be text, not {self.title!r}")
        _check_named("scenarios", self.scenarios, Stock | Fishery, "a Stock or a Fishery")
        _check_named("procedures", self.procedures, Procedure, "a Procedure, as in Procedure(rule)")
        count = len(self.scenarios) * len(self.procedures) * int(self.replicates)
        check_whole("scenarios times procedures times replicates", count, 1, MOST_SIMULATIONS)
        if WEIGHTED in self.scenarios:
            raise InputError(f"{WEIGHTED!r} names the weighted mean in tables; rename the scenario")
        settle(self, scenarios=dict(self.scenarios), procedures=dict(self.procedures))
        for name in ("metrics", "weights"):
            if not isinstance(getattr(self, name), Mapping):
                raise InputError(f"{name} must be a dict, by name, not {getattr(self, name)!r}")
        settle(self, metrics=dict(self.metrics))
        for name, metric in self.metrics.items():
            if not (isinstance(name, str) and name.isidentifier() and callable(metric)):
                raise InputError(
                    f"the metric {name!r} needs a name like p_low_catch, and a function"
                )
            check_free(name, [*METRICS, *self.metrics.keys() - {name}])
        self._check_judging()
        settle(self, labels=(worded := as_labels(self.labels)))
        check_distinct(worded, "procedures", self.procedures)
        check_distinct(worded, "scenarios", self.scenarios)
        if isinstance(self.start_year, Mapping):
            settle(self, start_year=dict(self.start_year))
            for scenario in self.start_year:
                check_choice("a scenario given a start_year", scenario, self.scenarios)
        if isinstance(self.managers_believe, Mapping):
            settle(self, managers_believe=dict(self.managers_believe))
            for scenario in self.managers_believe:
                check_choice("a scenario in managers_believe", scenario, self.scenarios)
        for scenario in self.scenarios:
            self._check_scenario(scenario)
        labels = [s for name in self.scenarios for s in scenario_of(self, name).labels(name)]
        if len(set(labels)) < len(labels):
            raise InputError(f"scenarios and their stocks must have distinct labels, not {labels}")

    def run(
        self,
        path: str | Path | None = None,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        batch_size: int | None = None,
        overwrite: Overwrite = False,
        progress: bool = True,
        processes: bool | Literal["auto"] = False,
        timeout: float | None = None,
    ) -> Results:
        """Run every procedure on every scenario, and return the `Results`.

        Whatever `path` already holds of this experiment is not run again. A procedure that raises
        after the opening trial is left out, and listed in the results' `failures`. A likely slip,
        or a sign that the run did not test what was meant, gives an `InputWarning`. The workers and
        the batch size change no result.

        Parameters
        ----------
        path
            The results file. By default results are kept in memory, and the run cannot be resumed.
        workers
            The number of cores to use. By default all.
        scheduler
            A dask scheduler to run on: its address, a `Client` or a cluster.
        batch_size
            Replicates in a batch. By default up to 250 with a fitted model, and 2,000 without.
        overwrite
            What to do if `path` holds the results of another experiment. False refuses, "changed"
            keeps those that still apply, and True keeps none.
        progress
            Whether to show progress, on standard error.
        processes
            Whether the workers are processes, and not threads. A rule or estimator in plain Python
            then uses every core, and its crash costs only its own procedure. "auto" chooses them
            where that pays.
        timeout
            Seconds after which a batch has hung, and its procedure fails. By default 30 times what
            the trial suggests, and at least ten minutes.
        """
        from mse.running.progress import Reporter
        from mse.running.runner import Options, run

        if not isinstance(path, str | os.PathLike | None):
            raise InputError(f"run takes the name of a results file, not {path!r}")
        plan = plan_of(self)
        if path is None:
            check_memory(plan)
        options = Options(workers, scheduler, batch_size, overwrite, processes, timeout)
        with Reporter(progress) as reporter, plain_errors():
            voice(slips := warnings_before(plan))
            reviewer = None if path is None and is_hushed() else partial(review, plan, slips)
            ended = run(plan, path, options, reporter, reviewer)
        results = Results(ended.data)
        results.failures = ended.failures  # with their paths, which the file does not keep
        voice(as_block([warning for warning in results.warnings if warning not in slips]))
        return results

    def dry_run(
        self,
        path: str | Path | None = None,
        *,
        workers: int | None = None,
        overwrite: Overwrite = False,
        processes: bool | Literal["auto"] = False,
    ) -> Forecast:
        """Estimate the time, memory and disk that `run` would need. Nothing is written.

        Parameters
        ----------
        path, overwrite, processes
            As in `Experiment.run`. What is already stored is not counted.
        workers
            The number of cores, here or on a cluster. Each is taken to be as fast as this one.

        Returns
        -------
        Forecast
            Print it for the answer in words.
        """
        from mse.running.forecast import forecast
        from mse.running.runner import Options

        voice(warnings_before(plan := plan_of(self)))
        options = Options(workers, overwrite=overwrite, processes=processes)
        return forecast(plan, path, options, lambda: voice(as_block(about_scenarios(plan))))

    def rerun(self, scenario: str, procedure: str, replicate: int | range) -> None:
        """Run one replicate in this thread, and leave any exception for a debugger to catch.

        Parameters
        ----------
        scenario, procedure
            Their names.
        replicate
            Its number, from 0, or a range of them.
        """

        check_choice("scenario", scenario, self.scenarios)
        check_choice("procedure", procedure, self.procedures)
        if not isinstance(replicate, range):
            check_whole("replicate", replicate)
            replicate = range(replicate, replicate + 1)
        check_whole("the number of replicates to rerun", len(replicate), 0, MOST_DRAWS)
        plan, batch = plan_of(self), Batch(scenario, procedure, replicate)
        with_metrics(plan, batch, simulate_batch(plan, batch))

    def _check_judging(self) -> None:
        if isinstance(self.stress_tests, str):
            raise InputError(f"stress_tests is a list of names, as in [{self.stress_tests!r}]")
        settle(self, objectives=as_objectives(self.objectives))
        settle(self, stress_tests=tuple(self.stress_tests))
        settle(self, weights=dict(self.weights))
        for scenario in (*self.weights, *self.stress_tests):
            check_choice(
                "a scenario given a weight or called a stress test", scenario, self.scenarios
            )
        check_range("weights", [*self.weights.values(), 0], at_least=0)
        for objective in self.objectives:
            split_suffix(objective.metric, [*METRICS, *self.metrics])

    def _check_scenario(self, scenario: str) -> None:
        fishery, start = _fishery_and_start(self, scenario)
        check_whole("start_year", start, max(stock.first_year for stock in fishery.stocks))
        if start > fishery.last_year + 1:
            raise InputError(f"start_year cannot be after {fishery.last_year + 1} for {scenario!r}")
        if self.end_year is not None:
            check_whole(f"end_year, for {scenario!r},", self.end_year, start)
            check_whole("years", min(self.years, self.end_year + 1 - start), 1, MOST_YEARS)
        stocks = [stock.name for stock in fishery.stocks]
        for name, procedure in self.procedures.items():
            where = f"procedure {name!r} on scenario {scenario!r}"
            check_steps(
                f"{where}: decision_steps", procedure.decision_steps, fishery.steps_per_year
            )
            ruled = procedure.rule if isinstance(procedure.rule, Mapping) else stocks
            for stock in ruled:
                check_choice(f"{where}: a rule's stock", stock, stocks)
            for setting in ("minimum_size", "start", "adjust", "zoning"):
                given = getattr(procedure, setting)
                for stock in given if isinstance(given, Mapping) else ():
                    words = setting.replace("_", " ")
                    check_choice(f"{where}: a stock given a {words}", stock, stocks)
            _check_start(where, procedure, len(ruled), start)
            _check_lags(where, procedure, fishery)
            if procedure.mixed == "each" and len(ruled) < len(stocks):
                raise InputError(f"{where}: mixed='each' needs a rule for each of {stocks}")


def explore(experiment: Experiment, path: str | Path | None = None, **options: Any) -> Results:
    """Run without warning of the settings, as a search tries extreme ones on purpose."""
    for option in options:
        check_choice("an option for the runs", option, _RUNNING)
    with hushed():
        return experiment.run(path, **{"progress": False, **options})


def plan_of(experiment: Experiment) -> Plan:
    """The experiment as it is run."""
    parts = {
        "scenarios": {name: scenario_of(experiment, name) for name in experiment.scenarios},
        "procedures": {name: strategy_of(p) for name, p in experiment.procedures.items()},
        "settings": describe(experiment),
    }
    same = {f.name: getattr(experiment, f.name) for f in fields(Plan) if f.name not in parts}
    return Plan(**same, **parts)


def scenario_of(experiment: Experiment, name: str) -> Scenario:
    fishery, start = _fishery_and_start(experiment, name)
    stop = start + experiment.years
    years = range(
        start, stop if experiment.end_year is None else min(stop, experiment.end_year + 1)
    )
    stocks, believed = tuple(map(resolve, fishery.stocks)), believed_in(experiment, name)
    if believed is None or believed is experiment.scenarios[name]:
        return Scenario(stocks, fishery.correlation, years)
    held = tuple(resolve(_counterpart(name, stock, fishery, believed)) for stock in fishery.stocks)
    return Scenario(stocks, fishery.correlation, years, held)


def believed_in(experiment: Experiment, name: str) -> Stock | Fishery | None:
    """What managers believe in a scenario; None for the truth."""
    belief = experiment.managers_believe
    belief = belief.get(name) if isinstance(belief, Mapping) else belief
    if belief is None or isinstance(belief, Stock | Fishery):
        return belief
    check_choice("managers_believe", belief, [*experiment.scenarios, "each"])
    return experiment.scenarios.get(belief)


def _counterpart(scenario: str, stock: Stock, fishery: Fishery, believed: Stock | Fishery) -> Stock:
    among = believed.stocks if isinstance(believed, Fishery) else (believed,)
    alone = len(among) == len(fishery.stocks) == 1
    for other in among:
        if alone or other.name == stock.name:
            shapes = [
                (s.first_year, s.biology.steps_per_year, *s.biology.ages) for s in (stock, other)
            ]
            if shapes[0] == shapes[1]:
                return other
    raise InputError(
        f"scenario {scenario!r}: what managers believe has no stock like {stock.name!r}, with its "
        "name, ages, steps and first year. For different stocks, give managers_believe by "
        "scenario, as in {'cod, low M': 'cod', 'hake, low M': 'hake'}"
    )


def _check_start(where: str, procedure: Procedure, ruled: int, first_year: int) -> None:
    given = procedure.start
    if isinstance(given, Start) and ruled > 1 and (given.quota is not None or given.catches):
        raise InputError(f"{where}: with several stocks, give start by stock")
    for start in given.values() if isinstance(given, Mapping) else filter(None, [given]):
        if (year := min(start.catches, default=first_year)) < first_year:
            raise InputError(
                f"{where}: the known catch of {year} is before management starts, in {first_year}"
            )


def _check_lags(where: str, procedure: Procedure, fishery: Fishery) -> None:
    indices = [index for stock in fishery.stocks for index in stock.sampling.indices]
    names = [index.name for index in indices]
    names += [s.name for k in fishery.stocks if k.observations for s in k.observations.indices]
    for name, lag in (procedure.index_lags or {}).items():
        check_choice(f"{where}: an index given a lag", name, dict.fromkeys(names))
        late = any(index.name == name and index.timing != 0 for index in indices)
        if lag == 0 and late and procedure.decision_steps == (0,):
            raise InputError(
                f"{where}: {name!r} is taken after the year's only decision, so its lag cannot be "
                "0. Give that Index timing=0 if it comes first; or, for advice that is worked out "
                "the year before, give data_lag=2 and this index a lag of 1"
            )


def _fishery_and_start(experiment: Experiment, name: str) -> tuple[Fishery, int]:
    given, start = experiment.scenarios[name], experiment.start_year
    fishery = given if isinstance(given, Fishery) else Fishery((given,))
    start = start.get(name) if isinstance(start, Mapping) else start
    return fishery, fishery.last_year + 1 if start is None else start


def _check_named(name: str, given: Any, kind: Any, words: str) -> None:
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"{name} must be a dict with one or more entries, by name")
    for key, value in given.items():
        if not isinstance(key, str) or not key.strip() or "\0" in key:
            raise InputError(f"{name} must be named by text, not {key!r}")
        if not isinstance(value, kind):
            raise InputError(f"{name}[{key!r}] must be {words}, not {value!r:.80}")
