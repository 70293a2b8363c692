from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gradients import check_gradient
from helpers import command, make_stock, run_loop

import mse
from operating_models.errors import InputWarning
from validation import other_methods as checks
from validation.other_methods import depletion_case

MONTHLY = {"decision_steps": tuple(range(8)), "data_lag": 0}


def method(model=4, **settings):
    return mse.Depletion(model=model, natural_mortality=1.2, **settings)


def exact_dorado():
    stock = mse.load_stock("dorado")
    cpue = replace(stock.sampling.indices[0], cv=0.0)
    return replace(stock, sampling=mse.Sampling((cpue,), catch_cv=0.0))


def removals(effort):
    """A closed population of 1000, of which each unit of effort takes 1%."""
    effort = np.array(effort, dtype=float)
    left = 1000 * np.cumprod(np.append(1, 1 - 0.01 * effort))
    return pd.DataFrame({"catch": -np.diff(left), "effort": effort})


@pytest.mark.parametrize(
    "settings",
    [
        {"model": 1, "timing": None},
        {"model": 2, "measure": "biomass"},
        {"model": 3, "selective_index": True, "timing": 0.4},
        {"model": 4, "timing": None},
    ],
)
def test_gradient(settings):
    table = depletion_case(cv=0.2).data[4:-2].copy()
    table["survey"] = (table["cpue"] * 3).where(table["month"] % 2 == 0)
    table.loc[9, "catch"] = 0.0
    table.loc[14:20, ["catch", "cpue", "survey"]] = np.nan
    fit = mse.assess(method(**settings), table)
    assert fit.converged
    check_gradient(fit._optimum.model, fit._optimum.problem, fit._optimum.x)


@pytest.mark.parametrize("model", [1, 2, 3, 4])
def test_exact_data_give_the_truth(model):
    case = depletion_case(model)
    fit = mse.assess(method(model), case.data)
    assert not fit.warnings
    series = fit.series.dropna(subset="f")
    assert series["time"].iloc[0] == 2010.75
    assert not fit.parameters.index.str.contains("2009").any()
    np.testing.assert_allclose(series["f"], case.truth["f"], rtol=5e-3)
    if model > 1:
        np.testing.assert_allclose(series["biomass"], case.truth["biomass"], rtol=5e-3)
        assert fit.parameters["value"]["q"] == pytest.approx(0.002, rel=5e-3)
    if model == 3:
        assert fit.parameters["value"]["a50"] == pytest.approx(1.0, abs=0.01)


def test_little_bias_under_noise():
    found = checks.under_noise(method(), lambda seed: depletion_case(4, 0.2, seed), "biomass", 30)
    assert found["failed"] == 0
    assert abs(found["median error"]) < 0.1


def test_months_outside_the_season_are_not_fitted():
    case = depletion_case(2)
    months = {"year": 2011, "month": range(5, 10), "catch": 10.0, "cpue": 99.0, "weight": 1.0}
    table = pd.concat([case.data, pd.DataFrame(months)])
    told, guessed = (mse.assess(method(2, season=s), table) for s in ((10, 4), None))
    assert not told.warnings
    assert "October to April" in guessed.warnings[0]
    for fit in (told, guessed):
        np.testing.assert_allclose(fit.series["f"].dropna(), case.truth["f"], rtol=1e-3)


def test_weights_by_month_may_be_a_setting():
    case = depletion_case(2)
    settings = method(2, catch_weight=2.0 + 0.8 * np.arange(7))
    fit = mse.assess(settings, case.data.drop(columns="weight"))
    np.testing.assert_allclose(fit.series["biomass"].dropna(), case.truth["biomass"], rtol=1e-3)


def test_months_without_weights_are_reported():
    with pytest.warns(InputWarning, match="taken to be in numbers"):
        mse.assess(method(2), depletion_case(2).data.drop(columns="weight"))


