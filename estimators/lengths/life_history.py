"""The life history that a length-based method takes, and the priors of what it estimates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from estimators.fitting.settings import Assuming, own_biology
from estimators.lengths.kernel import GROWTH, Quantities
from operating_models import Assumptions, Biology, ConstantRecruitment, InputError, Recruitment
from operating_models.arrays import Array, settle
from operating_models.errors import check_choice, check_range, check_whole

_OLDEST_SHARE = 0.01  # by default, the plus group begins where this share survives unfished
_MOST_CLASSES = 400


@dataclass(frozen=True, eq=False, kw_only=True)
class LifeHistory(Assuming):
    """Settings that replace a stock's or a file's biology, or stand in where there is none.

    Mean length grows from `first_length`, at the first age, towards `linf` at the yearly rate `k`;
    its sd is `sd_intercept + sd_slope * mean`. `length_weight` is (a, b) in grams = a L^b, and
    `maturity_length` is (L50, L95). `estimate` maps a setting's name to the sd of its logarithm's
    prior, about the setting's value; an sd of 0 holds it fixed.

    `max_age` (years; a plus group), `steps_per_year` and `spawning_time` serve only where there
    is no biology. Fish then recruit, spawn and age in every step.
    """

    linf: float | None = None
    k: float | None = None
    first_length: float | None = None
    sd_intercept: float | None = None
    sd_slope: float | None = None
    length_weight: tuple[float, float] | None = None
    maturity_length: tuple[float, float] | None = None
    max_age: float | None = None
    steps_per_year: int | None = None
    spawning_time: float | None = None
    estimate: Mapping[str, float] = field(default_factory=dict)

    _ESTIMABLE: ClassVar[tuple[str, ...]] = GROWTH

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("linf", "k", "first_length", "max_age", above=0)
        self._check("sd_intercept", "sd_slope", at_least=0)
        self._check("spawning_time", at_least=0, at_most=1)
        if self.steps_per_year is not None:
            check_whole("steps_per_year", self.steps_per_year, 1)
        for name, parts in (("length_weight", "(a, b)"), ("maturity_length", "(L50, L95)")):
            if (pair := getattr(self, name)) is not None:
                check_range(name, pair, above=0)
                if np.shape(pair) != (2,):
                    raise InputError(f"{name} must be two numbers, {parts}, not {pair!r}")
        if self.maturity_length and self.maturity_length[1] <= self.maturity_length[0]:
            raise InputError(f"maturity_length needs L95 above L50, not {self.maturity_length}")
        if self.maturity_length and any(v is not None for v in (self.weight, self.maturity)):
            raise InputError("give weight and maturity by length or by age, not both")
        if not isinstance(self.estimate, Mapping):
            raise InputError("estimate must map names to prior sds, as in {'linf': 0.1}")
        settle(self, estimate=dict(self.estimate))
        for name, sd in self.estimate.items():
            check_choice("a name in estimate", name, self._ESTIMABLE)
            check_range(f"estimate[{name!r}]", sd, at_least=0)

    def _check(self, *names: str, **bounds: float) -> None:
        for name in names:
            if (value := getattr(self, name)) is not None:
                check_range(name, value, **bounds)


def is_unstepped(settings: LifeHistory) -> bool:
    """Whether no setting depends on the length of a step."""
    by_age = any(np.size(values) > 1 for values in own_biology(settings).values())
    return not by_age and settings.first_length is None and settings.spawning_time is None


def from_scratch(settings: LifeHistory, steps: int) -> Assumptions:
    """A frame of ages and M for `Sizes` to fill, from these settings alone."""
    needed = ["linf", "k", "natural_mortality"]
    if settings.weight is None or settings.maturity is None:
        needed += ["maturity_length", "length_weight"]
    if missing := [name for name in needed if getattr(settings, name) is None]:
        raise InputError(f"{type(settings).__name__} needs the settings {', '.join(missing)}")
    mortality = float(np.mean(settings.natural_mortality))
    check_range("natural_mortality", mortality, above=0)
    by_age = max(
        np.shape(values)[-1] if np.ndim(values) else 1 for values in own_biology(settings).values()
    )
    if by_age == 2:  # as from natural_mortality=0,3
        raise InputError("two values by age are too few to fit lengths; is that a decimal comma?")
    classes = by_age if by_age > 1 else math.ceil(-math.log(_OLDEST_SHARE) / mortality * steps)
    classes = max(round(settings.max_age * steps) if settings.max_age else classes, 2)
    if classes > _MOST_CLASSES:
        raise InputError(f"{classes} age classes are too many; lower max_age or steps_per_year")
    biology = Biology(
        ages=np.arange(1, classes + 1) / steps,
        natural_mortality=settings.natural_mortality,
        weight=1.0,
        maturity=1.0,
        steps_per_year=steps,
        spawning_steps=tuple(range(steps)),
        spawning_time=settings.spawning_time or 0.0,
        number_unit="millions",
    )
    shares = (1 / steps,) * steps
    return Assumptions(biology, Recruitment(ConstantRecruitment(1.0), lag=None, shares=shares))


def check_frame(settings: LifeHistory, nominal: Assumptions) -> None:
    """Refuse a setting that would be ignored, since a biology has its own."""
    biology = nominal.biology
    for name, own in (
        ("max_age", biology.ages[-1]),
        ("steps_per_year", biology.steps_per_year),
        ("spawning_time", biology.spawning_time),
    ):
        if (value := getattr(settings, name)) is not None and not np.allclose(value, own):
            raise InputError(f"{name}={value} differs from the biology's; leave it out")


def quantities_for(given: list[tuple[str, float, float]], first: int) -> Quantities:
    """From (name, value, prior sd); those with an sd take the parameters from `first` on."""
    for name, value, sd in given:
        if sd and not 0 < value < math.inf:
            raise InputError(f"to estimate {name}, give it a value above 0 for its prior")
    values, sds = (np.array([each[i] for each in given], dtype=float) for i in (1, 2))
    at = np.where(sds > 0, first + np.cumsum(sds > 0) - 1, -1)
    return Quantities(at, values, sds, values.copy(), np.zeros(len(given)))


def values_at(quantities: Quantities, x: Array) -> Array:
    """Every quantity, by (row, quantity)."""
    return np.where(quantities.at >= 0, np.exp(x[:, quantities.at]), quantities.given)
