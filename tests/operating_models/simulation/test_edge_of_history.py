"""The future carries on from the past."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, observe, run_loop

import mse
from operating_models import data_poor
from operating_models.simulation.future import arrival_steps, past_deviations
from operating_models.simulation.operating_model import resolve


def survey_years(stock, years=8):
    data = observe(stock, years=years)[1]
    return [year for year in data.time[np.isfinite(data.index().values[0])] if year > 2019]


@pytest.mark.parametrize(
    ("past", "expected"),
    [
        ((2013, 2016, 2019), [2022, 2025]),
        ((2015, 2018), [2021, 2024, 2027]),
        ((2010,), [2022, 2025]),
        (None, [2022, 2025]),
        ((), [2020, 2023, 2026]),
    ],
)
def test_a_survey_keeps_its_cycle(past, expected):
    stock = make_stock(sampling=mse.Sampling([mse.Index(every=3, past_years=past)]))
    assert survey_years(stock) == expected


def test_real_data_set_the_phase_of_a_survey():
    real = observe(make_stock(sampling=mse.Sampling([mse.Index(past_years=(2015, 2018))])))[1]
    stock = make_stock(sampling=mse.Sampling([mse.Index(every=3)]), observations=real)
    assert survey_years(stock) == [2021, 2024, 2027]


def at_equilibrium(years, lag, f=0.5, **changes):
    long = make_stock(sigma=0)
    long = replace(long, recruitment=replace(long.recruitment, lag=lag))
    stock = data_poor.at_equilibrium(long, f, 1000)
    fleet = replace(stock.fleets[0], fishing=stock.fleets[0].fishing[:, :years])
    return replace(stock, recruits=stock.recruits[:, :years], fleets=[fleet], **changes)


@pytest.mark.parametrize("years", [1, 2, 3])
def test_a_history_shorter_than_the_recruitment_lag_stays_at_its_equilibrium(years):
    record = run_loop(at_equilibrium(years, lag=4), mse.Procedure(mse.ConstantEffort(1)), 10, 1)
    np.testing.assert_allclose(record["catch"], 1000, rtol=1e-9)


@pytest.mark.parametrize("kind", [{}, {"steps": 4, "sexes": 2}, {"steps": 4, "every_step": True}])
def test_dynamic_b0_through_the_curve_is_the_stock_that_was_never_fished(kind):
    stock = make_stock(f=0.6, unfished_recruits="curve", **kind)
    fished = run_loop(stock, mse.Procedure(mse.ConstantF(0.8)), 10)
    # The same deviations, on a history with no fishing, found one step at a time.
    draw, twin = (
        np.zeros(1, int),
        replace(stock, fleets=[replace(stock.fleets[0], fishing=0 * stock.fleets[0].fishing)]),
    )
    steps = arrival_steps(resolve(stock), 0, stock.steps)
    for _ in steps:
        recruits = twin.recruits.copy()
        recruits[:, steps] *= np.exp(
            past_deviations(resolve(stock), draw) - past_deviations(resolve(twin), draw)
        )
        recruits = np.where(np.isnan(resolve(stock).past.parents[:, :-1]), stock.recruits, recruits)
        twin = replace(twin, recruits=recruits)
    unfished = run_loop(twin, mse.Procedure(mse.ConstantCatch(0)), 10)
    np.testing.assert_allclose(fished["dynamic_b0"], unfished["spawning_output"], rtol=1e-9)
    same = run_loop(replace(stock, unfished_recruits="same"), mse.Procedure(mse.ConstantF(0.8)), 10)
    assert (same["dynamic_b0"][:, -1] < 0.9 * fished["dynamic_b0"][:, -1]).all()
