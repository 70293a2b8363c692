"""The settings of `StateSpace`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimators.fitting.forecast import ShortTermForecast, check_forecast
from estimators.fitting.method import Method
from estimators.fitting.settings import Assuming
from operating_models.arrays import settle
from operating_models.errors import InputError, check_whole


@dataclass(frozen=True, eq=False, kw_only=True)
class StateSpace(Assuming, Method):
    """SAM: numbers and F at age are random effects, and the sizes of all errors are estimated.

    Log recruits and each age's log F are random walks, and survival has an error of its own. It
    needs yearly steps, the catch at age and an index. The defaults are SAM's.

    A coupling is a list of whole numbers, one for each age. Ages with the same number share a
    value, so ``[0, 1, 2, 2]`` couples the last two of four.

    Parameters
    ----------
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
    f_states
        The coupling of F, in rising order; -1 is an age that is never caught. By default the two
        oldest ages share one F. SAM's ``keyLogFsta``.
    f_sds
        The coupling of the sd of F's yearly steps. By default there is one. SAM's ``keyVarF``.
    correlated_f
        Whether those steps are correlated between ages, the more so the nearer they are. SAM's
        ``corFlag`` 2, or else 0.
    process_sds
        The coupling of the sd of the errors in numbers. By default recruits have one, and all
        older ages another. SAM's ``keyVarLogN``.
    catchabilities
        By a survey's name, the coupling of its catchability over the ages that it covers. By
        default its two oldest share one. Surveys never share. SAM's ``keyLogFpar``.
    observation_sds
        By a survey's name or "catch", the coupling of the sd of its log numbers over the ages that
        it covers. By default each has one. SAM's ``keyVarObs``.
    catch_multiplier_years
        Years in which the true catch is the reported one times a factor, estimated for each.
        SAM's ``keyScaledYears``.
    raise_samples
        Age samples, which are what the loop simulates, are by default multinomial beside a
        lognormal total. True raises them to numbers at age and leaves out the zeros, as SAM would
        have to.
    f_ages
        The first and last age of the mean F that is reported. By default F is the stock's own in
        the loop, and otherwise the highest at age. SAM's ``fbarRange``.
    forecast
        A `ShortTermForecast`: how to get from the last data to the advice period.

    Examples
    --------
    >>> method = mse.StateSpace(f_sds=[0, 1, 1, 1, 1, 1], f_ages=(2, 4))
    >>> procedure = mse.Procedure(mse.IcesRule(0.31, 150_000), method)
    """

    f_states: Sequence[int] | None = None
    f_sds: Sequence[int] | None = None
    correlated_f: bool = True
    process_sds: Sequence[int] | None = None
    catchabilities: Mapping[str, Sequence[int]] | None = None
    observation_sds: Mapping[str, Sequence[int]] | None = None
    catch_multiplier_years: Sequence[int] = ()
    raise_samples: bool = False
    f_ages: tuple[int, int] | None = None
    forecast: ShortTermForecast | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_forecast(self.forecast)
        for name in ("f_states", "f_sds", "process_sds", "f_ages"):
            if (given := getattr(self, name)) is not None:
                settle(self, **{name: _whole_numbers(name, given, -(name == "f_states"))})
        years = _whole_numbers("catch_multiplier_years", self.catch_multiplier_years)
        settle(self, catch_multiplier_years=tuple(sorted(set(years))))
        for name in ("catchabilities", "observation_sds"):
            if (given := getattr(self, name)) is None:
                continue
            if not isinstance(given, Mapping):
                raise InputError(f"{name} goes by name, as in {{'survey': [0, 1, 1]}}: {given!r}")
            settle(self, **{name: {k: _whole_numbers(f"{name} of {k}", given[k]) for k in given}})
        if self.f_ages is not None and (len(self.f_ages) != 2 or self.f_ages[0] > self.f_ages[1]):
            raise InputError(f"f_ages is (first, last), not {self.f_ages}")
        if self.f_states is not None:
            caught = [key for key in self.f_states if key >= 0]
            if not caught or caught != sorted(caught):
                raise InputError(f"f_states must rise with age, as in [0, 1, 1]: {self.f_states}")


def _whole_numbers(name: str, given: Any, at_least: int = 0) -> tuple[int, ...]:
    if not np.iterable(given) or isinstance(given, str | Mapping):
        raise InputError(f"{name} must be a list of whole numbers, not {given!r}")
    values = tuple(given)
    for value in values:
        check_whole(f"each of {name}", value, at_least)
    return tuple(map(int, values))
