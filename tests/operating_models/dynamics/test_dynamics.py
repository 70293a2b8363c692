from dataclasses import replace

import numpy as np
import pytest
from helpers import KINDS, make_stock, run_loop

import mse
from operating_models.simulation.operating_model import resolve


def tiny(**changes):
    """Three ages and two years, small enough to work by hand."""
    settings = {
        "name": "tiny",
        "first_year": 2000,
        "biology": mse.Biology(
            ages=[1, 2, 3], natural_mortality=0.2, weight=[1, 2, 3], maturity=[0, 0.5, 1],
            spawning_time=0.5, fishing_before_spawning=0.25,
        ),
        "fleets": (
            mse.Fleet(
                fishing=[0.4, 0.0], selectivity=[0, 0.5, 1], weight=[1, 2.5, 3.5],
                discard_selectivity=[0.25, 0, 0], discard_weight=0.5,
            ),
        ),
        "recruitment": mse.Recruitment(mse.ConstantRecruitment(100)),
        "initial_numbers": [0, 60, 30],
        "recruits": [100, 80],
    }  # fmt: skip
    return mse.Stock(**settings | changes)


def test_a_year_worked_by_hand():
    stock, numbers, f = tiny(), np.array([100, 60, 30]), np.array([0.1, 0.2, 0.4])
    caught = numbers * f / (f + 0.2) * (1 - np.exp(-f - 0.2))
    left = numbers * np.exp(-f - 0.2)
    spawners = numbers * np.exp(-0.1) * [0, 1, 3]
    first, second = stock.history().itertuples()
    assert first.catch == pytest.approx(2.5 * caught[1] + 3.5 * caught[2])
    assert resolve(stock).past.discards[0, 0] == pytest.approx(0.5 * caught[0])
    assert first.ssb == pytest.approx(spawners @ np.exp(-0.25 * f))
    assert first.dynamic_depletion == pytest.approx(first.ssb / spawners.sum())
    assert (first.f, first.biomass) == pytest.approx((0.4, 310))
    assert second.biomass == pytest.approx(80 + 2 * left[0] + 3 * (left[1] + left[2]))
    unfished = np.exp(-0.3) * (100 + 3 * 90)
    assert second.dynamic_depletion == pytest.approx(second.ssb / unfished)
    b0 = 100 * np.exp(-0.3) * (1 + 3 * np.exp(-0.2) / (1 - np.exp(-0.2)))
    assert second.static_depletion == pytest.approx(second.ssb / b0)


def test_a_step_with_no_spawning_has_no_static_depletion():
    year = make_stock(steps=4).history().tail(4)
    assert year.static_depletion.isna().tolist() == [True, True, False, True]
    assert year.dynamic_depletion.between(0.1, 1).all()


def test_without_a_plus_group_the_oldest_die():
    stock = tiny(biology=replace(tiny().biology, plus_group=False))
    assert resolve(stock).past.numbers[0, 1, 2] == pytest.approx(60 * np.exp(-0.4))


def test_f_can_be_a_mean_over_ages():
    assert tiny(f_ages=(1, 2)).history().f[0] == pytest.approx(0.15)


def test_f_and_spawning_are_the_females():
    one = tiny()
    selectivity = mse.by([[0, 0.5, 1], [2, 2, 2]], "sex", "age")
    two = tiny(
        biology=replace(one.biology, sexes=2),
        fleets=(replace(one.fleets[0], selectivity=selectivity),),
        recruits=[200, 160],
    )
    assert two.history()[["f", "ssb"]].to_numpy() == pytest.approx(
        one.history()[["f", "ssb"]].to_numpy()
    )
    assert two.history().catch[0] > 2 * one.history().catch[0]


