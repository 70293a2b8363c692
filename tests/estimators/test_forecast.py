"""From a fit to the advice period, and an estimate's uncertainty."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, observe, run_loop

import mse
from estimators.estimate import carry_to
from estimators.period import Pending, Period
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve

STOCK = make_stock(
    f=0.4, sampling=mse.Sampling((mse.Index(cv=0.1, timing=0.2, age_samples=200),), age_samples=200)
)
FLAT = replace(STOCK.recruitment, curve=mse.ConstantRecruitment(1.0))
ASSUMED = replace(nominal_assumptions(resolve(STOCK)), recruitment=FLAT)
WEIGHT = STOCK.biology.weight.ravel()


def estimated(data, start=20, pending=(), **forecast):
    estimate = mse.CatchAtAge(forecast=mse.ShortTermForecast(**forecast)).start(ASSUMED)(data)
    unknown = np.full(data.replicates, np.nan)
    carry_to(estimate, Period(start, start + 1, 2000 + start, 0, 1, 3.0, pending, unknown, unknown))
    return estimate


def by_hand(data):
    """The fitted recruits, and the last year's numbers and F at age."""
    fit = mse.assess(mse.CatchAtAge(), data, ASSUMED)
    last = fit.at_age.tail(8)
    return fit.series.recruits.to_numpy(), last.numbers.to_numpy(), last.f.to_numpy()


def next_year(numbers, f, recruits):
    left = numbers * np.exp(-f - 0.25)
    return np.array([recruits, *left[:-2], left[-2:].sum()])


def fading(recruits):
    about = np.log(recruits) - np.log(recruits).mean()
    rho = max(about[1:] @ about[:-1] / (about @ about), 0)
    return np.exp(np.log(recruits).mean() + rho * about[-1])


@pytest.mark.parametrize(
    ("forecast", "expected"),
    [
        ({"recruits": "mean", "recruit_years": 5}, lambda r: r[-5:].mean()),
        ({"recruits": "mean", "recruit_years": (2003, 2006)}, lambda r: r[3:7].mean()),
        ({"recruits": "geometric mean", "recruit_years": (2012, None)},
         lambda r: np.exp(np.log(r[12:]).mean())),
        ({"recruits": "autocorrelated"}, fading),
    ],
)  # fmt: skip
def test_expected_recruits_come_from_the_years_chosen(forecast, expected):
    data = observe(STOCK)[1]
    recruits, numbers, f = by_hand(data)
    biomass = next_year(numbers, f, expected(recruits)) @ WEIGHT
    assert estimated(data, **forecast).biomass == pytest.approx(biomass, rel=1e-4)


@pytest.mark.parametrize(("assumed", "share"), [("quota", 0), ("status quo", 1)])
def test_the_intermediate_year_takes_the_quota_or_the_last_f(assumed, share):
    data, closed = observe(STOCK)[1], Pending(20, 21, np.zeros(1), np.full(1, np.inf))
    recruits, numbers, f = by_hand(data)
    mean = recruits[-5:].mean()
    biomass = next_year(next_year(numbers, f, mean), share * f, mean) @ WEIGHT
    estimate = estimated(
        data, 21, (closed,), recruits="mean", recruit_years=5, intermediate_year=assumed
    )
    assert estimate.biomass == pytest.approx(biomass, rel=1e-4)


def test_a_survey_after_the_last_catch_improves_the_estimate():
    truth, data = observe(STOCK, 60, 2, f=0.4)
    values, at_age = data.catch.values.copy(), data.catch.at_age.copy()
    values[:, -1], at_age[:, -1] = np.nan, 0
    surveyed = replace(data, catch=replace(data.catch, values=values, at_age=at_age))
    quota = (Pending(21, 22, truth.landings[:, 21, 0], np.full(60, np.inf)),)
    without, with_survey = (estimated(each, 22, quota) for each in (data.before(21), surveyed))
    errors = [np.log(each.biomass / truth.biomass[:, 22]) for each in (without, with_survey)]
    assert errors[1].std() < 0.85 * errors[0].std()
    assert abs(np.median(errors[1])) < 0.05
    assert np.median(with_survey.f) == pytest.approx(0.4, rel=0.1)
    # A survey in the advice year itself, whose catch is still to be advised.
    assert np.median(estimated(surveyed, 21).biomass / truth.biomass[:, 21]) == pytest.approx(
        1, abs=0.05
    )


