"""No model, a user's own estimator, and the errors of estimators in the results."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, run_loop

import mse
from operating_models.simulation.operating_model import resolve

EXACT = mse.Sampling((mse.Index(cv=0, timing=0, catchability=0.5),), catch_cv=0)


def test_index_rules_follow_the_index():
    stock = make_stock(sampling=EXACT)
    biomass, last = stock.history().biomass.to_numpy(), stock.history().catch.iloc[-1]
    for rule, expected in (
        (mse.IndexRatio(), last * biomass[-2:].mean() / biomass[-5:-2].mean()),
        (mse.IndexTarget(1000, 9000), 1000 * 0.5 * biomass[-3:].mean() / 9000),
        (mse.IndexTarget(1000, (2001, 2004), years=1), 1000 * biomass[-1] / biomass[1:5].mean()),
    ):
        assert run_loop(stock, mse.Procedure(rule, mse.NoModel()), 1)["catch"] == pytest.approx(
            expected
        )


def test_with_no_recent_index_the_catch_stays():
    stock = make_stock(sampling=mse.Sampling((mse.Index(past_years=(2003,)),)))
    for rule in (mse.IndexRatio(), mse.IndexTarget(1, 1)):
        catch = run_loop(stock, mse.Procedure(rule, mse.NoModel()), 1)["catch"]
        assert catch == pytest.approx(stock.history().catch.iloc[-1])


def test_the_mean_length_rule():
    plan = mse.Sampling(length_samples=50, length_bins=np.arange(20.0, 41))
    stock = make_stock(steps=4)
    with pytest.raises(mse.InputError, match="no lengths"):
        run_loop(stock, mse.Procedure(mse.MeanLength(40), mse.NoModel()), 1)
    stock = replace(
        stock, sampling=plan, biology=replace(stock.biology, length=30.0, length_sd=0.01)
    )
    record = run_loop(stock, mse.Procedure(mse.MeanLength(40, gain=2), mse.NoModel()), 2)
    assert record["catch"][0] == pytest.approx(record["catch_before"][0] * 0.75 ** np.array([2, 4]))


def test_the_effort_rule_closes_half_the_gap_each_year():
    record = run_loop(make_stock(f=0.6), mse.Procedure(mse.EffortTarget()), 4, 1)
    gap = np.log(make_stock(f=0.6).history().f.iloc[-1] / record["f40"][0])
    assert np.log(record["f"][0] / record["f40"][0]) == pytest.approx(gap * 0.5 ** np.arange(1, 5))


def test_a_users_estimator_sees_one_replicate_and_may_fail():
    def assess(observations, assumptions):
        table = observations.to_frame()
        assert assumptions.biology.natural_mortality == pytest.approx(0.4)
        return None if table.time.iloc[-1] == 2020 else {"biomass": 2 * table.survey.iloc[-1]}

    procedure = mse.Procedure(
        mse.ConstantRate(0.1), mse.PerReplicate(assess, natural_mortality=0.4)
    )
    record = run_loop(make_stock(sampling=EXACT), procedure, 3)
    assert record["fit_failed"][..., 0].tolist() == [[0, 1, 0]] * 4
    assert record["catch"][:, 1] == pytest.approx(record["catch"][:, 0])
    assert record["catch"][:, 2] == pytest.approx(0.1 * record["biomass"][:, 1])


def test_numbers_and_f_at_age_from_outside_suit_an_f_rule():
    stock = make_stock(
        recruitment=mse.Recruitment(mse.ConstantRecruitment(10_000)), recruits=np.full(20, 1e4)
    )
    numbers, f = (
        resolve(stock).past.numbers[0, :20].copy(),
        resolve(stock).past.fishing[0, :20] * resolve(stock).model.selectivity[0, 0],
    )
    numbers[0, 1:] *= 2  # so the last year does not follow from the first
    estimator = mse.PerReplicate(lambda data, assumed: {"numbers": numbers, "f_at_age": f})
    record = run_loop(stock, mse.Procedure(mse.SprRate(), estimator), 1)
    assert record["f"][:, 0] == pytest.approx(record["f40"], rel=1e-9)


@pytest.fixture(scope="module")
def results():
    procedures = {
        "yearly": mse.Procedure(mse.ConstantRate(0.05), mse.Shortcut(1.2, 0.3, 0.7)),
        "biennial": mse.Procedure(mse.ConstantRate(0.05), mse.Shortcut(1.2, 0.3, 0.7), interval=2),
        "perfect": mse.Procedure(mse.ConstantF(0.2)),
    }
    return mse.Experiment({"s": make_stock()}, procedures, years=8, replicates=2500).run(
        progress=False
    )


@pytest.mark.parametrize("procedure", ["yearly", "biennial"])
def test_calibration_recovers_a_known_shortcut(results, procedure):
    found = mse.calibrate_shortcut(results, procedure)
    assert (found.bias, found.sigma, found.rho) == pytest.approx((1.2, 0.3, 0.7), abs=0.02)


def test_errors_by_year(results):
    errors = mse.estimation_errors(results)
    yearly = errors.query("procedure == 'yearly' and quantity == 'biomass'")
    assert yearly.year.tolist() == list(range(2020, 2028))
    assert (abs(yearly.bias - 0.2) < 4 * yearly.mc_se).all()
    assert yearly.sd.to_numpy() == pytest.approx(0.3, abs=0.015)
    perfect = errors.query("procedure == 'perfect' and year > 2020")
    assert set(perfect.quantity) == {"biomass", "spawning_output", "f"}
    assert perfect.bias.abs().max() < 1e-9


def test_a_season_does_not_pass_for_a_trend_in_a_year_that_has_only_begun():
    index = np.r_[np.tile([8.0, 4, 3, 1], 3), 4, 2]  # the stock has halved
    lengths = np.eye(4)[np.arange(14) % 4]  # fish grow through each year alike
    catch = mse.Series(np.ones(14), at_length=lengths)
    data = mse.Observations(2000, catch, [mse.Series(index)], 4, length_bins=[10, 20, 30, 40])
    estimate = mse.NoModel()(data)
    np.testing.assert_allclose(estimate.index, [[4, 4, 4, 2]])
    np.testing.assert_allclose(estimate.mean_length, 25)


@pytest.mark.parametrize("rule", [mse.IndexRatio(1, 2), mse.IndexTarget(900, 5000.0, years=1)])
def test_a_rule_counts_back_from_its_own_indexs_lag(rule):
    own, shared = (
        run_loop(make_stock(), mse.Procedure(rule, mse.NoModel(), **lags), 3)["advice"]
        for lags in ({"index_lags": {"survey": 2}}, {"data_lag": 2})
    )
    np.testing.assert_array_equal(own, shared)
