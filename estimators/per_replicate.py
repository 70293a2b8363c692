"""A user's own assessment, written for one set of data at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimators.estimate import QUANTITIES, Assessor, Estimate
from estimators.fitting.age_structured import History, reconstruct
from estimators.fitting.projection import PopulationEstimate
from estimators.fitting.settings import Assuming, assume
from operating_models import Assumptions, InputError, Observations
from operating_models.arrays import Array, ratio
from operating_models.dynamics.step import advance
from operating_models.simulation.assumed import Assumed

_AT_AGE = {"numbers", "f_at_age"}


@dataclass(frozen=True, eq=False)
class PerReplicate(Assuming):
    """An estimator made from your own function, which sees one set of data at a time.

    Use it for plain Python, or to call an outside program.

    Parameters
    ----------
    function
        Called as ``function(observations, assumptions)`` for each replicate. It returns a biomass
        in tonnes, a dict of `Estimate`'s quantities, or None for a failed fit. For an annual stock
        it may instead return `numbers` and `f_at_age`, each by (year, age), which suit any rule.
    natural_mortality
        The M that it assumes, a yearly rate: a number, a list by age, or values from `by`. This and
        the next four default to the values in the data or, in the loop, to those of the stock that
        managers believe.
    weight, maturity, fecundity
        Its assumed values at age, as in `Biology`. For a stock of two sexes, give the females'
        maturity and fecundity.
    steepness
        Of its assumed stock-recruit curve. A Ricker curve stays one, and any other becomes a
        Beverton-Holt.

    Examples
    --------
    >>> def last_survey(observations, assumptions):
    ...     return observations.index().values[0, -1]
    >>> procedure = mse.Procedure(mse.ConstantRate(0.1), mse.PerReplicate(last_survey))
    """

    function: Callable[[Observations, Assumptions], Any]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.function):
            raise InputError(f"PerReplicate needs a function, not {self.function!r}")

    def start(self, assumptions: Assumptions) -> Assessor:
        """Begin a batch of replicates. The loop calls this, and users need not.

        Parameters
        ----------
        assumptions
            The biology that managers believe.
        """
        own = assume(self, assumptions)

        def assess(observations: Observations) -> Estimate:
            rows = range(observations.replicates)
            answers = [_as_dict(self.function(observations.replicate(r), own)) for r in rows]
            return _gather(answers, own, observations.steps)

        return assess


def _as_dict(answer: Any) -> Mapping[str, Array] | None:
    """None for a failure, which a value that is not finite is too."""
    if answer is None:
        return None
    given = answer if isinstance(answer, Mapping) else {"biomass": answer}
    arrays = {name: np.asarray(value, dtype=float) for name, value in given.items()}
    return arrays if all(np.isfinite(values).all() for values in arrays.values()) else None


def _gather(
    answers: Sequence[Mapping[str, Array] | None], assumptions: Assumed, steps: int
) -> Estimate:
    failed = np.array([answer is None for answer in answers])
    good = [answer for answer in answers if answer is not None]
    if not good:
        return Estimate(failed=failed)
    if any(answer.keys() != good[0].keys() for answer in good):
        raise InputError("the function must return the same quantities for every replicate")
    # A failed replicate borrows another's numbers, which the procedure's fallback then ignores.
    stacked = {name: np.stack([(a or good[0])[name] for a in answers]) for name in good[0]}
    if stacked.keys() == _AT_AGE:
        return _from_numbers(stacked["numbers"], stacked["f_at_age"], assumptions, steps, failed)
    for name, values in stacked.items():
        if name in _AT_AGE:
            raise InputError("numbers and f_at_age go together, with no other quantity")
        if name in QUANTITIES and values.size != len(answers):
            raise InputError(f"{name} must be one number, not an array of shape {values.shape[1:]}")
    given = {name: v.ravel() if name in QUANTITIES else v for name, v in stacked.items()}
    return Estimate(failed=failed, **given)


def _from_numbers(
    numbers: Array, f: Array, assumptions: Assumed, steps: int, failed: Array
) -> Estimate:
    assumed = assumptions.model
    if assumed.steps != 1:
        raise InputError("numbers and f_at_age are only taken for an annual stock")
    for name, values in (("numbers", numbers), ("f_at_age", f)):
        if values.shape[1:] != (steps, assumed.ages) or (values < 0).any():
            raise InputError(f"{name} must be {steps} years by {assumed.ages} ages, none negative")
    fishing = f.max(axis=2)
    # A year with no fishing shows no selectivity, so the latest one that did stands in.
    shown = np.maximum.accumulate(np.where(fishing > 0, np.arange(steps), 0), axis=1)
    selectivity = np.take_along_axis(ratio(f, fishing[..., None], 1.0), shown[..., None], axis=1)
    history = History(numbers[:, 0], numbers[..., 0], fishing, selectivity)
    model, population, references = reconstruct(assumed, history)
    # A state-space model's cohorts do not follow from its recruits, so its last year is kept.
    population.numbers[:, steps - 1] = numbers[:, -1]
    advance(model, population, steps - 1, steps)
    return PopulationEstimate(model, population, steps, references, failed=failed)
