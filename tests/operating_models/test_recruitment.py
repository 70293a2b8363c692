from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, run_loop

import mse
from operating_models.deviations import Arrivals
from operating_models.numerics.streams import Stream
from operating_models.simulation.future import past_deviations
from operating_models.simulation.operating_model import resolve
from operating_models.stock_recruit import (
    equilibrium_depletion,
    kind_of,
    power_of,
    relative_recruits,
    shape_of,
)

PAST = np.array([-0.6, 0.7, 0.1, -0.2, 0.5])
POWERED = [mse.Shepherd(1, 0.7, 1.6), mse.RickerPower(1, 0.7, 1.5), mse.Survival(1, 0.7, 0.5)]
PROCESSES = [
    mse.Lognormal(0.5, 0.6),
    mse.Regression(0.8, 0.3),
    mse.Regression(0.8, 0.3, bounded=True),
    mse.Regression(0.8, 0.2, bounded=True, series=6),
    mse.Resampled(block=2),
    mse.Regimes([0.5, 1, 2], 4, start=1, within=mse.Lognormal(0.3)),
]


def draw(process, years, replicates=20_000):
    arrivals = Arrivals(
        np.tile(PAST, (replicates, 1)), 2000 + np.arange(5), 2005 + np.arange(years)
    )
    return process(arrivals, Stream(1, np.arange(replicates)))


@pytest.mark.parametrize(("sigma", "rho"), [(0.3, 0.0), (0.6, 0.8), (0.9, -0.5), (0.9, 0.9)])
def test_ar1_is_stationary_with_a_mean_multiplier_of_one(sigma, rho):
    late = draw(mse.Lognormal(sigma, rho), 80)[:, -2:]
    multiplier = np.exp(late[:, 1])
    assert multiplier.mean() == pytest.approx(1, abs=4 * np.sqrt(np.expm1(sigma**2) / len(late)))
    assert late[:, 1].std() == pytest.approx(sigma, rel=0.02)
    assert np.corrcoef(late.T)[0, 1] == pytest.approx(rho, abs=0.025)


def test_without_bias_correction_the_curve_is_the_median():
    late = draw(mse.Lognormal(0.8, 0.5, bias_correction=False, mean=np.log(2)), 30)[:, -1]
    assert np.median(np.exp(late)) == pytest.approx(2, rel=0.03)


def test_ar1_continues_from_the_last_deviation():
    first = draw(mse.Lognormal(0.5, 0.8, bias_correction=False), 1)[:, 0]
    assert first.mean() == pytest.approx(0.8 * PAST[-1], abs=0.01)
    assert first.std() == pytest.approx(0.5 * np.sqrt(1 - 0.8**2), rel=0.02)


def test_the_loop_continues_from_the_stocks_own_history():
    stock = make_stock()
    process = mse.Lognormal(0.0, 0.5)
    stock = replace(stock, recruitment=mse.Recruitment(mse.ConstantRecruitment(8000), process))
    last = np.log(stock.recruits[0, -1] / 8000)
    assert past_deviations(resolve(stock), np.zeros(1, int))[0, -1] == pytest.approx(last)
    recruits = run_loop(stock, mse.Procedure(mse.ConstantCatch(0)))["recruits"][0]
    assert recruits == pytest.approx(8000 * np.exp(last * 0.5 ** np.arange(1, 6)))


def test_a_last_year_with_no_recruits_counts_as_the_worst_of_the_others():
    recruits = 1e4 * np.r_[np.ones(17), 0.25, 1, 0]

    def future(deviations):
        recruitment = mse.Recruitment(mse.ConstantRecruitment(1e4), deviations)
        stock = make_stock(recruits=recruits, recruitment=recruitment)
        return run_loop(stock, mse.Procedure(mse.ConstantF(0)), 2)["recruits"][0]

    assert future(mse.Lognormal(0, 0.5)) == pytest.approx(1e4 * 0.25 ** np.array([0.5, 0.25]))
    assert future(mse.Resampled((2019, 2019))) == pytest.approx(0, abs=1e-3)


def test_regression_settles_at_its_level_with_the_innovations_sd():
    late = draw(mse.Regression(0.8666, 0.1828, level=0.3), 80)[:, -1]
    assert late.mean() == pytest.approx(0.3 + 0.1828**2 / 2, abs=0.01)
    assert late.std() == pytest.approx(0.1828 / np.sqrt(1 - 0.8666**2), rel=0.02)


