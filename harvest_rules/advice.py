"""What a rule returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from operating_models.arrays import Values
from operating_models.errors import InputError


@dataclass(frozen=True, eq=False)
class Advice:
    """What a rule advises for one stock: a catch, an effort or a closure.

    A rule that only sets a catch can return the bare number or array. Each value here is a number
    or an array by replicate. `catch` and `effort` may also go by (replicate, fleet), and `np.inf`
    means no limit, so one fleet can have a quota and another an effort.

    Parameters
    ----------
    catch
        Landings in tonnes, over the period until the next decision.
    effort
        A multiple of the recent years' effort. Given a catch too, fishing stops at whichever is
        reached first.
    closed
        Where true, nothing is fished, whatever limits the procedure sets.
    lapse
        Where true, the procedure's `max_change` does not apply.

    Examples
    --------
    >>> def rule(estimate):
    ...     return mse.Advice(0.1 * estimate.biomass, closed=estimate.depletion < 0.2)
    >>> rule(mse.Estimate(biomass=[1000, 500], depletion=[0.3, 0.15])).closed
    array([False,  True])
    """

    catch: Values = None
    effort: Values = None
    closed: Values = False
    lapse: Values = False

    def __post_init__(self) -> None:
        for name in ("closed", "lapse"):
            if np.asarray(getattr(self, name)).dtype != bool:
                raise InputError(
                    f"{name} must be true or false, as in {name}=estimate.depletion < 0.2"
                )
        if self.catch is None and self.effort is None and self.closed is not True:
            raise InputError("advice needs a catch or an effort, unless it is closed=True")


# A bare number or array means a catch in tonnes.
Rule = Callable[[Estimate], Advice | Values]


def as_advice(answer: Advice | Values) -> Advice:
    if answer is None:
        raise InputError("the rule returned nothing; it must return a catch or an Advice")
    return answer if isinstance(answer, Advice) else Advice(catch=answer)
