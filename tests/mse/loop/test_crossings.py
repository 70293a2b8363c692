"""Measures crossed at random: against the plain loop, and against what must always hold."""

from dataclasses import replace

import numpy as np
import pytest
from compared import (
    ERRING,
    PAST,
    RULES,
    STOCKS,
    compare,
    compare_fishery,
    fair_catch,
    rules,
    steady,
)
from helpers import run_loop
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import mse

seeded = settings(
    max_examples=40, derandomize=True, deadline=None, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
FISHED = [name for name in STOCKS if name != "moratorium"]  # an effort needs recent fishing


@st.composite
def measures(draw, names=FISHED, shares=True):
    """A stock's name, a procedure's settings, and the year of history in which it starts."""
    name = draw(st.sampled_from(names))
    stock, maybe = STOCKS[name], lambda *values: draw(st.sampled_from([None, *values]))
    steps = stock.biology.steps_per_year
    chosen = {
        "data_lag": draw(st.integers(0, 3)),
        "interval": draw(st.integers(1, 2)),
        "max_effort": maybe(0.8, 2),
        "minimum_size": maybe(25, 40),
        "max_change": maybe(0.2),
    }
    if chosen["minimum_size"]:
        chosen["release_mortality"] = draw(st.sampled_from([0, 0.4]))
    if steps > 1:
        chosen["closed_steps"] = maybe((0,), (1,)) or ()
        chosen["decision_steps"] = maybe((0, 1), range(steps)) or (0,)
        chosen["spread"] = maybe("season")
    if shares and len(stock.fleets) == 2 and len(chosen.get("decision_steps", [0])) == 1:
        chosen["shares"] = maybe({"trawl": 0.6, "net": 0.4})
    # A replay keeps each year's real pattern, in which an idle fleet or season has no part.
    return name, chosen, PAST if "idle" in name else draw(st.sampled_from([PAST, PAST - 2]))


def run(name, procedure, first, stock=None):
    return run_loop(stock or STOCKS[name], procedure, 5, 2, start=2000 + first)


@settings(seeded, max_examples=25)
@given(
    measures(), st.sampled_from(RULES), st.sampled_from([mse.Shortcut(), mse.PerfectInformation()])
)
def test_the_plain_loop_agrees(crossing, rule, estimator):
    name, chosen, first = crossing
    # The plain loop does not cut fleets with quotas of their own to the largest F.
    assume(not chosen.get("shares") or rule in ("rate", "spr"))
    procedure = mse.Procedure(rules(name)[rule], estimator, **chosen)
    compare(name, procedure, 1, first=first, implementation=ERRING)


@settings(seeded, max_examples=8)
@given(measures(["everything", "seasonal"], shares=False), st.sampled_from(["spr", "threshold"]))
def test_the_plain_loop_agrees_on_a_mixed_fishery(crossing, rule):
    name, chosen, first = crossing
    procedure = mse.Procedure(rules(name)[rule], mse.Shortcut(sigma=0.4), **chosen)
    compare_fishery([name, "quarterly ages"], procedure, 1, first=first, implementation=ERRING)


@seeded
@given(measures(), st.sampled_from([*RULES, "effort"]), st.sampled_from([0.5, 3]))
def test_exact_information_is_carried_exactly_over_any_lag(crossing, rule, max_f):
    name, chosen, _ = crossing
    assume(rule != "effort" or not chosen.get("shares"))
    rule = mse.ConstantEffort(1.5) if rule == "effort" else rules(name)[rule]
    stock = replace(steady(STOCKS[name]), max_f=max_f)
    record = run_loop(stock, mse.Procedure(rule, **chosen), 8, 2)
    # Until then the gap holds history's recruits, which were off the curve.
    seen, truth = (record[name][:, 3:] for name in ("estimated_biomass", "true_biomass"))
    assert seen[~np.isnan(seen)] == pytest.approx(truth[~np.isnan(seen)], rel=1e-8)


@seeded
@given(measures(), st.sampled_from(RULES), st.sampled_from(["cap", "max_effort", "max_f"]))
def test_a_stricter_limit_never_raises_f(crossing, rule, limit):
    """In the first decision, which meets the same stock."""
    name, chosen, first = crossing
    chosen |= {"decision_steps": (0,)}

    def f(factor):
        level = factor * (fair_catch(name) if limit == "cap" else 1)
        stock, own = STOCKS[name], chosen if limit == "max_f" else chosen | {limit: level}
        if limit == "max_f":
            stock, own = replace(stock, max_f=level / 3), own | {"data_lag": 1}
        return run(name, mse.Procedure(rules(name)[rule], **own), first, stock)["f"][:, 0]

    assert (f(0.5) <= f(1) * (1 + 1e-9)).all()


STRESSES = [
    mse.stresses.MortalityJump(1.3),
    mse.stresses.RecruitmentFailure(0.5),
    mse.stresses.RegimeShift(0.7),
    mse.stresses.ElNino(0.5, every=2),
    mse.stresses.UnreportedCatch(0.4),
    mse.stresses.UnreportedCatch(0.1),
]


@seeded
@given(
    measures(
        [name for name in FISHED if name != "unusual"], shares=False
    ),  # its Ricker curve bends
    st.sampled_from(STRESSES),
    st.sampled_from(STRESSES),
)
def test_a_stress_never_makes_a_scenario_milder(crossing, one, other):
    name, chosen, first = crossing
    procedure, stressed = mse.Procedure(mse.ConstantEffort(1), **chosen), one(STOCKS[name])
    once, twice = (run(name, procedure, first, stock) for stock in (stressed, other(stressed)))
    assert (twice["spawning_output"] <= once["spawning_output"] * (1 + 1e-12)).all()
