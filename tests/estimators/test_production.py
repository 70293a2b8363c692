from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gradients import check_gradient
from helpers import command, make_stock, run_loop, simulate

import mse
from estimators.estimate import MissingQuantity, carry_to
from estimators.fitting.optimiser import prepare
from estimators.period import Pending, Period
from operating_models.numerics.streams import Stream
from validation import other_methods as checks
from validation.other_methods import production_case


def observed(case, **index):
    series = mse.Series(case.data["cpue"].values, 0.05, timing=0.0, **index)
    return mse.Observations(1991, mse.Series(case.data["catch"].values, name="catch"), (series,))


NO_LIMIT = np.full(1, np.inf)


def period(start, pending=()):
    return Period(start, start + 1, 1991 + start, 0, 1, 3.0, tuple(pending), np.ones(1), np.ones(1))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"curve": "fox", "fmsy_prior": 0.3},
        {"curve": "pella-tomlinson", "initial_depletion": "estimate", "fmsy_prior": 0.3},
        {"process_sd": 0.1, "timing": None},
    ],
)
@pytest.mark.parametrize("smaller", [0.0, 1.5], ids=["near the fit", "collapsed"])
def test_gradient(settings, smaller):
    table = production_case(cv=0.2).data
    table["survey"] = (table["cpue"] * 3).where(table["year"] % 3 == 0)
    fit = mse.assess(mse.SurplusProduction(**settings), table)
    x = fit._optimum.x.copy()
    x[0] -= smaller
    check_gradient(fit._optimum.model, fit._optimum.problem, x)


@pytest.mark.parametrize(
    ("shape", "start", "settings"),
    [
        (2.0, 1.0, {}),
        (1.0, 1.0, {"curve": "fox"}),
        (3.0, 1.0, {"curve": "pella-tomlinson"}),
        (1.4, 1.0, {"curve": "pella-tomlinson", "shape": 1.4}),
        (2.0, 0.6, {"initial_depletion": "estimate"}),
        (2.0, 1.0, {"process_sd": 0.1}),
    ],
)
def test_exact_data_give_the_truth(shape, start, settings):
    case = production_case(shape, start=start)
    fit = mse.assess(mse.SurplusProduction(**settings), case.data)
    assert not fit.warnings
    for name, truth in case.truth.items():
        np.testing.assert_allclose(fit.series[name], truth, rtol=1e-3)
    peak = np.exp(-1) if shape == 1 else shape ** (-1 / (shape - 1))
    expected = {"k": 1000, "fmsy": 0.2, "bmsy": 1000 * peak, "msy": 200 * peak, "q": 0.01}
    assert fit.parameters["value"][list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)


def test_each_index_is_weighted_by_its_own_residuals():
    case = production_case(cv=0.02)
    case.data["survey"] = 5 * production_case(cv=0.6, seed=1).data["cpue"]
    fit = mse.assess(mse.SurplusProduction(), case.data)
    np.testing.assert_allclose(fit.series["biomass"], case.truth["biomass"], rtol=0.03)
    assert fit.parameters["value"]["q survey"] == pytest.approx(0.05, rel=0.3)
    assert "priors" not in fit.components


def test_little_bias_under_noise_and_honest_intervals():
    found = checks.under_noise(
        mse.SurplusProduction(), lambda seed: production_case(2, 0.2, seed), "biomass", 60
    )
    assert found["failed"] == 0
    assert abs(found["median error"]) < 0.05
    assert found["covered"] > 0.85


@pytest.mark.parametrize(
    "cpue",
    [np.ones(30), np.random.default_rng(1).lognormal(0, 0.2, 30), [2, 1] + [np.nan] * 28],
    ids=["level", "noise", "two values"],
)
def test_no_information_is_flagged(cpue):
    assert mse.assess(mse.SurplusProduction(), production_case().data.assign(cpue=cpue)).warnings


