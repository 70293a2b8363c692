from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, observe, run_loop

import mse
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve


@pytest.fixture(scope="module")
def stock():
    index = mse.Index(cv=0.25, timing=0.5, catchability=0.01)
    return make_stock(f=0.5, years=30, sampling=mse.Sampling((index,), age_samples=60))


@pytest.fixture(scope="module")
def fit(stock):
    return mse.assess(mse.CatchAtAge(), observe(stock)[1], nominal_assumptions(resolve(stock)))


def test_standard_errors_match_the_spread_over_data_sets(stock):
    data, assumed = observe(stock, 80)[1], nominal_assumptions(resolve(stock))
    fits = [mse.assess(mse.CatchAtAge(), data.replicate(r), assumed) for r in range(80)]
    for name in ("ssb", "f"):
        last = np.array([fit.series[[name, f"{name}_se"]].iloc[-1] for fit in fits])
        assert last[:, 1].mean() == pytest.approx(last[:, 0].std(), rel=0.25)


def test_components_add_up_and_follow_their_definitions(fit):
    parts, survey = fit.components, fit.residuals.query("source == 'survey'")
    misses = np.log(survey.observed / survey.expected)
    assert parts["survey"] == pytest.approx((misses**2).sum() / (2 * np.log(1 + 0.25**2)))
    assert misses.mean() == pytest.approx(0, abs=1e-9)
    # The remainder is only the weak priors, so the data's parts agree with the kernel's.
    assert 0 < parts["priors"] < 3


def test_lognormal_compositions_add_up_too(fit):
    other = mse.assess(mse.CatchAtAge(compositions="lognormal"), fit.observations, fit.assumptions)
    assert 0 < other.components["priors"] < 5
    misses = other.residuals.query("kind == 'age'").groupby("time").residual.mean()
    assert misses.to_numpy() == pytest.approx(0, abs=1e-9)


def test_effective_sample_sizes_find_the_true_one(fit):
    overstated = replace(fit.observations, catch=replace(fit.observations.catch, age_samples=300))
    sizes = mse.assess(fit.method, overstated, fit.assumptions).sample_sizes.loc["catch at age"]
    assert sizes.given == pytest.approx(300)
    # The fit absorbs about one of each year's 7 free proportions with its recruits, and up to
    # one more with its F.
    assert sizes.mcallister_ianelli == pytest.approx(60 * 7 / 5, rel=0.2)
    assert 35 < sizes.francis < 130


def test_mohns_rho_is_the_mean_relative_miss_of_the_peels(fit):
    peels = [
        mse.assess(fit.method, fit.observations.before(30 - n), fit.assumptions) for n in (1, 2, 3)
    ]
    misses = [peel.series.ssb.iloc[-1] / fit.series.ssb[len(peel.series) - 1] - 1 for peel in peels]
    assert fit.retrospective(3).attrs["mohn_rho"]["ssb"] == pytest.approx(np.mean(misses))


def test_a_profile_rises_by_a_half_at_one_standard_error(fit):
    value, error = fit.parameters.loc["catch: a50"]
    total = fit.profile("catch: a50", [value - error, value, value + error]).total
    assert total.to_numpy() - fit.objective == pytest.approx([0.5, 0, 0.5], abs=0.06)


def test_a_profile_over_a_setting_refits(fit):
    table = fit.profile("natural_mortality", [0.25, 0.8])
    assert table.total[0.25] == pytest.approx(fit.objective)
    assert table["catch at age"][0.8] > table["catch at age"][0.25]
    with pytest.raises(mse.InputError, match="natural_mortality"):
        fit.profile("M")


def test_jittered_starts_find_the_same_optimum(fit):
    starts = fit.jitter(5)
    assert starts.converged.all()
    assert starts.difference.abs().max() < 1e-6


def test_data_with_no_information_are_flagged(stock):
    flat = mse.Observations(2000, mse.Series(np.full(20, 100.0), 0.05), (mse.Series(np.ones(20)),))
    fit = mse.assess(mse.CatchAtAge(), flat, nominal_assumptions(resolve(stock)))
    assert fit.warnings
    with pytest.raises(mse.InputError, match="cannot play the truth"):
        fit.to_stock()


