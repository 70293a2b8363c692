from dataclasses import replace

import numpy as np
import pytest
from helpers import KINDS, command, make_stock, run_loop
from length_samples import BINS, LIFE, fishery, gradient_error, measured, observed

import mse
from validation import length_methods as published

GROWTH = dict.fromkeys(("linf", "k", "first_length", "sd_intercept", "sd_slope"), 0.2)
EVERYTHING = GROWTH | {"natural_mortality": 0.3, "hyperstability": 0.3, "fleet_fall": 0.5}


def method(**changes):
    return mse.CatchAtLength(
        **LIFE | {"fleet_blocks": (2010,), "initial_deviations": False} | changes
    )


@pytest.mark.parametrize("steps", [1, 2])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"estimate": EVERYTHING, "steepness": 0.6, "initial_deviations": True, "fleet_fall": 9},
        {"estimate": GROWTH | {"catchability": 0.2}, "catchability": 1, "selectivity_by": "age"},
        {"catchability": 0.7, "survey_blocks": {"survey": [2005]}, "hyperstability": 0.6},
    ],
)
def test_the_gradient_is_that_of_the_objective(changes, steps):
    data = fishery(steps, years=14, cv=0.2, samples=40).data
    data.catch.values[0, [3, 5, 8]] = 0, np.nan, 1e6  # closed, unknown, and beyond the highest F
    data.catch.at_length[0, 3] = 0
    data.indices[0].values[0, 7] = np.nan
    assert gradient_error(method(**changes), data) < 1e-5


@pytest.mark.parametrize("kind", ["seasonal", "everything", "quarterly ages"])
def test_the_gradient_holds_with_seasons_and_weights_given_by_age(kind):
    data, assumptions = observed(measured(make_stock(years=6, **KINDS[kind])))
    estimate = {"linf": 0.1, "k": 0.1, "sd_slope": 0.1, "natural_mortality": 0.2}
    assert gradient_error(mse.CatchAtLength(estimate=estimate), data, assumptions) < 1e-5


@pytest.mark.parametrize(("steps", "steepness"), [(1, 1.0), (1, 0.6), (4, 0.8)])
def test_noise_free_data_give_back_the_truth(steps, steepness):
    truth = fishery(steps, steepness=steepness)
    fit = mse.assess(method(steepness=steepness), truth.data)
    assert fit.warnings == []
    for name in ("ssb", "biomass", "f"):
        np.testing.assert_allclose(fit.series[name], getattr(truth, name), rtol=0.01)
    values = fit.parameters["value"]
    names = ["fleet_peak[2000]", "fleet_peak[2010]", "survey_peak", "survey_catchability"]
    np.testing.assert_allclose(values[names], [26, 22, 28, 0.8], rtol=0.01)


def test_growth_mortality_and_hyperstability_are_found_from_wrong_priors():
    truth = fishery(power=0.6)
    wrong = {"linf": 43, "k": 0.3, "first_length": 13, "sd_slope": 0.08, "natural_mortality": 0.4}
    estimate = dict.fromkeys([*wrong, "hyperstability"], 0.3)
    fit = mse.assess(method(estimate=estimate, **wrong), truth.data)
    expected = [LIFE[name] for name in wrong] + [0.6]
    np.testing.assert_allclose(fit.parameters["value"][list(estimate)], expected, rtol=0.01)
    np.testing.assert_allclose(fit.series["ssb"], truth.ssb, rtol=0.02)
    stock = fit.to_stock(draws=20)
    assert stock.sampling.indices[0].hyperstability == pytest.approx(0.6, rel=0.01)
    assert np.ptp(stock.biology.natural_mortality) > 0
    np.testing.assert_allclose(stock.history()["ssb"], truth.ssb, rtol=0.02)


@pytest.mark.parametrize("steps", [1, 4])
def test_recruits_on_the_curve_cost_nothing_at_the_true_steepness(steps):
    data = fishery(steps, steepness=0.6, spread=0.0).data
    right, wrong = (mse.assess(method(steepness=h), data).components for h in (0.6, 1.0))
    assert right["recruitment"] < 1e-3
    assert wrong["recruitment"] > 0.3


def test_the_weights_of_the_data_can_be_changed():
    data = fishery(cv=0.2, samples=40).data
    base = mse.assess(method(), data)
    halved = mse.assess(method(sample_scale=0.5, cpue_cv=0.1), data)
    assert halved.sample_sizes["given"].tolist() == pytest.approx([20, 20])
    assert halved.components["catch at length"] / base.components["catch at length"] == (
        pytest.approx(0.5, abs=0.001)
    )
    cpue = halved.residuals.query("source == 'cpue'")
    sd = np.sqrt(np.log(1.01))
    np.testing.assert_allclose(cpue["residual"], np.log(cpue["observed"] / cpue["expected"]) / sd)


