"""What a run records for each scenario, procedure and replicate: name, unit and meaning."""

from collections.abc import Hashable, Mapping, Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from operating_models.arrays import Array

SPAWNING = "spawning_unit"  # these two name the coordinate that holds each scenario's own unit
NUMBERS = "number_unit"


class Bound(IntEnum):
    """What had the last word on a period's catch. The numbers are stored in results."""

    RULE = 0
    MAX_DECREASE = 1
    MAX_INCREASE = 2
    FLOOR = 3
    CAP = 4
    CLOSURE = 5
    FALLBACK = 6
    HELD = 7
    NO_ADVICE = 8
    MAX_EFFORT = 9
    OUT_OF_SEASON = 10
    MAX_F = 11
    OTHER_STOCK = 12  # of a mixed fishery, whose advice ran out first
    OTHER_CLOSED = 13
    KNOWN_CATCH = 14
    ADJUSTED = 15


BY_YEAR = {
    "spawning_output": (SPAWNING, "females' spawning output, the mean over the spawning steps"),
    "spawning_biomass": ("t", "mature females' biomass at spawning"),
    "dynamic_b0": (SPAWNING, "spawning output had the stock never been fished"),
    "limit": (SPAWNING, "the limit for spawning output"),
    "target": (SPAWNING, "the target for spawning output"),
    "biomass": ("t", "biomass at the start of the year"),
    "recruits": (NUMBERS, "recruits of both sexes"),
    "f": ("1/year", "fishing mortality"),
    "effort": ("1", "the effort of all fleets together, over the recent years'"),
    "catch": ("t", "landings, reported or not"),
    "discards": ("t", "dead discards"),
    "mean_length": ("as the stock's", "of the catch's samples; NaN where no estimator took any"),
}

BY_FLEET = {
    "fleet_catch": ("t", "the fleet's landings"),
    "fleet_discards": ("t", "the fleet's dead discards"),
    "fleet_f": ("1/year", "fishing mortality, counting this fleet alone"),
    "fleet_effort": ("1", "the effort exerted, over the recent years'; NaN if those had none"),
}

BY_SERIES = {"index": ("as the index's", "the mean of the year's readings; NaN where none")}
BY_AGE = {"final_numbers": (NUMBERS, "fish at the start of the year after the last")}

BY_DECISION = {
    "true_biomass": ("t", "biomass at the start of the advice period"),
    "estimated_biomass": ("t", "the same, as the rule saw it"),
    "estimated_spawning": (SPAWNING, "the coming year's spawning output, as the rule saw it"),
    "estimated_f": ("1/year", "F in the last whole year of data, as the rule saw it"),
    "true_f": ("1/year", "the same, as it was"),
    "fit_failed": ("1", "1 if the fit failed, 0 if it converged, NaN if none was made"),
    "raw_advice": ("t", "the catch that the rule advised"),
    "raw_effort": ("1", "the effort that the rule advised, over the recent years'"),
    "constraint": ("1", "what had the last word on the advice, or stopped the fleets short of it"),
    "advice": ("t", "the catch advised after constraints"),
    "advised_effort": ("1", "the effort advised after constraints"),
    "taken": ("t", "landings in the advice period"),
    "shortfall": ("t", "catch aimed at but not taken, at the largest F allowed"),
    "forgone": (
        "t",
        "catch aimed at but not taken, because effort, the season or another stock ran out",
    ),
}

REFERENCE_POINTS = {
    "f01": ("1/year", "F0.1"),
    "fmax": ("1/year", "Fmax; NaN where yield per recruit has no peak"),
    "f20": ("1/year", "the F that leaves 20% of spawning per recruit"),
    "f40": ("1/year", "the F that leaves 40% of spawning per recruit"),
    "fmsy": ("1/year", "FMSY"),
    "msy": ("t", "maximum sustainable yield, a year"),
    "bmsy": (SPAWNING, "spawning output at FMSY"),
    "b0": (SPAWNING, "static unfished spawning output"),
}

BY_REPLICATE = REFERENCE_POINTS | {
    "catch_before": ("t", "landings in the year before management"),
    "final_biomass": ("t", "biomass at the start of the year after the last"),
    "final_spawning_output": (SPAWNING, "that year's spawning output, if fishing is repeated"),
}

# Only stored where a stock has reference points for each year. They then take the others' place.
YEARLY_PREFIX = "yearly_"
YEARLY_POINTS = {
    YEARLY_PREFIX + name: (unit, f"{meaning}, under the year's own conditions")
    for name, (unit, meaning) in REFERENCE_POINTS.items()
}

# Only stored where a stock has areas.
BY_AREA = {
    "area_biomass": ("t", "the area's biomass at the start of the year"),
    "area_spawning_output": (SPAWNING, "the area's spawning output"),
    "area_dynamic_b0": (SPAWNING, "the same, had the stock never been fished"),
    "area_catch": ("t", "landings from the area"),
}
AREA_POINTS = {"area_b0": (SPAWNING, "the area's part of the static unfished spawning output")}

_AXES = (
    (BY_YEAR, ("year",)),
    (BY_DECISION, ("year", "decision")),
    (BY_FLEET, ("year", "fleet")),
    (BY_SERIES, ("year", "series")),
    (BY_AGE, ("sex", "age")),
    (BY_REPLICATE, ()),
)
VARIABLES = {name: about for group, _ in _AXES for name, about in group.items()}
OPTIONAL = YEARLY_POINTS | BY_AREA | AREA_POINTS


def axes_of(name: str) -> tuple[str, ...]:
    """Those that follow the replicate. Yearly points and users' metrics go by year."""
    groups = (*_AXES, (BY_AREA, ("year", "area")), (AREA_POINTS, ("area",)))
    return next((axes for group, axes in groups if name in group), ("year",))


# Stocks differ along these axes, so results hold the union, and each stock's order as `X_order`.
STOCK_AXES = ("fleet", "series", "sex", "age", "area")


def own_places(data: Any, row: Any) -> dict[str, Array]:
    """Where on each of those axes the stock of one row of the results has its own, in its order."""
    orders = {a: np.asarray(data[f"{a}_order"])[row] for a in STOCK_AXES if f"{a}_order" in data}
    return {axis: np.argsort(order)[(order < 0).sum() :] for axis, order in orders.items()}


def as_recorded(values: Array, axes: Sequence[Hashable], own: Mapping[Any, Array]) -> Array:
    """Stored values without the fleets, indices and ages of other stocks."""
    for i, axis in enumerate(axes):
        if axis in own:
            values = values.take(own[axis], axis=i)
    return values


HISTORY = ("spawning_output", "spawning_biomass", "biomass", "recruits", "f", "catch")
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)

METRIC_PREFIX = "metric_"  # a user's metric is stored by year under this and its name
