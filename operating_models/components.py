"""What a stock is made of: its biology, its fleets and its recruitment.

A value "on the axes" is a number, a list by age, or an array from `by` over any of draw, year,
step, sex (females first), area and age. By year it has one value, or one for each year of history,
in which case the mean of the recent years holds in the future, or more, and then the last persists.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from operating_models.areas import as_names
from operating_models.arrays import Array, ShortRepr, Values, check_axes, on_axes, product, settle
from operating_models.deviations import Deviations, Lognormal
from operating_models.errors import (
    MOST_YEARS,
    InputError,
    check_choice,
    check_number,
    check_range,
    check_whole,
)
from operating_models.stock_recruit import Curve


def arrays_of(component: object) -> dict[str, Array]:
    """The fields of a dataclass that lie on the axes."""
    values = {f.name: getattr(component, f.name) for f in fields(component)}  # type: ignore[arg-type]
    return {k: v for k, v in values.items() if isinstance(v, np.ndarray) and v.ndim >= 5}


def settle_on_axes(component: object, *names: str, at_most: float | None = None) -> None:
    for name in names:
        if getattr(component, name) is not None:
            values = on_axes(name, getattr(component, name))
            check_range(name, values, at_least=0, at_most=at_most)
            settle(component, **{name: values})


def check_steps(name: str, steps: tuple[int, ...], steps_per_year: int) -> None:
    for step in steps:
        check_whole(name, step)
        check_range(f"{name} (counted from 0)", step, below=steps_per_year)
    if not steps or list(steps) != sorted(set(steps)):
        raise InputError(f"{name} must list one or more steps in rising order, not {steps!r}")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Biology(ShortRepr):
    """A stock's ages, natural mortality, growth and reproduction.

    A value at age is a number, a list by age, or an array from `by` that also goes by year, step,
    sex, area or draw.

    Parameters
    ----------
    ages
        In years. They are one year apart, when fish age at the year's end, or one step apart.
    natural_mortality
        M, a yearly rate.
    weight
        Of a fish. Numbers times weight must be tonnes: thousands and kg, or millions and grams.
    maturity
        The share that is mature, from 0 to 1.
    fecundity
        The spawning output of a mature fish. By default its weight.
    sexes
        1 or 2. Females come first, and only they count as spawners.
    steps_per_year
        1 for years, 4 for quarters, 12 for months, and so on.
    plus_group
        Whether the last age holds all older fish. Otherwise they die.
    spawning_steps
        The steps of the year, from 0, in which fish spawn.
    spawning_time
        The share of such a step that has passed at spawning.
    fishing_before_spawning
        The share of the step's F that comes before spawning. By default `spawning_time`.
    start_weight
        The weight at the start of a step, which is used for biomass. By default `weight`.
    biomass_age
        The youngest age that counts as biomass.
    length, length_sd
        The mean and the sd of length at age. Length samples and a minimum size need them.
    number_unit, spawning_unit
        The names of the units of numbers and of spawning output, for tables and figures.

    Examples
    --------
    >>> biology = mse.Biology(
    ...     ages=[1, 2, 3], natural_mortality=0.4, weight=[0.1, 0.3, 0.6], maturity=[0, 0.5, 1]
    ... )
    """

    ages: Values
    natural_mortality: Values
    weight: Values
    maturity: Values
    fecundity: Values = None
    sexes: int = 1
    steps_per_year: int = 1
    plus_group: bool = True
    spawning_steps: tuple[int, ...] = (0,)
    spawning_time: Values = 0.0
    fishing_before_spawning: Values = None
    start_weight: Values = None
    biomass_age: float = 0.0
    length: Values = None
    length_sd: Values = None
    number_unit: str = "thousands"
    spawning_unit: str = "t"

    def __post_init__(self) -> None:
        check_choice("sexes", self.sexes, (1, 2))
        check_whole("steps_per_year", self.steps_per_year, 1, 366)
        check_range("ages", self.ages, at_least=0)
        settle(self, ages=np.array(self.ages, dtype=float, ndmin=1))
        settle(self, spawning_steps=tuple(self.spawning_steps))
        gaps = np.diff(self.ages)
        if not len(gaps) or not any(np.allclose(gaps, g) for g in (1, 1 / self.steps_per_year)):
            raise InputError(
                f"ages must be two or more, a year or a step apart, not {self.ages.tolist()}"
            )
        check_steps("spawning_steps", self.spawning_steps, self.steps_per_year)
        check_range("biomass_age", self.biomass_age, at_most=self.ages[-1])
        settle_on_axes(self, "natural_mortality", "weight", "fecundity", "length", "length_sd")
        settle_on_axes(self, "start_weight")
        settle_on_axes(self, "maturity", "spawning_time", "fishing_before_spawning", at_most=1)
        check_fits(self, self)
        if self.plus_group and not self.natural_mortality[..., -1].sum(axis=2).all():
            raise InputError("natural_mortality must be above 0 in the plus group")
        if not spawning_per_fish(self).any():
            raise InputError("no fish spawn: maturity times fecundity is 0 at every age")


def check_fits(biology: Biology, component: object) -> None:
    """Require a component's arrays to have this biology's steps, sexes and ages."""
    lengths = {"step": biology.steps_per_year, "sex": biology.sexes, "age": len(biology.ages)}
    for name, values in arrays_of(component).items():
        check_axes(name, values, **lengths)


def ages_every_step(biology: Biology) -> bool:
    return bool(np.isclose(biology.ages[1] - biology.ages[0], 1 / biology.steps_per_year))


def spawning_per_fish(biology: Biology) -> Array:
    fecundity = biology.weight if biology.fecundity is None else biology.fecundity
    return product(biology.maturity, fecundity)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class StressedBiology(Biology):
    """A biology whose fish die at `natural_mortality` times `mortality_factor`, on the axes.

    The factor is kept apart so that no reference point, estimator or later change of M sees it.
    """

    mortality_factor: Values

    def __post_init__(self) -> None:
        settle_on_axes(self, "mortality_factor")
        super().__post_init__()


def usual_values(biology: Biology) -> dict[str, Values]:
    """A biology's fields, without any stress."""
    return {f.name: getattr(biology, f.name) for f in fields(Biology)}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fleet(ShortRepr):
    """A fleet: how hard it has fished, and which fish it takes.

    Its F at age is `fishing` times the sum of its two selectivities.

    Parameters
    ----------
    fishing
        The F of a fully selected fish in each step of history, by (step,) or (draw, step). Any
        whole years beyond history set how future effort is spread over steps and fleets.
    selectivity
        For landings: a list by age, or values from `by`.
    weight
        Of a landed fish at age. By default the stock's.
    discard_selectivity
        For dead discards.
    discard_weight
        Of a discarded fish at age. By default the stock's.
    name
        Its name in results, and in a procedure's `shares`.
    bycatch
        Whether it is after other species, and lands none of this one. No advice then binds it, and
        it keeps its recent fishing even in a closure. Reference points allow for it, but the
        stock's F and effort are those of the other fleets.
    areas
        The names of the `Areas` in which it fishes. By default all.

    Examples
    --------
    >>> trawl = mse.Fleet(name="trawl", fishing=[0.1, 0.2, 0.3], selectivity=[0.2, 0.8, 1])
    """

    fishing: Values
    selectivity: Values
    weight: Values = None
    discard_selectivity: Values = 0.0
    discard_weight: Values = None
    name: str = "fleet"
    bycatch: bool = False
    areas: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        settle(self, fishing=by_draw_and_step("fishing", self.fishing), areas=as_names(self.areas))
        settle_on_axes(self, "selectivity", "weight", "discard_selectivity", "discard_weight")
        check_choice("bycatch", self.bycatch, (True, False))
        if self.bycatch and self.selectivity.any():
            raise InputError(
                f"{self.name}: a bycatch fleet lands nothing, so give it selectivity=0 and a "
                "discard_selectivity"
            )


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class NearTerm(ShortRepr):
    """What an assessment says of the first recruits after its history, by (draw, year).

    `born` are the year classes of history's last spawnings, which have yet to arrive. After them,
    `mean` stands in for the curve wherever it is above 0. It falls in proportion to spawning
    output below `hinge`, so that a stock can still collapse. If a year class arrives on both sides
    of New Year, `rest` has what is left of the last, by (draw, step) of the year after `born`.
    """

    born: Values = ()
    mean: Values = ()
    hinge: Values = 0.0
    rest: Values = ()

    def __post_init__(self) -> None:
        check_range("born", self.born, above=0)
        for name in ("born", "mean", "hinge", "rest"):
            check_range(name, getattr(self, name), at_least=0)
            settle(self, **{name: np.array(getattr(self, name), dtype=float, ndmin=2)})