@pytest.mark.parametrize(
    "wrong",
    [{"recruits": "median"}, {"recruit_years": 1998}, {"recruit_years": (2010, 2000)},
     {"recruit_years": (1, 2, 3)}, {"recruit_years": 0}, {"intermediate_year": "tac"}],
)  # fmt: skip
def test_a_wrong_forecast_is_refused(wrong):
    with pytest.raises(mse.InputError, match=next(iter(wrong))):
        mse.ShortTermForecast(**wrong)


def test_recruit_years_outside_the_data_are_refused():
    with pytest.raises(mse.InputError, match="the data cover 2000-2019"):
        estimated(observe(STOCK)[1], recruit_years=(1980, 1990))


def test_a_percentile_of_f_agrees_with_the_fits_standard_error():
    data = observe(STOCK)[1]
    last, estimate = mse.assess(mse.CatchAtAge(), data, ASSUMED).series.iloc[-1], estimated(data)
    low, middle, high = (estimate.percentile("f", percent) for percent in (15.87, 50, 84.13))
    assert middle == estimate.f
    assert np.log(high / low) / 2 == pytest.approx(last.f_se / last.f, rel=0.02)


def test_percentiles_cover_the_truth_in_the_loop_whatever_the_batch():
    def run(replicates):
        bounds = []

        def rule(estimate):
            if estimate.year == 2025:
                bounds.extend(estimate.percentile("biomass", percent) for percent in (10, 90))
            return mse.SprRate()(estimate)

        record = run_loop(STOCK, mse.Procedure(rule, mse.CatchAtAge(), data_lag=2), 6, replicates)
        return *bounds, record["biomass"]

    low, high, truth = run(100)
    assert 0.68 <= ((low < truth[:, -1]) & (truth[:, -1] < high)).mean() <= 0.92
    assert (run(2)[0] == low[:2]).all()


def test_bmsy_is_the_true_one_under_perfect_information():
    seen = []
    run_loop(STOCK, mse.Procedure(lambda e: seen.append(e.bmsy) or 0.0, mse.PerfectInformation()))
    assert seen[0] == pytest.approx(STOCK.reference_points()["bmsy"].iloc[0])


def test_what_has_no_percentile_is_refused():
    estimate = estimated(observe(STOCK)[1])
    with pytest.raises(mse.InputError, match="give 40"):
        estimate.percentile("biomass", 0.4)
    with pytest.raises(mse.InputError, match="Threshold"):
        estimate.percentile(mse.Threshold(mse.SprRate()), 40)
    with pytest.raises(mse.InputError, match="no uncertainty"):
        mse.Estimate(biomass=[1.0]).percentile("biomass", 40)


@pytest.mark.parametrize("method", [mse.Adapt(), mse.SurplusProduction(process_sd=0.2)], ids=type)
def test_methods_that_need_every_catch_use_a_later_survey(method):
    index = mse.Index(cv=0.05, timing=0.0, age_samples=1000, catchability=1, catchability_cv=0.02)
    stock = make_stock(f=0.4, sigma=0.7, sampling=mse.Sampling([index], age_samples=1000))

    def error(lag):
        options = {"data_lag": 2, "index_lags": {"survey": lag}}
        record = run_loop(stock, mse.Procedure(mse.ConstantRate(0.2), method, **options), 6, 12)
        return abs(np.log(record["estimated_biomass"] / record["true_biomass"])).mean()

    assert error(1) < 0.9 * error(2)


def test_a_later_index_does_not_cost_length_spr_its_lengths():
    stock, rule = mse.load_stock("ecuador_botella"), mse.EffortTarget()
    usual, ahead = (
        run_loop(stock, mse.Procedure(rule, mse.LengthSpr(), data_lag=2, index_lags=lags), 3, 2)
        for lags in (None, {"cpue": 1})
    )
    assert (ahead["catch"] == usual["catch"]).all()


def test_the_seasons_of_fishing_are_remembered_through_a_long_closure():
    stock = make_stock(steps=4, f=0.4)
    fishing = stock.fleets[0].fishing * (np.arange(80) < 56)
    closed = replace(stock, fleets=[replace(stock.fleets[0], fishing=fishing)])
    estimate = mse.CatchAtAge().start(nominal_assumptions(resolve(closed)))(observe(closed)[1])

    def catch_in(steps):
        carry_to(estimate, Period(80, 80 + steps, 2020, 0, 4, 3.0, (), np.ones(1), np.ones(1)))
        return estimate.catch_at_f(0.01)[0]

    # The fleet fishes the quarters as 1:2:3:4, and an even spread would give a quarter.
    assert catch_in(1) / catch_in(4) == pytest.approx(0.1, abs=0.025)
