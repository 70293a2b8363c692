"""The shipped stocks' draws and other accounts."""

import numpy as np
import pytest

import mse
from operating_models.simulation.operating_model import resolve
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
