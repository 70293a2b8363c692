"""Estimates in the loop, where efforts, caps, failed fits, two sexes and regulations meet.

The data are all but exact and the models fit them, so each estimate should be the truth.
"""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, observe, run_loop

import mse
from mse import Procedure
from mse.variables import Bound
from operating_models.dynamics.growth import logistic
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve

RANK = np.arange(1, 9)
LENGTH = 60 * (1 - np.exp(-0.3 * RANK))


def exact(**kind):
    stock = make_stock(sigma=0.0, f=0.4, **kind)
    survey = mse.Index(cv=0, timing=0.5, age_samples=20_000, selectivity=logistic(RANK, 2, 1.5))
    return replace(
        stock,
        biology=replace(stock.biology, length=LENGTH, length_sd=LENGTH / 10),
        sampling=mse.Sampling((survey,), catch_cv=0, age_samples=20_000),
    )


def error(record):
    return record["estimated_biomass"] / record["true_biomass"] - 1


def failing_in(*years):
    """An estimator that always finds F at 1.21 times its reference, or fails."""

    def estimator(observations):
        estimate = mse.Estimate(biomass=1e4, f=0.121, failed=observations.steps - 20 in years)
        estimate.reference_f = lambda name: np.full(observations.replicates, 0.1)
        return estimate

    return estimator


@pytest.mark.parametrize("effort", [0.0, 0.3, 2.0])
@pytest.mark.parametrize("lag", [2, 3])
def test_an_estimate_is_carried_with_the_effort_advised(effort, lag):
    stock = exact(recruitment=mse.Recruitment(mse.ConstantRecruitment(10_000.0)))
    steady = replace(stock, fleets=[replace(stock.fleets[0], fishing=np.full(20, 0.3))])
    record = run_loop(steady, Procedure(mse.ConstantEffort(effort), data_lag=lag))
    assert abs(error(record)).max() < 1e-9


@pytest.mark.parametrize("estimator", [mse.PerfectInformation(), mse.SurplusProduction()])
def test_a_cap_that_an_effort_never_reaches_changes_nothing(estimator):
    free, capped = (
        run_loop(exact(), Procedure(mse.ConstantEffort(1), estimator, data_lag=2, cap=cap))
        for cap in (None, 1e5)
    )
    for name, values in free.items():
        np.testing.assert_allclose(capped[name], values, rtol=1e-9, err_msg=name)


def test_a_cap_stops_an_effort_and_is_traced():
    record = run_loop(exact(), Procedure(mse.ConstantEffort(1), cap=1000, data_lag=2, interval=2))
    assert record["catch"] == pytest.approx(1000)
    assert (record["constraint"] == Bound.CAP).all()
    assert not record["forgone"].any()
    assert np.nanmax(abs(error(record))) < 0.01


def test_the_fallback_on_historys_catch_keeps_to_the_cap():
    record = run_loop(exact(), Procedure(mse.ConstantRate(0.1), failing_in(0), cap=1200), years=2)
    assert record["catch_before"].min() > 3000
    np.testing.assert_allclose(record["catch"][0], [1200, 1000])
    assert record["constraint"][0, :, 0].tolist() == [Bound.FALLBACK, Bound.RULE]


@pytest.mark.parametrize(
    ("fails", "options", "expected"),
    [
        (0, {}, [1, 1 / 1.1, 1 / 1.21]),
        (0, {"fallback": "close"}, [0, 1 / 1.1, 1 / 1.21]),
        (1, {"fallback": "close"}, [1 / 1.1, 0, 1 / 1.21]),
        (1, {"fallback": "close", "max_change": 0.05}, [0.95, 0, 0.95 / 1.1]),
    ],
)
def test_an_effort_rule_carries_on_after_a_failed_fit(fails, options, expected):
    record = run_loop(exact(), Procedure(mse.EffortTarget(), failing_in(fails), **options), years=3)
    np.testing.assert_allclose(record["advised_effort"][0, :, 0], expected)


@pytest.mark.parametrize("fecundity", [None, 50 * RANK**2])
@pytest.mark.parametrize("restated", [False, True])
def test_pooled_sexes_keep_the_females_spawning_biomass_and_output(fecundity, restated):
    stock, seen = exact(sexes=2), []
    stock = replace(stock, biology=replace(stock.biology, fecundity=fecundity))
    own = {"maturity": logistic(RANK, 3, 1.5), "fecundity": fecundity} if restated else {}

    def rule(estimate):
        seen.append(estimate.spawning_biomass)
        return estimate.catch_at_f(0.4)

    record = run_loop(stock, Procedure(rule, mse.CatchAtAge(**own)), years=2)
    np.testing.assert_allclose(np.transpose(seen), record["spawning_biomass"], rtol=0.03)
    estimated = record["estimated_spawning"][..., 0]
    np.testing.assert_allclose(estimated, record["spawning_output"], rtol=0.03)


