from dataclasses import replace

import numpy as np
import pytest
from helpers import KINDS, make_stock, run_loop

import mse
from operating_models.components import spawning_per_fish
from operating_models.simulation.future import past_deviations
from operating_models.simulation.operating_model import resolve

RATES = {
    "lower M": {"natural_mortality": lambda m: 0.6 * m},
    "higher M": {"natural_mortality": lambda m: 1.5 * m},
    "selectivity": {"selectivity": [0.05, 0.2, 0.6, 1, 1, 0.8, 0.6, 0.5]},
}


def last_spawning(stock):
    return (
        resolve(stock).past.spawning[:, -1 - resolve(stock).model.steps : -1]
        @ resolve(stock).model.spawning_shares
    )


def spawning_per_recruit(stock, m):
    """By hand, for the annual test stock, which spawns 0.4 of the way through the year."""
    alive = np.exp(-m * np.arange(8))
    alive[-1] /= 1 - np.exp(-m)
    return (alive * np.exp(-0.4 * m) * spawning_per_fish(stock.biology).ravel()).sum()


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("change", RATES.values(), ids=RATES)
def test_a_rebuilt_history_takes_each_fleets_landings_and_ends_where_it_did(kind, change):
    stock = make_stock(f=0.5, years=10, **kind)
    new = stock.changed(**change)
    assert resolve(new).past.landings == pytest.approx(resolve(stock).past.landings, rel=1e-5)
    assert last_spawning(new) == pytest.approx(last_spawning(stock), rel=1e-4)
    assert abs(resolve(new).references["f40"] / resolve(stock).references["f40"] - 1) > 0.01
    assert new.basis == "reconstruction"


def test_changing_to_the_same_value_changes_nothing():
    stock = make_stock(fleets=2)
    new = stock.changed(natural_mortality=0.25)
    assert resolve(new).past.numbers == pytest.approx(resolve(stock).past.numbers)
    assert resolve(new).references["b0"] == pytest.approx(resolve(stock).references["b0"])


@pytest.mark.parametrize("anchored", [False, True])
def test_b0_follows_mortality(anchored):
    stock = make_stock()
    if anchored:
        curve = replace(stock.recruitment.curve, b0=10_000 * spawning_per_recruit(stock, 0.25))
        stock = replace(stock, recruitment=replace(stock.recruitment, curve=curve))
    new = stock.changed(natural_mortality=0.4)
    factor = new.recruits / stock.recruits
    assert factor == pytest.approx(factor[0, 0])
    r0 = 10_000 * factor[0, 0]
    assert resolve(new).references["b0"] == pytest.approx(r0 * spawning_per_recruit(stock, 0.4))
    assert resolve(new).past.numbers[0, 0, 1:4] == pytest.approx(
        r0 * np.exp(-0.4 * np.arange(1, 4))
    )


def test_a_long_hard_fished_history_is_rebuilt():
    stock = make_stock(f=1.6, years=80)
    new = stock.changed(natural_mortality=0.18)
    assert resolve(new).past.landings == pytest.approx(resolve(stock).past.landings, rel=1e-5)
    assert last_spawning(new) == pytest.approx(last_spawning(stock), rel=1e-3)


def test_mortality_by_draw_gives_each_draw_its_own_history():
    stock = make_stock()
    new = stock.changed(natural_mortality=mse.by([0.2, 0.3], "draw"))
    for draw, m in enumerate([0.2, 0.3]):
        alone = stock.changed(natural_mortality=m)
        assert resolve(new).past.spawning[draw] == pytest.approx(resolve(alone).past.spawning[0])
        assert resolve(new).references["b0"][draw] == pytest.approx(
            resolve(alone).references["b0"][0]
        )


def test_a_fleet_that_only_discards_keeps_its_fishing():
    stock = make_stock(fleets=2)
    stock = replace(stock, fleets=(stock.fleets[0], replace(stock.fleets[1], selectivity=0.0)))
    new = stock.changed(natural_mortality=0.3)
    assert new.fleets[1].fishing == pytest.approx(stock.fleets[1].fishing)


def test_landings_that_cannot_be_taken_are_refused():
    stock = make_stock(f=0.8, years=30)
    with pytest.raises(mse.InputError, match=r"cannot .*history='keep'"):
        stock.changed(selectivity=[0, 0, 0, 0, 0, 0, 0, 1])


