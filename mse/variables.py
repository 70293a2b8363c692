"""What a run records for each scenario, procedure and replicate: name, unit and meaning."""

from enum import IntEnum

SPAWNING = "spawning_unit"  # these two name the coordinate that holds each scenario's own unit
NUMBERS = "number_unit"


class Bound(IntEnum):
    """What had the last word on a decision. The numbers are stored in results."""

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


BY_YEAR = {
    "spawning_output": (SPAWNING, "females' spawning output, the mean over the spawning steps"),
    "spawning_biomass": ("t", "mature females' biomass at spawning"),
    "dynamic_b0": (SPAWNING, "spawning output had the same recruits never been fished"),
    "limit": (SPAWNING, "the limit for spawning output"),
    "target": (SPAWNING, "the target for spawning output"),
    "biomass": ("t", "biomass at the start of the year"),
    "recruits": (NUMBERS, "recruits of both sexes"),
    "f": ("1/year", "fishing mortality"),
    "catch": ("t", "landings, reported or not"),
    "discards": ("t", "dead discards"),
}

BY_DECISION = {
    "true_biomass": ("t", "biomass at the start of the advice period"),
    "estimated_biomass": ("t", "the same, as the rule saw it"),
    "estimated_spawning": (SPAWNING, "the coming year's spawning output, as the rule saw it"),
    "estimated_f": ("1/year", "F in the last whole year of data, as the rule saw it"),
    "fit_failed": ("1", "1 if the fit failed, 0 if it converged, NaN if none was made"),
    "raw_advice": ("t", "the catch that the rule advised"),
    "raw_effort": ("1", "the effort that the rule advised, over the recent years'"),
    "constraint": ("1", "what had the last word on the advice"),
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

BY_REPLICATE = REFERENCE_POINTS | {"catch_before": ("t", "landings in the year before management")}

VARIABLES = BY_YEAR | BY_DECISION | BY_REPLICATE

HISTORY = ("spawning_output", "spawning_biomass", "biomass", "recruits", "f", "catch")
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)

METRIC_PREFIX = "metric_"  # a user's metric is stored by year under this and its name
