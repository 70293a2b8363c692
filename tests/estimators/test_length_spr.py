from dataclasses import replace

import numpy as np
import pytest
from helpers import KINDS, command, make_stock, run_loop
from length_samples import BINS, LIFE, equilibrium, gradient_error, measured, observed
from scipy.optimize import brentq

import mse
from validation import length_methods as published


def lengths(rows, samples=1e6):
    catch = mse.Series(np.full(len(rows), np.nan), at_length=rows, length_samples=samples)
    return mse.Observations(2000, catch, length_bins=BINS)


def method(**changes):
    return mse.LengthSpr(**LIFE | changes)


@pytest.mark.parametrize("steps", [1, 4])
@pytest.mark.parametrize("estimate", [{}, {"first_length": 0.2, "sd_slope": 0.2, "linf": 0.1}])
def test_the_gradient_is_that_of_the_objective(estimate, steps):
    data = lengths([equilibrium(f).shares for f in (0.3, 0.9)], 200)
    assert gradient_error(method(estimate=estimate, steps_per_year=steps), data) < 1e-5


def test_the_gradient_holds_with_seasons():
    data, assumptions = observed(measured(make_stock(years=6, **KINDS["everything"])))
    assert gradient_error(mse.LengthSpr(years=3, estimate={"k": 0.1}), data, assumptions) < 1e-5


@pytest.mark.parametrize("steps", [1, 4])
def test_noise_free_data_give_back_each_years_truth(steps):
    truths = [equilibrium(f, a50, steps=steps) for f, a50 in ((0.2, 2), (0.6, 2.5), (1.5, 3))]
    fit = mse.assess(method(steps_per_year=steps), lengths([t.shares for t in truths]))
    assert fit.warnings == []
    np.testing.assert_allclose(fit.series["f"], [t.f for t in truths], rtol=0.002)
    np.testing.assert_allclose(fit.series["spr"], [t.spr for t in truths], rtol=0.002)
    f40 = brentq(lambda f: equilibrium(f, 3, steps=steps).spr - 0.4, 0, 5)
    assert fit.series["f_over_f40"].iloc[-1] == pytest.approx(1.5 / f40, rel=0.002)


def test_modacts_five_parameters_and_steepness():
    truth, estimate = equilibrium(0.6), {"first_length": 0.3, "sd_slope": 0.3}
    settings = method(first_length=14, sd_slope=0.1, estimate=estimate, steepness=0.75)
    fit = mse.assess(settings, lengths([truth.shares]))
    found = fit.parameters["value"][["full_f", "a50", "width", "first_length", "sd_slope"]]
    np.testing.assert_allclose(found, [0.6, 2.5, 1.2, 12, 0.06], rtol=0.005)
    assert fit.series["depletion"][0] == pytest.approx((3 * truth.spr - 0.25) / 2.75, rel=0.005)


def test_years_are_pooled_back_from_the_last_and_a_gap_stays_one():
    low, high, none = equilibrium(0.2), equilibrium(0.9), np.zeros(len(BINS))
    data = lengths([low.shares, none, none, high.shares, high.shares])
    f = mse.assess(method(years=2), data).series["f"]
    np.testing.assert_allclose(f, [low.f, np.nan, np.nan, high.f, high.f], rtol=0.002)


def test_a_rule_gets_f_and_its_reference_from_the_latest_years():
    old, new = equilibrium(0.2), equilibrium(0.9)
    estimate = method().start(None)(lengths([old.shares, new.shares]))
    f40 = brentq(lambda f: equilibrium(f).spr - 0.4, 0, 5)
    assert estimate.f / estimate.reference_f("f40") == pytest.approx(0.9 / f40, rel=0.002)
    assert estimate.depletion == pytest.approx(new.spr, rel=0.002)
    assert method().start(None)(lengths([old.shares, 0 * new.shares])).failed.all()


def test_data_with_no_information_are_flagged():
    one_bin = [1.0 * (BINS == 27)]
    assert mse.assess(method(), lengths(one_bin, 200)).warnings
    assert method().start(None)(lengths(one_bin, 200)).failed.all()
    assert "say little" in str(mse.assess(method(), lengths([equilibrium(0.4).shares], 2)).warnings)
    with pytest.raises(mse.InputError, match="no fish"):
        mse.assess(method(), lengths([0 * BINS]))


def test_a_smaller_linf_in_the_loop_hides_fishing():
    data, assumptions = observed(measured(make_stock(f=0.5)), replicates=10)
    right, wrong = (mse.LengthSpr(linf=linf).start(assumptions)(data).f for linf in (40, 37))
    np.testing.assert_allclose(right, mse.LengthSpr().start(assumptions)(data).f, rtol=1e-3)
    assert (wrong < right).all()


def test_a_stock_without_length_samples_is_refused():
    stock = measured(make_stock())
    stock = replace(stock, sampling=mse.Sampling())
    with pytest.raises(mse.InputError, match="needs length compositions"):
        run_loop(stock, mse.Procedure(mse.EffortTarget(), mse.LengthSpr()))


@pytest.mark.parametrize("case", [-5, -3, -1])
def test_it_rarely_fails_on_the_reports_stocks(case):
    stock, _, procedure = published.loop_cases()[case]
    record = run_loop(mse.load_stock(stock), procedure, years=15, replicates=20)
    assert record["fit_failed"].mean() < 0.02


def test_the_command_names_the_missing_settings(tmp_path):
    path = tmp_path / "lengths.csv"
    path.write_text("length,2020\n10,1\n20,5\n30,2\n")
    ran = command("assess", "length-spr", path, "--set", "linf=100")
    assert ran.status == 2
    assert "needs the settings k, natural_mortality, maturity_length" in ran.err
    assert "length_weight" not in ran.err


@pytest.mark.outside_data
def test_spr_is_near_that_of_lbspr(outside):
    table = published.lbspr_example(outside)
    assert (table["ours"]["spr"] - table["LBSPR"]["spr"]).abs().max() < 0.1
