"""Find the setting of a procedure that catches the most while it meets the objectives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.design.parameters import with_parameters
from mse.experiment import Experiment, believed_in, explore
from mse.objectives import FAIL, Objective, bound_of, excess, required
from mse.procedure import Procedure
from mse.scoring.comparison import Comparison
from operating_models.errors import InputError, check_choice, check_range, check_whole

_GRID = 7  # catch need not rise all the way, so the whole range is looked at first


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """`value` is None if no value meets the objectives. Print it for the answer in words.

    `trials` has the catch and the objectives' scores at each value tried. `confirmation` has the
    verdicts on fresh random numbers.
    """

    value: float | None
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


class _Trial(NamedTuple):
    miss: float  # the worst objective's excess, as a share of its bound; 0 if all are met
    catch: float
    scores: dict[str, float]  # by objective, of the stock that does worst


def tune(
    experiment: Experiment,
    procedure: str,
    parameter: str | Callable[[float], Procedure],
    between: tuple[float, float],
    objectives: Objective | Sequence[Objective] | None = None,
    *,
    tolerance: float = 0.002,
    confirm_seed: int | None = None,
    on_trial: Callable[[float], object] | None = None,
    **running: Any,
) -> Tuning:
    """Tune one of an experiment's procedures to its objectives, or to those given.

    `parameter` is a name as in `sweep`, or a function from a value to a procedure. Every value
    meets the same futures. Scores are weighted over the reference set; in a mixed fishery the
    catch is the total, and every stock must meet the objectives. The search stops at the share
    `tolerance` of the range, and its answer is run again on `confirm_seed`, by default the next.
    `on_trial` is told each value before it runs. `running` goes to `Experiment.run`.
    """
    check_choice("the procedure", procedure, experiment.procedures)
    check_range("between", between)
    if np.shape(between) != (2,) or between[0] >= between[1]:
        raise InputError(f"between must be (lowest, highest), not {between!r}")
    check_range("tolerance", tolerance, at_least=1e-9, below=1)
    fresh = experiment.seed + 1 if confirm_seed is None else confirm_seed
    check_whole("confirm_seed", fresh)
    if fresh == experiment.seed:
        raise InputError(f"confirm_seed must differ from the experiment's seed, {fresh}")
    goals = required(experiment.objectives if objectives is None else objectives)
    study = replace(_reference_set(experiment), objectives=goals)
    name = "value" if callable(parameter) else parameter

    def build(value: float) -> Procedure:
        if callable(parameter):
            return parameter(value)
        return with_parameters(experiment.procedures[procedure], {parameter: value})

    running = {"progress": False, **running}

    def at(value: float, seed: int = experiment.seed) -> Experiment:
        return replace(study, procedures={procedure: build(value)}, seed=seed)

    def compare(value: float, seed: int = experiment.seed) -> Comparison:
        if on_trial is not None:
            on_trial(value)
        trial = at(value, seed)
        return Comparison(trial.run(**running) if seed == fresh else explore(trial, **running))

    for end in between:
        build(float(end))  # a range that the rule refuses must fail before any run
    best, trials = _search(lambda value: _judge(compare(value), goals), between, tolerance)
    table = pd.DataFrame(
        {name: value, "mean_catch": trial.catch, **trial.scores, "met": not trial.miss}
        for value, trial in sorted(trials.items())
    )
    if trials[best].miss:
        at(best).run(**running)  # for its warnings, which may say why
        closest = "; ".join(f"{v:.4g} for {goal}" for goal, v in trials[best].scores.items())
        words = (
            f"No {name} from {between[0]:g} to {between[1]:g} meets the objectives. "
            f"The closest, {best:.4g}, gives {closest}."
        )
        return Tuning(None, table, None, None, words)
    confirmation = compare(best, fresh).verdicts()
    words = f"{name} = {best:.4g} gives the most catch, {trials[best].catch:,.0f} t a year."
    if best in between:
        words += " It is at the end of the range, so a wider range may give more."
    return Tuning(best, table, confirmation, build(best), words + _confirmed(confirmation, fresh))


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


def _judge(comparison: Comparison, goals: Sequence[Objective]) -> _Trial:
    scores, miss = {}, 0.0
    for goal in goals:
        values = comparison.verdicts([goal])["value"]
        if values.isna().any():
            raise InputError(f"cannot tune to {goal}: that metric does not exist for this stock")
        worst = scores[str(goal)] = max(values, key=partial(excess, goal))
        miss = max(miss, excess(goal, worst) / (abs(bound_of(goal)) or 1))
    return _Trial(miss, float(comparison.scores("mean_catch")["value"].sum()), scores)


def _search(
    attempt: Callable[[float], _Trial], between: tuple[float, float], tolerance: float
) -> tuple[float, dict[float, _Trial]]:
    """A grid, then halve the gaps beside the best value so far.

    A simulated risk is a staircase with no slope to follow, which rules out the usual optimisers.
    """
    trials = {value: attempt(value) for value in np.linspace(*between, _GRID).tolist()}
    while True:
        values = sorted(trials)
        best = min(values, key=lambda value: (trials[value].miss, -trials[value].catch))
        place = values.index(best)
        sides = [v for v in values[max(place - 1, 0) : place + 2] if v != best]
        if not trials[best].miss:
            # A neighbour that catches more must miss an objective: the answer lies towards it.
            sides = [v for v in sides if trials[v].catch > trials[best].catch] or sides
        sides = [v for v in sides if abs(v - best) > tolerance * (between[1] - between[0])]
        if not sides:
            return best, trials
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
