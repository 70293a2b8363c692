"""Cross uncertain factors into a grid of scenarios."""

import math
from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

from operating_models.errors import InputError, check_choice, check_range, check_whole
from operating_models.fishery import Fishery
from operating_models.stock import Stock

StockOrFishery = Stock | Fishery
Level = Callable[[Any], StockOrFishery] | StockOrFishery | None
MOST_SCENARIOS = 10_000


def grid(
    base: StockOrFishery,
    factors: Mapping[str, Mapping[str, Level]],
    weights: Mapping[str, Mapping[str, float]] | None = None,
) -> tuple[dict[str, StockOrFishery], dict[str, float]]:
    """Cross several uncertainties into a set of weighted scenarios.

    Parameters
    ----------
    base
        The `Stock` or `Fishery` that each scenario starts from.
    factors
        For each factor, its levels by name. A level is None for no change, or a function from a
        stock to a changed one, such as a stress. They are applied in the factors' order. The first
        factor's levels may also be stocks, which replace `base`.
    weights
        For any factor, its levels' plausibility. They are scaled to sum to 1, and are equal by
        default.

    Returns
    -------
    scenarios
        A dict for `Experiment`, with names like "M=high, catch=reported".
    weights
        A dict of each scenario's weight, the product of its levels'.

    Examples
    --------
    >>> factors = {"recruits": {"usual": None, "poor": mse.stresses.RegimeShift(0.7)}}
    >>> stock = mse.load_stock("ecuador_botella")
    >>> scenarios, weights = mse.grid(stock, factors, {"recruits": {"usual": 3, "poor": 1}})
    >>> weights
    {'recruits=usual': 0.75, 'recruits=poor': 0.25}
    """
    _check(base, factors)
    for factor in weights or {}:
        check_choice("a factor given weights", factor, factors)
    shares = {f: _shares(f, levels, (weights or {}).get(f)) for f, levels in factors.items()}
    scenarios, plausibility = {}, {}
    for levels in product(*factors.values()):
        pairs = list(zip(factors, levels, strict=True))
        name, scenario = ", ".join(f"{factor}={level}" for factor, level in pairs), base
        for factor, level in pairs:
            change = factors[factor][level]
            if change is not None:
                scenario = change(scenario) if callable(change) else change
            if not isinstance(scenario, StockOrFishery):
                raise InputError(f"{factor}={level} must give a stock, not {scenario!r}")
        scenarios[name] = scenario
        plausibility[name] = math.prod(shares[factor][level] for factor, level in pairs)
    return scenarios, plausibility


def _check(base: StockOrFishery, factors: Mapping[str, Mapping[str, Level]]) -> None:
    if not isinstance(base, StockOrFishery):
        raise InputError(f"a grid starts from a Stock or a Fishery, not {base!r}")
    if not isinstance(factors, Mapping) or not factors:
        raise InputError("a grid needs a dict of factors, each a dict of levels by name")
    for position, (factor, levels) in enumerate(factors.items()):
        if not isinstance(levels, Mapping) or not levels:
            raise InputError(f"the factor {factor!r} needs a dict of levels by name")
        for name in map(str, (factor, *levels)):
            if "=" in name or ", " in name:
                raise InputError(f"the name {name!r} cannot hold '=' or ', ', which join names")
        for level, change in levels.items():
            if isinstance(change, type):
                raise InputError(f"{change.__name__} is a class; write {change.__name__}(...)")
            if position and isinstance(change, StockOrFishery):
                raise InputError(
                    f"{factor}={level} is a stock, which would undo the factors before it; "
                    "make that factor the first"
                )
    count = math.prod(map(len, factors.values()))
    check_whole("the number of scenarios in a grid", count, 1, MOST_SCENARIOS)


def _shares(
    factor: str, levels: Mapping[str, Level], weights: Mapping[str, float] | None
) -> dict[str, float]:
    weights = dict.fromkeys(levels, 1.0) if weights is None else weights
    if not isinstance(weights, Mapping) or weights.keys() != levels.keys():
        raise InputError(f"the weights of {factor!r} need a number for each of {list(levels)}")
    check_range(f"the weights of {factor!r}", list(weights.values()), at_least=0)
    check_range(f"the sum of the weights of {factor!r}", sum(weights.values()), above=0)
    return {level: weight / sum(weights.values()) for level, weight in weights.items()}
