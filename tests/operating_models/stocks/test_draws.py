"""The shipped stocks' draws and other accounts."""

import numpy as np
import pytest

import mse
from operating_models.simulation.operating_model import resolve
from operating_models.stocks.peru_anchoveta import yearly_means
from validation import accounts


@pytest.mark.parametrize("name", ["ecuador_macarela", "ecuador_pinchagua", "panama_arenque"])
def test_draws_are_about_as_uncertain_as_the_report_and_take_its_catches(name):
    stock, printed = mse.load_stock(name, draws=200), mse.load_stock(name)
    assert accounts.last_cv(stock) == pytest.approx(accounts.CVS[name][1], rel=0.3)
    assert stock.history().ssb.iloc[-1] == pytest.approx(printed.history().ssb.iloc[-1], rel=0.1)
    misses = np.log(resolve(stock).past.landings[:, :-1] / resolve(printed).past.landings[:, :-1])
    assert misses.mean() == pytest.approx(0, abs=0.01)
    assert misses.std() == pytest.approx(0.05, rel=0.15)  # the CV that the reports assume
    np.testing.assert_array_equal(
        stock.observations.catch.values, printed.observations.catch.values
    )


def test_more_draws_leave_the_first_unchanged():
    few, more = (mse.load_stock("ecuador_botella", draws=n) for n in (3, 7))
    np.testing.assert_allclose(more.recruits[:3], few.recruits, rtol=1e-9)


def test_low_steepness_gives_the_spawning_biomass_that_it_was_not_fitted_to():
    assert all(row.agrees for row in accounts.low_steepness() if "spawning" in row.figure)
    stock = mse.load_stock("ecuador_botella", account="low_steepness")
    assert stock.recruitment.curve.steepness == pytest.approx(0.6)
    assert stock.basis == "reconstruction"


def test_without_the_survey_arenque_is_overfished():
    assert min(accounts.risks("panama_arenque", draws=50)) > 0.9


@pytest.mark.parametrize("options", [{"draws": 0}, {"draws": 2.5}, {"account": "no_survey"}])
def test_a_bad_option_is_named(options):
    with pytest.raises(mse.InputError, match=next(iter(options))):
        mse.load_stock("ecuador_botella", **options)


@pytest.mark.parametrize("seasons", [1, 2])
def test_every_peru_draw_has_the_papers_regimes_and_its_own_year_classes(seasons):
    stock = mse.load_stock("peru_anchoveta", seasons=seasons, draws=20)
    biomass = yearly_means(stock)["biomass"]
    for years, mean in ((slice(9), 13.9e6), (slice(9, 29), 4.2e6), (slice(29, None), 9e6)):
        np.testing.assert_allclose(biomass[:, years].mean(axis=1), mean, rtol=1e-3)
    assert np.log(stock.recruits[:, -seasons]).std() > 0.3
    assert 0.6 <= stock.biology.natural_mortality.min() < 0.7
    assert stock.sampling.indices[0].steps == tuple(range(seasons))


@pytest.mark.parametrize(("name", "catch"), [("dorado", 62_000), ("ecuador_corbata", 10_000)])
def test_every_draw_of_an_illustration_lands_its_catch_at_equilibrium(name, catch):
    stock = resolve(mse.load_stock(name, draws=20))
    yearly = stock.past.landings[:, :-1, 0].reshape(20, stock.years, -1).sum(axis=2)
    np.testing.assert_allclose(yearly, catch, rtol=1e-6)
    assert np.log(stock.references["b0"]).std() > 0.05
