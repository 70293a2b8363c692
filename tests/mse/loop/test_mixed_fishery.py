"""Several stocks under one effort."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import KINDS, make_stock, run_loop, simulate
from scipy.special import ndtri

import mse
from operating_models.deviations import YearClasses
from operating_models.numerics.streams import Stream

A, B = make_stock(name="a", f=0.2), make_stock(name="b", f=0.4, sexes=2)  # their F in 2019
BOTH = mse.Fishery((A, B))


def run(procedure, fishery=BOTH, years=5, replicates=6):
    stream = Stream(1, np.arange(replicates))
    return simulate(fishery, procedure, range(2020, 2020 + years), stream)


@pytest.mark.parametrize("mixed", ["weakest", "each"])
def test_a_fishery_of_one_stock_equals_the_single_stock_run(mixed):
    stock = make_stock(**KINDS["everything"], implementation=mse.Implementation(cv=0.1))
    rule = mse.SprRate(0.4)
    alone, among = (
        mse.Experiment({"s": scenario}, {"p": procedure}, years=6, replicates=8).run(progress=False)
        for scenario, procedure in (
            (stock, mse.Procedure(rule, mse.Shortcut())),
            (mse.Fishery([stock]), mse.Procedure({"test": rule}, mse.Shortcut(), mixed=mixed)),
        )
    )
    assert alone.data.equals(among.data)


@pytest.mark.parametrize(
    "procedure",
    [
        mse.Procedure({"a": mse.ConstantRate(0.2)}, mse.Shortcut()),
        mse.Procedure(mse.ConstantRate(0.2), mse.Shortcut(), mixed="each"),
    ],
)
def test_an_indicator_or_a_stock_with_its_own_quota_fares_as_if_alone(procedure):
    among = run(procedure, mse.Fishery((A, B), 0.6))[0]
    for name, values in run_loop(A, procedure, replicates=6).items():
        np.testing.assert_allclose(among[name], values, rtol=1e-9, err_msg=name)


def test_other_stocks_take_the_indicators_effort():
    a, b = run(mse.Procedure({"b": mse.ConstantRate(0.2)}))
    np.testing.assert_allclose(b["catch"], 0.2 * b["biomass"])
    np.testing.assert_allclose(a["f"], b["f"] / 2)
    assert np.isnan(a["advice"]).all()


def test_the_weakest_stock_stops_the_fleet_and_the_rest_is_forgone():
    a, b = run(mse.Procedure(mse.ConstantF(0.3)))
    np.testing.assert_allclose(b["f"], 0.3)
    np.testing.assert_allclose(a["f"], 0.15)
    np.testing.assert_allclose(a["forgone"], a["advice"] - a["taken"])
    assert (a["forgone"] > 0).all()
    assert not (b["forgone"].any() or a["shortfall"].any())


def test_the_weakest_stock_changes_from_year_to_year():
    records = run(
        mse.Procedure({"a": mse.ConstantCatch(1500), "b": mse.ConstantCatch(1400)}), replicates=50
    )
    used = np.array([record["taken"] / record["advice"] for record in records])
    np.testing.assert_allclose(used.max(axis=0), 1)
    assert set(used.argmax(axis=0).ravel()) == {0, 1}


def test_each_stock_can_have_its_own_estimator():
    estimators = {
        "a": mse.Shortcut(bias=1.5, sigma=0),
        "b": lambda data: np.full(data.replicates, 7e3),
    }
    a, b = run(mse.Procedure(mse.ConstantRate(0.1), estimators, mixed="each"))
    np.testing.assert_allclose(a["catch"], 0.15 * a["biomass"])
    np.testing.assert_allclose(b["catch"], 700)
    with pytest.raises(mse.InputError, match="b has a rule but no estimator"):
        run(mse.Procedure(mse.ConstantRate(0.1), {"a": mse.Shortcut()}))


def test_catch_is_forgone_under_advice_by_effort_too():
    a, _ = run(mse.Procedure({"a": mse.ConstantEffort(1), "b": mse.ConstantEffort(0.5)}), years=1)
    alone = run_loop(A, mse.Procedure(mse.ConstantEffort(1)), 1, 6)
    np.testing.assert_allclose(a["f"], alone["f"] / 2)
    np.testing.assert_allclose(a["taken"] + a["forgone"], alone["taken"])


def test_one_closure_stops_all_fishing_unless_quotas_are_separate():
    rules = {"a": mse.ConstantF(0.3), "b": lambda e: mse.Advice(closed=True)}
    assert not run(mse.Procedure(rules))[0]["catch"].any()
    np.testing.assert_allclose(run(mse.Procedure(rules, mixed="each"))[0]["f"], 0.3)


def test_a_stock_out_of_season_does_not_stop_the_others():
    a, b = (make_stock(name=name, steps=2) for name in "ab")
    b = replace(b, fleets=(replace(b.fleets[0], fishing=np.tile([0.2, 0.0], 20)),))
    procedure = mse.Procedure(mse.ConstantF(0.1), decision_steps=(0, 1))
    for record in run(procedure, mse.Fishery((a, b))):
        np.testing.assert_allclose(record["f"], 0.1)


@pytest.mark.parametrize("correlation", [-0.5, 0.0, 0.8])
def test_recruitment_has_the_stated_correlation(correlation):
    a, b = run(mse.Procedure(mse.ConstantF(0.1)), mse.Fishery((A, B), correlation), 1, 4000)
    logs = np.log([a["recruits"][:, 0], b["recruits"][:, 0]])
    assert np.corrcoef(logs)[0, 1] == pytest.approx(correlation, abs=0.04)
    np.testing.assert_allclose(logs.std(axis=1), 0.4 * np.sqrt(1 - 0.4**2), rtol=0.04)


@pytest.mark.parametrize("correlation", [-0.5, 0.8])
def test_resampled_recruitment_has_the_stated_correlation(correlation):
    recruitment = mse.Recruitment(mse.ConstantRecruitment(1e4), mse.Resampled())
    # Each history holds the quantiles of a normal, in an order of its own.
    past = 1e4 * np.exp(0.4 * ndtri((np.arange(20) + 0.5) / 20))
    stocks = [
        replace(s, recruitment=recruitment, recruits=np.random.default_rng(k).permutation(past))
        for k, s in enumerate((A, B))
    ]
    a, b = run(mse.Procedure(mse.ConstantF(0.1)), mse.Fishery(stocks, correlation), 1, 4000)
    logs = np.log([a["recruits"][:, 0], b["recruits"][:, 0]])
    assert np.corrcoef(logs)[0, 1] == pytest.approx(correlation, abs=0.04)


def test_a_deviation_for_each_year_cannot_be_correlated_with_one_for_each_quarter():
    quarterly = make_stock(steps=4, every_step=True)
    by_year = replace(quarterly.recruitment, deviations=YearClasses(mse.Lognormal(0.4)))
    yearly = mse.stresses.RegimeShift(0.5)(replace(quarterly, name="yearly", recruitment=by_year))
    with pytest.raises(mse.InputError, match="deviations a year"):
        mse.Fishery((quarterly, yearly), 0.5)
    mse.Fishery((make_stock(steps=4), yearly), 0.5)


def test_each_stock_is_weighted_and_judged_apart():
    experiment = mse.Experiment(
        {"usual": BOTH, "poor": mse.stresses.RegimeShift(0.5)(BOTH)},
        {"p": mse.Procedure({"a": mse.ConstantF(0.3)})},
        weights={"usual": 3},
        years=8,
        replicates=40,
    )
    results = experiment.run(progress=False)
    catch = results.data["catch"].mean(["procedure", "replicate", "year"]).to_series()
    table = mse.Comparison(results).scores("mean_catch")
    assert table["stock"].tolist() == ["a", "b"]
    expected = [(3 * catch[f"usual/{s}"] + catch[f"poor/{s}"]) / 4 for s in "ab"]
    np.testing.assert_allclose(table["value"], expected)

    # Stock b suffers twice the indicator's F, so it sets the bound.
    goal = mse.Objective("mean_f", at_most=0.3)
    tuned = mse.tune(experiment, "p", "f", (0, 0.3), goal, tolerance=0.2)
    assert tuned.value == pytest.approx(0.15)
