"""The constructor for data-poor stocks."""

import numpy as np
import pytest
from helpers import run_loop

import mse
from operating_models.simulation.operating_model import resolve

SCAD = {
    "linf": 40.0, "k": 0.3, "natural_mortality": 0.5, "max_age": 8, "length_weight": (0.01, 3.0),
    "maturity": (20, 23), "depletion": 0.3, "catch": 5000, "last_year": 2020,
}  # fmt: skip


def scad(**changes):
    return mse.data_poor_stock("scad", **(SCAD | changes))


@pytest.mark.parametrize("depletion", [0.1, 0.333, 0.99])
def test_the_history_stands_at_the_depletion_and_catch(depletion):
    stock = scad(depletion=depletion, spawning_time=0.5)
    history = stock.history()
    assert history.time.tolist() == list(range(2001, 2021))
    assert history.ssb.to_numpy() == pytest.approx(depletion * resolve(stock).references["b0"][0])
    assert history.catch.to_numpy() == pytest.approx(5000)


def test_the_same_catch_keeps_it_there():
    stock = scad(depletion=0.5, sigma=0.0)
    record = run_loop(stock, mse.Procedure(mse.ConstantCatch(5000)), years=10, replicates=1)
    assert record["spawning_output"] == pytest.approx(0.5 * resolve(stock).references["b0"][0])


def test_weight_is_the_third_moment_of_length():
    biology = scad(t0=-0.5).biology
    length = 40 * (1 - np.exp(-0.3 * (np.arange(1, 9) + 0.5)))
    assert biology.length.ravel() == pytest.approx(length)
    assert biology.weight.ravel() == pytest.approx(0.01 * length**3 * (1 + 3 * 0.1**2), rel=4e-3)


def test_lengths_with_no_spread_still_give_the_right_weights():
    biology = scad(length_sd=(0, 0)).biology
    assert biology.weight == pytest.approx(0.01 * biology.length**3, rel=0.01)


def test_selectivity_is_half_at_the_age_of_its_first_length():
    at_three = 40 * (1 - np.exp(-0.9))
    selectivity = scad(selectivity=(at_three, at_three + 2)).fleets[0].selectivity.ravel()
    assert selectivity[2] == pytest.approx(0.5, abs=1e-3)
    assert selectivity[0] < 0.01 and selectivity[-1] > 0.99


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"length_weight": (1e-5, 3.0)}, "24 cm fish weigh 0.138 g"),
        ({"length_weight": (-4.6, 3.0)}, "not its logarithm"),
        ({"length_weight": (10, 3.0)}, "grams and cm"),
        ({"depletion": 30}, "share of B0"),
        ({"maturity": (20, 3)}, "50% and 95%"),
        ({"maturity": (200, 230)}, "below linf"),
        ({"maturity": 20}, "two numbers"),
        ({"k": [0.2, 0.3]}, "one number"),
        ({"length_sd": (0, 10)}, "share of the mean"),
        ({"catch": 0}, "catch"),
        ({"selectivity": (15, 20), "selectivity_at_age": 1.0}, "not both"),
        ({"selectivity": (38, 39), "depletion": 0.05}, "no F brings scad down to 5%"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(mse.InputError, match=message):
        scad(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"natural_mortality": 0.003}, "0.01 times k"),
        ({"k": 25, "depletion": 0.9}, "0.02 times k"),
        ({"linf": 400}, "mature at 5% of linf"),
        ({"t0": -10, "depletion": 0.9}, "born at 95% of linf"),
        ({"max_age": 3}, "37% of unfished recruits reach max_age"),
    ],
)
def test_a_life_history_that_fits_hardly_any_fish_is_doubted(changes, message):
    with pytest.warns(mse.InputWarning, match=message):
        scad(**changes)
