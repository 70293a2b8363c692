"""What estimators may know, and what happens when they fail."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, run_loop

import mse


@pytest.mark.parametrize(
    ("lag", "last_seen"), [(0, [2019.75, 2020.25]), (1, [2019.75] * 2), (3, [2017.75] * 2)]
)
def test_an_estimator_sees_data_up_to_the_lag_and_no_more_exist(lag, last_seen):
    seen = []

    def estimator(observations):
        seen.append(observations.time[-1])
        assert np.isnan(observations.catch.values.base[:, observations.steps :]).all()
        return 1000.0

    procedure = mse.Procedure(mse.ConstantRate(0.1), estimator, data_lag=lag, decision_steps=(0, 2))
    run_loop(make_stock(steps=4), procedure, 1)
    assert seen == last_seen


@pytest.mark.parametrize("lag", [1, 2, 3])
def test_changing_the_truth_after_the_lag_changes_no_advice(lag):
    def advice(later_mortality):
        stock = make_stock()
        mortality = mse.by([0.25] * 22 + [later_mortality], "year")  # from 2022
        stock = replace(stock, biology=replace(stock.biology, natural_mortality=mortality))
        procedure = mse.Procedure(mse.SprRate(), mse.CatchAtAge(), data_lag=lag)
        return run_loop(stock, procedure, 3 + lag)["advice"][..., 0]

    same, changed = advice(0.25), advice(0.9)
    assert np.array_equal(same[:, :-1], changed[:, :-1])
    assert (same[:, -1] != changed[:, -1]).all()


def test_an_estimate_is_carried_forward_with_the_advised_catches():
    def errors(bias):
        stock = make_stock(
            recruitment=mse.Recruitment(mse.BevertonHolt(10_000, 0.75)),
            implementation=mse.Implementation(bias),
        )
        record = run_loop(stock, mse.Procedure(mse.ConstantRate(0.15), data_lag=3), 8, 1)
        # The first years are surprised by history's last recruits, which the curve did not give.
        return (record["estimated_biomass"] / record["true_biomass"])[0, 2:]

    assert errors(1.0) == pytest.approx(1, rel=1e-9)
    assert (errors(1.3) > 1.03).all()


def test_a_lagged_estimate_does_not_know_the_coming_recruits():
    record = run_loop(make_stock(), mse.Procedure(mse.ConstantRate(0.1), data_lag=2), 1, 5)
    assert np.ptp(record["estimated_biomass"]) == 0
    assert np.ptp(record["true_biomass"]) > 0


@pytest.mark.parametrize(("steps", "lag", "start"), [(1, 3, 2020), (4, 2, 2020), (1, 2, 2012)])
def test_a_lagged_estimate_knows_the_unfished_stock_before_management(steps, lag, start):
    recruitment = mse.Recruitment(mse.ConstantRecruitment(10_000.0))
    stock, seen = make_stock(steps=steps, sigma=0.0, recruitment=recruitment), []

    def rule(estimate):
        seen.append(estimate.dynamic_depletion / estimate.depletion)
        return 1000.0

    run_loop(stock, mse.Procedure(rule, data_lag=lag), 2, start=start)
    np.testing.assert_allclose(seen, 1)  # with constant recruits, both B0s are the same


def test_all_procedures_meet_the_same_futures():
    stock = make_stock(
        recruitment=mse.Recruitment(mse.ConstantRecruitment(1e4), mse.Lognormal(0.5))
    )
    light = run_loop(stock, mse.Procedure(mse.ConstantCatch(10)))
    heavy = run_loop(stock, mse.Procedure(mse.SprRate(0.2), mse.CatchAtAge()))
    assert np.array_equal(light["recruits"], heavy["recruits"])
    assert len(np.unique(light["recruits"])) == light["recruits"].size


@pytest.mark.parametrize("estimator", [mse.Shortcut(), mse.CatchAtAge()])
def test_more_years_and_replicates_leave_the_earlier_ones_unchanged(estimator):
    stock, procedure = (
        make_stock(steps=4, every_step=True, years=8),
        mse.Procedure(mse.Escapement(3000), estimator),
    )
    short, long = run_loop(stock, procedure, 2, 1), run_loop(stock, procedure, 4, 9)
    for name in ("catch", "spawning_output", "advice", "estimated_biomass"):
        assert np.array_equal(short[name], long[name][:1, :2])


@pytest.mark.parametrize(
    ("fallback", "expected"), [("last_advice", [100, 100, 300]), ("close", [100, 0, 300])]
)
@pytest.mark.filterwarnings("ignore:.*two different results")
def test_a_failed_fit_falls_back_and_is_counted(fallback, expected):
    def estimator(observations):
        year = observations.steps - 19
        return np.where(
            (year == 2) & (np.arange(observations.replicates) == 0), np.nan, 1000.0 * year
        )

    procedure = mse.Procedure(mse.ConstantRate(0.1), estimator, fallback=fallback)
    results = mse.Experiment({"s": make_stock()}, {"p": procedure}, years=3, replicates=4).run(
        progress=False, batch_size=4
    )
    trace = results.decisions("s", "p", 0)
    assert trace.taken.to_numpy() == pytest.approx(expected)
    assert trace.constraint.tolist() == ["rule", "fallback", "rule"]
    assert results.summary().query("metric == 'fit_failure_rate'").value.item() == pytest.approx(
        1 / 12
    )


def test_a_rule_that_does_not_suit_its_estimator_says_so():
    with pytest.raises(mse.InputError, match="gives no reference point f40"):
        run_loop(make_stock(), mse.Procedure(mse.SprRate(), lambda observations: 1000.0))


def test_an_estimator_cannot_alter_the_data():
    def vandal(observations):
        observations.catch.values[:] = 0

    with pytest.raises(ValueError, match="read-only"):
        run_loop(make_stock(), mse.Procedure(mse.ConstantRate(0.1), vandal))