@pytest.mark.parametrize(
    ("steps", "options"),
    [
        (1, {"minimum_size": 38, "release_mortality": 1.0}),
        (4, {"closed_steps": (2, 3)}),
        (4, {"closed_steps": (2, 3), "decision_steps": (0, 2)}),
        (4, {"data_lag": 0, "decision_steps": (0, 1, 3)}),
    ],
)
@pytest.mark.parametrize("start", [2020, 2017])
def test_an_estimator_that_knows_the_regulations_fishes_at_its_target(steps, options, start):
    procedure = Procedure(mse.SprRate(), mse.CatchAtAge(), **options)
    record = run_loop(exact(steps=steps), procedure, start=start)
    assert record["f"] / record["f40"][:, None] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("estimator", [mse.CatchAtAge(), mse.SurplusProduction()])
def test_a_season_that_was_long_closed_can_open_again(estimator):
    def rule(estimate):
        return estimate.catch_at_f(0.2) * (estimate.step == 0 or estimate.year > 2025)

    procedure = Procedure(rule, estimator, decision_steps=(0, 2))
    first, second = run_loop(exact(steps=4), procedure, years=7)["taken"][:, -1].T
    assert (second > first).all()  # the second half has 70% of the fishing


def test_a_real_cpue_made_hyperstable_goes_on_from_where_it_ended():
    stock = replace(exact(), sampling=mse.Sampling((mse.Index("cpue", 0, selectivity=None),)))
    stock = replace(stock, observations=observe(stock)[1])
    true, stable = (
        observe(each, years=3, f=0.8)[1].index().values[0]
        for each in (stock, mse.stresses.HyperstableCpue(0.5)(stock))
    )
    np.testing.assert_array_equal(stable[:20], true[:20])
    np.testing.assert_allclose(stable[20:] / true[19], np.sqrt(true[20:] / true[19]))


def test_a_replay_of_a_fitted_stock_has_a_survey_only_in_the_years_it_was_taken():
    years, seen = (2003, 2008, 2012, 2014, 2016, 2018), []
    stock = make_stock(f=0.4)
    survey = replace(stock.sampling.indices[0], past_years=years)
    stock = replace(stock, sampling=replace(stock.sampling, indices=[survey]))
    fit = mse.assess(mse.CatchAtAge(), observe(stock)[1], nominal_assumptions(resolve(stock)))

    def estimator(observations):
        seen[:] = observations.time[observations.index().values[0] > 0]
        return 1e4

    procedure = Procedure(mse.ConstantRate(0.1), estimator)
    run_loop(fit.to_stock(draws=1), procedure, years=10, start=2010)
    assert tuple(seen) == years


def test_a_minimum_size_in_a_replay_leaves_a_real_cpues_catchability_alone():
    stock = replace(exact(), sampling=mse.Sampling((mse.Index("cpue", 0, selectivity=None),)))
    fitted = replace(stock, observations=observe(stock)[1])  # made with a q of 1

    def last_index(observations):
        return observations.index().values[:, -1]

    procedure = Procedure(mse.ConstantEffort(1), last_index, minimum_size=45)
    with_q_of_1, with_fitted_q = (
        run_loop(each, procedure, start=2008)["estimated_biomass"] for each in (stock, fitted)
    )
    np.testing.assert_allclose(with_fitted_q, with_q_of_1)


def test_lengths_that_catch_at_age_cannot_use_do_not_cost_it_a_surveys_selectivity():
    stock, bins, found = exact(), np.arange(1, 90, 2.0), []
    for lengths in (0, 100):
        survey = replace(stock.sampling.indices[0], age_samples=0, length_samples=lengths)
        plan = replace(stock.sampling, indices=[survey], length_bins=bins)
        procedure = Procedure(mse.SprRate(), mse.CatchAtAge(dome_sd=0, change_sd=0))
        found.append(error(run_loop(replace(stock, sampling=plan), procedure)))
    np.testing.assert_allclose(*found)
    assert abs(found[1]).max() < 0.02