def test_a_fixed_catchability_sets_the_scale():
    fit = mse.assess(method(catchability=0.5), fishery(cv=0.2, samples=40).data)
    assert fit.parameters["value"]["survey_catchability"] == pytest.approx(0.5, rel=1e-6)


def test_the_future_takes_the_last_block_that_has_begun():
    data = fishery(4, years=12).data

    def f40(blocks):
        return mse.assess(method(fleet_blocks=blocks), data).parameters["value"]["f40"]

    assert f40((2010, 2012)) == pytest.approx(f40((2010,)), rel=1e-4)
    assert f40((2010, 2011.5)) == pytest.approx(f40((2010,)), rel=0.01)


def test_data_with_no_information_are_flagged():
    data = fishery(cv=0.2).data
    flat = mse.Observations(
        2000, mse.Series(np.full(20, 100.0), 0.05, "catch"), (mse.Series(np.ones(20)),), 1, BINS
    )
    assert mse.assess(method(fleet_blocks=()), flat).warnings
    unfished = replace(data.catch, values=np.zeros(20), at_length=None)
    nothing = replace(data, catch=unfished, indices=data.indices[:1])
    assert mse.assess(method(), nothing).warnings
    assert method().start(None)(nothing).failed.all()


def test_lengths_in_other_units_and_blocks_without_lengths_are_flagged():
    data = fishery(cv=0.2, samples=40).data
    assert "outside the lengths" in str(mse.assess(method(linf=31), data).warnings)
    assert "block from 2030" in str(mse.assess(method(fleet_blocks=[2030]), data).warnings)


def test_a_retrospective_of_exact_data_has_no_pattern():
    rho = mse.assess(method(), fishery().data).retrospective(3).attrs["mohn_rho"]
    assert abs(rho["ssb"]) < 0.005


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimate": {"Linf": 0.1}}, "a name in estimate"),
        ({"estimate": ["linf"]}, "prior sds"),
        ({"fleet_blocks": (2010, 2005)}, "rising order"),
        ({"survey_blocks": {"cpue": [2005]}}, "survey_blocks"),
        ({"linf": 10}, "above first_length"),
        ({"linf": None, "k": None}, "needs the settings linf, k"),
        ({"linf": [40, 41]}, "one number"),
        ({"maturity_length": (28, 24)}, "L95 above L50"),
        ({"sd_intercept": 0, "estimate": {"sd_intercept": 0.1}}, "value above 0"),
        ({"estimate": {"catchability": 0.1}}, "needs its value"),
        ({"steps_per_year": 4}, "differs"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(mse.InputError, match=message):
        mse.assess(method(**changes), fishery().data)


@pytest.mark.parametrize("kind", ["annual", "two sexes", "quarterly ages"])
def test_in_the_loop_it_follows_the_truth(kind):
    stock = measured(make_stock(f=0.4, **KINDS[kind]))
    record = run_loop(stock, mse.Procedure(mse.SprRate(), mse.CatchAtLength()), replicates=8)
    assert not record["fit_failed"].any()
    ratios = record["estimated_biomass"].reshape(8, -1) / record["biomass"]
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


def test_a_replicate_does_not_depend_on_its_batch():
    stock = measured(make_stock(f=0.4))
    estimator = mse.CatchAtLength(estimate={"linf": 0.1, "natural_mortality": 0.1})
    one, three = (
        run_loop(stock, mse.Procedure(mse.SprRate(), estimator), years=3, replicates=n)["catch"]
        for n in (1, 3)
    )
    np.testing.assert_array_equal(one[0], three[0])


@pytest.mark.parametrize("case", [0, 2, 4])
def test_it_rarely_fails_on_the_reports_stocks(case):
    stock, _, procedure = published.loop_cases()[case]
    record = run_loop(mse.load_stock(stock), procedure, years=10, replicates=6)
    assert record["fit_failed"].mean() < 0.02


@pytest.mark.outside_data
def test_arenque_gives_the_published_fit(outside):
    fit = published.arenque_fit(outside)
    table = published.arenque_components(fit)
    assert (table["at the printed parameters"] - table["published"]).abs().max() < 0.2
    assert fit.warnings == []
    assert fit.objective < published.ARENQUE_OBJECTIVE + 1
    assert published.arenque_spawning_biomass(fit)["error"].abs().max() < 0.05


@pytest.mark.outside_data
def test_arenque_scenarios_give_their_published_components(outside):
    misses = published.arenque_scenarios(outside).drop("S4")  # whose prior is not published
    assert misses.abs().to_numpy().max() < 0.5


@pytest.mark.outside_data
@pytest.mark.parametrize(
    ("path", "steps"), [("mestock_arenque/arenque1.dat", 116), ("mestock_botella_2023", 27)]
)
def test_the_command_needs_only_the_file(outside, path, steps):
    ran = command("assess", "catch-at-length", outside / path, "--csv")
    assert ran.status == 0, ran.err
    assert ran.out.splitlines()[0] == "time,ssb,biomass,recruits,f"
    assert len(ran.out.splitlines()) == steps + 1
