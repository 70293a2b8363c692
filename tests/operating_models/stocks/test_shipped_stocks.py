"""The shipped stocks against their reports, and in the closed loop."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import command, run_loop

import mse
from operating_models.numerics.streams import Stream
from operating_models.simulation.future import launch
from operating_models.simulation.observer import Observer
from operating_models.simulation.operating_model import resolve
from operating_models.stocks import SHIPPED, small_pelagics
from operating_models.stocks.peru_anchoveta import yearly_means
from validation import small_pelagics as published

ASSESSED = [*published.ECUADOR, *published.PANAMA]


def future(stock, years, replicates):
    """An unfished future and its observer."""
    stream = Stream(1, np.arange(replicates))
    stop = stock.steps + years * stock.biology.steps_per_year
    population = launch(resolve(stock), stream, stock.steps, stop)
    return population, Observer(resolve(stock), population, stream, stock.steps)


@pytest.mark.parametrize("name", ASSESSED)
def test_a_listing_is_transcribed_whole(name):
    assert small_pelagics.listing(name).parameters["dev_log_Ro"].sum() == pytest.approx(0, abs=1e-9)


def test_histories_match_the_published_tables():
    errors = published.history_errors()
    assert errors.steps.tolist() == [21, 21, 1, 21, 23, 23]
    assert (errors.ssb_percent < 0.1).all()
    assert (errors.filter(like="digits").max() <= 0.5).all()


def test_the_command_prints_the_tables_own_units():
    table = pd.read_csv(io.StringIO(command("stock", "ecuador_botella", "--csv").out))
    assert table.recruits[:2].round().tolist() == [205, 72]
    assert table.ssb[1] == pytest.approx(65_241, rel=1e-3)


@pytest.mark.outside_data
def test_implied_catches_are_near_the_landings(outside):
    errors = published.landings_errors(outside).round(1)
    assert errors.years.tolist() == [19, 36, 36, 36]
    assert (errors.largest.drop("ecuador_chuhueco") <= 3.1).all()
    assert errors.largest_from_1982["ecuador_chuhueco"] <= 5.7


def test_ecuador_reference_points():
    points = published.ecuador_reference_points()
    assert points.b0.to_numpy() == pytest.approx(points.b0_published, rel=2e-4)
    assert points.f40_regression.to_numpy() == pytest.approx(points.f40_published, rel=4e-3)
    assert points.flim_regression.to_numpy() == pytest.approx(points.flim_published, rel=4e-3)
    # The exact roots, from an independent rebuild of the assessments.
    assert points.fb40.to_numpy() == pytest.approx([0.464, 0.252, 0.340, 0.443], abs=5e-4)
    assert points.fb20.to_numpy() == pytest.approx([0.986, 0.481, 0.701, 0.982], abs=5e-4)


def test_panama_reference_points():
    exact = published.panama_reference_points().fb60_a_quarter
    assert exact.to_numpy() == pytest.approx([0.326, 0.084], abs=5e-4)
    b0 = [resolve(mse.load_stock(name)).references["b0"][0] for name in published.PANAMA]
    assert b0 == pytest.approx([174_200, 67_084], abs=0.5)


@pytest.mark.parametrize("name", published.PANAMA)
def test_panama_at_fb60_settles_at_its_dynamic_target(name):
    stock = mse.load_stock(name, sigma=0.0)
    record = run_loop(stock, mse.Procedure(mse.ReferenceF("fb60")), years=15, replicates=1)
    assert record["target"][0, -1] == pytest.approx(0.6 * record["dynamic_b0"][0, -1])
    assert record["spawning_output"][0, -1] == pytest.approx(record["target"][0, -1], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "cpue", "acoustic"),
    [("panama_anchoveta", 25.47, 12.99), ("panama_arenque", 59.5, 10.4)],
)
def test_panama_indices_give_the_published_likelihoods(name, cpue, acoustic):
    stock, listed = mse.load_stock(name), small_pelagics.listing(name).parameters
    fleet, survey = stock.fleets[0], stock.sampling.indices[1]
    selected = fleet.selectivity.reshape(116, 15)
    mortality = np.exp(listed["log_M"]) + fleet.fishing.T * selected
    biomass = (
        resolve(stock).past.numbers[0, :-1] * np.exp(-mortality / 2) * stock.biology.weight.ravel()
    )
    for index, q, selectivity, expected in (
        ("cpue", "log_qflo", selected, cpue),
        ("acoustic", "log_qcru", survey.selectivity.reshape(116, 15), acoustic),
    ):
        real = stock.observations.index(index)
        misses = np.log(real.values[0] / (biomass * selectivity).sum(axis=1)) - listed[q]
        assert np.nansum((misses / real.cv) ** 2) / 2 == pytest.approx(expected, abs=0.1)


def test_panama_is_sampled_for_a_catch_at_length_refit():
    stock = mse.load_stock("panama_arenque")
    data = future(stock, 1, 2)[1].before(stock.steps)
    assert data.index("acoustic").values[:, 88] == pytest.approx(151_042)
    assert data.index("acoustic").catchability == 1
    assert data.index("acoustic").at_length[:, 88].sum(axis=1) == pytest.approx(30)
    assert data.catch.at_length[:, -2].sum(axis=1) == pytest.approx(60)
    plan = {index.name: (index.steps, index.every) for index in stock.sampling.indices}
    assert plan == {"cpue": ((1, 2, 3), 1), "acoustic": ((0,), 1)}


def test_panama_keeps_its_seasons():
    stock = mse.load_stock("panama_anchoveta")
    pattern = resolve(stock).model.pattern[0, -4:, 0]
    assert pattern.argmax() == 1 and pattern[1] > 0.8
    past = np.exp(np.log(stock.recruits[0, 4:]).reshape(-1, 4).mean(axis=0))
    assert stock.recruitment.shares == pytest.approx(past / past.sum(), rel=0.02)
    assert max(stock.recruitment.shares) > 1.5 * min(stock.recruitment.shares)


@pytest.mark.parametrize(
    ("name", "sd"), list(zip(ASSESSED, [0.72, 0.89, 1.02, 0.95, 0.54, 0.27], strict=True))
)
def test_future_deviations_have_the_estimated_sd(name, sd):
    options = {"seasonal": False} if name in published.PANAMA else {}
    deviations = mse.load_stock(name, **options).recruitment.deviations
    assert deviations.sigma == pytest.approx(sd, abs=0.005)
    assert not deviations.bias_correction


@pytest.mark.parametrize(("name", "mean"), [("macarela", 0.75), ("pinchagua", 0.59)])
def test_the_recent_regime_is_low(name, mean):
    stock = mse.load_stock(f"ecuador_{name}", recruitment="recent")
    multiplier = future(stock, 30, 300)[0].multiplier[:, stock.steps + 5 :]
    assert multiplier.mean() == pytest.approx(mean, rel=0.04)


def test_ecuador_stocks_share_a_fishery():
    names = [name for name in SHIPPED if name.startswith("ecuador")]
    assert len(names) == 9
    assert mse.Fishery([mse.load_stock(name) for name in names], 0.3).last_year == 2017


def test_data_poor_species_stand_at_the_published_depletion():
    table = published.data_poor()
    assert table.depletion.to_numpy() == pytest.approx(table.depletion_published, rel=1e-6)
    assert ((table.f40_over_f > 1) == (table.f40_over_f_published > 1)).all()
    other = mse.load_stock("ecuador_corbata", case="S2", catch=500)
    assert other.history().ssb[0] / resolve(other).references["b0"][0] == pytest.approx(0.07)
    assert other.history().catch[0] == pytest.approx(500)


@pytest.mark.parametrize(
    ("name", "thinnest", "stoutest"),
    [
        ("corbata", 0.04, 0.15),  # a ribbon
        ("trompeta", 0.04, 0.4),  # a tube
        ("picudillo", 0.7, 2),
        ("roncador", 0.7, 2),
        ("sardina_redonda", 0.7, 2),
    ],
)
def test_data_poor_weights_suit_the_body_shape(name, thinnest, stoutest):
    biology = mse.load_stock(f"ecuador_{name}").biology
    condition = 100 * biology.weight[..., 1:] / biology.length[..., 1:] ** 3
    assert thinnest < condition.min() and condition.max() < stoutest


def test_peru_is_calibrated_to_the_regime_means():
    table = published.peru_regimes()
    assert table.over_the_year.to_numpy() == pytest.approx(table.published, rel=0.01)
    assert table.on_1_october.to_numpy() == pytest.approx(table.published, rel=0.1)


def test_the_peru_survey_sees_the_mean_over_the_year():
    stock = mse.load_stock("peru_anchoveta", survey_cv=0.0)
    seen = future(stock, 1, 1)[1].before(stock.steps).index("acoustic").values[0]
    assert seen == pytest.approx(yearly_means(stock)["biomass"][0])
    assert not stock.biology.plus_group


@pytest.mark.parametrize("regime", published.PERU_REGIMES)
def test_a_peru_regime_held_keeps_its_mean_recruits(regime):
    stock = mse.load_stock("peru_anchoveta", regime=regime)
    first, last, _ = published.PERU_REGIMES[regime]
    past = stock.history().set_index("time").recruits.loc[first:last]
    record = run_loop(stock, mse.Procedure(mse.ConstantCatch(0)), 15, 200)
    assert record["recruits"].mean() == pytest.approx(past.mean(), rel=0.03)


def test_switching_peru_recruits_vary_as_the_paper_says():
    stock = mse.load_stock("peru_anchoveta")
    recruits = future(stock, 80, 500)[0].multiplier[:, -40:]
    assert recruits.std() / recruits.mean() == pytest.approx(0.67, rel=0.1)


@pytest.mark.parametrize("mortality", [0.5, 1.0, 2.0])
def test_dorado_is_one_cohort_that_lands_the_mean_catch(mortality):
    stock = mse.load_stock("dorado", natural_mortality=mortality)
    numbers, history = resolve(stock).past.numbers[0, :-1], stock.history()
    assert ((numbers > 0).sum(axis=1) == 1).all()
    catch = history.catch.to_numpy().reshape(9, 12)
    assert catch.sum(axis=1) == pytest.approx(62_000)
    assert catch[:, :7].all() and not catch[:, 7:].any()
    assert numbers[9].sum() / numbers[8].sum() == pytest.approx(np.exp(-mortality / 12))


def test_dorado_cpue_follows_numbers_from_october_to_april():
    stock = mse.load_stock("dorado")
    cpue = future(stock, 1, 400)[1].before(12).index("cpue").values
    numbers = resolve(stock).past.numbers[0, :7].sum(axis=1)
    assert cpue[:, :7].mean(axis=0) == pytest.approx(numbers, rel=0.04)
    assert np.isnan(cpue[:, 7:]).all()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ecuador_botella", {"recruitment": "low"}),
        ("panama_arenque", {"seasonal": "no"}),
        ("ecuador_corbata", {"case": "S3"}),
        ("peru_anchoveta", {"regime": "warm"}),
        ("dorado", {"natural_mortality": -1}),
    ],
)
def test_a_bad_option_is_named(name, options):
    with pytest.raises(mse.InputError, match=next(iter(options))):
        mse.load_stock(name, **options)


@pytest.mark.parametrize("estimator", [mse.PerfectInformation(), mse.CatchAtAge()], ids=type)
@pytest.mark.parametrize("name", SHIPPED)
def test_every_stock_runs_the_five_rules(name, estimator):
    stock = mse.load_stock(name, **({"draws": 2} if name == "chilean_hake" else {}))
    history = stock.history()
    catch = history.catch[-stock.biology.steps_per_year :].sum() / 4
    rules = (
        mse.ConstantCatch(catch),
        mse.ConstantRate(0.05),
        mse.SprRate(0.4),
        mse.Threshold(mse.ConstantRate(0.05), limit=0.01),
        mse.Escapement(history.ssb[history.ssb > 0].min() / 2),
    )
    records = [run_loop(stock, mse.Procedure(rule, estimator), 3, 2) for rule in rules]
    for record in records:
        assert (record["catch"].sum(axis=1) > 0).all() and (record["spawning_output"] > 0).all()
        assert not np.nansum(record["fit_failed"])
    assert records[0]["catch"] == pytest.approx(catch)
    assert records[1]["raw_advice"] == pytest.approx(0.05 * records[1]["estimated_biomass"])
