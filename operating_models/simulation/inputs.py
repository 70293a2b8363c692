"""The values that a stock is made of. `Stock` checks them, and `OperatingModel` runs them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np

from operating_models.areas import Areas
from operating_models.arrays import Array, Values, lazy
from operating_models.components import Biology, Fleet, Recruitment, arrays_of
from operating_models.deviations import for_some_draws, settings_by_draw
from operating_models.observations import Observations
from operating_models.sampling import Implementation, Index, Sampling
from operating_models.variability import Variability


@dataclass(frozen=True, eq=False)
class Origin:
    """What an imported stock's source said: its `reported` series, named as in `Stock.history`
    and by step with NaN in gaps, each feature that had to be `omitted`, and what was `assumed`.

    `future` has its forecast and reference points, as `readers/future_check.py` describes them, and
    `causes` the likely reason, by the same names, if ours should differ.
    """

    format: str
    reported: Mapping[str, Array]
    omitted: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    future: Mapping[str, Array] = field(default_factory=dict)
    causes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class StockInputs:
    name: str
    first_year: int
    biology: Biology
    fleets: tuple[Fleet, ...]
    recruitment: Recruitment
    initial_numbers: Values
    recruits: Values
    process_error: Values = 1.0
    sampling: Sampling = field(default_factory=Sampling)
    implementation: Implementation = field(default_factory=Implementation)
    observations: Observations | None = None
    recent_years: tuple[int, int] | None = None
    reference_years: tuple[int, int] | str | None = None
    f_ages: tuple[float, float] | None = None
    max_f: float = 3.0
    limit: Values = 0.2
    target: Values = 0.4
    dynamic_b0: bool = False
    basis: str = "assessment"
    source: str = ""
    origin: Origin | None = None
    unfished_recruits: str | None = None
    initial_depletion: Values = 1.0
    variability: Variability | None = None
    areas: Areas | None = None

    def __getstate__(self) -> dict[str, Any]:
        # What is computed on demand is cheaper to recompute than to send.
        return {f.name: getattr(self, f.name) for f in fields(self)}

    @property
    def steps(self) -> int:
        """The number of steps of history."""
        return self.recruits.shape[1]

    @property
    def years(self) -> int:
        """The number of years of history."""
        return self.steps // self.biology.steps_per_year

    @property
    def last_year(self) -> int:
        """The last year of history."""
        return self.first_year + self.years - 1

    @lazy
    def draws(self) -> int:
        """The number of draws: versions of the stock that carry its uncertainty."""
        return max(len(values) for values in arrays_by_draw(self).values())


# What copies a stock gives back the kind that it was given, and so keeps a `Stock`'s checks.
AnyStock = TypeVar("AnyStock", bound=StockInputs)


def named_parts(stock: StockInputs) -> list[Fleet | Index]:
    return [*stock.fleets, *stock.sampling.indices]


def arrays_by_draw(stock: StockInputs) -> dict[str, Array]:
    """Every array whose first axis is the draw, by a name that a user would recognise."""
    curve = stock.recruitment.curve
    arrays = {**arrays_of(stock), "recruits": stock.recruits, **arrays_of(stock.biology)}
    arrays |= {k: np.atleast_1d(v) for k, v in vars(curve).items() if v is not None}
    if near_term := stock.recruitment.near_term:
        arrays |= {f"near_term's {k}": v for k, v in vars(near_term).items()}
    arrays |= {"limit": np.atleast_1d(stock.limit), "target": np.atleast_1d(stock.target)}
    arrays |= settings_by_draw(stock.recruitment.deviations)
    for own in filter(None, (stock.variability, stock.areas)):
        arrays |= arrays_of(own)
    arrays |= {f"sampling's {k}": v for k, v in arrays_of(stock.sampling).items()}
    for part in named_parts(stock):
        arrays |= {f"{part.name}'s {k}": v for k, v in arrays_of(part).items()}
    return arrays | {f"{fleet.name}'s fishing": fleet.fishing for fleet in stock.fleets}


def with_draws(stock: AnyStock, draw: Array) -> AnyStock:
    """A copy whose draws are those given, which may repeat."""

    def chosen(part: Any, *names: str) -> dict[str, Any]:
        given = {name: np.asarray(getattr(part, name)) for name in (*arrays_of(part), *names)}
        return {name: v[draw] for name, v in given.items() if v.ndim and len(v) > 1}

    def copy(part: Any, *names: str, **changes: Any) -> Any:
        return part and replace(part, **chosen(part, *names), **changes)

    if stock.draws == 1:
        return stock
    given, curve = stock.recruitment, stock.recruitment.curve
    recruitment = replace(
        given,
        curve=copy(curve, *vars(curve)),
        deviations=for_some_draws(given.deviations, draw),
        near_term=given.near_term and copy(given.near_term, *vars(given.near_term)),
    )
    return replace(
        stock,
        **chosen(stock, "recruits", "limit", "target"),
        biology=copy(stock.biology),
        fleets=tuple(copy(fleet, "fishing") for fleet in stock.fleets),
        recruitment=recruitment,
        sampling=copy(stock.sampling, indices=tuple(map(copy, stock.sampling.indices))),
        variability=copy(stock.variability),
        areas=copy(stock.areas),
        origin=None,  # its reported series go by the old draws
    )