def test_selectivity_and_recruits_are_drawn_as_fitted_on_named_axes(fit):
    plot, last = (
        fit.plot.in_language("es"),
        fit.at_age[fit.at_age["time"] == fit.at_age["time"].max()],
    )
    line = plot.selectivity().axes[0].lines[-1]
    np.testing.assert_allclose(line.get_ydata(), last["f"] / last["f"].max())
    panel = plot.stock_recruit().axes[0]
    parents, recruits = panel.collections[0].get_offsets().T
    np.testing.assert_allclose(recruits, fit.series["recruits"][-len(recruits) :])
    np.testing.assert_allclose(parents, fit.series["ssb"][: len(parents)])
    curve = np.interp(parents, *panel.lines[0].get_data())
    assert curve.mean() == pytest.approx(recruits.mean(), rel=0.01)
    assert [panel.get_xlabel() for panel in plot.fits().axes] == ["año", "edad", "año"]
    assert all(panel.get_ylabel() for panel in plot.residuals().axes)


def test_figures_show_every_source(fit, tmp_path):
    titles = [panel.get_title("left") for panel in fit.plot.residuals().axes]
    assert titles == ["catch", "catch at age", "survey"]
    assert len(fit.plot.retrospective(2).axes[0].lines) == 6
    assert len(fit.plot.profile().axes[0].lines) == len(fit.components) + 1
    assert all(path.stat().st_size > 10_000 for path in fit.plot.save(tmp_path))


def test_one_draw_is_the_fit_itself(fit):
    columns = ["ssb", "biomass", "recruits", "f"]
    history = fit.to_stock(draws=1).history()
    assert history[columns].to_numpy() == pytest.approx(fit.series[columns].to_numpy())


def test_draws_carry_the_joint_uncertainty(fit):
    past = resolve(fit.to_stock(draws=1000)).past
    assert past.spawning[:, :-1].std(axis=0) == pytest.approx(
        fit.series.ssb_se.to_numpy(), rel=0.12
    )
    assert np.median(past.spawning[:, :-1], axis=0) == pytest.approx(fit.series.ssb, rel=0.005)
    # Only jointly drawn F and numbers keep every draw's catch within the catch's own error.
    misses = np.log(past.landings[:, :-1, 0] / fit.observations.catch.values)
    assert misses.std() < 0.06


def test_future_data_are_as_noisy_as_the_residuals_and_on_the_same_scale(fit):
    data = fit.observations
    overconfident = replace(data, indices=(replace(data.index(), cv=0.15),))
    fitted = mse.assess(fit.method, overconfident, fit.assumptions).to_stock(draws=50)
    assert fitted.sampling.indices[0].cv == pytest.approx(0.25, abs=0.07)
    future = observe(fitted, 200, 1)[1]
    assert np.array_equal(future.index().values[7, :30], data.index().values[0])
    assert np.median(future.index().values[:, 30]) == pytest.approx(
        data.index().values[0, -4:].mean(), rel=0.4
    )
    record = run_loop(fitted, mse.Procedure(mse.SprRate(), mse.CatchAtAge()), 3, 20)
    assert not record["fit_failed"].any()


def test_a_stock_says_when_vague_draws_raised_its_steepness():
    catch = [161, 345, 480, 583, 686, 725, 684, 641, 602, 567, 481, 470, 500, 543, 465, 383]
    survey = [107, 97, 110, 70, 81, 64, 66, 40, 43, 39, 29, 39, 38, 43, 41, 31]
    data = mse.Observations(2003, mse.Series(catch, 0.05), [mse.Series(survey, 0.15)])
    weight, maturity = [0.05, 0.26, 0.55, 0.86, 1.13, 1.5], [0, 0.2, 0.7, 1, 1, 1]
    biology = mse.Biology(ages=range(1, 7), natural_mortality=0.3, weight=weight, maturity=maturity)
    fit = mse.assess(mse.CatchAtAge(), data, mse.Assumptions(biology))
    with pytest.warns(mse.InputWarning) as said:
        steepness = fit.to_stock(draws=200).recruitment.curve.steepness
    assert np.max(steepness) > 0.75
    assert any(f"steepness of {np.max(steepness):g}" in str(w.message) for w in said)
