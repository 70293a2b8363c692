from dataclasses import replace

import assessments
import numpy as np
import pandas as pd
import pytest
from gradients import check_gradient
from helpers import command, make_stock, run_loop

import mse
from estimators.adapt.bootstrap import refit
from estimators.adapt.samples import Sample
from operating_models.errors import InputWarning
from operating_models.numerics.streams import Stream
from operating_models.simulation.operating_model import resolve
from validation import other_methods as checks
from validation.other_methods import adapt_case, vpa


def assess(case, **settings):
    return mse.assess(mse.Adapt(**settings), case.data, case.assumptions)


def with_survey(case, at_age=None, **changes):
    if at_age is not None:
        changes |= {"at_age": at_age, "values": at_age.sum(axis=-1)}
    survey = replace(case.data.indices[0], **changes)
    return case._replace(data=replace(case.data, indices=(survey,)))


def samples_of(series, years, fish):
    """Each age is mostly of one length, so the key is nearly diagonal."""
    rows = []
    for year in years:
        shares = series.at_age[0, year - 1996] / series.at_age[0, year - 1996].sum()
        for age, share in enumerate(shares, 1):
            if share:
                rows += [(10 * age, np.nan, round(fish * share) + 1), (10 * age, age, fish // 10)]
                rows += [(10 * age, max(age - 1, 1), fish // 100)]
        rows = [(year, *row) if len(row) == 3 else row for row in rows]
    return pd.DataFrame(rows, columns=["year", "length", "age", "count"]).assign(source=series.name)


@pytest.mark.parametrize("in_loop", [False, True])
@pytest.mark.parametrize(
    ("settings", "survey"),
    [
        ({}, {}),
        ({"oldest_f_ages": 4, "oldest_f_ratio": 0.8, "plateau_age": 3}, {"timing": None}),
        ({"year_weights": {2019: 0.25, 2018: 0}}, {"catchability": 0.02}),
    ],
)
def test_gradient(settings, survey, in_loop):
    case = with_survey(adapt_case(0.3, closed=[2, 12, 13]), **survey)
    model = mse.Adapt(**settings).start(case.assumptions)
    model.in_loop = in_loop
    problem = model.pose(case.data)
    check_gradient(model, problem, model.neutral(problem)[0])


@pytest.mark.parametrize(
    "closed", [slice(0), slice(10, 13), slice(22, 25), slice(8, 20)], ids=lambda s: str(s.stop)
)
def test_exact_data_give_the_truth_with_and_without_closures(closed):
    case = adapt_case(closed=closed)
    fit = assess(case)
    assert not fit.warnings
    for name, truth in case.truth.items():
        np.testing.assert_allclose(fit.series[name], truth, rtol=2e-3)


def test_the_vpa_obeys_its_equations():
    case = adapt_case(0.3)
    numbers, f = vpa(assess(case, oldest_f_ages=3, oldest_f_ratio=0.7))
    survived = np.exp(-f - 0.2)
    caught = f / (f + 0.2) * numbers * (1 - survived)
    np.testing.assert_allclose(caught, case.data.catch.at_age[0, :, :7], rtol=1e-8)
    np.testing.assert_allclose(numbers[1:, 1:], (numbers * survived)[:-1, :-1], rtol=1e-8)
    np.testing.assert_allclose(f[:, 6], 0.7 * f[:, 3:6].mean(axis=1), rtol=1e-8)


def test_with_no_plus_group_the_last_age_is_the_oldest():
    case = adapt_case()
    biology = mse.Biology(
        ages=range(1, 8), natural_mortality=0.2, weight=1.0, maturity=1.0, plus_group=False
    )
    caught, survey = case.data.catch.at_age[..., :7], case.data.indices[0]
    survey = replace(survey, at_age=survey.at_age[..., :7], selectivity=None)
    data = mse.Observations(1996, mse.Series(caught.sum(2), name="catch", at_age=caught), (survey,))
    fit = mse.assess(mse.Adapt(), data, mse.Assumptions(biology))
    np.testing.assert_allclose(fit.series["recruits"], case.truth["recruits"], rtol=2e-3)


def test_compositions_are_raised_to_their_totals():
    case = adapt_case()
    survey, weight = case.data.indices[0], case.assumptions.biology.weight.ravel()
    scale = np.linspace(1, 50, 25)[:, None]
    survey = replace(
        survey, measure="biomass", values=survey.at_age @ weight, at_age=survey.at_age / scale
    )
    catch = replace(case.data.catch, at_age=case.data.catch.at_age * scale)
    fit = assess(case._replace(data=mse.Observations(1996, catch, (survey,))))
    np.testing.assert_allclose(fit.series["ssb"], case.truth["ssb"], rtol=2e-3)


def test_a_year_with_no_weight_has_no_say():
    case = adapt_case()
    seen = case.data.indices[0].at_age.copy()
    seen[0, -2] *= 5
    spoiled = with_survey(case, seen)
    errors = [
        abs(
            assess(spoiled, year_weights={2019: w}).series["ssb"].iloc[-1] / case.truth["ssb"][-1]
            - 1
        )
        for w in (0, 0.25, 1)
    ]
    assert errors[0] < 2e-3 < errors[1] < errors[2]


def test_zeros_and_gaps():
    case = adapt_case(0.1)
    seen, caught = case.data.indices[0].at_age.copy(), case.data.catch.at_age.copy()
    seen[0, 5, 6], seen[0, 7, 2], seen[0, 9] = 0.0, np.nan, np.nan
    caught[0, 11, 6] = caught[0, 14, 4:6] = caught[0, 24, 0] = 0.0
    case = with_survey(case, seen)
    weight = case.assumptions.biology.weight.ravel()
    catch = replace(case.data.catch, at_age=caught, values=caught @ weight)
    fit = assess(case._replace(data=replace(case.data, catch=catch)))
    assert not fit.warnings
    assert len(fit.residuals) == 25 * 7 - 8
    np.testing.assert_allclose(fit.series["ssb"], case.truth["ssb"], rtol=0.25)


def test_little_bias_under_noise():
    found = checks.under_noise(mse.Adapt(), lambda seed: adapt_case(0.3, seed), "ssb", 30)
    assert found["failed"] == 0
    assert abs(found["median error"]) < 0.08
    assert found["covered"] > 0.8


@pytest.mark.parametrize("kind", ["level", "noise", "one year"])
def test_no_information_is_flagged(kind):
    case = adapt_case()
    seen = case.data.indices[0].at_age[0]
    seen = {
        "level": 1.0 * (seen > 0),
        "noise": (seen > 0) * np.random.default_rng(1).lognormal(0, 0.5, seen.shape),
        "one year": np.where(np.arange(25)[:, None] == 24, seen, np.nan),
    }[kind]
    assert assess(with_survey(case, seen)).warnings


def test_the_residual_bootstrap_agrees_with_the_hessian():
    fit = assess(adapt_case(0.3), mortality_spread=0)
    spawning = resolve(fit.to_stock(draws=200)).past.spawning[:, 24]
    assert spawning.mean() == pytest.approx(fit.series["ssb"].iloc[-1], rel=0.05)
    assert spawning.std() == pytest.approx(fit.series["ssb_se"].iloc[-1], rel=0.25)


def test_each_draw_has_its_own_m_and_lands_the_real_catch():
    case = adapt_case()
    stock = assess(case).to_stock(draws=40)
    mortality = stock.biology.natural_mortality.ravel()
    assert 0.18 <= mortality.min() < 0.185 < 0.215 < mortality.max() <= 0.22
    assert np.corrcoef(mortality, resolve(stock).past.recruits[:, 5])[0, 1] > 0.99
    landed = resolve(stock).past.landings[:, :25, 0]
    np.testing.assert_allclose(landed / case.data.catch.values, 1, rtol=0.02)
    fewer = assess(case).to_stock(draws=3)
    np.testing.assert_array_equal(
        resolve(fewer).past.recruits[:, :25], resolve(stock).past.recruits[:3, :25]
    )


def test_resampled_lengths_and_keys_have_the_two_stage_variance():
    measured, aged = np.array([300.0, 200.0]), np.array([[40.0, 10.0], [6.0, 24.0]])
    drawn = Sample(measured, aged, np.arange(2)).resampled(Stream(1, np.arange(4000)))[:, 0]
    lengths, key, size = measured / 500, np.array([0.8, 0.2]), aged.sum(axis=1)
    mean = lengths @ key
    variance = (lengths**2 * key * (1 - key) / size).sum() + lengths @ (key - mean) ** 2 / 500
    assert drawn.mean() == pytest.approx(mean, abs=0.003)
    assert drawn.var() == pytest.approx(variance, rel=0.1)


def test_samples_vary_their_own_years_and_keep_the_landings():
    case = adapt_case()
    catch, survey = case.data.sources
    samples = pd.concat([samples_of(catch, (2018, 2019), 500), samples_of(survey, (2020,), 500)])
    fit = assess(case, samples=samples, mortality_spread=0)
    drawn, _, caught = refit(fit._optimum.model, fit._optimum.problem, fit._optimum.x, 100, 1)
    varies = caught.std(axis=0).sum(axis=1) > 1e-6
    assert (1996 + np.flatnonzero(varies)).tolist() == [2018, 2019]
    np.testing.assert_allclose(caught @ case.assumptions.biology.weight.ravel() / catch.values, 1)
    totals = np.exp(drawn.log_index.reshape(100, 7, 25)).sum(axis=1)
    assert totals[:, -1].std() / totals[:, -1].mean() == pytest.approx(0.3, rel=0.25)
    assert totals[:, -2].std() / totals[:, -2].mean() < 0.01


def test_samples_give_the_ages_of_a_year_that_has_none():
    case = adapt_case()
    caught = case.data.catch.at_age.copy()
    caught[0, 20] = np.nan
    holed = case._replace(data=replace(case.data, catch=replace(case.data.catch, at_age=caught)))
    with pytest.raises(mse.InputError, match="2016 has a gap"):
        assess(holed)
    fit = assess(holed, samples=samples_of(case.data.catch, (2016,), 5000))
    np.testing.assert_allclose(fit.series["ssb"], case.truth["ssb"], rtol=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(source="acoustic"), "source must be one of"),
        (lambda t: t.dropna(), "needs fish measured"),
        (lambda t: t.assign(count=0.5), "whole number"),
    ],
)
def test_bad_samples(change, message):
    case = adapt_case()
    with pytest.raises(mse.InputError, match=message):
        assess(case, samples=change(samples_of(case.data.catch, (2016,), 500)))


def test_in_the_loop_on_hake():
    procedure = mse.Procedure(mse.ConstantRate(0.1), mse.Adapt())
    found = checks.in_the_loop(checks.hake_with_ages(), procedure, 15, 12)
    assert found["failed"] < 0.02
    assert abs(found["median error"]) < 0.25


def test_closures_and_small_samples_in_the_loop():
    survey = mse.Index(cv=0.15, timing=0.5, age_samples=40)
    stock = make_stock(f=0.5, sampling=mse.Sampling((survey,), age_samples=40))

    def rule(estimate):
        closed = (2021 <= estimate.year < 2030) & (np.arange(len(estimate.biomass)) != 0)
        return mse.Advice(mse.SprRate(0.4)(estimate), closed=closed)

    record, alone = (run_loop(stock, mse.Procedure(rule, mse.Adapt()), 13, n) for n in (8, 1))
    errors = record["estimated_biomass"][..., 0] / record["biomass"][:, -13:]
    assert record["fit_failed"].mean() < 0.02
    assert np.nanmedian(errors) == pytest.approx(1, abs=0.25)
    np.testing.assert_array_equal(alone["advice"][0], record["advice"][0])


@pytest.mark.parametrize(
    ("stock", "settings", "message"),
    [
        ({}, {}, "age_samples"),
        ({"steps": 4}, {}, "one step a year"),
        ({}, {"oldest_f_ages": 7}, "only 6 ages"),
        ({}, {"year_weights": [0.25, 0.5]}, "maps years"),
    ],
)
def test_what_it_refuses(stock, settings, message):
    with pytest.raises(mse.InputError, match=message):
        run_loop(make_stock(**stock), mse.Procedure(mse.ConstantRate(0.1), mse.Adapt(**settings)))


def test_years_without_ages_at_the_start_are_left_out():
    made_up = assessments.assessment()
    at_age = assessments.long_table(made_up)
    seen = at_age[["year", "age"]].assign(survey="trawl", index=at_age["numbers"], timing=0.0)
    at_age = at_age.drop(columns=["numbers", "fishing_mortality"]).assign(
        catch=made_up.caught.ravel()
    )
    at_age.loc[at_age["year"] < 2004, "catch"] = np.nan
    with pytest.warns(InputWarning, match="fitting 2004-2012"):
        fit = mse.assess(mse.Adapt(oldest_f_ages=1, oldest_f_ratio=0.9), [at_age, seen])
    assert fit.series["time"].tolist() == list(range(2004, 2013))
    np.testing.assert_allclose(
        fit.series["ssb"], assessments.spawning_biomass(made_up)[3:], rtol=0.15
    )
    np.testing.assert_array_equal(fit.assumptions.biology.weight[0, :, 0, 0], made_up.weight[3:])


@pytest.mark.filterwarnings("default")
def test_the_command_on_lowestoft_files(tmp_path):
    made_up = assessments.assessment()
    folder = assessments.write_suite(tmp_path / "stock", made_up, estimates=False)
    settings = "--set", "oldest_f_ages=1", "--set", "oldest_f_ratio=0.9"
    ran = command("assess", "adapt", folder, *settings, "--csv")
    header, *rows = (line.split(",") for line in ran.out.split())
    assert header == ["time", "ssb", "biomass", "recruits", "f"]
    np.testing.assert_allclose([float(row[3]) for row in rows], made_up.n[:, 0], rtol=0.1)
    assert "leaves out Eggs" in ran.err


@pytest.mark.outside_data
def test_plaice_numbers_are_those_of_xsa(outside):
    converged = checks.plaice(outside).query("year <= 1990 and age <= 6")
    assert len(converged) == 34 * 6
    assert converged["difference"].abs().max() < 0.02


def test_a_stock_that_misses_the_plus_groups_catch_says_so():
    case = adapt_case()
    catch, weight = case.data.catch, case.assumptions.catch_weight.ravel()
    numbers = catch.at_age[0] * (catch.values[0] / (catch.at_age[0] @ weight))[:, None]
    numbers[-1, -1] += catch.values[0, -1] / 3 / weight[-1]  # a quarter of the new total
    more = replace(catch, at_age=numbers, values=numbers @ weight)
    fit = assess(case._replace(data=replace(case.data, catch=more)))
    with pytest.warns(InputWarning, match="1 of 25 years: by -25% in 2020"):
        fit.to_stock(draws=1)
