"""The agencies' rules, against arithmetic done by hand."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, run_loop

import mse
from mse.variables import Bound

INDEX = [5.0, 2.0, 4.0, 6.0, 5.0, 3.0, 5.0]  # r = 4 / 5, and the trigger is 2.8
CATCH = [100.0, 80.0, 120.0, 90.0, 110.0, 60.0, 70.0]
BINS = [10.0, 20.0, 30.0, 40.0]
SMALL, LARGE = [1, 6, 10, 4], [1, 6, 4, 10]  # from 20 up, means of 29 and 32


def data(index=INDEX, *others):
    at_length = [SMALL, LARGE, LARGE, SMALL, SMALL, SMALL, SMALL]
    catch = mse.Series(CATCH, name="catch", at_length=at_length)
    return mse.Observations(2010, catch, (mse.Series(index), *others), length_bins=BINS)


def advised(rule, observations=None, **limits):
    return mse.advise(
        mse.Procedure(rule, mse.NoModel(), **limits), observations or data(), 2017, 200
    )


@pytest.mark.parametrize(
    ("rule", "catch"),
    [
        (mse.Rb(), 200 * 0.8 * 0.5),
        (mse.Rb(0.8, trigger=8), 200 * 0.8 * 5 / 8 * 0.8),
        (mse.Rfb(linf=60), 200 * 0.8 * 29 / (0.75 * 20 + 0.25 * 60) * 0.95),
        (mse.Rfb(linf=70, lc=30, multiplier=0.9), 200 * 0.8 * (460 / 14) / 40 * 0.9),
        (mse.Rfb(reference_length=25, scales="catch"), 70 * 0.8 * 29 / 25 * 0.95),
        (mse.Chr(12.0), 5 * 12 * 0.5),
        (mse.Chr((2010, 2011), 1, years=2), 4 * (20 + 40) / 2),
        (mse.Chr(linf=60), 5 * (40 + 30) / 2 * 0.5),
    ],
)
def test_the_data_limited_rules(rule, catch):
    assert advised(rule).catch == pytest.approx(catch)


def test_the_limit_on_change_lapses_under_the_safeguard():
    assert advised(mse.Rb(), max_change=(0.3, 0.2)).catch == pytest.approx(140)
    assert advised(mse.Rb(trigger=5.5), max_change=(0.3, 0.2)).catch == pytest.approx(80 * 5 / 5.5)


def test_a_trend_ends_at_the_last_value_and_skips_gaps():
    gappy = data([5.0, 2.0, np.nan, 6.0, 5.0, 3.0, np.nan])
    with pytest.warns(mse.InputWarning, match="no index has a value after 2015"):
        assert advised(mse.Rb(), gappy).steps["r"] == pytest.approx(4 / 4)


def test_an_index_of_mean_length_is_never_taken_for_abundance():
    sizes = mse.Series([30.0] * 6 + [27.0], name="size", measure="length")
    both = replace(data(), indices=(sizes, mse.Series(INDEX)))
    rule = mse.Rfb(reference_length=30, length_index="size")
    assert advised(rule, both).catch == pytest.approx(200 * 0.8 * 0.9 * 0.95)
    assert advised(mse.IndexHockeyStick(9), both).steps["combined index"] == pytest.approx(91 / 90)


@pytest.mark.parametrize(("trigger", "limit", "catch"), [(1, 0, 900), (3, 1, 450), (4, 2, 100)])
def test_the_hockey_stick_averages_the_indices_present(trigger, limit, catch):
    other = mse.Series([np.nan, 10, 30, 20, 20, 60, np.nan], name="other")
    rule = mse.IndexHockeyStick(900, trigger, limit, 100, (2011, 2012), years=2)
    answer, level = advised(rule, data(INDEX, other)), ((1 + 3) / 2 + 5 / 3) / 2
    assert answer.steps["combined index"] == pytest.approx(level)
    assert answer.catch == pytest.approx(100 + 800 * (level - 1) / 2 if catch == 450 else catch)


@pytest.fixture(scope="module")
def stock():
    """It spawns at the start of the year, so that the year's fishing does not matter."""
    stock = make_stock(f=0.6, sigma=0.6)
    return replace(stock, biology=replace(stock.biology, spawning_time=0))


@pytest.mark.parametrize("control", ["catch", "effort"])
def test_the_ices_rule_scales_f_below_its_trigger_and_steps_at_its_limit(stock, control):
    now = stock.history().ssb.iloc[-1]
    rule = mse.IcesRule(0.7, 1.2 * now, 0.8 * now, 0.25, control)
    record = run_loop(stock, mse.Procedure(rule), 10, 30)
    level = record["spawning_biomass"] / now
    assert len(np.unique(np.digitize(level, [0.8, 1.2]))) == 3
    assert record["f"] == pytest.approx(0.7 * np.where(level < 0.8, 0.25, (level / 1.2).clip(0, 1)))


