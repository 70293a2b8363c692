"""Tuning, sweeps, and adding replicates until a precision is met."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from helpers import make_stock
from small_studies import assert_same, study

import mse
from mse.design.parameters import with_parameters
from mse.design.tuning import _search, _Trial
from mse.running import runner
from mse.running.batches import attempt

RISK = mse.Objective("p_ssb_below_limit", at_most=0.05)
RAMP = mse.Procedure(mse.Threshold(mse.ConstantRate(0.1), 0.1, 0.3), mse.Shortcut(), cap=9e3)


@pytest.fixture(scope="module")
def experiment():
    procedures = {"rate": mse.Procedure(mse.ConstantRate(0.1))}
    return mse.Experiment({"a": make_stock(sigma=0.6)}, procedures, years=15, replicates=600)


def test_a_rule_tuned_to_a_risk_shows_it_on_a_new_seed(experiment):
    tuned = mse.tune(experiment, "rate", "rate", (0, 0.6), RISK, tolerance=0.004)
    assert tuned.procedure.rule.rate == tuned.value
    at_value = tuned.trials.set_index("rate").loc[tuned.value]
    assert 0.047 < at_value[str(RISK)] <= 0.05
    assert at_value["mean_catch"] == tuned.trials.query("met")["mean_catch"].max()

    fresh = replace(experiment, procedures={"tuned": tuned.procedure}, seed=2).run(progress=False)
    risk = fresh.summary().set_index("metric").loc[RISK.metric]
    assert tuned.confirmation["value"].item() == pytest.approx(risk["value"])
    assert risk["value"] != at_value[str(RISK)]
    # Both the tuning run and the fresh one have Monte Carlo error.
    assert abs(risk["value"] - 0.05) < 2 * np.sqrt(2) * risk["mc_se"]


def test_with_risk_to_spare_tuning_finds_the_peak_of_the_catch():
    stock = make_stock(sigma=0.0, f=0.8)
    experiment = mse.Experiment(
        {"a": stock, "stress": mse.stresses.RegimeShift(0.01)(stock)},
        {"f": mse.Procedure(mse.ConstantF(0.1))},
        years=100,
        replicates=1,
        stress_tests=["stress"],
        start_year={"stress": 2010},
    )
    tuned = mse.tune(experiment, "f", "f", (0, 1.2), replace(RISK, at_most=1), tolerance=0.03)
    assert tuned.value == pytest.approx(stock.reference_points()["fmsy"][0], rel=0.1)


def test_tuning_says_when_no_value_meets_the_objectives(experiment):
    tried = []
    tuned = mse.tune(
        replace(experiment, replicates=50, objectives=[RISK]),
        "rate",
        lambda rate: mse.Procedure(lambda e: rate * e.biomass),
        (0.5, 0.8),
        tolerance=0.2,
        on_trial=tried.append,
    )
    assert tuned.value is None
    assert sorted(tried) == tuned.trials["value"].tolist()
    assert str(tuned).startswith("No value from 0.5 to 0.8 meets the objectives. The closest, 0.5,")
    with pytest.raises(mse.InputError, match="No value"):
        _ = tuned.procedure


@pytest.mark.parametrize(
    ("miss", "catch", "best"),
    [
        (lambda x: max(x - 0.377, 0), lambda x: x, 0.377),
        (lambda x: max(0.612 - x, 0), lambda x: -x, 0.612),  # as when a threshold is tuned
        (lambda x: max(abs(x - 0.42) - 0.01, 0), lambda x: x, 0.43),  # between the grid's points
        (lambda x: max(x - 0.9, 0), lambda x: -((x - 0.71) ** 2), 0.71),
    ],
)
def test_the_search_finds_known_answers(miss, catch, best):
    trials = []

    def attempt(x):
        trials.append(x)
        return _Trial(miss(x), catch(x), 0.0, {"x": x})

    found = _search(attempt, (0, 1), 1e-4).scores["x"]
    assert found == pytest.approx(best, abs=1e-4)
    assert miss(found) == 0
    assert len(trials) < 32


def test_a_sweep_crosses_parameters_at_any_depth():
    swept = mse.sweep(RAMP, {"rate": [0.1, 0.2], "limit": [0.4], "trigger": [0.5], "bias": [1.2]})
    assert list(swept) == [f"rate={r}, limit=0.4, trigger=0.5, bias=1.2" for r in (0.1, 0.2)]
    last = list(swept.values())[-1]
    assert last.rule == mse.Threshold(mse.ConstantRate(0.2), 0.4, 0.5)
    assert (last.estimator.bias, last.cap) == (1.2, 9e3)


def test_a_path_tells_the_rules_of_two_stocks_apart():
    both = mse.Procedure({"a": mse.ConstantRate(0.1), "b": RAMP.rule})
    with pytest.raises(mse.InputError, match=r"rule\.a\.rate, rule\.b\.rule\.rate"):
        with_parameters(both, {"rate": 0.2})
    changed = with_parameters(both, {"b.rate": 0.2})
    assert (changed.rule["a"].rate, changed.rule["b"].rule.rate) == (0.1, 0.2)


def test_replicates_are_added_until_the_precision_is_met(experiment, tmp_path):
    small = replace(
        experiment, procedures={"p": mse.Procedure(mse.ConstantRate(0.2))}, replicates=40
    )
    metric = "p_ssb_below_limit_any"
    results = mse.run_to_precision(small, {metric: 0.04}, tmp_path / "r.h5", progress=False)
    count = results.data.sizes["replicate"]
    found = mse.Comparison(results).scores(metric).iloc[0]
    assert max(found["high"] - found["value"], found["value"] - found["low"]) <= 0.04
    assert count < 2 * 1.96**2 * found["value"] * (1 - found["value"]) / 0.04**2
    at_once = replace(small, replicates=count).run(progress=False)
    np.testing.assert_array_equal(results.data["catch"], at_once.data["catch"])
    results.close()


@pytest.mark.parametrize("overwrite", [False, "changed"])
def test_a_run_to_precision_resumes_and_drops_nothing(tmp_path, overwrite):
    small = study(procedures={"rate": study().procedures["rate"]}, replicates=30)

    def precise(name, **options):
        options |= {"progress": False, "workers": 1, "batch_size": 30}
        with mse.run_to_precision(small, {"mean_catch": 60}, tmp_path / name, **options) as results:
            results.data.load()
        return results

    unbroken = precise("unbroken.h5")
    count = unbroken.data.sizes["replicate"]
    assert count > 90

    def until_60(experiment, batch):
        if batch.replicates.start >= 60:
            raise KeyboardInterrupt
        return attempt(experiment, batch)

    with mock.patch.object(runner, "attempt", until_60), pytest.raises(KeyboardInterrupt):
        precise("x.h5")
    for still_to_run in (count - 60, 0):
        with mock.patch.object(runner, "attempt", wraps=attempt) as spy:
            assert_same(precise("x.h5", overwrite=overwrite), unbroken)
        assert sum(len(call.args[1].replicates) for call in spy.call_args_list) == still_to_run


def test_every_run_of_a_search_goes_through_a_subclass():
    rates = []

    class Logged(mse.Experiment):
        def run(self, path=None, **options):
            rates.append(self.procedures["rate"].rule.rate)
            return super().run(path, **options)

    logged, tried = Logged(study().scenarios, study().procedures, years=3, replicates=4), []
    mse.tune(logged, "rate", "rate", (0.05, 0.1), RISK, tolerance=0.5, on_trial=tried.append)
    assert rates == tried


def test_a_precision_out_of_reach_is_a_warning(experiment):
    small = replace(experiment, replicates=30)
    with pytest.warns(UserWarning, match="60 replicates are not enough: mean_catch of 'rate'"):
        results = mse.run_to_precision(small, {"mean_catch": 1}, max_replicates=60, progress=False)
    assert results.data["catch"].notnull().sum() == 60 * 15


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda e: mse.tune(e, "rate", "rat", (0, 1), RISK), "no parameter 'rat'; it has rate"),
        (lambda e: mse.tune(e, "rate", "rate", (0, 2), RISK), "at most 1"),
        (lambda e: mse.tune(e, "rate", "rate", (1, 0), RISK), "lowest, highest"),
        (lambda e: mse.tune(e, "rate", "rate", (0, 1)), "no objectives"),
        (lambda e: mse.tune(e, "rate", "rate", (0, 1), 0.05), "objectives are like"),
        (lambda e: mse.tune(e, "rate", "rate", (0, 1), RISK, confirm_seed=1), "must differ"),
        (lambda e: mse.sweep(RAMP, {"rate": 0.1}), "list of values"),
        (lambda e: mse.sweep(RAMP, {"rate": [0.1, 0.1]}), "twice"),
        (lambda e: mse.sweep(RAMP, {"limit": [0.5]}), "limit=0.5: trigger"),
        (lambda e: mse.run_to_precision(e, {"risk": 0.1}), "must be one of"),
    ],
)
def test_mistakes_are_named(experiment, ask, words):
    with pytest.raises(mse.InputError, match=words):
        ask(experiment)
