from dataclasses import replace

import numpy as np
import pytest
from helpers import KINDS, make_stock, run_loop
from scipy.optimize import brentq

import mse
from validation.imports import plaice_points


def one_year(biology, fleet, curve, **settings):
    recruitment = mse.Recruitment(curve)
    return mse.Stock(
        name="x", first_year=2000, biology=biology, fleets=(fleet,), recruitment=recruitment,
        initial_numbers=1.0, recruits=[1.0], **settings,
    )  # fmt: skip


def flat_stock(curve, m=0.2, **biology):
    """Every age alike, so that spawning per recruit is 1 / (1 - exp(-Z))."""
    biology = mse.Biology(ages=[1, 2, 3], natural_mortality=m, weight=1, maturity=1, **biology)
    return one_year(biology, mse.Fleet(fishing=[0.1], selectivity=1), curve)


@pytest.mark.outside_data
def test_north_sea_plaice_matches_flbrp_to_one_in_ten_thousand(outside):
    assert [figure.agrees for figure in plaice_points(outside)] == [True] * 7


def test_the_usual_points_include_the_stocks_own_limit_and_target():
    points = make_stock(limit=0.3, target=0.6).reference_points().filter(like="fb")
    assert points.columns.tolist() == ["fb20", "fb30", "fb40", "fb60"]
    assert points.iloc[0].is_monotonic_decreasing


def test_points_match_closed_forms():
    def f_for(share):
        return -np.log(1 - (1 - np.exp(-0.2)) / share) - 0.2

    points = flat_stock(mse.BevertonHolt(1000, 0.7)).reference_points().iloc[0]
    assert points.b0 == pytest.approx(1000 / (1 - np.exp(-0.2)))
    assert points.f40 == pytest.approx(f_for(0.4), rel=1e-9)
    assert points.fb40 == pytest.approx(f_for((0.4 * 2.5 + 0.3) / 2.8), rel=1e-9)
    # Yield per recruit is F / (F + M), whose slope is a tenth of the first at M (sqrt(10) - 1).
    assert points.f01 == pytest.approx(0.2 * (np.sqrt(10) - 1), rel=1e-7)


def test_spawning_time_and_no_plus_group():
    def spawning(f):
        return np.exp(-(0.2 + f) * np.array([0.5, 1.5, 2.5])).sum()

    stock = flat_stock(mse.ConstantRecruitment(1), plus_group=False, spawning_time=0.5)
    expected = brentq(lambda f: spawning(f) / spawning(0) - 0.35, 0, 5, xtol=1e-14)
    assert stock.reference_points("f35").iloc[0, 0] == pytest.approx(expected, rel=1e-9)


def test_a_point_that_does_not_exist_is_nan():
    points = flat_stock(mse.ConstantRecruitment(1), m=0.5).reference_points().iloc[0]
    # Yield only levels off, and the recruits alone give 39% of unfished spawning.
    assert points[["fmax", "fmsy", "msy", "f20"]].isna().all()
    assert points[["f01", "f40"]].notna().all()


def test_a_hockey_stick_peaks_at_its_collapse_and_skips_lower_biomass():
    points = flat_stock(mse.HockeyStick(1, 0.3)).reference_points().iloc[0]
    assert points.fmsy == pytest.approx(points.f30, rel=1e-4)
    assert points.fb40 == pytest.approx(points.f40)
    assert np.isnan(points.fb20)


def test_each_draw_has_its_own_points_and_each_period_too():
    m = mse.by([0.1, 0.3], "draw")
    both = flat_stock(mse.ConstantRecruitment(1), m).reference_points("f01").f01
    assert both.to_numpy() == pytest.approx(np.array([0.1, 0.3]) * (np.sqrt(10) - 1), rel=1e-7)
    stock = flat_stock(mse.ConstantRecruitment(1))
    biology = replace(stock.biology, natural_mortality=mse.by([0.1, 0.2, 0.6], "year"))
    fleets = (mse.Fleet(fishing=[0.1] * 3, selectivity=1),)
    stock = replace(stock, biology=biology, recruits=[1] * 3, fleets=fleets)
    for years, mean in [(None, 0.6), ((2000, 2001), 0.15), ((2000, 2002), 0.3)]:
        found = stock.reference_points("f01", years).iloc[0, 0]
        assert found == pytest.approx(mean * (np.sqrt(10) - 1), rel=1e-7)


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(mse.InputError, match=r"'F40%'.*fb40"):
        make_stock().reference_points("F40%")


@pytest.mark.parametrize("kind", KINDS)
def test_fishing_at_a_reference_f_converges_on_its_equilibrium(kind):
    stock = make_stock(sigma=0, **KINDS[kind])
    at_msy = run_loop(stock, mse.Procedure(mse.ReferenceF("fmsy")), 120, 1)
    assert at_msy["catch"][0, -1] == pytest.approx(at_msy["msy"][0], rel=1e-7)
    assert at_msy["spawning_output"][0, -1] == pytest.approx(at_msy["bmsy"][0], rel=1e-7)
    at_b40 = run_loop(stock, mse.Procedure(mse.ReferenceF("fb40")), 120, 1)
    assert at_b40["spawning_output"][0, -1] == pytest.approx(0.4 * at_b40["b0"][0], rel=1e-7)


def test_equilibrium_holds_with_recruits_in_the_step_of_spawning():
    stock = make_stock(sigma=0)
    biology = replace(stock.biology, ages=np.arange(8), maturity=[0, 0.5, 1, 1, 1, 1, 1, 1])
    record = run_loop(
        replace(stock, biology=biology), mse.Procedure(mse.ReferenceF("fb40")), 120, 1
    )
    assert record["spawning_output"][0, -1] == pytest.approx(0.4 * record["b0"][0], rel=1e-7)


def test_fmsy_yields_more_than_its_neighbours():
    stock = make_stock(sigma=0, **KINDS["everything"])
    rules = [mse.ReferenceF("fmsy", multiplier) for multiplier in (0.99, 1, 1.01)]
    yields = [run_loop(stock, mse.Procedure(rule), 150, 1)["catch"][0, -1] for rule in rules]
    assert np.argmax(yields) == 1