def test_a_level_index_is_a_failed_fit_in_the_loop():
    case = production_case()
    case.data["cpue"] = 1.0
    assert mse.SurplusProduction(fmsy_prior=0.2).start(None)(observed(case)).failed.all()


def test_the_estimate_is_carried_over_the_lag():
    case = production_case()
    biomass, catch = case.truth["biomass"], case.data["catch"].values
    estimate = mse.SurplusProduction().start(None)(observed(case).before(27))
    carry_to(
        estimate, period(29, (Pending(t, t + 1, catch[t : t + 1], NO_LIMIT) for t in (27, 28)))
    )
    assert estimate.biomass == pytest.approx(biomass[29], rel=1e-3)
    assert estimate.depletion == pytest.approx(biomass[29] / 1000, rel=1e-3)
    assert estimate.f == pytest.approx(case.truth["f"][26], rel=1e-3)
    assert estimate.reference_f("fmsy") == pytest.approx(0.2, rel=1e-3)
    assert estimate.reference_f("fb40") == pytest.approx(0.4 * (1 - 0.4), rel=1e-3)
    assert estimate.catch_at_f(0.1) == pytest.approx(0.1 * biomass[29], rel=1e-3)
    with pytest.raises(MissingQuantity, match="f40"):
        estimate.reference_f("f40")


def test_an_effort_over_the_lag_repeats_the_last_f():
    case = production_case()
    estimate = mse.SurplusProduction().start(None)(observed(case).before(28))
    carry_to(estimate, period(29, (Pending(28, 29, NO_LIMIT, estimate.f),)))
    b, f = case.truth["biomass"][28], case.truth["f"][27]
    assert estimate.biomass == pytest.approx(b + 0.4 * b * (1 - b / 1000) - f * b, rel=1e-3)


def test_a_known_catchability_frees_the_initial_depletion():
    case = production_case(start=0.5)
    fit = mse.assess(mse.SurplusProduction(), observed(case, catchability=0.01))
    assert fit.series["depletion"][0] == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize("measure", ["numbers", "spawning"])
def test_the_catchability_of_fish_or_eggs_does_not_set_a_scale_in_tonnes(measure):
    case = production_case()
    data = observed(case, catchability=1.0, measure=measure)  # that of biomass is 0.01
    fit = mse.assess(mse.SurplusProduction(), data)
    np.testing.assert_allclose(fit.series["biomass"], 100 * case.data["cpue"], rtol=1e-3)


def test_in_the_loop_on_hake():
    procedure = mse.Procedure(lambda e: 0.1 * e.biomass, mse.SurplusProduction())
    found = checks.in_the_loop(mse.load_stock("chilean_hake"), procedure, 40, 20)
    assert found["failed"] < 0.02
    assert abs(found["median error"]) < 0.25


def test_seasons_discards_and_a_lag_in_the_loop():
    stock = make_stock(steps=4, fleets=2, f=0.4)
    survey = mse.Index(cv=0.05, catchability=1.0, catchability_cv=0.05)
    stock = replace(stock, sampling=mse.Sampling((survey,)))
    method = mse.SurplusProduction(process_sd=0.1)
    procedure = mse.Procedure(mse.ConstantF(0.1), method, data_lag=2, decision_steps=(0, 2))
    record, alone = run_loop(stock, procedure), run_loop(stock, procedure, replicates=1)
    assert not record["fit_failed"].any()
    rates = record["catch"][:, -5:] / record["biomass"][:, -5:]
    assert rates.mean() == pytest.approx(0.1, rel=0.3)
    np.testing.assert_array_equal(alone["advice"][0], record["advice"][0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"curve": "shaefer"}, "curve must be one of"),
        ({"shape": 3}, "pella-tomlinson"),
        ({"initial_depletion": 50}, "at most 2"),
        ({"process_sd": 0.1, "estimate_cv": True}, "state the CVs"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(mse.InputError, match=message):
        mse.SurplusProduction(**settings)


def test_the_command(tmp_path):
    case = production_case(1.0)
    case.data.to_csv(tmp_path / "in.csv", index=False)
    ran = command("assess", "production", tmp_path / "in.csv", "--set", "curve=fox", "--csv")
    (tmp_path / "out.csv").write_text(ran.out)
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table) == ["time", "biomass", "f"]
    np.testing.assert_allclose(table["biomass"], case.truth["biomass"], rtol=1e-3)


