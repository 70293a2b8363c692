from dataclasses import replace

import numpy as np
import pytest
from helpers import KINDS, make_stock, run_loop

import mse
from mse.variables import Bound


@pytest.fixture(scope="module")
def stock():
    return make_stock()


def scripted(*catches):
    return lambda estimate: catches[estimate.year - 2020]


@pytest.mark.parametrize("kind", KINDS)
def test_each_rule_does_what_it_says_on_the_true_stock(kind):
    stock = make_stock(**KINDS[kind])
    assert run_loop(stock, mse.Procedure(mse.ConstantCatch(900)))["catch"] == pytest.approx(900)
    rate = run_loop(stock, mse.Procedure(mse.ConstantRate(0.08)))
    assert rate["catch"] == pytest.approx(0.08 * rate["biomass"])
    assert run_loop(stock, mse.Procedure(mse.ConstantF(0.3)))["f"] == pytest.approx(0.3, rel=1e-10)
    spr = run_loop(stock, mse.Procedure(mse.SprRate()))
    assert spr["f"] == pytest.approx(spr["f40"][0], rel=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_fishing_at_a_reference_point_is_no_risk(kind):
    rules = {"at": mse.SprRate(), "above": mse.ReferenceF("f40", 1 + 1e-6)}
    procedures = {name: mse.Procedure(rule) for name, rule in rules.items()}
    experiment = mse.Experiment(
        {"s": make_stock(**KINDS[kind])}, procedures, years=6, replicates=20
    )
    summary = experiment.run(progress=False).summary()
    assert summary.query("metric == 'p_f_above_f40'").value.tolist() == [0, 1]


def test_escapement_is_left_at_the_next_spawning(stock):
    maturity = stock.biology.maturity * (stock.biology.ages > 1)  # unknown recruits do not spawn
    stock = replace(stock, biology=replace(stock.biology, spawning_time=0, maturity=maturity))
    level = 1.1 * stock.history().ssb.iloc[-1]
    record = run_loop(stock, mse.Procedure(mse.Escapement(level)), 12, 30)
    fished, following = record["catch"][:, :-1] > 0, record["spawning_output"][:, 1:]
    assert 0 < fished.mean() < 1
    assert following[fished] == pytest.approx(level, rel=1e-9)
    assert (following[~fished] < level).all()


def test_escapement_protects_the_spawning_that_follows_the_season():
    stock = make_stock(steps=4)  # it spawns in step 2
    fleet = replace(stock.fleets[0], fishing=np.tile([0.1, 0.1, 0, 0], 20))
    record = run_loop(replace(stock, fleets=(fleet,)), mse.Procedure(mse.Escapement(5000)))
    assert record["spawning_output"] == pytest.approx(5000, rel=1e-9)


def test_threshold_closes_below_the_limit_and_ramps_to_the_trigger(stock):
    for trigger in (None, 28_000):
        rule = mse.Threshold(mse.ConstantRate(0.3), 25_000, trigger, "biomass")
        record = run_loop(stock, mse.Procedure(rule), 12, 30)
        biomass = record["biomass"]
        share = np.interp(biomass, [25_000, trigger or 25_000 + 1e-6], [0, 1])
        assert share.min() == 0
        assert share.max() == 1
        assert record["catch"] == pytest.approx(0.3 * biomass * share)


def test_a_threshold_in_tonnes_is_not_taken_for_a_share():
    with pytest.raises(mse.InputError, match="share of B0"):
        mse.Threshold(mse.ConstantRate(0.1), limit=20)


def test_depletion_is_on_the_scale_of_the_scores():
    seen = []

    def rule(estimate):
        seen.append((estimate.depletion[0], estimate.dynamic_depletion[0]))
        return estimate.catch_at_f(0.25)

    record = run_loop(make_stock(**KINDS["everything"]), mse.Procedure(rule), 3, 1)
    ssb = record["spawning_output"][0, -1]
    assert seen[-1] == pytest.approx((ssb / record["b0"][0], ssb / record["dynamic_b0"][0, -1]))


def test_constraints_bind_in_order_and_are_traced(stock):
    last = stock.history().catch.iloc[-1]
    rule = scripted(0, 1e5, 1e5, 0.8 * last, 1, 1, 1)
    limits = {"max_change": (0.3, 0.2), "floor": 0.5 * last, "cap": 0.9 * last}
    record = run_loop(stock, mse.Procedure(rule, **limits), 6, 1)
    assert record["catch"][0] / last == pytest.approx([0.7, 0.84, 0.9, 0.8, 0.56, 0.5])
    assert record["raw_advice"][0, :3, 0].tolist() == [0, 1e5, 1e5]
    names = [Bound(code).name for code in record["constraint"][0, :, 0]]
    assert names == ["MAX_DECREASE", "MAX_INCREASE", "CAP", "RULE", "MAX_DECREASE", "FLOOR"]


def test_a_closure_overrides_limits_and_does_not_trap_the_catch_at_zero(stock):
    rule = scripted(mse.Advice(closed=True), 800)
    record = run_loop(stock, mse.Procedure(rule, max_change=0.1, floor=100), 2, 1)
    assert record["catch"][0] == pytest.approx([0, 800])


def test_the_limit_on_change_lapses_below_its_trigger(stock):
    def first_catch(trigger):
        procedure = mse.Procedure(mse.ConstantCatch(10), max_change=0.1, lapse_below=trigger)
        return run_loop(stock, procedure, 1, 1)["catch"][0, 0]

    assert first_catch(0.95) == pytest.approx(10)
    assert first_catch(0.05) == pytest.approx(0.9 * stock.history().catch.iloc[-1])


def test_advice_is_held_between_assessments(stock):
    record = run_loop(stock, mse.Procedure(mse.ConstantRate(0.1), interval=3), 6)
    assert record["catch"] == pytest.approx(0.1 * record["biomass"][:, [0, 0, 0, 3, 3, 3]])


def test_an_effort_is_a_multiple_of_the_recent_f(stock):
    record = run_loop(stock, mse.Procedure(lambda e: mse.Advice(effort=1.5)))
    assert record["f"] == pytest.approx(1.5 * stock.history().f.iloc[-1])


def test_implementation_error(stock):
    sloppy = replace(stock, implementation=mse.Implementation(bias=1.2, cv=0.3))
    catch = run_loop(sloppy, mse.Procedure(mse.ConstantCatch(100)), 10, 1000)["catch"]
    assert catch.mean() == pytest.approx(120, rel=0.012)
    assert catch.std() / 120 == pytest.approx(0.3, rel=0.04)


def test_shortcut_errors_have_the_stated_bias_sd_and_autocorrelation(stock):
    procedure = mse.Procedure(mse.ConstantRate(0.05), mse.Shortcut(1.2, 0.3, 0.7))
    record = run_loop(stock, procedure, 3, 10_000)
    errors = record["catch"] / (0.05 * record["biomass"])
    assert errors.mean(axis=0) == pytest.approx(1.2, rel=0.012)
    assert np.log(errors).std(axis=0) == pytest.approx(0.3, rel=0.03)
    assert np.corrcoef(np.log(errors).T)[0] == pytest.approx([1, 0.7, 0.49], abs=0.03)


def test_assessment_error_reaches_the_fishery_through_an_f_rule(stock):
    def first_catch(estimator):
        return run_loop(stock, mse.Procedure(mse.SprRate(), estimator), 1)["catch"]

    assert first_catch(mse.Shortcut(1.5, 0)) == pytest.approx(
        1.5 * first_catch(mse.PerfectInformation())
    )


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (-1.0, "catch of -1"),
        (np.nan, "catch of nan"),
        (None, "returned nothing"),
        ([1, 2, 3], "shape"),
    ],
)
def test_bad_advice_is_refused(stock, answer, message):
    with pytest.raises(mse.InputError, match=message):
        run_loop(stock, mse.Procedure(lambda e: answer))
