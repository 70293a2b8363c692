"""What all the methods share: settings, the table at age, figures, and the way to a stock."""

from dataclasses import fields, replace

import numpy as np
import pytest
from helpers import command, make_stock, observe

import mse
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve
from validation.other_methods import adapt_case, depletion_case, production_case

METHODS = (
    mse.CatchAtAge, mse.CatchAtLength, mse.Adapt, mse.SurplusProduction, mse.LengthSpr,
    mse.Depletion, mse.StateSpace,
)  # fmt: skip


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("wrong", [[[1], [2, 3]], [1, "a"], {"a": "b"}])
def test_a_setting_of_the_wrong_kind_is_refused(method, wrong):
    for name in {field.name for field in fields(method)} - {"samples", "catch_weight"}:
        with pytest.raises(mse.InputError):
            method(**{name: wrong})


@pytest.mark.parametrize(
    ("method", "setting", "said"),
    [
        ("catch-at-age", "mean_over_year=no", "True or False"),
        ("catch-at-age", "recruitment_sd=0,5", "one number"),
        ("adapt", "natural_mortality=true", "a number or a list"),
        ("production", "process_sd=none", "one number"),
        ("production", "curve={[1]}", "curve must be"),
    ],
)
def test_the_command_says_what_a_setting_should_be(tmp_path, method, setting, said):
    ran = command("assess", method, tmp_path, "--set", setting)
    assert (ran.status, ran.out) == (2, "")
    assert said in ran.err


def test_a_decimal_comma_is_not_taken_for_two_ages():
    lengths = mse.Series([1.0], at_length=[[1, 5, 3, 1]])
    data = mse.Observations(2000, lengths, length_bins=[20, 40, 60, 80])
    method = mse.LengthSpr(linf=100, k=0.2, natural_mortality=(0, 3), maturity_length=(66, 70))
    with pytest.raises(mse.InputError, match="decimal comma"):
        mse.assess(method, data)


@pytest.mark.parametrize("steps", [1, 4])
def test_the_table_at_age_obeys_survivorship_and_gives_the_fitted_catch(steps):
    stock = make_stock(steps=steps, years=12, f=0.4)
    fit = mse.assess(mse.CatchAtAge(), observe(stock)[1], nominal_assumptions(resolve(stock)))
    n, f = (fit.at_age[name].to_numpy().reshape(12 * steps, 8) for name in ("numbers", "f"))
    z = f + 0.25 / steps
    survivors = (n * np.exp(-z))[steps - 1 : -1 : steps]
    assert n[steps::steps, 1:-1] == pytest.approx(survivors[:, :-2])
    catch = (n * f / z * (1 - np.exp(-z))) @ stock.biology.weight.ravel()
    fitted = fit.residuals.query("source == 'catch' and kind == 'values'").expected
    assert catch == pytest.approx(fitted.to_numpy())


def test_a_method_without_ages_has_no_table_at_age():
    with pytest.raises(mse.InputError, match="no numbers at age"):
        mse.assess(mse.SurplusProduction(), production_case().data).at_age  # noqa: B018


@pytest.mark.parametrize(
    ("method", "case", "units"),
    [
        (mse.Adapt(), adapt_case(0.3), ["t", "t", "thousands", "a year"]),
        (mse.SurplusProduction(), production_case(cv=0.1), ["catch's unit", "catch / biomass"]),
        (
            mse.Depletion(natural_mortality=1.2),
            depletion_case(cv=0.1),
            ["catch's unit", "catch's unit / weight", "a step"],
        ),
    ],
)
def test_figures_carry_units(method, case, units):
    fit = mse.assess(method, case.data, case.assumptions)
    assert [panel.get_ylabel() for panel in fit.plot.retrospective(1).axes] == units


def test_a_profile_over_an_sd_warns_that_it_cannot_choose():
    case = adapt_case(0.3)
    fit = mse.assess(mse.Adapt(), case.data, case.assumptions)
    with pytest.warns(mse.InputWarning, match="cannot choose"):
        fit.profile("shrinkage_sd", [1.0])


def test_adapt_ties_the_oldest_age_to_the_older_half_by_default():
    case = adapt_case(0.3)
    f = mse.assess(mse.Adapt(), case.data, case.assumptions).at_age.f.to_numpy().reshape(25, 8)
    assert f[:, 6] == pytest.approx(f[:, 3:6].mean(axis=1))


@pytest.mark.parametrize(
    ("method", "kind"),
    [
        (mse.CatchAtAge(), {"steps": 4, "fleets": 2}),
        (mse.CatchAtAge(), {"steps": 4, "every_step": True}),
        (mse.Adapt(), {"fleets": 2}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*takes the fitted catches")
def test_a_fitted_stock_keeps_the_catch_the_discards_and_a_survey_that_ended(method, kind):
    surveys = (
        mse.Index("sea", 0.1, timing=0.5, age_samples=1000, catchability=0.01),
        mse.Index("old", 0.1, timing=0.5, age_samples=1000, past_years=tuple(range(2000, 2008))),
    )
    stock = make_stock(f=0.6, sampling=mse.Sampling(surveys, age_samples=1000), **kind)
    truth, data = observe(stock)
    fitted = mse.assess(method, data, nominal_assumptions(resolve(stock))).to_stock(draws=10)
    steps, past = stock.steps, resolve(fitted).past
    for name in ("landings", "discards"):
        total = np.median(getattr(past, name)[:, :steps].reshape(10, -1).sum(axis=1))
        margin = 0.05 if name == "landings" else 0.3
        assert total == pytest.approx(getattr(truth, name)[0, :steps].sum(), rel=margin)
    later = observe(fitted, 20, 1)[1]
    assert np.isnan(later.index("old").values[:, steps:]).all()
    assert np.array_equal(later.index("old").values[3, :steps], data.index("old").values[0], True)
    # The survey goes on at its old scale.
    expected = np.nanmedian(observe(stock, 20, 1)[1].index("sea").values[:, steps:])
    assert np.nanmedian(later.index("sea").values[:, steps:]) == pytest.approx(expected, rel=0.3)


@pytest.mark.parametrize("method", [mse.CatchAtAge(), mse.Adapt()])
@pytest.mark.filterwarnings("ignore:.*takes the fitted catches")
def test_a_survey_of_one_age_goes_on_in_a_fitted_stock(method):
    surveys = (
        mse.Index("sea", 0.1, age_samples=500),
        mse.Index("young", 0.2, np.eye(8)[0], "numbers", age_samples=50),
    )
    stock = make_stock(f=0.6, sampling=mse.Sampling(surveys, age_samples=500))
    fit = mse.assess(method, observe(stock)[1], nominal_assumptions(resolve(stock)))
    young = fit.to_stock(draws=5).sampling.indices[1]
    assert (young.age_samples, young.selectivity[..., 1:].max()) == (0, 0)
    assert young.cv == pytest.approx(0.2, abs=0.08)


def test_a_notebook_keeps_names_as_text():
    case = adapt_case(0.3)
    data = replace(case.data, indices=(replace(case.data.index(), name="<b>"),))
    html = mse.assess(mse.Adapt(), data, case.assumptions)._repr_html_()
    assert "&lt;b&gt; age 1" in html
    assert "It converged" in html
