"""StateSpace against SAM, against a dense twin of its equations, and in the loop."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import command, make_stock, observe, run_loop
from scipy import optimize, stats

import mse
from estimators.estimate import carry_to
from estimators.fit.optimum import Optimum
from estimators.period import Period
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve
from validation.state_space import (
    CONFIGURATIONS,
    ERRORS,
    M,
    assumptions,
    simulated,
    survivors,
    walk_covariance,
    weights,
)

ASSUMED, WEIGHT = assumptions(4), weights(4)
SURVEYS = (
    mse.Index("ages", 0.15, timing=0.3, age_samples=200),
    mse.Index("tonnes", 0.15, every=2, catchability=0.5, catchability_cv=0.3),
    mse.Index("cpue", 0.2, selectivity=None),
)
STOCK = make_stock(f=0.5, sampling=mse.Sampling(SURVEYS, age_samples=200))


@pytest.fixture(scope="module")
def fit():
    return mse.assess(mse.StateSpace(), simulated(40)[1], ASSUMED)


def test_the_marginal_likelihood_is_laplaces_of_the_plain_equations():
    years, data = 5, simulated(5)[1]
    caught, seen = (np.log(series.at_age[0]) for series in data.sources)

    def joint(u):
        """Of any number of vectors of states."""
        u = u.reshape(-1, years, 7)
        n, g = u[..., :4], u[..., 4:]
        f = np.exp(g[..., [0, 1, 2, 2]])
        z = f + M
        parts = (
            stats.multivariate_normal(cov=walk_covariance(3, 0.2, 0.6)).logpdf(np.diff(g, axis=1)),
            stats.norm.logpdf(np.diff(n[..., 0]), 0, 0.5),
            stats.norm.logpdf(n[:, 1:, 1:], survivors(n, f)[:, :-1], 0.1),
            stats.norm.logpdf(caught, n + np.log(f / z * -np.expm1(-z)), 0.25),
            stats.norm.logpdf(seen, n - 0.25 * z + np.log([0.011, 0.01, 0.009, 0.009]), 0.3),
        )
        return -sum(part.reshape(len(u), -1).sum(axis=1) for part in parts)

    def slope(u, h=1e-4 * np.eye(7 * years)):  # noqa: B008
        return (joint(u + h) - joint(u - h)) / 2e-4

    start = np.tile(np.log([1000, 600, 300, 250, 0.15, 0.4, 0.5]), years)
    mode = optimize.minimize(lambda u: joint(u)[0], start, jac=slope, tol=1e-7).x
    hessian = [(slope(mode + h) - slope(mode - h)) / 2e-4 for h in 1e-4 * np.eye(len(mode))]
    expected = joint(mode)[0] + np.linalg.slogdet(np.array(hessian) / (2 * math.pi))[1] / 2

    model = mse.StateSpace().start(ASSUMED)
    problem = model.pose(data)
    x = np.append(np.log([0.25, 0.011, 0.01, 0.009, 0.3, 0.5, 0.1, 0.2]), math.atanh(0.6))
    assert model.evaluate(problem, 0, x, np.empty(len(x))) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("indices", [None, slice(None), slice(2, None)])
def test_gradient(indices):
    """With numbers at age; with samples; and with samples and only a CPUE."""
    data, assumed = simulated(12)[1], ASSUMED
    settings = {"catch_multiplier_years": [2004], "f_sds": [0, 1, 1, 1]}
    if indices:
        data, assumed = observe(STOCK)[1], nominal_assumptions(resolve(STOCK))
        data = replace(data, indices=data.indices[indices])
        del settings["f_sds"]
    model = mse.StateSpace(**settings).start(assumed)
    problem = model.pose(data)
    x = model.neutral(problem)[0]
    gradient, spare = np.empty((2, len(x)))
    model.evaluate(problem, 0, x, gradient)
    up, down = (
        np.array([model.evaluate(problem, 0, x + h, spare) for h in size * np.eye(len(x))])
        for size in (1e-5, -1e-5)
    )
    assert gradient == pytest.approx((up - down) / 2e-5, abs=1e-4)


def test_it_finds_the_errors_and_the_stock_that_made_the_data(fit):
    assert not fit.warnings
    found = fit.parameters.loc[list(ERRORS)]
    assert (abs(found.value - list(ERRORS.values())) < 3 * found.se).all()
    misses = (fit.series.ssb - simulated(40)[0][0]) / fit.series.ssb_se
    assert 0.5 < np.sqrt((misses**2).mean()) < 1.6


def test_the_usual_diagnostics(fit):
    assert len(fit.residuals) == 2 * 40 * 4
    assert fit.jitter(3).difference.abs().max() < 1e-4
    value, se = fit.parameters.loc["log_sd sea"]
    rise = fit.profile("log_sd sea", [value - se, value + se]).total - fit.objective
    assert rise.mean() == pytest.approx(0.5, abs=0.03)


def test_a_stock_has_the_fits_uncertainty_and_goes_on_with_process_error(fit):
    assert fit.to_stock(draws=1).history().ssb.to_numpy() == pytest.approx(fit.series.ssb)
    stock = fit.to_stock(draws=300)
    spawning = resolve(stock).past.spawning[:, :40]
    assert np.median(spawning, axis=0) == pytest.approx(fit.series.ssb, rel=0.02)
    assert spawning.std(axis=0) == pytest.approx(fit.series.ssb_se, rel=0.2)
    coming = stock.variability.survival_sd.ravel()
    assert coming == pytest.approx(fit.parameters.value["sd numbers, ages 2-4"], rel=0.15)


def test_a_percentile_of_f_agrees_with_the_standard_error(fit):
    estimate = mse.StateSpace().start(ASSUMED)(fit.observations)
    carry_to(estimate, Period(40, 41, 2040, 0, 1, 5.0, (), np.ones(1), np.ones(1)))
    last = fit.series.iloc[-1]
    assert estimate.percentile("f", 84.134) == pytest.approx(
        last.f * math.exp(last.f_se / last.f), rel=1e-3
    )


def test_a_warm_refit_finds_the_cold_optimum_with_less_work(fit):
    model = mse.StateSpace().start(ASSUMED)
    model(fit.observations.before(39))
    cold = model.fits.evaluations[0]
    model(fit.observations)
    assert model.fits.value[0] == pytest.approx(fit.objective, abs=1e-5)
    assert model.fits.evaluations[0] < cold / 2


def test_it_follows_the_truth_in_the_loop_whatever_the_batch():
    procedure = mse.Procedure(mse.SprRate(), mse.StateSpace(), data_lag=2, index_lags={"ages": 1})
    many, few = (run_loop(STOCK, procedure, years=4, replicates=n) for n in (12, 2))
    assert not many["fit_failed"].any()
    assert np.median(many["estimated_biomass"][..., 0] / many["biomass"]) == pytest.approx(
        1, abs=0.1
    )
    assert np.array_equal(many["estimated_biomass"][:2], few["estimated_biomass"])


def test_the_command_reads_a_survey_that_runs_past_the_catch(fit, tmp_path):
    year, age = (v.ravel() for v in np.meshgrid(range(2000, 2040), range(4), indexing="ij"))
    caught, seen = (series.at_age.ravel() for series in fit.observations.sources)
    cells = pd.DataFrame({"year": year, "age": age + 1})
    biology = {"weight": WEIGHT[age], "natural_mortality": M, "maturity": 1.0 * (age > 0)}
    cells.assign(catch=caught, **biology)[:-4].to_csv(tmp_path / "ages.csv", index=False)
    cells.assign(survey="sea", index=seen, timing=0.25).to_csv(tmp_path / "sea.csv", index=False)
    ran = command("assess", "state-space", tmp_path, "--csv")
    last = ran.out.splitlines()[-1].split(",")
    assert (ran.status, ran.err, last[0]) == (0, "", "2039")
    assert float(last[1]) == pytest.approx(fit.series.ssb.iloc[-1], rel=0.2)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"f_states": [0, 1]}, "needs 4 numbers"),
        ({"f_states": [1, 0, 2, 2]}, "must rise"),
        ({"f_sds": [0, 0, 0, 1]}, "must share its sd"),
        ({"catchabilities": {"see": [0, 1, 2, 2]}}, "sea"),
        ({"catch_multiplier_years": [1990]}, "data begin in 2000"),
    ],
)
def test_bad_settings(settings, said):
    with pytest.raises(mse.InputError, match=said):
        Optimum(mse.StateSpace(**settings), simulated(6)[1], ASSUMED)


def test_a_shift_in_selectivity_is_not_taken_for_growth_in_a_cpue():
    """Macarela has only a CPUE, and its fishery came to select age 3 twenty times as much."""
    stock = mse.load_stock("ecuador_macarela")
    truth, data = observe(stock, 6)
    model = mse.StateSpace().start(nominal_assumptions(resolve(stock)))
    assert 0.6 < np.median(model(data).biomass / truth.biomass[:, data.steps]) < 1.7
    assert not model.fits.failed.any()


def test_percentages_near_the_tonnes_are_not_taken_for_numbers():
    data = simulated(12)[1]
    shares = data.catch.at_age / data.catch.at_age.sum(axis=2, keepdims=True)
    percent = 100 * shares
    tonnes = data.catch.values * np.median(percent @ WEIGHT / data.catch.values)
    objectives = [
        mse.assess(
            mse.StateSpace(),
            replace(data, catch=replace(data.catch, values=tonnes, at_age=rows)),
            ASSUMED,
        ).objective
        for rows in (shares, percent)
    ]
    assert objectives[0] == pytest.approx(objectives[1])


def test_a_fitted_stock_goes_on_with_the_errors_at_age_even_of_a_survey_of_one_age():
    data = simulated(25, surveys=2)[1]
    young = data.indices[1].at_age * [1, 0, 0, 0]
    young = replace(data.indices[1], values=young.sum(axis=2), at_age=young)
    fit = mse.assess(mse.StateSpace(), replace(data, indices=(data.indices[0], young)), ASSUMED)
    stock, sds = fit.to_stock(draws=1), fit.parameters.value
    assert stock.sampling.indices[1].age_sd.ravel() == pytest.approx([sds["sd autumn"], 0, 0, 0])
    assert stock.variability.survival_sd.ravel() == pytest.approx(sds["sd numbers, ages 2-4"])
    # The model is right for the data to come, so they need no parameter of their own.
    refit = mse.assess(mse.StateSpace(), observe(stock, 1, 10)[1], ASSUMED).parameters
    assert list(refit.index) == list(fit.parameters.index)
    assert refit.value["sd catch"] == pytest.approx(sds["sd catch"], rel=0.25)


def test_data_that_cannot_serve_are_refused():
    data = simulated(6)[1]
    for fewer, said in ((replace(data, indices=()), "one index"), (data.before(3), "5 or more")):
        with pytest.raises(mse.InputError, match=said):
            mse.assess(mse.StateSpace(), fewer, ASSUMED)


@pytest.mark.outside_data
@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_sam(outside, name):
    folder, method = CONFIGURATIONS[name]
    fit = mse.assess(method, outside / "ices_sam_nscod")
    sam = pd.read_csv(outside / folder / "fit.csv", index_col="name").value
    series = pd.read_csv(outside / folder / "summary.csv")
    assert fit.objective == pytest.approx(sam["marginal_nll"], abs=1e-6)
    for ours, theirs in (("ssb", "ssb"), ("f", "fbar"), ("recruits", "recruits")):
        assert fit.series[ours].to_numpy() == pytest.approx(series[theirs], rel=1e-5)
        cv = fit.series[f"{ours}_se"] / fit.series[ours]
        assert cv.to_numpy() == pytest.approx(series[f"{theirs}_log_se"], rel=1e-3)
    rho = fit.retrospective().attrs["mohn_rho"]
    assert [rho["ssb"], rho["f"]] == pytest.approx(sam[["mohn_rho_ssb", "mohn_rho_fbar"]], abs=1e-5)