@dataclass(frozen=True, eq=False)
class Recruitment:
    """How spawners give recruits, which join the first age at the start of a step.

    Parameters
    ----------
    curve
        The stock-recruit curve, such as `BevertonHolt`.
    deviations
        How future recruits vary about it, such as `Lognormal`. By default they do not.
    lag
        Steps from spawning to recruitment. The parents are the mean spawning output of the year
        that ends this many steps earlier. By default, the first age.
    shares
        The share of a year's recruits that arrives in each step. By default all come in the first.
    female_share
        The share of recruits that are female, in a stock of two sexes.
    near_term
        Set by an import whose source has already estimated, or fixed, the first recruits after
        history.
    depensation
        A share of B0. The curve's recruits are halved at that spawning output, and fail faster
        below it, so that a stock can pass a point of no return.

    Examples
    --------
    >>> recruitment = mse.Recruitment(mse.BevertonHolt(20_000, 0.75), mse.Lognormal(0.5, rho=0.3))
    """

    curve: Curve
    deviations: Deviations = Lognormal(0.0)  # noqa: RUF009
    lag: int | None = None
    shares: tuple[float, ...] | None = None
    female_share: float = 0.5
    near_term: NearTerm | None = None
    depensation: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.curve, Curve):
            raise InputError(f"curve must be a curve such as BevertonHolt, not {self.curve!r}")
        if not isinstance(self.deviations, Deviations):
            raise InputError(f"deviations must be such as Lognormal, not {self.deviations!r}")
        if self.lag is not None:
            check_whole("lag", self.lag, 0, MOST_YEARS)
        check_number("depensation, a share of B0,", self.depensation, at_least=0, at_most=0.5)
        check_range("female_share", self.female_share, above=0, below=1)
        if self.shares is not None:
            check_range("shares", self.shares, at_least=0)
            settle(self, shares=tuple(map(float, self.shares)))
            if abs(sum(self.shares) - 1) > 1e-9:
                raise InputError(f"shares must sum to 1, not {sum(self.shares):g}")


@dataclass(frozen=True)
class Tonnes:
    """A stock's limit or target as an amount, the same in every draw and year whatever B0 is.

    Parameters
    ----------
    amount
        Spawning biomass in tonnes, as in ``limit=mse.Tonnes(107_000)``.

    Examples
    --------
    >>> stock = replace(mse.load_stock("ecuador_botella"), limit=mse.Tonnes(30_000))
    """

    amount: float

    def __post_init__(self) -> None:
        check_number("an amount in tonnes", self.amount, at_least=0)


def by_draw_and_step(name: str, values: Values) -> Array:
    check_range(name, values, at_least=0)
    series = np.array(values, dtype=float, ndmin=2)
    if series.ndim != 2 or not series.size:
        raise InputError(f"{name} must go by step, or by draw and step; it has {series.shape}")
    return series
