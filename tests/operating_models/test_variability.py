"""How the truth may vary: biology, survival, errors that persist, creep, and fitted curves."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, observe, run_loop
from scipy.optimize import brentq
from scipy.stats import linregress

import mse

CALM = mse.Recruitment(mse.ConstantRecruitment(10_000))
CLOSED = mse.Procedure(mse.ConstantCatch(0))
TREND = np.linspace(0.8, 1.2, 20)


def lag_one(logs):
    return np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1]


def test_each_future_year_takes_all_its_biology_from_one_past_year():
    stock = make_stock(sigma=0, recruitment=CALM)
    trend = mse.by(TREND, "year")
    biology = replace(
        stock.biology, weight=trend, maturity=0.5 * trend, natural_mortality=0.25 * trend
    )
    survey = mse.Index(cv=0, measure="numbers", timing=0)
    stock = replace(
        stock,
        biology=replace(biology, spawning_time=0),
        sampling=mse.Sampling((survey,)),
        variability=mse.Variability(biology_years=(2012, 2015)),
    )
    record = run_loop(stock, CLOSED, 10, 200)
    numbers = record["index"][..., 0]
    weight = record["biomass"] / numbers
    values, counts = np.unique(weight.round(9), return_counts=True)
    assert values == pytest.approx(TREND[12:16])
    assert counts == pytest.approx(500, abs=70)
    assert abs(lag_one(weight)) < 0.08
    assert record["spawning_biomass"] / record["biomass"] == pytest.approx(0.5 * weight)
    assert (numbers[:, 1:] - 10_000) / numbers[:, :-1] == pytest.approx(np.exp(-weight[:, :-1] / 4))
    plain = run_loop(replace(stock, variability=None), CLOSED, 1, 1)
    assert record["b0"] == pytest.approx(plain["b0"][0])


def test_selectivity_is_drawn_apart_from_biology():
    stock = make_stock(sigma=0, recruitment=CALM, f_ages=(8, 8))
    young = np.where(np.arange(8) < 7, TREND[:, None], 1.0)
    stock = replace(
        stock,
        biology=replace(stock.biology, weight=mse.by(TREND, "year")),
        fleets=(replace(stock.fleets[0], selectivity=mse.by(young, "year", "age")),),
        sampling=mse.Sampling((mse.Index(cv=0, measure="numbers", timing=0),)),
        variability=mse.Variability(biology_years=(2010, 2012), selectivity_years=(2010, 2012)),
    )
    record = run_loop(stock, mse.Procedure(mse.ConstantF(0.3)), 1, 100)
    selected = (-np.log(record["final_numbers"][:, 0, 1] / 10_000) - 0.25) / 0.3
    weight = record["biomass"][:, 0] / record["index"][:, 0, 0]
    assert np.unique(selected.round(9)) == pytest.approx(TREND[10:13])
    assert len(set(zip(selected.round(6), weight.round(6), strict=True))) == 9


@pytest.mark.parametrize("steps", [1, 4])
def test_survivors_have_independent_errors_of_median_one_from_the_first_year(steps):
    stock = make_stock(steps=steps, sigma=0, recruitment=CALM)
    plain = run_loop(stock, CLOSED, 1, 1)["final_numbers"][:, 0]
    varied = replace(stock, variability=mse.Variability(survival_sd=0.2))
    logs = np.log(run_loop(varied, CLOSED, 1, 2000)["final_numbers"][:, 0] / plain)
    assert logs[:, 0] == pytest.approx(0)
    assert logs[:, 1:7].std(axis=0) == pytest.approx(0.2 * np.sqrt([1, 2, 2, 2, 2, 2]), rel=0.06)
    assert logs[:, 1:7].mean(axis=0) == pytest.approx(0, abs=0.02)
    assert abs(lag_one(logs[:, 2:7])) < 0.04


def test_errors_of_an_index_and_of_implementation_persist():
    stock = make_stock(
        sampling=mse.Sampling((mse.Index(cv=0.3, rho=0.7, timing=0),)),
        implementation=mse.Implementation(cv=0.2, rho=-0.4),
    )
    record = run_loop(stock, mse.Procedure(mse.ConstantCatch(300)), 12, 600)
    for errors, cv, rho in (
        (record["index"][..., 0] / record["biomass"], 0.3, 0.7),
        (record["catch"] / 300, 0.2, -0.4),
    ):
        assert errors.mean() == pytest.approx(1, abs=0.025)
        assert errors.std(axis=0) == pytest.approx(cv, rel=0.15)
        assert lag_one(np.log(errors)) == pytest.approx(rho, abs=0.04)


def test_an_index_goes_on_from_its_last_real_residual():
    stock = make_stock(sampling=mse.Sampling((mse.Index(cv=0.1, rho=0.8, timing=0),)))
    history, residuals = stock.history(), np.r_[-0.5, np.zeros(18), 0.5]
    survey = mse.Series(history.biomass * np.exp(residuals), name="survey", timing=0)
    real = mse.Observations(2000, mse.Series(history.catch, name="catch"), (survey,))
    record = run_loop(replace(stock, observations=real), CLOSED, 3, 500)
    logs = np.log(record["index"][..., 0] / record["biomass"]).mean(axis=0)
    assert logs == pytest.approx(0.5 * 0.8 ** np.arange(1, 4), abs=0.015)


def test_numbers_at_age_have_their_own_errors_and_add_up_to_the_totals():
    def sampled(sd, replicates):
        survey = mse.Index(cv=0, age_sd=sd, timing=0)
        plan = mse.Sampling((survey,), catch_cv=0, catch_age_sd=sd)
        return observe(make_stock(sampling=plan), replicates)

    sd, weight = np.linspace(0.1, 0.5, 8), make_stock().biology.weight.ravel()
    (truth, exact), (_, noisy) = sampled(0.0, 1), sampled(sd, 200)
    assert exact.indices[0].at_age[0] == pytest.approx(truth.numbers[0, :20])
    assert exact.catch.values[0] == pytest.approx(make_stock().history().catch)
    for true, seen in zip(exact.sources, noisy.sources, strict=True):
        logs = np.log(seen.at_age / true.at_age).reshape(-1, 8)
        assert logs.std(axis=0) == pytest.approx(sd, rel=0.05)
        assert logs.mean(axis=0) == pytest.approx(0, abs=0.025)
        assert abs(lag_one(logs)) < 0.03
        assert seen.at_age @ weight == pytest.approx(seen.values)


def test_an_index_of_mean_length_weighs_each_age_by_the_catch():
    stock, length = make_stock(), 10.0 * np.arange(1, 9)
    plan = mse.Sampling((mse.Index("size", 0, None, "length"),), catch_cv=0, catch_age_sd=0.0)
    data = observe(replace(stock, biology=replace(stock.biology, length=length), sampling=plan))[1]
    caught = data.catch.at_age[0]
    assert data.indices[0].values[0] == pytest.approx(caught @ length / caught.sum(axis=1))


def test_creep_raises_f_and_cpue_but_not_effort_or_a_survey():
    plan = mse.Sampling((mse.Index(cv=0), mse.Index("cpue", 0, None)))
    stock, growth = make_stock(sampling=plan), 1.05 ** np.arange(1, 6)
    creeping = replace(stock, implementation=mse.Implementation(creep=0.05))
    record = run_loop(creeping, mse.Procedure(mse.ConstantEffort(0.5)), 5, 1)
    assert record["f"][0] == pytest.approx(0.5 * stock.history().f.iloc[-1] * growth)
    assert record["effort"] == pytest.approx(0.5)
    plain, crept = (run_loop(s, mse.Procedure(mse.ConstantCatch(900))) for s in (stock, creeping))
    assert pytest.approx(np.array([growth**0, growth])) == (crept["index"] / plain["index"])[0].T


def test_a_limit_in_tonnes_is_the_same_whatever_b0_is():
    curve = mse.BevertonHolt([8000, 12_000], 0.75)
    stock = make_stock(recruitment=mse.Recruitment(curve), limit=mse.Tonnes(5000), dynamic_b0=True)
    record = run_loop(stock, CLOSED)
    assert (record["limit"] == 5000).all()
    assert record["target"] == pytest.approx(0.4 * record["dynamic_b0"])


def test_depensation_halves_recruits_at_its_level_and_leaves_b0():
    def recruits(depensation):
        recruitment = mse.Recruitment(mse.BevertonHolt(10_000, 0.75), depensation=depensation)
        stock = make_stock(f=1.0, recruitment=recruitment)
        return stock, run_loop(stock, CLOSED, 1, 1)

    stock, plain = recruits(0)
    depensatory = recruits(level := stock.history().static_depletion.iloc[-1])[1]
    assert depensatory["recruits"] / plain["recruits"] == pytest.approx(
        0.5 / (1 - 0.5 ** (1 / level))
    )
    assert depensatory["b0"] == pytest.approx(plain["b0"])
    assert depensatory["msy"] < plain["msy"]


def test_under_depensation_fishing_at_fmsy_ends_at_bmsy():
    stock = make_stock(recruitment=mse.Recruitment(mse.Ricker(10_000, 0.9), depensation=0.15))
    record = run_loop(stock, mse.Procedure(mse.ReferenceF("fmsy")), 200, 1)
    assert record["spawning_output"][:, -1] == pytest.approx(record["bmsy"], rel=1e-5)
    assert record["catch"][:, -1] == pytest.approx(record["msy"], rel=1e-5)


def test_smoothing_adds_the_variance_of_silvermans_bandwidth():
    def logs(smooth):
        recruitment = replace(CALM, deviations=mse.Resampled(smooth=smooth))
        return np.log(run_loop(make_stock(recruitment=recruitment), CLOSED, 10, 300)["recruits"])

    plain = logs(False)
    pool = np.unique(plain.round(9))
    spread = min(pool.std(ddof=1), np.subtract(*np.percentile(pool, [75, 25])) / 1.34)
    assert (logs(True) - plain).std() == pytest.approx(0.9 * spread * len(pool) ** -0.2, rel=0.04)


CURVES = {
    "beverton-holt": lambda s, a, b: a * s / (1 + s / b),
    "ricker": lambda s, a, b: a * s * np.exp(-b * s),
    "hockey-stick": lambda s, a, b: a * np.minimum(s, b),
}


def grown_on(curve, a, b, sigma=0.0):
    """A history whose recruits follow the curve. None spawn in their first year."""
    stock = make_stock(f=1.2, years=30)
    maturity = stock.biology.maturity * (stock.biology.ages > 1)
    stock = replace(stock, biology=replace(stock.biology, maturity=maturity))
    errors = np.random.default_rng(2).lognormal(0, sigma, 29)
    for _ in range(16):  # each round settles two more years
        recruits = CURVES[curve](stock.history().ssb.to_numpy()[:-1], a, b) * errors
        stock = replace(stock, recruits=np.r_[10_000, recruits])
    return stock


@pytest.mark.parametrize(
    ("curve", "a", "b"),
    [("beverton-holt", 3, 5000), ("ricker", 2, 5e-5), ("hockey-stick", 1.5, 7000)],
)
def test_a_fit_finds_the_curve_that_made_the_history_and_the_future_follows_it(curve, a, b):
    fits = mse.fit_curves(grown_on(curve, a, b))
    (best,) = fits.table.query("chosen").itertuples()
    assert (best.curve, best.a, best.b) == (curve, pytest.approx(a, 1e-5), pytest.approx(b, 1e-5))
    record = run_loop(fits.stock, CLOSED, 12, 1)
    expected = CURVES[curve](record["spawning_output"][0, :-1], a, b)
    assert record["recruits"][0, 1:] == pytest.approx(expected, rel=1e-4)


@pytest.fixture(scope="module")
def noisy():
    return grown_on("beverton-holt", 3, 5000, sigma=0.3)


def test_rickers_fit_is_a_linear_regression(noisy):
    history = noisy.history()
    spawners, recruits = history.ssb.to_numpy()[:-1], history.recruits.to_numpy()[1:]
    line = linregress(spawners, logs := np.log(recruits / spawners))
    left = logs - line.intercept - line.slope * spawners
    fit = mse.fit_curves(noisy, "ricker").table.iloc[0]
    assert [fit.a, fit.b, fit.sigma] == pytest.approx(
        [np.exp(line.intercept), -line.slope, left.std()]
    )
    assert fit.rho == pytest.approx(left[1:] @ left[:-1] / (left @ left), abs=1e-6)
    slopes = mse.fit_curves(noisy, "ricker", bootstrap=400).table.b
    picks = np.random.default_rng(1).integers(len(logs), size=(2000, len(logs)))
    theirs = [-np.polyfit(spawners[pick], logs[pick], 1)[0] for pick in picks]
    quartiles = [np.mean(theirs < level) for level in np.quantile(slopes, [0.25, 0.5, 0.75])]
    assert quartiles == pytest.approx([0.25, 0.5, 0.75], abs=0.07)


def test_each_draw_of_a_bootstrap_follows_its_own_kind_of_curve(noisy):
    fits = mse.fit_curves(noisy, bootstrap=40)
    chosen = fits.table.query("chosen").sort_values("draw")
    assert set(chosen.curve) == set(CURVES)
    calm = replace(fits.stock.recruitment, deviations=mse.Lognormal(0))
    record = run_loop(replace(fits.stock, recruitment=calm), CLOSED, 3, 40)
    spr = (points := noisy.reference_points(["b0", "r0"])).b0[0] / points.r0[0]
    for row, spawners, recruits, b0 in zip(
        chosen.itertuples(),
        record["spawning_output"],
        record["recruits"],
        record["b0"],
        strict=True,
    ):
        curve = lambda s, row=row: CURVES[row.curve](s, row.a, row.b)  # noqa: E731
        assert recruits[1:] == pytest.approx(curve(spawners[:-1]))
        assert b0 == pytest.approx(brentq(lambda s, curve=curve: spr * curve(s) - s, 1, 1e9))


def test_all_these_parts_are_saved_with_a_stock(noisy, tmp_path):
    stock = mse.fit_curves(noisy, bootstrap=12).stock
    stock = replace(
        stock,
        recruitment=replace(
            stock.recruitment, depensation=0.05, deviations=mse.Resampled(smooth=True)
        ),
        limit=mse.Tonnes(3000),
        target=mse.Tonnes(6000),
        sampling=mse.Sampling((mse.Index(rho=0.5, age_sd=0.2),), catch_age_sd=0.1),
        implementation=mse.Implementation(cv=0.1, rho=0.3, creep=0.01),
        variability=mse.Variability(biology_years=(2020, 2029), survival_sd=0.1),
    )
    stock.save(tmp_path / "a.stock")
    procedure = mse.Procedure(mse.Rb(1), mse.NoModel())
    ours, loaded = (
        run_loop(s, procedure, 3, 12) for s in (stock, mse.load_stock(tmp_path / "a.stock"))
    )
    assert all(np.array_equal(ours[name], loaded[name], equal_nan=True) for name in ours)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mse.Variability(biology_years=2015), r"\(first, last\)"),
        (lambda: mse.Variability(survival_sd=-0.1), "survival_sd"),
        (
            lambda: make_stock(variability=mse.Variability(biology_years=(2015, 2025))),
            "biology_years",
        ),
        (lambda: make_stock(variability=mse.Variability(survival_sd=[0.1, 0.2])), "survival_sd"),
        (lambda: make_stock(variability=0.1), "mse.Variability"),
        (lambda: make_stock(limit=107_000), r"mse.Tonnes\(107000\)"),
        (lambda: make_stock(limit=mse.Tonnes(9), target=mse.Tonnes(8)), "at least the limit"),
        (lambda: make_stock(sampling=mse.Sampling((mse.Index(measure="length"),))), "length"),
        (lambda: make_stock(sampling=mse.Sampling(catch_age_sd=[0.1, 0.2])), "catch_age_sd"),
        (lambda: mse.Index(rho=1), "rho"),
        (lambda: mse.Implementation(creep=2), "share a year"),
        (lambda: replace(CALM, depensation=20), "share of B0"),
        (lambda: mse.fit_curves(make_stock(), "shepherd"), "a curve"),
        (lambda: mse.fit_curves(make_stock(), years=(2018, 2019)), "three or more"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(mse.InputError, match=message):
        build()