@pytest.mark.outside_data
def test_polacheck(outside):
    assert checks.polacheck(outside)["difference"].abs().max() < 0.01


def test_a_replicate_carried_over_twelve_months_has_the_same_bits_in_any_batch():
    stock = mse.load_stock("dorado")
    fishery, years = mse.Fishery([stock]), range(stock.last_year + 1, stock.last_year + 4)
    procedure = mse.Procedure(mse.ConstantRate(0.2), mse.SurplusProduction(), data_lag=3)

    def advice(replicates):
        return simulate(fishery, procedure, years, Stream(1, replicates))[0]["advice"]

    every = np.arange(24)
    np.testing.assert_array_equal(np.vstack([advice(one) for one in every[:, None]]), advice(every))


def two_optima():
    """Strong year classes lift this stock, so one descent runs to a K that ignores the catch."""
    catch = [
        8.0, 15.5, 19.9, 23.1, 28.5, 36.0, 41.6, 43.9, 40.3, 43.0, 35.6, 42.1, 40.0, 37.4, 42.5,
        40.2, 38.3, 38.0, 34.1, 38.2, 38.7, 36.7, 37.0, 29.6, 27.6, 18.4, 17.0, 12.6, 10.6, 8.9,
        7.7, 6.2, 6.3, 5.6, 6.2,
    ]  # fmt: skip
    survey = [
        247.8, 244.4, 409.4, 356.5, 410.7, 300.1, 293.3, 346.0, 265.9, 241.8, 485.9, 222.6, 331.6,
        214.5, 218.8, 200.2, 208.6, 135.8, 174.4, 212.1, 166.3, 156.0, 207.6, 130.8, 141.1, 118.2,
        92.5, 52.6, 67.5, 39.2, 37.5, 53.7, 87.1, 107.1, 65.9,
    ]  # fmt: skip
    return mse.Observations(1986, mse.Series(catch), (mse.Series(survey, 0.2, timing=0.0),))


def test_a_bound_is_not_accepted_while_a_better_optimum_lies_elsewhere():
    method, data = mse.SurplusProduction(fmsy_prior=0.2256), two_optima()
    model = method.start(None)
    problem = model.pose(data)
    alone = prepare(model.neutral(problem), fixed=model.fixed(problem))
    model.minimise(problem, alone, model.neutral(problem))
    assert alone.parameters[0, 0] > problem.bounds[0, 0, 1]

    fit = mse.assess(method, data)
    assert not fit.warnings
    assert fit.objective < alone.value[0] - 100
    assert fit.jitter(30, sd=1.0).difference.min() > -1e-4
    assert not model(data).failed[0]
    assert model.fits.value[0] == pytest.approx(fit.objective, abs=1e-4)


def test_next_year_does_not_start_from_a_bound():
    """An index that ignores the catch has its optimum at K's bound, until the index falls."""
    survey = np.r_[np.linspace(100, 120, 12), 100 * 0.8 ** np.arange(8)]
    catch = np.r_[np.full(11, 10.0), np.full(9, 60.0)]
    data = mse.Observations(2000, mse.Series(catch), (mse.Series(survey, 0.05, timing=0.0),))
    warm, cold = (mse.SurplusProduction(fmsy_prior=0.2).start(None) for _ in range(2))
    assert warm(data.before(11)).failed[0]
    assert not warm(data).failed[0]
    cold(data)
    assert np.array_equal(warm.fits.parameters, cold.fits.parameters)
