from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, observe, run_loop
from scipy.optimize import minimize

import mse
from estimators.fitting.optimiser import prepare
from operating_models.dynamics.growth import logistic
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve
from validation.catch_at_age import DIAZ, against_stored

SURVEYS = (
    mse.Index("ages", 0.2, logistic(np.arange(1, 9), 2, 2), "numbers", timing=0.3, age_samples=50),
    mse.Index("cpue", 0.3, None, hyperstability=1.0),
    mse.Index("eggs", 0.3, measure="spawning", timing=0.4, every=2, past_years=(2005, 2015)),
    mse.Index("acoustic", 0.2, catchability=0.8, catchability_cv=0.2),
)


def posed(stock, years=0, **settings):
    model = mse.CatchAtAge(**settings).start(nominal_assumptions(resolve(stock)))
    data = observe(stock, years=years, f=0.0)[1]
    problem = model.pose(data)

    def objective(x):
        gradient = np.empty(len(x))
        return model.evaluate(problem, 0, np.array(x), gradient), gradient

    return model, data, model.neutral(problem)[0], objective


@pytest.mark.parametrize("settings", [{}, {"selectivity": "free", "compositions": "lognormal"}])
@pytest.mark.parametrize(
    "kind", [{}, {"steps": 4}, {"steps": 4, "every_step": True}, "no plus group"]
)
def test_the_gradient_matches_finite_differences(kind, settings):
    stock = make_stock(
        years=16,
        sampling=mse.Sampling(SURVEYS),
        max_f=0.08,
        **({} if isinstance(kind, str) else kind),
    )
    stock = replace(stock, biology=replace(stock.biology, plus_group=not isinstance(kind, str)))
    _, _, x, objective = posed(stock, years=2, **settings)
    x = x + np.random.default_rng(1).normal(0, 0.2, len(x))
    differences = [
        (objective(x + h)[0] - objective(x - h)[0]) / 2e-5 for h in 1e-5 * np.eye(len(x))
    ]
    assert objective(x)[1] == pytest.approx(differences, rel=1e-6, abs=1e-4)


def test_the_optimum_matches_scipys():
    model, data, start, objective = posed(make_stock(sampling=mse.Sampling(SURVEYS)))
    theirs = minimize(objective, start, jac=True, method="BFGS", options={"gtol": 1e-5})
    model(data)
    assert model.fits.value[0] == pytest.approx(theirs.fun, abs=1e-6)
    assert model.fits.parameters[0] == pytest.approx(theirs.x, abs=1e-3)


def test_a_warm_refit_reaches_the_cold_optimum_in_far_fewer_evaluations():
    stock = make_stock()
    data = observe(stock, 20, 3)[1]
    warm, cold = (mse.CatchAtAge().start(nominal_assumptions(resolve(stock))) for _ in range(2))
    for steps in range(20, 24):
        warm(data.before(steps))
    cold(data)
    assert warm.fits.value == pytest.approx(cold.fits.value, abs=1e-5)
    assert 5 * warm.fits.evaluations.mean() < cold.fits.evaluations.mean()


def test_a_fit_that_fails_warm_is_retried_cold_and_one_that_cannot_converge_is_flagged():
    model, data, start, _ = posed(make_stock())
    problem = model.pose(data)
    hopeless = prepare(np.full((1, len(start)), 800.0))
    model.minimise(problem, hopeless, start[None])
    assert not hopeless.failed[0]
    impossible = prepare(start[None], tolerance=1e-300)
    model.minimise(problem, impossible, start[None])
    assert impossible.failed[0]


def test_final_spawning_biomass_is_within_five_percent_at_the_median():
    stock = make_stock(f=0.35, sigma=0.5)
    truth, data = observe(stock, 200, 15)
    model = mse.CatchAtAge().start(nominal_assumptions(resolve(stock)))
    estimate = model(data)
    ssb = model.series(model.pose(data), model.fits.parameters)["ssb"]
    assert not estimate.failed.any()
    assert np.median(ssb[:, -1] / truth.spawning[:, 34]) == pytest.approx(1, abs=0.05)
    # F is the highest at age, so it is only comparable between curves of the same shape.
    estimate = mse.CatchAtAge(dome_sd=0, change_sd=0).start(model.assumptions)(data)
    for name in ("f40", "f01", "fmsy"):
        assert np.median(estimate.reference_f(name)) == pytest.approx(
            resolve(stock).references[name][0], rel=0.05
        )


@pytest.mark.parametrize("selectivity", ["logistic", "free"])
def test_the_truth_is_recovered_from_data_without_noise(selectivity):
    stock = make_stock(f=0.4, sampling=mse.Sampling((mse.Index(cv=0, timing=0.5),), catch_cv=0))
    truth, data = observe(stock)
    f = truth.fishing[0, :20] * stock.fleets[0].selectivity.ravel()
    caught = truth.numbers[0, :20] * f / (f + 0.25) * (1 - np.exp(-f - 0.25))
    data = replace(data, catch=replace(data.catch, at_age=caught, age_samples=1e5))
    fit = mse.assess(
        mse.CatchAtAge(selectivity=selectivity), data, nominal_assumptions(resolve(stock))
    )
    columns = ["ssb", "biomass", "recruits", "f"]
    assert fit.series[columns].to_numpy() == pytest.approx(
        stock.history()[columns].to_numpy(), rel=0.005
    )
    assert fit.parameters.value["b0"] == pytest.approx(resolve(stock).references["b0"][0], rel=0.15)


