"""Quantiles, Kobe shares, directions and periods, and tuning as agencies do it."""

import numpy as np
import pytest
from scipy.stats import norm

import mse
from mse.metrics import Score
from mse.scoring.scores import quantile
from tests.helpers import make_stock


@pytest.fixture(scope="module")
def results():
    stock = make_stock()
    fmsy = stock.reference_points("fmsy").fmsy[0]
    return mse.Experiment(
        {"base": stock},
        {
            "light": mse.Procedure(mse.ConstantF(0.5 * fmsy)),
            "heavy": mse.Procedure(mse.ConstantF(2 * fmsy)),
        },
        years=14,
        replicates=30,
        metrics={
            "p_said": mse.Metric(lambda o: o.f < o.fmsy, "higher", {"en": "Safe", "es": "Seguro"}),
            "p_wanted": lambda o: o.f < o.fmsy,
            "p_unsaid": lambda o: o.f < o.fmsy,
        },
        objectives=[mse.Objective("p_wanted", at_least=0.6)],
    ).run(progress=False)


def test_a_medians_error_is_theorys_and_counts_a_replicate_once():
    count = 20_000
    values = np.repeat(np.random.default_rng(1).normal(size=(count, 1)), 5, axis=1)
    found = quantile([Score(values, np.ones(values.shape))], [1.0], 0.5)
    assert found.mc_se == pytest.approx(0.5 / norm.pdf(0) / count**0.5, rel=0.15)
    assert found.interval[0] < 0 < found.interval[1]


def test_a_reference_sets_quantile_is_that_of_the_mixture():
    ones = np.ones((1000, 1))
    uniform = (np.arange(1000)[:, None] + 0.5) / 1000
    each = [Score(uniform, ones), Score(uniform + 10, ones)]
    assert quantile(each, [0.8, 0.2], 0.5).value == pytest.approx(0.5 / 0.8)


def test_quantiles_by_name(results):
    catch = results.data["catch"].sel(procedure="light").values
    table = mse.Comparison(results).scores("median_catch", "q10_catch")
    expected = np.quantile(catch, [0.5, 0.1], method="hazen")
    np.testing.assert_allclose(table.value[:2], expected)
    summary = results.summary(quantiles=[0.5, 0.1]).set_index(["procedure", "metric"]).value
    np.testing.assert_allclose(summary["light"][["median_catch", "q10_catch"]], expected)
    with pytest.raises(mse.InputError, match="no median"):
        mse.Comparison(results).scores("median_p_closure")


def test_built_in_ratios_and_quadrants(results):
    values = results.summary().set_index(["procedure", "metric"]).value
    assert values["heavy", "f_over_fmsy"] == pytest.approx(2)
    assert values["heavy", "p_green"] == values["light", "p_red"] == 0
    assert values["heavy"][["p_orange", "p_red"]].sum() == pytest.approx(1)
    assert values["heavy", "mean_effort"] == pytest.approx(4 * values["light", "mean_effort"])
    quota = results.data["advice"].sel(procedure="heavy").values[0, :, :, 0]
    change = abs(np.diff(quota)) / quota[:, :-1]
    assert values["heavy", "quota_change"] == pytest.approx(change.mean())


@pytest.mark.parametrize("metric", ["p_said", "p_wanted", "p_green"])
def test_a_good_thing_is_ranked_with_more_as_better(results, metric):
    comparison = mse.Comparison(results)
    assert comparison.pareto(metric).on_front.tolist() == [True, False]
    regret = comparison.robustness(metric).query("measure == 'worst regret'").value
    assert regret.iloc[0] == 0 < regret.iloc[1]


def test_a_probability_of_no_known_direction_is_not_ranked_in_silence(results):
    with pytest.warns(mse.InputWarning, match="ranked as a risk"):
        mse.Comparison(results).pareto("p_unsaid")


def test_terms_side_by_side(results):
    row = mse.Comparison(results).by_period("mean_catch").iloc[0]
    catch = results.data["catch"].values[0, 0]
    expected = [catch[:, span].mean() for span in (slice(5), slice(5, 10), slice(10, None))]
    np.testing.assert_allclose(row[["short", "medium", "long"]].astype(float), expected)


@pytest.mark.filterwarnings("ignore::operating_models.errors.InputWarning")
def test_without_noise_tuning_finds_the_solved_reference_points():
    stock = make_stock().changed(sigma=0)
    points, last = stock.reference_points(["fmsy", "fb20"]).iloc[0], stock.last_year + 80
    procedures = {"F": mse.Procedure(mse.ConstantF(0.1))}
    study = mse.Experiment({"base": stock}, procedures, years=80, replicates=2)
    search = {"years": (last, last), "tolerance": 0.01}
    fmsy = mse.tune(study, "F", "f", (0.02, 1), [], maximise="median_catch", **search)
    assert fmsy.value == pytest.approx(points.fmsy, abs=0.015)
    safe = mse.Objective("p_ssb_below_limit", at_most=0.05, years=(last, last))
    highest = mse.tune(study, "F", "f", (0.02, 1), safe, maximise="f", **search)
    assert highest.value == pytest.approx(points.fb20, abs=0.015)


def test_two_parameters_are_searched_together():
    def procedure(x, y):
        return mse.Procedure(mse.ConstantCatch(10 - (x - 0.3) ** 2 - (y - x - 0.4) ** 2))

    study = mse.Experiment({"base": make_stock()}, {"p": procedure(0, 0)}, years=1, replicates=1)
    tuned = mse.tune(study, "p", procedure, [(0, 1)] * 2, [], maximise="mean_catch", tolerance=0.1)
    assert tuned.value == pytest.approx((0.3, 0.7), abs=0.1)