def test_four_even_quarters_make_a_year():
    year = tiny(biology=replace(tiny().biology, fishing_before_spawning=None))
    quarters = tiny(
        biology=replace(year.biology, steps_per_year=4, spawning_steps=(2,), spawning_time=0),
        fleets=(replace(year.fleets[0], fishing=np.repeat([0.1, 0], 4)),),
        recruits=[100, 0, 0, 0, 80, 0, 0, 0],
    )
    ours, whole = quarters.history(), year.history()
    assert ours.catch[:4].sum() == pytest.approx(whole.catch[0])
    assert ours.ssb[2::4].to_numpy() == pytest.approx(whole.ssb.to_numpy())
    assert quarters.reference_points().to_numpy() == pytest.approx(
        year.reference_points().to_numpy(), rel=1e-6, nan_ok=True
    )


def test_the_future_takes_the_recent_mean_unless_it_is_given():
    def survival(mortality):
        biology = replace(
            tiny().biology, natural_mortality=mse.by(mortality, "year"), weight=[0, 1, 0]
        )
        stock = tiny(biology=biology, recent_years=(2000, 2001))
        return run_loop(stock, mse.Procedure(mse.ConstantCatch(0)), 4)["biomass"][0, 1:] / 100

    assert survival([0.1, 0.3]) == pytest.approx(np.exp([-0.2] * 3))
    assert survival([0.1, 0.3, 0.5, 0.7]) == pytest.approx(np.exp([-0.5, -0.7, -0.7]))


@pytest.mark.parametrize("kind", KINDS)
def test_a_stock_can_be_made_to_take_given_landings(kind):
    landings = np.linspace(500, 2000, 20)
    catch = make_stock(**KINDS[kind]).taking(landings).history().catch
    assert catch.to_numpy().reshape(20, -1).sum(axis=1) == pytest.approx(landings, rel=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_a_catch_that_cannot_be_taken_is_cut_and_the_stock_collapses_to_zero(kind):
    record = run_loop(
        make_stock(max_f=30, **KINDS[kind]), mse.Procedure(mse.ConstantCatch(1e6)), 500, 1
    )
    assert record["f"] == pytest.approx(30)
    assert record["shortfall"][..., 0] == pytest.approx(1e6 - record["catch"])
    assert record["spawning_output"][0, -1] < 1e-30
    assert all(np.isfinite(record[name]).all() for name in ("biomass", "catch", "recruits"))


def test_an_empty_stock_gives_zeros():
    stock = make_stock(initial_numbers=0.0, recruits=np.zeros(20))
    for rule in (
        mse.ConstantCatch(10),
        mse.SprRate(),
        mse.Escapement(5),
        mse.Threshold(mse.ConstantRate(0.1)),
    ):
        record = run_loop(stock, mse.Procedure(rule))
        assert not record["catch"].any()
        assert not record["spawning_output"].any()


def test_the_lower_f_is_chosen_where_growth_makes_the_catch_fall_again():
    weight = mse.by(np.geomspace(0.05, 20, 4), "step")
    stock = make_stock(steps=4, max_f=40)
    stock = replace(stock, biology=replace(stock.biology, weight=weight))
    catches = [run_loop(stock, mse.Procedure(mse.ConstantF(f)), 1, 1) for f in (1.5, 40)]
    assert catches[0]["f"][0, 0] == pytest.approx(1.5)
    assert catches[1]["advice"][0, 0, 0] < catches[0]["advice"][0, 0, 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recruits": [100, -1]}, "recruits must be at least 0, not -1"),
        ({"initial_numbers": [1, 2]}, "initial_numbers has 2 values by age"),
        ({"recruits": [1, 1, 1]}, "fishes in 2 steps; history has 3"),
        ({"f_ages": (2, 9)}, "within the ages 1 to 3"),
        ({"recent_years": (2000, 2005)}, "must end by 2001"),
        ({"initial_numbers": np.ones((2, 3))}, "name its axes"),
        ({"recruits": np.ones((3, 2)), "initial_numbers": mse.by([1, 2], "draw")}, "has 2 draws"),
    ],
)
def test_a_stock_is_checked_when_built(changes, message):
    with pytest.raises(mse.InputError, match=message):
        tiny(**changes)