def errors(stock, **settings):
    """The median error of biomass in the loop, with Díaz et al.'s model and with the default."""
    rule = mse.SprRate()
    methods = mse.CatchAtAge(**DIAZ), mse.CatchAtAge(**settings)
    records = [run_loop(stock, mse.Procedure(rule, method), 3, 24) for method in methods]
    return [np.median(r["estimated_biomass"] / r["true_biomass"]) - 1 for r in records]


def test_a_poor_regime_is_not_read_as_the_mean_of_all_years():
    stock = make_stock(years=30, f=0.4)
    stock = replace(stock, recruits=stock.recruits * np.repeat([1, 0.15], [22, 8]))
    stock = stock.changed(rho=0.9, sigma=0.5)
    before, now = errors(stock)
    assert before > 0.3
    assert abs(now) < 0.15


def test_a_selectivity_that_changes_is_followed():
    stock, half = make_stock(years=30, f=0.4), np.interp(np.arange(30), [10, 25], [4.5, 2])
    selectivity = mse.by(logistic(np.arange(1, 9), half[:, None], 1.5), "year", "age")
    fleet = replace(stock.fleets[0], selectivity=selectivity)
    before, now = errors(replace(stock, fleets=(fleet,)))
    assert abs(before) > 0.2
    assert abs(now) < 0.12


def test_overstated_samples_are_weighed_back_to_their_real_size():
    stock = make_stock(years=30, f=0.4)
    data, assumed = observe(stock)[1], nominal_assumptions(resolve(stock))
    claimed = replace(data, catch=replace(data.catch, age_samples=20 * data.catch.age_samples))
    honest, weighed = (mse.assess(mse.CatchAtAge(), each, assumed) for each in (data, claimed))
    assert honest.parameters.value["weight of catch at age"] > 0.9
    assert weighed.parameters.value["weight of catch at age"] == pytest.approx(1 / 20, rel=0.4)
    assert weighed.series.ssb.to_numpy() == pytest.approx(honest.series.ssb.to_numpy(), rel=0.05)


def test_the_mean_over_the_year_form():
    stock = make_stock(
        sampling=mse.Sampling(
            (mse.Index(cv=0.05, catchability=1, catchability_cv=0.01),), age_samples=0
        )
    )
    data, assumed = observe(stock)[1], nominal_assumptions(resolve(stock))
    fit = mse.assess(mse.CatchAtAge(mean_over_year=True), data, assumed)
    # An index of the year's mean biomass, with a catchability of 1, is then the biomass reported.
    expected = fit.residuals.query("source == 'survey'").expected.to_numpy()
    assert fit.series.biomass.to_numpy() == pytest.approx(expected, rel=0.01)
    assert (fit.series.recruits < mse.assess(mse.CatchAtAge(), data, assumed).series.recruits).all()


def test_overriding_an_assumption_moves_the_estimate_as_theory_says():
    def first(name, **assumed):
        seen = []

        def rule(estimate):
            seen.append(estimate.reference_f(name) if name[0] == "f" else getattr(estimate, name))
            return 0.0

        run_loop(make_stock(), mse.Procedure(rule, mse.CatchAtAge(**assumed)), 1, 1)
        return seen[0][0]

    assert first("f40", natural_mortality=0.4) > first("f40")
    assert first("fmsy", steepness=0.4) < first("fmsy")
    assert first("spawning_output", fecundity=2.0) == pytest.approx(
        2 * first("spawning_output", fecundity=1.0)
    )
    assert first("spawning_output", maturity=1.0) > first("spawning_output")


def test_few_fits_fail_on_hake_even_through_closures_and_collapse():
    stock = mse.load_stock("chilean_hake", recruitment="ricker", draws=50)
    for rule in (mse.Escapement(8.7e13), mse.ConstantRate(0.4)):
        assert (
            run_loop(stock, mse.Procedure(rule, mse.CatchAtAge()), 20, 50)["fit_failed"].mean()
            < 0.01
        )


@pytest.mark.outside_data
@pytest.mark.parametrize("selectivity", ["logistic", "free"])
@pytest.mark.parametrize("stock", ["North Sea cod", "Chilean hake"])
def test_real_data_follow_the_stored_fits(outside, stock, selectivity):
    found = against_stored(outside, stock, selectivity=selectivity)
    assert not found["warnings"]
    assert found["correlation"] > 0.9


def test_a_natural_mortality_in_percent_is_refused():
    with pytest.raises(mse.InputError, match="30 leaves no fish"):
        mse.CatchAtAge(natural_mortality=30)
    mse.CatchAtAge(natural_mortality=[30, 0.5, 0.3])  # as larvae die
