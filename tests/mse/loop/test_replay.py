"""Management that starts in a past year."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import KINDS, make_stock, run_loop

import mse
from operating_models.dynamics.yearly import yearly_series
from operating_models.simulation.operating_model import resolve
from operating_models.stocks.chilean_hake import LANDINGS

SERIES = ("spawning_output", "biomass", "recruits", "f", "catch", "discards", "dynamic_b0")


def history(stock):
    return yearly_series(resolve(stock).model, resolve(stock).past, 0, stock.steps)


def assert_history(stock, record, start):
    for name in SERIES:
        real = history(stock)[name][:, start - stock.first_year :]
        np.testing.assert_allclose(record[name], real, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("start", [2000, 2007, 2019])
@pytest.mark.parametrize("kind", KINDS)
def test_the_real_catches_give_back_the_real_history(kind, start):
    stock = make_stock(**KINDS[kind], f=0.5)
    real = mse.Procedure(lambda e: history(stock)["catch"][0, e.year - 2000])
    assert_history(stock, run_loop(stock, real, 2020 - start, 1, start=start), start)


@pytest.mark.parametrize("start", [1968, 1982])
def test_the_printed_landings_give_back_every_draw_of_hake(start):
    stock = mse.load_stock("chilean_hake", draws=20)
    real = mse.Procedure(lambda e: LANDINGS[e.year - 1968])
    assert_history(stock, run_loop(stock, real, 1997 - start, 20, start=start), start)


def test_catches_by_fleet_and_step_give_back_the_history():
    stock = make_stock(**KINDS["everything"])
    landings = resolve(stock).past.landings
    real = mse.Procedure(
        lambda e: landings[:, (e.year - 2000) * 4 + e.step], decision_steps=(0, 1, 2, 3)
    )
    assert_history(stock, run_loop(stock, real, 15, 1, start=2005), 2005)


def test_each_year_keeps_its_recruits_per_egg():
    stock = make_stock(f=0.6)
    real, unfished = (
        history(stock),
        run_loop(stock, mse.Procedure(mse.ConstantF(0)), 20, 1, start=2000),
    )
    assert unfished["recruits"][0, -1] > 3 * real["recruits"][0, -1]
    np.testing.assert_allclose(
        *(one["recruits"][:, 1:] / one["spawning_output"][:, :-1] for one in (unfished, real))
    )


def test_each_year_keeps_its_weights_and_selectivity():
    base, rng = make_stock(), np.random.default_rng(4)
    weight, selectivity = rng.uniform(0.2, 1, (2, 20, 8))
    selectivity[:, -1] = 1.0
    stock = replace(
        base,
        biology=mse.Biology(
            ages=base.biology.ages,
            natural_mortality=0.25,
            weight=mse.by(weight, "year", "age"),
            maturity=base.biology.maturity,
        ),
        fleets=(
            mse.Fleet(fishing=np.full(20, 0.2), selectivity=mse.by(selectivity, "year", "age")),
        ),
    )
    catch = run_loop(stock, mse.Procedure(mse.ConstantF(0.7)), 1, 1, start=2010)["catch"]
    f = 0.7 * selectivity[10]
    baranov = (
        resolve(stock).past.numbers[0, 10] * weight[10] * f / (f + 0.25) * -np.expm1(-f - 0.25)
    )
    assert catch[0, 0] == pytest.approx(baranov.sum())


def test_a_replay_that_runs_past_history_meets_the_same_future():
    stock = make_stock()
    catches = np.append(history(stock)["catch"][0], [1500] * 5)
    procedure = mse.Procedure(lambda e: catches[e.year - 2000])
    through, after = run_loop(stock, procedure, 15, start=2010), run_loop(stock, procedure, 5)
    np.testing.assert_allclose(through["biomass"][:, 10:], after["biomass"], rtol=1e-6)
    assert after["biomass"][:, -1].std() > 0


def test_a_replayed_estimator_sees_the_replayed_catches_only():
    stock, seen = mse.load_stock("chilean_hake", draws=20), []

    def estimator(data):
        seen.append(np.median(data.catch.values, axis=0))
        return np.ones(data.replicates)

    run_loop(stock, mse.Procedure(mse.ConstantCatch(1000), estimator), 4, 20, start=1982)
    np.testing.assert_array_equal(seen[0], LANDINGS[:14])
    np.testing.assert_allclose(seen[-1][14:], [1000] * 3, rtol=0.05)


def test_the_curve_of_catches_that_cannot_be_sustained():
    stock, catches = make_stock(sigma=0.6), [5000, 0, 3000, 1e6]
    curve = mse.shortfall_curve(stock, catches, (2015, 2039), replicates=60)
    assert curve["catch"].tolist() == sorted(catches)
    record = run_loop(stock, mse.Procedure(mse.ConstantCatch(3000)), 25, 60, start=2015)
    missed = (record["catch"] < 2999.99).any(axis=1).mean()
    assert 0 < missed < 1
    assert curve["value"][[0, 1, 3]].tolist() == pytest.approx([0, missed, 1])
    assert curve["value"].is_monotonic_increasing


@pytest.mark.parametrize(
    ("catches", "years", "words"),
    [
        ([1], (1990, 2010), "first year"),
        ([], (2000, 2010), "one or more"),
        ([1], 2000, "first, last"),
    ],
)
def test_mistakes_are_named(catches, years, words):
    with pytest.raises(mse.InputError, match=words):
        mse.shortfall_curve(make_stock(), catches, years)
