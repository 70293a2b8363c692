"""Find the setting of a procedure that catches the most while it meets the objectives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.design.parameters import with_parameters
from mse.experiment import Experiment, believed_in, explore
from mse.objectives import FAIL, Objective, as_objectives, bound_of, excess, required
from mse.procedure import Procedure
from mse.scoring.comparison import Comparison
from mse.scoring.scorer import Years
from operating_models.errors import InputError, check_choice, check_range, check_whole

_GRID = 7  # catch need not rise all the way, so the whole range is looked at first
_COARSE = 0.02  # of a second parameter's range: each of its values costs a whole search


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """The answer of `tune`. Print it to have it in words.

    Attributes
    ----------
    value
        The tuned value, a pair for two parameters, or None if no value meets the objectives.
    trials
        A table of the catch and the objectives' scores at each value tried.
    confirmation
        The verdicts on fresh random numbers.
    """

    value: Any
    trials: pd.DataFrame
    confirmation: pd.DataFrame | None
    _procedure: Procedure | None
    _words: str

    def __repr__(self) -> str:
        return self._words

    @property
    def procedure(self) -> Procedure:
        """The procedure at the tuned value."""
        if self._procedure is None:
            raise InputError(self._words)
        return self._procedure


_Point = tuple[float, ...]


class _Trial(NamedTuple):
    miss: float  # the worst objective's excess, as a share of its bound; 0 if all are met
    gain: float  # what is maximised
    catch: float
    scores: dict[str, float]  # by objective, of the stock that does worst


def tune(
    experiment: Experiment,
    procedure: str,
    parameter: str | Sequence[str] | Callable[..., Procedure],
    between: tuple[float, float] | Sequence[tuple[float, float]],
    objectives: Objective | Sequence[Objective] | None = None,
    *,
    tolerance: float = 0.002,
    confirm_seed: int | None = None,
    on_trial: Callable[[Any], object] | None = None,
    maximise: str | None = None,
    years: tuple[int, int] | None = None,
    clearly: bool = False,
    **running: Any,
) -> Tuning:
    """Find the setting of a procedure that catches the most while it meets the objectives.

    Every value meets the same futures. Scores are weighted over the reference set; in a mixed
    fishery the catch is the total, and every stock must meet the objectives.

    Parameters
    ----------
    experiment
        Its scenarios, years and replicates are used for every trial.
    procedure
        The name of one of its procedures.
    parameter
        A name as in `sweep`, or two such as ``("f", "trigger")``, or a function from the value or
        values to a procedure.
    between
        The (lowest, highest) value, or two such ranges.
    objectives
        By default the experiment's. With `maximise`, ``[]`` means none, which gives a stochastic
        FMSY.
    tolerance
        The search stops at this share of the range. For a second parameter it is at least 0.02.
    confirm_seed
        The answer is run again on this seed, by default the next.
    on_trial
        A function that is told each value before it runs.
    maximise
        A metric, such as "median_catch"; by default "mean_catch". The first parameter's own name
        asks for its highest value that meets the objectives, as for ICES's Fp.05.
    years
        The (first, last) years over which that metric is taken; by default all.
    clearly
        Whether each score's whole 95% interval must meet its objective, so that the verdict is a
        pass and not "too close to call".
    **running
        Options for `Experiment.run`, such as `workers`.

    Returns
    -------
    Tuning
        The value, the procedure at that value, and every trial. Print it for the answer in words.

    Examples
    --------
    >>> stock = mse.load_stock("ecuador_botella")
    >>> procedures = {"10%": mse.Procedure(mse.ConstantRate(0.1), mse.Shortcut())}
    >>> experiment = mse.Experiment({"base": stock}, procedures, years=5, replicates=20)
    >>> safe = mse.Objective("p_ssb_below_limit", at_most=0.3)
    >>> tuned = mse.tune(experiment, "10%", "rate", (0.05, 0.5), safe, tolerance=0.2)
    >>> procedure = tuned.procedure
    """
    check_choice("the procedure", procedure, experiment.procedures)
    names, ranges = _parameters(parameter, between)
    check_range("tolerance", tolerance, at_least=1e-9, below=1)
    fresh = experiment.seed + 1 if confirm_seed is None else confirm_seed
    check_whole("confirm_seed", fresh)
    if fresh == experiment.seed:
        raise InputError(f"confirm_seed must differ from the experiment's seed, {fresh}")
    goals = as_objectives(experiment.objectives if objectives is None else objectives)
    study = replace(_reference_set(experiment), objectives=goals if maximise else required(goals))
    aim, running = maximise or "mean_catch", {"progress": False, **running}

    def build(point: _Point) -> Procedure:
        if callable(parameter):
            return parameter(*point)
        return with_parameters(
            experiment.procedures[procedure], dict(zip(names, point, strict=True))
        )

    def at(point: _Point, seed: int = experiment.seed) -> Experiment:
        return replace(study, procedures={procedure: build(point)}, seed=seed)

    def compare(point: _Point, seed: int = experiment.seed) -> Comparison:
        if on_trial is not None:
            on_trial(_as_given(point))
        trial = at(point, seed)
        return Comparison(trial.run(**running) if seed == fresh else explore(trial, **running))

    def attempt(*point: float) -> _Trial:
        gain = point[0] if aim == names[0] else aim
        trials[point] = _judge(compare(point), goals, gain, years, clearly)
        return trials[point]

    def best_with(*rest: float) -> _Trial:
        return _search(lambda first: attempt(first, *rest), ranges[0], tolerance)

    for corner in product(*ranges):
        build(corner)  # a range that the rule refuses must fail before any run
    trials: dict[_Point, _Trial] = {}
    won = (
        best_with() if len(ranges) == 1 else _search(best_with, ranges[1], max(tolerance, _COARSE))
    )
    best = next(point for point, trial in trials.items() if trial is won)
    table = pd.DataFrame(
        dict(zip(names, point, strict=True))
        | {"mean_catch": trial.catch, aim: trial.gain, **trial.scores, "met": not trial.miss}
        for point, trial in sorted(trials.items())
    )
    if won.miss:
        at(best).run(**running)  # for its warnings, which may say why
        closest = "; ".join(f"{v:.4g} for {goal}" for goal, v in won.scores.items())
        spans = (
            f"{n} from {low:g} to {high:g}" for n, (low, high) in zip(names, ranges, strict=True)
        )
        words = (
            f"No {' and '.join(spans)} meets the objectives. "
            f"The closest, {' and '.join(f'{v:.4g}' for v in best)}, gives {closest}."
        )
        return Tuning(None, table, None, None, words)
    words = " with ".join(f"{name} = {_short(v)}" for name, v in zip(names, best, strict=True))
    if aim == "mean_catch":
        words += f" gives the most catch, {won.catch:,.0f} t a year."
    elif aim == names[0]:
        words += " is the highest that meets the objectives."
    else:
        words += f" gives the highest {aim}, {_short(won.gain)}."
    if any(value in span for value, span in zip(best, ranges, strict=True)):
        words += " It is at the end of the range, so a wider range may give more."
    confirmation = compare(best, fresh).verdicts() if goals else None
    words += "" if confirmation is None else _confirmed(confirmation, fresh)
    return Tuning(_as_given(best), table, confirmation, build(best), words)


def _parameters(parameter: Any, between: Any) -> tuple[list[str], list[tuple[float, float]]]:
    check_range("between", between)
    ranges = np.array(between, dtype=float, ndmin=2)
    if ranges.shape not in ((1, 2), (2, 2)) or (ranges[:, 0] >= ranges[:, 1]).any():
        raise InputError(f"between must be (lowest, highest), or two such, not {between!r}")
    names = [parameter] if isinstance(parameter, str) else parameter
    names = ["value", "second value"][: len(ranges)] if callable(parameter) else list(names)
    if len(set(names)) != len(ranges) or len(names) != len(ranges):
        raise InputError(f"give one parameter or two, and a range for each: {names}, {between!r}")
    return names, [(low, high) for low, high in ranges.tolist()]


def _as_given(point: _Point) -> Any:
    return point if len(point) > 1 else point[0]


def _short(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"


def _reference_set(experiment: Experiment) -> Experiment:
    weights = {s: experiment.weights.get(s, 1) for s in experiment.scenarios}
    weights = {s: w for s, w in weights.items() if w and s not in experiment.stress_tests}
    if not weights:
        raise InputError("nothing to tune on: each scenario is a stress test or has no weight")
    scenarios = {name: experiment.scenarios[name] for name in weights}
    start = experiment.start_year
    if isinstance(start, Mapping):
        start = {name: year for name, year in start.items() if name in weights}
    believed: Any = experiment.managers_believe
    if believed is not None:  # it may name a scenario that is left out
        believed = {name: believed_in(experiment, name) or "each" for name in weights}
    changes = {"stress_tests": (), "start_year": start, "managers_believe": believed}
    return replace(experiment, scenarios=scenarios, weights=weights, **changes)


def _judge(
    comparison: Comparison,
    goals: Sequence[Objective],
    gain: str | float,
    years: Years,
    clearly: bool,
) -> _Trial:
    """`gain` is a metric, or already a number."""

    def total(metric: str) -> float:
        return float(comparison.scores(metric, years=years)["value"].sum())

    scores, miss = {}, 0.0
    for goal in goals:
        column = ("low" if goal.at_most is None else "high") if clearly else "value"
        values = comparison.verdicts([goal])[column]
        if values.isna().any():
            raise InputError(f"cannot tune to {goal}: that metric does not exist for this stock")
        worst = scores[str(goal)] = max(values, key=partial(excess, goal))
        miss = max(miss, excess(goal, worst) / (abs(bound_of(goal)) or 1))
    return _Trial(miss, total(gain) if isinstance(gain, str) else gain, total("mean_catch"), scores)


def _search(
    attempt: Callable[[float], _Trial], between: tuple[float, float], tolerance: float
) -> _Trial:
    """A grid, then halve the gaps beside the best value so far.

    A simulated risk is a staircase with no slope to follow, which rules out the usual optimisers.
    """
    trials = {value: attempt(value) for value in np.linspace(*between, _GRID).tolist()}
    while True:
        values = sorted(trials)
        best = min(values, key=lambda value: (trials[value].miss, -trials[value].gain))
        place = values.index(best)
        sides = [v for v in values[max(place - 1, 0) : place + 2] if v != best]
        if not trials[best].miss:
            # A neighbour that catches more must miss an objective: the answer lies towards it.
            sides = [v for v in sides if trials[v].gain > trials[best].gain] or sides
        sides = [v for v in sides if abs(v - best) > tolerance * (between[1] - between[0])]
        if not sides:
            return trials[best]
        trials |= {middle: attempt(middle) for middle in ((best + v) / 2 for v in sides)}


def _confirmed(verdicts: pd.DataFrame, seed: int) -> str:
    several = verdicts["stock"].nunique() > 1
    lines = [
        f"  {row.stock + ': ' if several else ''}{row.objective}: {row.value:.4g} "
        f"({row.low:.4g} to {row.high:.4g}), {row.verdict}"
        for row in verdicts.itertuples()
    ]
    if (verdicts["verdict"] == FAIL).any():
        lines.append("It does not hold on fresh futures: tune again with more replicates.")
    return f"\nOn fresh futures (seed {seed}):\n" + "\n".join(lines)
