"""Effort advice, where it meets data lags, closures, seasons, replays and other stocks.

Recruitment is constant and information perfect, so a carried estimate should be the truth. F is in
proportion to effort, so `EffortTarget(gain=1)` should reach its reference in one move.
"""

from dataclasses import replace

import numpy as np
import pytest
from helpers import KINDS, make_stock, run_loop, simulate

import mse
from mse import Advice, Procedure
from mse.variables import Bound
from operating_models.numerics.streams import Stream

TARGET = mse.EffortTarget(gain=1)


def steady(**kind):
    """Its F rose through history, to twice what it began at."""
    recruitment = mse.Recruitment(mse.ConstantRecruitment(10_000.0))
    return make_stock(**{"sigma": 0.0, "f": 0.4, "recruitment": recruitment} | kind)


def closed_in_2022(rule):
    return lambda estimate: Advice(effort=rule(estimate).effort, closed=estimate.year == 2022)


def largest_error(record):
    return np.nanmax(abs(record["estimated_biomass"] / record["true_biomass"] - 1))


RULES = {
    "a closure": closed_in_2022(mse.ConstantEffort(1.5)),
    "a bare closure": lambda e: Advice(closed=True) if e.year == 2022 else Advice(effort=1.5),
    "by season": lambda e: Advice(effort=2.0 if e.step == 0 else 0.3),
    "after quotas": lambda e: Advice(effort=1.5) if e.year > 2022 else Advice(catch=200.0),
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("annual", {"data_lag": 2}),
        ("annual", {"data_lag": 3, "interval": 2}),
        ("everything", {"decision_steps": (0, 2)}),
        ("everything", {"data_lag": 2, "closed_steps": (3,)}),
    ],
)
def test_an_estimate_is_carried_with_the_f_that_its_efforts_give(rule, kind, options):
    record = run_loop(steady(**KINDS[kind]), Procedure(RULES[rule], **options), 8, 1)
    assert largest_error(record) < 1e-9


def test_an_effort_that_a_cap_stopped_is_no_guide_to_the_next():
    def rule(estimate):
        return Advice(effort=3.0 if estimate.year < 2022 else 0.4)

    record = run_loop(steady(), Procedure(rule, data_lag=2, cap=2500), 5, 1)
    assert record["constraint"][0, :, 0].tolist() == [Bound.CAP] * 2 + [Bound.RULE] * 3
    assert largest_error(record) < 1e-9


@pytest.mark.parametrize("estimator", [mse.CatchAtAge(), mse.SurplusProduction()])
def test_an_assessment_knows_that_a_reopened_fishery_has_fished(estimator):
    stock = steady(sampling=mse.Sampling((mse.Index(cv=0, timing=0.5),), 0, age_samples=20_000))
    fresh, stale = (
        run_loop(stock, Procedure(RULES["a closure"], estimator, data_lag=lag), 5, 1)
        for lag in (1, 2)
    )
    # Leaving out the first year's fishing would add half to the biomass.
    assert stale["estimated_biomass"][0, 4] == pytest.approx(fresh["estimated_biomass"][0, 4], 0.15)


def test_an_effort_target_reopens_at_the_effort_before_the_closure():
    record = run_loop(steady(), Procedure(closed_in_2022(TARGET)), 5, 1)
    np.testing.assert_allclose(record["f"][0], record["f40"] * [1, 1, 0, 1, 1])


def test_a_bare_closure_keeps_the_last_effort_and_a_failed_fit_keeps_it_closed():
    def rule(estimate):
        return (
            Advice(closed=True)
            if estimate.year == 2021
            else Advice(effort=estimate.last_effort / 2)
        )

    def estimator(observations):
        return mse.Estimate(biomass=1.0, failed=observations.steps == 22)

    record = run_loop(steady(), Procedure(rule, estimator), 4, 1)
    np.testing.assert_allclose(record["f"][0] / record["f"][0, 0], [1, 0, 0, 0.5])


@pytest.mark.parametrize(("start", "recent"), [(2005, None), (2020, (2000, 2019))])
def test_the_first_effort_is_changed_from_the_last_of_history(start, recent):
    stock = steady(recent_years=recent)
    before = stock.history().set_index("time").f[start - 1]
    free, limited = (
        run_loop(stock, Procedure(TARGET, max_change=limit), 1, 1, start=start)
        for limit in (None, 0.05)
    )
    assert free["f"][0] == pytest.approx(free["f40"])
    assert limited["f"][0] == pytest.approx(0.95 * before)


def test_stocks_that_share_an_effort_scale_the_one_that_was_allowed():
    weak, strong = steady(name="weak"), steady(name="strong", f=0.1)
    procedure, stream = Procedure(TARGET), Stream(1, np.arange(1))
    records = simulate(mse.Fishery([weak, strong]), procedure, range(2020, 2028), stream)
    allowed = records[0]["advised_effort"][0, :, 0]
    np.testing.assert_allclose(records[0]["f"], records[0]["f40"][0])
    np.testing.assert_allclose(records[1]["advised_effort"][0, 1:, 0], 2 * allowed[:-1])


def test_another_stocks_closure_is_known_over_the_data_lag():
    rules = {"weak": RULES["a closure"], "strong": mse.ConstantEffort(2)}
    fishery = mse.Fishery([steady(name=name) for name in rules])
    procedure, stream = Procedure(rules, data_lag=2), Stream(1, np.arange(1))
    for record in simulate(fishery, procedure, range(2020, 2026), stream):
        assert largest_error(record) < 1e-9


def test_a_closed_season_does_not_close_an_escapement_rule_for_the_year():
    procedure = Procedure(
        mse.Escapement(1000), decision_steps=range(4), data_lag=0, max_effort=1, closed_steps=(0,)
    )
    stock = steady(steps=4)
    free, staying = (
        run_loop(stock, replace(procedure, stay_closed=b), 2, 1) for b in (False, True)
    )
    assert (free["taken"][..., 1:] > 0).all()
    np.testing.assert_array_equal(staying["taken"], free["taken"])


def test_an_effort_that_the_largest_f_stopped_is_no_guide_to_the_next():
    def rule(estimate):
        return Advice(effort=4.0 if estimate.year == 2020 else 1.0)

    record = run_loop(steady(max_f=0.8), Procedure(rule, data_lag=2), 4, 1)
    assert record["f"][0, 0] == pytest.approx(0.8)
    assert largest_error(record) < 1e-9


def test_perfect_information_knows_what_an_effort_does_after_a_closed_history():
    stock = steady(steps=4, recent_years=(2010, 2019))
    fishing = stock.fleets[0].fishing * (np.arange(80) < 76)
    stock = replace(stock, fleets=[replace(stock.fleets[0], fishing=fishing)])
    record = run_loop(stock, Procedure(mse.ConstantEffort(2), decision_steps=(0, 2)), 2, 1)
    assert largest_error(record) < 1e-9