def test_the_ices_rule_is_limited_only_above_its_trigger(stock):
    trigger = stock.history().ssb.iloc[-1]
    record = run_loop(stock, mse.Procedure(mse.IcesRule(0.5, trigger), max_change=0.02), 10, 30)
    change = abs(np.diff(record["catch"]) / record["catch"][:, :-1])
    above = record["spawning_biomass"] >= trigger
    assert change[above[:, 1:]].max() == pytest.approx(0.02)
    assert record["advice"][~above] == pytest.approx(record["raw_advice"][~above])


def test_forty_ten_is_a_straight_line_in_catch_from_ten_to_forty():
    depletion = np.array([0.05, 0.1, 0.25, 0.4, 0.6])

    class Proportional(mse.Estimate):
        def reference_f(self, name):
            assert name == "f45"
            return 0.2

        def catch_at_f(self, f):
            return f * 5000 * depletion

        def show(self, **values):
            pass

    advice = mse.FortyTen(buffer=0.9)(Proportional(depletion=depletion))
    assert advice.catch == pytest.approx(0.9 * np.array([0, 0, 200, 400, 600]))
    assert advice.closed.tolist() == [True, False, False, False, False]


def test_tier_3_ramps_on_b40_of_mean_recruitment(stock):
    record = run_loop(stock, mse.Procedure(mse.Tier3(limit=0.2, recruits=(2005, 2014))), 8, 30)
    b100 = stock.recruits[0, 5:15].mean() * record["b0"][0] / 10_000
    level = record["spawning_output"] / b100
    assert len(np.unique(np.digitize(level, [0.2, 0.4]))) == 3
    ramp = ((level / 0.4 - 0.05) / 0.95).clip(0, 1) * (level >= 0.2)
    assert record["f"] == pytest.approx(record["f40"][0] * ramp)


def test_tier_3_allows_for_the_fishing_before_spawning():
    record = run_loop(make_stock(f=0.6), mse.Procedure(mse.Tier3(recruits=10_000)), 1, 3)
    level = record["spawning_output"] / (0.4 * record["b0"][0])
    assert (level < 1).all()
    assert record["f"] == pytest.approx(record["f40"][0] * (level - 0.05) / 0.95, rel=1e-3)


def test_banking_is_settled_a_year_later_and_the_limit_on_change_never_sees_it(stock):
    procedure = mse.Procedure(
        mse.ConstantCatch(1000),
        max_change=0.05,
        start=mse.Start(quota=1000),
        adjust=mse.BankAndBorrow(),
    )
    record = run_loop(stock, procedure, 4, 2)
    assert record["catch"][0] == pytest.approx([900, 1200, 800, 1200])
    assert (record["constraint"] == Bound.ADJUSTED).all()


def test_below_its_trigger_banking_only_settles(stock):
    def estimator(observations):
        return mse.Estimate(spawning_biomass=[9, 9, 1, 1, 9][observations.steps - 20])

    procedure = mse.Procedure(mse.ConstantCatch(1000), estimator, adjust=mse.BankAndBorrow(0.1, 5))
    assert run_loop(stock, procedure, 5)["catch"][0] == pytest.approx([900, 1200, 900, 1000, 900])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mse.Rfb(), "needs linf"),
        (lambda: mse.Rfb(50, scales="tac"), "scales"),
        (lambda: mse.Chr(), "needs a rate"),
        (lambda: mse.Chr((2020, 2010)), "the last of rate"),
        (lambda: mse.Rb(trigger=0), "trigger"),
        (lambda: mse.IcesRule(0.3, below_limit=0.25), "needs a limit"),
        (lambda: mse.FortyTen(limit=10, trigger=40), "share of B0"),
        (lambda: mse.Tier3(trigger=40), "share of B100%"),
        (lambda: mse.Tier3(recruits=-1), "recruits"),
        (lambda: mse.Tier3(recruits=(1977,)), "recruits"),
        (lambda: mse.IndexHockeyStick(100, trigger=0.5, limit=0.6), "trigger"),
        (lambda: mse.IndexHockeyStick(100, reference_years=2019), r"\(first, last\)"),
        (lambda: mse.BankAndBorrow(10), "share"),
        (lambda: mse.Advice(1, lapse=0.2), "lapse must be true or false"),
        (lambda: advised(mse.IndexHockeyStick(9, indices="cpue")), "an index to combine"),
        (lambda: advised(mse.IndexHockeyStick(9, reference_years=(1990, 1995))), "no value"),
        (lambda: advised(mse.Chr(reference_length=99)), "give it a rate"),
        (lambda: advised(mse.Rfb(linf=60, lc=200)), "no mean length"),
    ],
)
def test_bad_settings_are_refused(build, message):
    with pytest.raises(mse.InputError, match=message):
        build()
