"""Stresses, and grids of scenarios."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, run_loop, simulate

import mse
from mse import stresses
from operating_models.numerics.streams import Stream
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve

UNFISHED = mse.Procedure(mse.ConstantF(0))
# Recruitment that ignores the stock shows a stress with no echo.
STOCK = make_stock(
    recruitment=mse.Recruitment(mse.ConstantRecruitment(1e4), mse.Lognormal(0.4, 0.5)),
    sampling=mse.Sampling(indices=(mse.Index("cpue", 0, None), mse.Index(cv=0)), catch_cv=0),
)


def observed(stock, rule, years=6):
    seen = []

    def estimator(data):
        seen.append(data)
        return np.ones(data.replicates)

    return run_loop(stock, mse.Procedure(rule, estimator), years), seen[-1]


@pytest.mark.parametrize(
    ("stress", "expected"),
    [
        (stresses.RecruitmentFailure(), [0.2, 0.2, 0.2, 1, 1, 1]),
        (stresses.RecruitmentFailure(0.1, 2022, duration=2), [1, 1, 0.1, 0.1, 1, 1]),
        (stresses.RegimeShift(0.5, 2023), [1, 1, 1, 0.5, 0.5, 0.5]),
        (stresses.ElNino(0.3, years=[2021, 2024]), [1, 0.3, 1, 1, 0.3, 1]),
    ],
)
def test_recruitment_stresses_strike_the_stated_years(stress, expected):
    usual, stressed = (run_loop(s, UNFISHED, 6)["recruits"] for s in (STOCK, stress(STOCK)))
    np.testing.assert_allclose(stressed / usual, np.tile(expected, (4, 1)))


def test_random_el_nino_years_strike_all_stocks_together():
    fishery = mse.Fishery((STOCK, replace(STOCK, name="other")))

    def recruits(scenario, years=10):
        records = simulate(scenario, UNFISHED, range(2020, 2020 + years), Stream(1, np.arange(500)))
        return np.array([record["recruits"] for record in records])

    stressed = stresses.ElNino(0.25, every=5)(fishery)
    struck = np.isclose(recruits(stressed) / recruits(fishery), 0.25)
    assert struck.mean() == pytest.approx(0.2, abs=0.02)
    np.testing.assert_array_equal(struck[0], struck[1])
    np.testing.assert_array_equal(recruits(stressed, 4), recruits(stressed)[..., :4])


@pytest.mark.parametrize("steps", [1, 4])
def test_a_jump_in_m_kills_the_stated_ages_in_the_stated_years(steps):
    stock = make_stock(steps=steps)
    model = resolve(stresses.MortalityJump(2, 2022, duration=3, ages=(2, 4))(stock)).model
    expected = np.full((26, 8), 0.25)
    expected[22:25, 1:4] = 0.5
    np.testing.assert_allclose(
        model.natural_mortality[0].reshape(-1, steps, 8).sum(axis=1), expected
    )


def test_a_lasting_jump_leads_to_the_new_equilibrium_and_nobody_is_told():
    stock = replace(STOCK, recruitment=mse.Recruitment(mse.ConstantRecruitment(1e4)))
    stressed = stresses.MortalityJump(2)(stock)
    numbers = 1e4 * np.exp(-0.5 * np.arange(8))
    numbers[-1] /= 1 - np.exp(-0.5)
    biomass = run_loop(stressed, UNFISHED, 60)["biomass"]
    np.testing.assert_allclose(biomass[:, -1], numbers @ stock.biology.weight.ravel())
    np.testing.assert_allclose(stressed.history(), stock.history())
    np.testing.assert_allclose(stressed.reference_points(), stock.reference_points())
    np.testing.assert_allclose(
        nominal_assumptions(resolve(stressed)).biology.natural_mortality, 0.25
    )


@pytest.mark.parametrize("jump_first", [False, True])
@pytest.mark.parametrize("history", ["keep", "rebuild"])
def test_a_jump_and_a_change_of_m_do_not_disturb_each_other(jump_first, history, tmp_path):
    def change(stock):
        return stock.changed(natural_mortality=0.3, history=history)

    jump = stresses.MortalityJump(2, duration=2)
    both = change(jump(STOCK)) if jump_first else jump(change(STOCK))
    both.save(tmp_path / "both.stock")
    for stock in (both, mse.load_stock(tmp_path / "both.stock")):
        np.testing.assert_allclose(
            resolve(stock).model.natural_mortality[0, 20:, 0], [0.6, 0.6, 0.3]
        )
        np.testing.assert_allclose(stock.reference_points(), change(STOCK).reference_points())
        assert type(nominal_assumptions(resolve(stock)).biology) is mse.Biology


def test_jumps_multiply():
    stock = stresses.MortalityJump(3, 2021, 1)(stresses.MortalityJump(2)(STOCK))
    np.testing.assert_allclose(
        resolve(stock).model.natural_mortality[0, 19:, 0], [0.25, 0.5, 1.5, 0.5]
    )


def test_unreported_catch_is_taken_but_never_seen():
    record, data = observed(stresses.UnreportedCatch(0.3)(STOCK), mse.ConstantCatch(1000))
    np.testing.assert_allclose(record["catch"], 1300)
    np.testing.assert_allclose(data.catch.values[:, 20:], 1000)
    np.testing.assert_allclose(data.catch.values[0, :20], STOCK.history()["catch"])


def test_a_hyperstable_cpue_falls_by_a_power_of_the_true_fall():
    (_, true), (_, stable) = (
        observed(s, mse.ConstantEffort(5)) for s in (STOCK, stresses.HyperstableCpue(0.5)(STOCK))
    )
    fall, seen = (d.index("cpue").values / d.index("cpue").values[:, 19:20] for d in (true, stable))
    assert fall[:, -1].max() < 0.7
    np.testing.assert_allclose(seen, np.sqrt(fall))
    np.testing.assert_array_equal(stable.index("survey").values, true.index("survey").values)


def test_a_grid_crosses_levels_and_multiplies_their_weights():
    other = replace(STOCK, name="other")
    scenarios, weights = mse.grid(
        STOCK,
        {
            "model": {"a": None, "b": other},
            "catch": {"true": None, "more": stresses.UnreportedCatch(0.2)},
        },
        {"catch": {"true": 4, "more": 1}},
    )
    assert list(weights.values()) == pytest.approx([0.4, 0.1, 0.4, 0.1])
    assert scenarios["model=a, catch=true"] is STOCK
    last = scenarios["model=b, catch=more"]
    assert (last.name, last.implementation.unreported) == ("other", 0.2)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: stresses.MortalityJump(2, 2010)(STOCK), "history runs to 2019"),
        (lambda: stresses.MortalityJump(2, ages=(20, 30))(STOCK), "no ages"),
        (lambda: stresses.RegimeShift(-1), "factor"),
        (lambda: stresses.RecruitmentFailure(duration=0), "duration"),
        (lambda: stresses.ElNino(0.3), "one of every and years"),
        (lambda: stresses.HyperstableCpue()(make_stock()), "no CPUE"),
        (lambda: mse.grid(STOCK, {"a": {"x": None}, "b": {"y": STOCK}}), "the first"),
        (lambda: mse.grid(STOCK, {"a": {"x=1": None}}), "cannot hold"),
        (lambda: mse.grid(STOCK, {"a": {"x": 0.3}}), "must give a stock"),
        (lambda: mse.grid(STOCK, {"a": {"x": None, "y": None}}, {"a": {"x": 1}}), "for each"),
    ],
)
def test_mistakes_are_named(ask, words):
    with pytest.raises(mse.InputError, match=words):
        ask()