def test_the_landings_outrank_the_final_spawning_output_with_a_warning():
    stock = make_stock(sigma=0.0, years=12)
    fishing = np.where(np.arange(12) == 6, 2.0, 0.4)
    stock = replace(stock, fleets=(replace(stock.fleets[0], fishing=fishing),))
    with pytest.warns(UserWarning, match="% more spawning output"):
        new = stock.changed(natural_mortality=0.5)
    assert resolve(new).past.landings == pytest.approx(resolve(stock).past.landings, rel=1e-5)
    assert new.history().f.max() == pytest.approx(3, rel=0.01)
    assert 1.001 < last_spawning(new) / last_spawning(stock) < 1.5


def test_a_kept_history_changes_only_the_future():
    stock = make_stock(sigma=0.0)
    new = stock.changed(natural_mortality=0.4, history="keep")
    assert np.array_equal(resolve(new).past.numbers[:, :-1], resolve(stock).past.numbers[:, :-1])
    # The curve is the old one, so fewer spawners per recruit also mean fewer recruits.
    share = spawning_per_recruit(stock, 0.4) / spawning_per_recruit(stock, 0.25)
    b0 = resolve(stock).references["b0"] * (4 * 0.75 * share - 0.25) / (5 * 0.75 - 1)
    assert resolve(new).references["b0"] == pytest.approx(b0)
    record = run_loop(new, mse.Procedure(mse.ConstantCatch(0.0)), years=120, replicates=1)
    assert record["spawning_output"][0, -1] == pytest.approx(b0[0], rel=1e-6)


def test_selectivity_by_fleet():
    stock = make_stock(fleets=2)
    new = stock.changed(selectivity={"net": 1.0}, history="keep")
    assert np.array_equal(new.fleets[0].selectivity, stock.fleets[0].selectivity)
    assert (new.fleets[1].selectivity[0, -1] == 1).all()
    with pytest.raises(mse.InputError, match="'trawl', 'net', not 'line'"):
        stock.changed(selectivity={"line": 1.0})


def test_steepness_keeps_b0_and_the_history_and_moves_msy():
    stock = make_stock()
    new = stock.changed(steepness=0.5, name="flat")
    assert np.array_equal(resolve(new).past.numbers[:, :-1], resolve(stock).past.numbers[:, :-1])
    assert resolve(new).references["b0"] == pytest.approx(resolve(stock).references["b0"])
    assert resolve(new).references["fmsy"] < 0.7 * resolve(stock).references["fmsy"]
    assert (new.name, new.source) == ("flat", "Changed since: steepness.")


@pytest.mark.parametrize("constant", [False, True])
def test_a_refitted_r0_keeps_the_mean_deviation(constant):
    stock = make_stock(f=0.4)
    if constant:
        stock = replace(stock, recruitment=mse.Recruitment(mse.ConstantRecruitment(10_000.0)))
    new = stock.changed(steepness=0.6, refit_r0=not constant)
    before, after = (
        np.exp(past_deviations(resolve(s), np.arange(1))[0, 1:]).mean() for s in (stock, new)
    )
    assert after == pytest.approx(before)
    assert resolve(new).references["b0"] > 1.1 * resolve(stock).references["b0"]


def with_deviations(deviations):
    stock = make_stock()
    return replace(stock, recruitment=replace(stock.recruitment, deviations=deviations))


def test_sigma_is_always_the_marginal_sd():
    assert make_stock().changed(sigma=0.7).recruitment.deviations == mse.Lognormal(0.7, 0.4)
    regression = with_deviations(mse.Regression(0.6, 0.4))  # a marginal sd of 0.5
    assert regression.changed(rho=0.8).recruitment.deviations.sd == pytest.approx(0.3)
    assert regression.changed(sigma=1.0).recruitment.deviations.sd == pytest.approx(0.8)
    regimes = with_deviations(mse.Regimes([1, 2], 10, 0)).changed(sigma=0.3, rho=0.1)
    assert regimes.recruitment.deviations.within == mse.Lognormal(0.3, 0.1)
    with pytest.raises(mse.InputError, match="Resampled deviations have no sigma"):
        with_deviations(mse.Resampled()).changed(sigma=0.3)


@pytest.mark.parametrize("history", ["rebuild", "keep"])
@pytest.mark.parametrize(
    "change",
    [
        {"natural_mortality": -0.1},
        {"natural_mortality": [0.2, 0.3]},
        {"natural_mortality": "high"},
        {"natural_mortality": mse.by([0.2, 0.3], "year")},
        {"selectivity": [1, 1, 1]},
        {"selectivity": 0.0},
        {"steepness": 0.1},
        {"rho": 1.0},
    ],
    ids=str,
)
def test_bad_values_are_refused(change, history):
    with pytest.raises(mse.InputError):
        make_stock().changed(**change, history=history)