def test_a_classic_table_with_uneven_effort():
    fit = mse.assess(mse.Depletion(), removals([10, 4, 12, 0, 20, 7, 9, 15]))
    found = fit.parameters["value"]
    assert not fit.warnings
    assert [found["initial_numbers"], found["q"]] == pytest.approx([1000, 0.01], rel=2e-3)
    assert fit.series["time"].tolist() == list(range(1, 9))
    assert fit.retrospective(2).attrs["mohn_rho"]["biomass"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("model", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "catch", [[50] * 8, [40, 45, 43, 50, 48, 55, 54, 60], [50, 40]], ids=["level", "rising", "two"]
)
def test_no_information_is_flagged(model, catch):
    table = pd.DataFrame({"catch": catch, "effort": 5})
    assert mse.assess(mse.Depletion(model=model), table).warnings


def test_exact_data_in_the_loop_give_the_true_stock_within_the_season():
    ours = run_loop(
        exact_dorado(), mse.Procedure(mse.ConstantF(1.5), mse.Depletion(), **MONTHLY), 2
    )
    assert not ours["fit_failed"].any()
    # Until a season's first CPUE, its cohort is the expected one.
    average = exact_dorado().history()["biomass"].iloc[0]
    np.testing.assert_allclose(ours["estimated_biomass"][:, 0, 0], average, rtol=0.01)
    np.testing.assert_allclose(
        ours["estimated_biomass"][..., 7], ours["spawning_biomass"][:, -2:], rtol=0.01
    )


def test_f_in_the_loop_is_that_of_fully_selected_fish():
    record = run_loop(exact_dorado(), mse.Procedure(mse.ConstantF(1), mse.Depletion(model=3)), 1)
    np.testing.assert_allclose(record["estimated_f"], 7 * 0.25, rtol=0.01)


def test_an_escapement_is_met_with_exact_data():
    stock = exact_dorado()
    target = stock.history()["ssb"].iloc[7]

    def rule(estimate):
        return np.minimum(estimate.catch_for_escapement(target), estimate.catch_at_f(2.5))

    steps = {"decision_steps": tuple(range(7)), "data_lag": 0}
    record = run_loop(stock, mse.Procedure(rule, mse.Depletion(), **steps), years=3)
    assert record["spawning_output"][:, -3:].min() > 0.97 * target
    assert np.median(record["spawning_output"][:, -3:]) == pytest.approx(target, rel=0.03)


def test_a_month_long_closed_can_open_again():
    def rule(estimate):
        return estimate.catch_at_f(1.5) * (estimate.step != 6 or estimate.year > 2022)

    procedure = mse.Procedure(rule, mse.Depletion(), **MONTHLY)
    advice = run_loop(mse.load_stock("dorado"), procedure, years=8, replicates=1)["advice"]
    assert advice[0, -2, 6] == 0 < advice[0, -1, 6]


@pytest.mark.parametrize("model", [2, 3, 4])
def test_in_the_loop_on_dorado(model):
    procedure = mse.Procedure(mse.ConstantF(1.5), mse.Depletion(model=model), **MONTHLY)
    record, alone = (run_loop(mse.load_stock("dorado"), procedure, 3, n) for n in (8, 1))
    assert record["fit_failed"][..., :7].mean() < 0.02
    np.testing.assert_array_equal(alone["advice"][0], record["advice"][0])


def test_cpue_alone_gives_only_f():
    stock, seen = exact_dorado(), []

    def rule(estimate):
        seen.append(estimate.f)
        return estimate.biomass

    with pytest.raises(mse.InputError, match="no biomass"):
        run_loop(stock, mse.Procedure(rule, mse.Depletion(model=1)))
    suffered = 0.25 * stock.fleets[0].selectivity.ravel()[:7].sum()
    assert seen[0] == pytest.approx(suffered, rel=0.02)


def test_a_season_across_the_new_year_with_ages_in_years():
    steps, years = 4, 8
    in_season = np.tile([0.8, 0, 0.8, 0.8], years)
    stock = make_stock(steps=steps, years=years)
    biology = replace(stock.biology, natural_mortality=1.5)
    selectivity = mse.by(np.arange(8) >= np.array([[2], [2], [1], [1]]), "step", "age")
    cpue = mse.Index("cpue", 0.0, None, steps=(0, 2, 3), timing=0.0)
    stock = replace(
        stock,
        biology=biology,
        initial_numbers=0.0,
        fleets=(mse.Fleet(fishing=in_season, selectivity=selectivity),),
        sampling=mse.Sampling((replace(cpue, selectivity=selectivity),), catch_cv=0.0),
    )
    procedure = mse.Procedure(mse.ConstantF(1.0), mse.Depletion(age=2), data_lag=0)
    record = run_loop(stock, procedure, years=1, replicates=1)
    assert record["estimated_f"][0, 0, 0] == pytest.approx(2.4, rel=0.1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "needs natural_mortality"),
        ({"model": 5}, "model must be one of"),
        ({"natural_mortality": 1, "season": (10, 14)}, "at most 12"),
        ({"natural_mortality": 1, "season": 10}, "two months"),
        ({"natural_mortality": 1, "catch_weight": [1, 2]}, "needs 7 values"),
        ({"natural_mortality": 1, "weight": [1, 2]}, "is catch_weight"),
        ({"model": 2, "selective_index": True}, "no selectivity"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(mse.InputError, match=message):
        mse.assess(mse.Depletion(**settings), depletion_case().data)


def test_a_yearly_stock_is_refused():
    with pytest.raises(mse.InputError, match="several steps a year"):
        run_loop(make_stock(), mse.Procedure(mse.ConstantRate(0.1), mse.Depletion()))


def test_the_command(tmp_path):
    removals([10, 4, 12, 20, 7]).to_csv(path := tmp_path / "in.csv", index=False)
    lines = command(
        "assess", "depletion", path, "--set", "natural_mortality=0", "--csv"
    ).out.split()
    assert lines[0] == "time,biomass,recruits,f"
    assert float(lines[1].split(",")[1]) == pytest.approx(1000, rel=5e-3)


@pytest.mark.outside_data
def test_classic_estimates(outside):
    assert checks.classic_depletion(outside)["difference"].abs().max() < 0.1
    # With even effort, model 2 is DeLury's regression with Ricker's correction.
    assert checks.classic_depletion(outside, 2)["ours"][2] == pytest.approx(1150, abs=1)
