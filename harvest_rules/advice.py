"""What a rule returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from operating_models.arrays import Values
from operating_models.errors import InputError


@dataclass(frozen=True, eq=False)
class Advice:
    """A catch, an effort or a closure for one stock, over the coming period.

    `catch` is landings in tonnes and `effort` a multiple of the recent years' effort; given both,
    fishing stops at whichever is reached first. Each is a number, an array by replicate, or one by
    (replicate, fleet). Infinity means no limit, so one fleet can have a quota and another an
    effort. Where `closed` is true nothing is fished, whatever limits a procedure sets.
    Where `lapse` is true, the procedure's limit on change does not apply.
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
