"""What an assessment takes as known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from operating_models import assembly
from operating_models.arrays import Array, Values, lazy, on_axes, product, settle
from operating_models.components import Biology, Fleet, Recruitment, settle_on_axes
from operating_models.errors import InputError
from operating_models.model import Model
from operating_models.stock_recruit import ConstantRecruitment


@dataclass(frozen=True, eq=False)
class Assumptions:
    """An estimator's own biology, for one sex. The last year's values persist.

    Of `recruitment`, the curve's kind and steepness, the lag and the shares are used, never its
    scale. `catch_weight` is the mean weight of the fish killed, by default the stock's, and
    `landed_share` the share of that weight which is landed. Years count from the data's first.
    """

    biology: Biology
    recruitment: Recruitment = Recruitment(ConstantRecruitment(1.0))  # noqa: RUF009
    catch_weight: Values = None
    landed_share: Values = 1.0
    f_ages: tuple[float, float] | None = None
    max_f: float = 3.0

    def __post_init__(self) -> None:
        if self.catch_weight is None:
            settle(self, catch_weight=self.biology.weight)
        settle_on_axes(self, "catch_weight")
        settle_on_axes(self, "landed_share", at_most=1)
        self.biology._check_fits(self)
        if self.biology.sexes != 1:
            raise InputError("an estimator's assumptions are for one sex")

    @property
    def _seasons(self) -> Array | None:
        """Each step's share of future fishing, where the data's recent years are no guide."""
        return None

    @property
    def _surveys(self) -> Mapping[str, Array]:
        """The selectivity of surveys that measure only lengths, for a method that fits none."""
        return {}

    def _with_biology(self, **values: Values) -> Biology:
        """The biology with a user's own values."""
        return replace(self.biology, **values)

    @lazy
    def _model(self) -> Model:
        """The population model with every age fully selected and an R0 of 1."""
        fleet = Fleet(
            fishing=np.ones(self.biology.steps_per_year),
            selectivity=self.landed_share,
            weight=self.catch_weight,
            discard_selectivity=1 - self.landed_share,
            discard_weight=self.catch_weight,
        )
        model = assembly.assemble(self.biology, [fleet], self.recruitment, self.f_ages, lambda v: v)
        shape = float(np.mean(self.recruitment.curve._shape))
        return model._replace(
            selectivity=np.ones((1, model.steps, 1, model.ages)), curve=np.array([[1, 1, shape]])
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Nominal(Assumptions):
    """Assumptions made from a stock, whose two sexes may have been pooled.

    Only females spawn, so maturity is scaled by `female_biomass`, their share of the biomass at
    age, and fecundity by `relative_weight`, the mean weight of all fish over theirs. Spawning
    biomass and spawning output then both keep the stock's units.
    """

    female_biomass: Array
    relative_weight: Array
    seasons: Array | None = None
    surveys: Mapping[str, Array]

    @property
    def _seasons(self) -> Array | None:
        return self.seasons

    @property
    def _surveys(self) -> Mapping[str, Array]:
        return self.surveys

    def _with_biology(self, **values: Values) -> Biology:
        for name, scale in (("maturity", self.female_biomass), ("fecundity", self.relative_weight)):
            if values.get(name) is not None:
                # Checked as given, so that an error speaks of the user's own values.
                replace(self.biology, **{name: values[name]})
                values[name] = product(on_axes(name, values[name]), scale)
        return super()._with_biology(**values)
