"""Bycatch that no advice binds, and recruits that the curve does not decide."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, run_loop

import mse
from operating_models.components import NearTerm
from operating_models.numerics.streams import Stream
from operating_models.simulation.future import launch
from operating_models.simulation.operating_model import resolve

YOUNG = 1.0 * (np.arange(8) < 2)
CLOSED = mse.Procedure(mse.ConstantCatch(0.0))


def with_bycatch(**options):
    stock = make_stock(sigma=0.0, **options)
    fishing = np.full(stock.steps, 0.1 / stock.biology.steps_per_year)
    shrimp = mse.Fleet(
        name="shrimp", fishing=fishing, selectivity=0, discard_selectivity=YOUNG, bycatch=True
    )
    return stock, replace(stock, fleets=(*stock.fleets, shrimp))


def with_near_term(stock, **values):
    return replace(stock, recruitment=replace(stock.recruitment, near_term=NearTerm(**values)))


@pytest.mark.parametrize(
    ("steps", "procedure"),
    [
        (1, CLOSED),
        (1, mse.Procedure(mse.ConstantCatch(900.0))),
        (1, mse.Procedure(mse.ConstantEffort(0.5))),
        (4, mse.Procedure(mse.ConstantEffort(0.5), closed_steps=(1,))),
    ],
)
def test_bycatch_kills_as_natural_mortality_would_under_any_advice(steps, procedure):
    plain, stock = with_bycatch(steps=steps)
    mortality = plain.biology.natural_mortality + 0.1 * YOUNG
    curve = replace(plain.recruitment.curve, b0=plain.reference_points("b0").b0[0])
    twin = replace(
        plain,
        biology=replace(plain.biology, natural_mortality=mortality),
        recruitment=replace(plain.recruitment, curve=curve),
    )
    ours, theirs = (run_loop(each, procedure, replicates=1) for each in (stock, twin))
    for name in ("spawning_output", "catch", "f"):
        assert ours[name] == pytest.approx(theirs[name], rel=1e-8)
    assert (ours["discards"] > 0).all()
    names = ["fmsy", "msy", "bmsy"]
    assert stock.reference_points(names).values == pytest.approx(twin.reference_points(names), 1e-6)
    assert stock.reference_points("b0").b0[0] == pytest.approx(curve.b0)


def test_bycatch_goes_on_under_quotas_by_fleet():
    stock = with_bycatch()[1]
    by_fleet = mse.Procedure(mse.ConstantCatch(900.0), shares={"trawl": 1.0})
    whole = run_loop(stock, mse.Procedure(mse.ConstantCatch(900.0)))
    assert run_loop(stock, by_fleet)["discards"] == pytest.approx(whole["discards"])


def test_a_bycatch_fleet_cannot_land():
    with pytest.raises(mse.InputError, match="lands nothing"):
        mse.Fleet(fishing=[0.1], selectivity=1.0, bycatch=True)


def test_a_year_class_already_born_arrives_and_the_deviations_go_on_from_it():
    stock = with_near_term(make_stock(), born=[3000.0])
    assert run_loop(stock, CLOSED)["recruits"][:, 0] == pytest.approx(3000)
    flat = mse.Recruitment(mse.ConstantRecruitment(12_000.0), mse.Lognormal(0.0, 0.5))
    stock = with_near_term(replace(stock, recruitment=flat), born=[3000.0])
    assert run_loop(stock, CLOSED)["recruits"][0, :2] == pytest.approx([3000, 6000])


def test_a_stated_mean_holds_for_its_years_and_falls_below_its_hinge(tmp_path):
    plain = make_stock(sigma=0.0).changed(rho=0.0)
    with_near_term(plain, mean=[500.0, 500.0]).save(tmp_path / "a.stock")
    stock = mse.load_stock(tmp_path / "a.stock")
    recruits = run_loop(stock, CLOSED)["recruits"][0]
    assert recruits[:2] == pytest.approx(500)
    assert recruits[2] > 5000
    assert run_loop(stock.changed(steepness=0.7), CLOSED)["recruits"][0, 0] > 5000
    low = with_near_term(plain, mean=[500.0], hinge=4 * plain.history().ssb.iloc[-1])
    assert run_loop(low, CLOSED)["recruits"][0, 0] == pytest.approx(125)


def test_the_rest_of_the_last_year_class_arrives_with_no_deviation():
    plain = make_stock(steps=4)
    recruitment = replace(plain.recruitment, shares=(0.5, 0, 0.5, 0))
    plain = replace(plain, recruitment=recruitment)
    stock = with_near_term(plain, rest=[700.0])
    ours, usual = (
        launch(resolve(each), Stream(1, np.arange(3)), each.steps + 3, each.steps + 4)
        for each in (stock, plain)
    )
    assert ours.recruits[:, stock.steps] == pytest.approx(700)
    assert (ours.multiplier[:, stock.steps + 2] == usual.multiplier[:, stock.steps + 2]).all()


def test_a_change_of_selectivity_or_of_landings_leaves_bycatch_alone():
    stock = with_bycatch()[1]
    landings = 0.8 * stock.history().catch.to_numpy()
    for new in (stock.changed(selectivity=1.0), stock.taking(landings)):
        assert new.fleets[1].fishing == pytest.approx(0.1)
    assert new.history().catch.to_numpy() == pytest.approx(landings)