@pytest.mark.parametrize("series", [0, 8])
def test_bounded_recruitment_is_redrawn_not_clipped(series):
    values = draw(mse.Regression(0.8, 0.3, bounded=True, series=series), 12, 2000)
    assert PAST.min() < values.min() < PAST.min() + 0.01
    assert PAST.max() - 0.01 < values.max() < PAST.max()


def test_redrawing_a_series_keeps_only_series_that_were_in_range():
    free = draw(mse.Regression(0.8, 0.3), 8, 2000)
    bounded = draw(mse.Regression(0.8, 0.3, bounded=True, series=8), 8, 2000)
    inside = ((free >= PAST.min()) & (free <= PAST.max())).all(axis=1)
    assert np.array_equal(np.isclose(bounded[:, 0], free[:, 0], rtol=1e-12), inside)


def test_redrawing_gives_up_after_its_tries():
    with pytest.raises(mse.InputError, match="all 3 tries"):
        draw(mse.Regression(0.8, 3.0, bounded=True, series=9, tries=3), 9, 10)


def test_resampling_draws_evenly_from_the_chosen_years():
    values, counts = np.unique(draw(mse.Resampled((2001, 2003)), 5), return_counts=True)
    assert set(values) == set(PAST[1:4])
    assert counts / counts.sum() == pytest.approx(1 / 3, abs=0.01)
    pairs = draw(mse.Resampled(block=2), 2, 200)
    assert set(map(tuple, pairs)) == set(zip(PAST, np.roll(PAST, -1), strict=True))


def test_regimes_last_their_durations():
    levels = np.exp(draw(mse.Regimes([1, 3], [10, 5], start=1), 80))
    assert (levels[:, 0] > 2).mean() == pytest.approx(1 - 1 / 5, abs=0.01)
    assert (levels[:, -1] > 2).mean() == pytest.approx(5 / 15, abs=0.015)


@pytest.mark.parametrize("process", PROCESSES)
def test_more_years_and_replicates_leave_the_first_unchanged(process):
    assert np.array_equal(draw(process, 3, 5), draw(process, 11, 40)[:5, :3])


@pytest.mark.parametrize("curve", [mse.BevertonHolt(1, 0.7), mse.Ricker(1, 0.7), *POWERED])
def test_steepness_is_recruitment_at_a_fifth_of_b0(curve):
    assert relative_recruits(
        kind_of(curve), shape_of(curve), 0.2, power_of(curve)
    ) == pytest.approx(0.7)
    assert relative_recruits(
        kind_of(curve), shape_of(curve), 1.0, power_of(curve)
    ) == pytest.approx(1)
    assert relative_recruits(kind_of(curve), shape_of(curve), 0.0, power_of(curve)) == 0


@pytest.mark.parametrize("potential", [0.05, 0.35, 0.9])
@pytest.mark.parametrize(
    "curve",
    [
        mse.BevertonHolt(1, 0.7),
        mse.Ricker(1, 0.9),
        mse.HockeyStick(1, 0.3),
        mse.ConstantRecruitment(1),
        *POWERED,
    ],
)
def test_equilibrium_is_where_generations_settle(curve, potential):
    depletion = 1.0
    for _ in range(500):
        depletion = potential * relative_recruits(
            kind_of(curve), shape_of(curve), depletion, power_of(curve)
        )
    assert equilibrium_depletion(
        kind_of(curve), shape_of(curve), potential, power_of(curve)
    ) == pytest.approx(depletion, abs=1e-9)


@pytest.mark.parametrize("lag", [1, 2, 3])
def test_recruits_come_from_the_spawners_of_the_lag(lag):
    recruitment = mse.Recruitment(mse.BevertonHolt(10_000, 0.6), lag=lag)
    record = run_loop(make_stock(recruitment=recruitment), mse.Procedure(mse.ConstantF(0.5)), 8)
    spawners, b0 = record["spawning_output"][0, :-lag], record["b0"][0]
    expected = 4 * 0.6 * 10_000 * spawners / (0.4 * b0 + 2 * spawners)
    assert record["recruits"][0, lag:] == pytest.approx(expected)
