"""Assumptions made ready for a method."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from operating_models.arrays import Array, Values, by, lazy, on_axes, product
from operating_models.assumptions import Assumptions
from operating_models.components import Biology, Fleet
from operating_models.dynamics import assembly
from operating_models.dynamics.model import Model
from operating_models.stock_recruit import shape_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Assumed(Assumptions):
    """A user's assumptions, or those made from a stock, whose two sexes may have been pooled.

    Only females spawn, so maturity is scaled by `female_biomass`, their share of the biomass at
    age, and fecundity by `relative_weight`, the mean weight of all fish over theirs. Spawning
    biomass and spawning output then both keep the stock's units.
    """

    female_biomass: Array = field(default_factory=lambda: by(1.0))
    relative_weight: Array = field(default_factory=lambda: by(1.0))
    # Each step's share of future fishing, where the data's recent years are no guide.
    seasons: Array | None = None
    # The selectivity of surveys that measure only lengths, for a method that fits none.
    surveys: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Assumptions) -> Self:
        if isinstance(given, cls):
            return given
        return cls(**{f.name: getattr(given, f.name) for f in fields(Assumptions)})

    def biology_with(self, **values: Values) -> Biology:
        """The biology with a user's own values."""
        for name, scale in (("maturity", self.female_biomass), ("fecundity", self.relative_weight)):
            if values.get(name) is not None:
                # Checked as given, so that an error speaks of the user's own values.
                replace(self.biology, **{name: values[name]})
                values[name] = product(on_axes(name, values[name]), scale)
        return replace(self.biology, **values)

    @lazy
    def model(self) -> Model:
        """The population model with every age fully selected and an R0 of 1."""
        fleet = Fleet(
            fishing=np.ones(self.biology.steps_per_year),
            selectivity=self.landed_share,
            weight=self.catch_weight,
            discard_selectivity=1 - self.landed_share,
            discard_weight=self.catch_weight,
        )
        model = assembly.assemble(self.biology, [fleet], self.recruitment, self.f_ages, lambda v: v)
        shape = float(np.mean(shape_of(self.recruitment.curve)))
        return model._replace(
            selectivity=np.ones((1, model.steps, 1, model.ages)), curve=np.array([[1, 1, shape]])
        )
