"""What an estimator is."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Protocol, runtime_checkable

import numpy as np

from estimators.estimate import Estimate
from estimators.settings import check_kinds
from operating_models.arrays import Array, Values, on_axes
from operating_models.assumptions import Assumptions
from operating_models.components import arrays_of
from operating_models.errors import InputError, check_range
from operating_models.observations import Observations
from operating_models.stock_recruit import BevertonHolt

_HIGHEST_MORTALITY = 12.0  # a year

# Given ever longer data of one batch, in turn. A bare array means a biomass in tonnes.
Assessor = Callable[[Observations], Estimate | Array]


@runtime_checkable
class Estimator(Protocol):
    def start(self, assumptions: Assumptions) -> Assessor:
        """Begin a batch. The function returned may remember its earlier fits."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Assuming:
    """An estimator whose user may override the stock's nominal values.

    Each is a number, a list by age or an array from `by`. A `steepness` keeps a Ricker curve and
    makes any other a Beverton-Holt.
    """

    natural_mortality: Values = None
    weight: Values = None
    maturity: Values = None
    fecundity: Values = None
    steepness: float | None = None

    def __post_init__(self) -> None:
        check_kinds(self)
        for name, values in self._biology().items():
            if isinstance(values, bool):
                raise InputError(f"{name} must be a number or a list by age, not {values}")
            check_range(name, on_axes(name, values), at_least=0)
        # The youngest fish may really die this fast, so only the lowest rate is judged.
        if (lowest := np.min(self._biology().get("natural_mortality", 0))) > _HIGHEST_MORTALITY:
            raise InputError(
                f"natural_mortality is a yearly rate such as 0.3, and {lowest:g} leaves no fish"
            )
        if self.steepness is not None:
            check_range("steepness", self.steepness, above=0.2)

    def _assume(self, nominal: Assumptions | None) -> Assumptions:
        """The nominal assumptions with this estimator's own in their place."""
        if nominal is None:
            raise InputError(f"{type(self).__name__} needs assumptions: ages, M, weights, maturity")
        if own := self._biology():
            catch_weight = own.get("weight", nominal.catch_weight)
            if "weight" in own:
                own["start_weight"] = None
            biology = nominal._with_biology(**own)
            nominal = replace(nominal, biology=biology, catch_weight=catch_weight)
        if self.steepness is not None:
            curve = nominal.recruitment.curve
            kind = type(curve) if hasattr(curve, "steepness") else BevertonHolt
            curve = kind(1.0, steepness=self.steepness)  # type: ignore[call-arg]
            nominal = replace(nominal, recruitment=replace(nominal.recruitment, curve=curve))
        if any(
            len(values) > 1 for values in (arrays_of(nominal) | arrays_of(nominal.biology)).values()
        ):
            raise InputError("an estimator's assumptions cannot vary by draw")
        return nominal

    def _biology(self) -> dict[str, Values]:
        given = {f.name: getattr(self, f.name) for f in fields(Assuming) if f.name != "steepness"}
        return {name: values for name, values in given.items() if values is not None}
