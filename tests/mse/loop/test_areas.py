"""Areas and movement: identities, the plain implementation, and management by area."""

from dataclasses import replace

import numpy as np
import pytest
from compared import ERRING, compare, rules
from helpers import KINDS, make_stock, run_loop

import mse
from operating_models.simulation.operating_model import resolve

NAMES = ["north", "south"]
POINTS = ["b0", "f40", "f01", "fmsy", "msy", "bmsy"]
OFFSHORE = mse.by(np.transpose([np.linspace(0.9, 0.2, 8), np.linspace(0.1, 0.8, 8)]), "age", "area")


def offshore(**kind):
    return make_stock(**kind, areas=mse.Areas(NAMES, OFFSHORE, staying=0.9))


@pytest.mark.parametrize("kind", KINDS)
def test_identical_areas_that_are_evenly_fished_equal_one(kind):
    one = make_stock(**KINDS[kind], implementation=ERRING)
    three = replace(one, areas=mse.Areas(["a", "b", "c"], [0.5, 0.3, 0.2], staying=0.7))
    points = [stock.reference_points(POINTS) for stock in (one, three)]
    np.testing.assert_allclose(*points, rtol=1e-9)
    procedure = mse.Procedure(lambda e: e.catch_at_f(0.3 * e.index[:, -1] / e.index[:, -2]))
    expected, found = (run_loop(stock, procedure) for stock in (one, three))
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-9, atol=1e-9, err_msg=name)
    np.testing.assert_allclose(found["area_catch"], found["catch"][..., None] * [0.5, 0.3, 0.2])
    np.testing.assert_allclose(found["area_b0"], found["b0"][:, None] * [0.5, 0.3, 0.2])
    np.testing.assert_allclose(found["area_dynamic_b0"].sum(axis=2), found["dynamic_b0"])


def test_areas_with_no_movement_and_constant_recruitment_are_separate_stocks():
    both, shares, mortality = make_stock(steps=4, fleets=2), [0.7, 0.3], [0.2, 0.4]
    constant = replace(both.recruitment, curve=mse.ConstantRecruitment(1e4))
    start = mse.by(np.outer(shares, both.initial_numbers), "area", "age")
    both = replace(
        both,
        areas=mse.Areas(NAMES, shares),
        recruitment=constant,
        initial_numbers=start,
        biology=replace(both.biology, natural_mortality=mse.by(mortality, "area")),
        fleets=[replace(k, areas=name) for k, name in zip(both.fleets, NAMES, strict=True)],
    )
    found = run_loop(both, mse.Procedure(lambda e: np.array([[900.0, 200.0]])))
    for i, catch in enumerate([900, 200]):
        alone = replace(
            both,
            areas=None,
            recruitment=replace(constant, curve=mse.ConstantRecruitment(1e4 * shares[i])),
            initial_numbers=start[..., i, :],
            recruits=both.recruits * shares[i],
            biology=replace(both.biology, natural_mortality=mortality[i]),
            fleets=[replace(both.fleets[i], areas=None)],
        )
        expected = run_loop(alone, mse.Procedure(mse.ConstantCatch(catch)))
        for name in ("spawning_output", "biomass", "catch", "dynamic_b0"):
            np.testing.assert_allclose(found[f"area_{name}"][..., i], expected[name], rtol=1e-9)


def test_movement_neither_makes_nor_loses_fish():
    moves = np.random.default_rng(1).dirichlet(np.ones(4), (4, 8, 4))
    areas = mse.Areas(list("abcd"), movement=mse.by(moves, "step", "age", "area", "to"))
    one = make_stock(steps=4, sexes=2)
    numbers = [resolve(stock).past.numbers for stock in (one, replace(one, areas=areas))]
    summed = numbers[1].reshape(-1, 2, 4, 8).sum(axis=2)
    np.testing.assert_allclose(summed.ravel(), numbers[0].ravel(), rtol=1e-12)


@pytest.mark.parametrize("steps", [1, 4])
def test_the_short_way_gives_the_unfished_shares_and_the_chance_of_staying(steps):
    shares = resolve(offshore(steps=steps)).area_shares[0, 0, :, 0]
    np.testing.assert_allclose(shares, np.broadcast_to(OFFSHORE[0, 0, 0], shares.shape))
    stock = make_stock(steps=steps, areas=mse.Areas(NAMES, [0.2, 0.8], staying=0.85))
    chances = resolve(stock).model.movement[0, 0, :, ::8]
    assert chances.diagonal() @ [0.2, 0.8] == pytest.approx(0.85)


@pytest.mark.parametrize(
    "zoning", [None, mse.Zoning(closed=["north"]), mse.Zoning(shares={"north": 0.3, "south": 0.7})]
)
def test_fishing_at_fmsy_settles_on_bmsy(zoning):
    stock = offshore(steps=2, fleets=2, sigma=0)
    stock = replace(stock, fleets=[stock.fleets[0], replace(stock.fleets[1], areas="south")])
    found = run_loop(stock, mse.Procedure(mse.ReferenceF("fmsy"), zoning=zoning), 150, 1)
    assert found["spawning_output"][0, -1] == pytest.approx(found["bmsy"][0], rel=1e-6)
    assert found["catch"][0, -1] == pytest.approx(found["msy"][0], rel=1e-6)


@pytest.mark.parametrize("displaced", ["moved", "lost"])
@pytest.mark.parametrize("closed", [["b"], {"a": [1], "c": None}])
def test_closures_agree_with_the_plain_implementation(closed, displaced):
    name, zoning = "everything in areas", mse.Zoning(closed=closed, displaced=displaced)
    for rule in (rules(name)["spr"], mse.ConstantEffort(1.2)):
        procedure = mse.Procedure(rule, zoning=zoning, data_lag=2, minimum_size=30)
        found = compare(name, procedure, implementation=ERRING)
        assert not found["area_catch"][..., 1 if "b" in closed else 2].any()


def test_displaced_effort_raises_f_in_the_open_area_unless_it_is_lost():
    stock = make_stock(areas=mse.Areas(NAMES, [0.25, 0.75], staying=0.9))

    def f_of(zoning):
        return run_loop(stock, mse.Procedure(mse.ConstantEffort(), zoning=zoning))["f"]

    np.testing.assert_allclose(f_of(mse.Zoning(closed="north")), f_of(None))
    np.testing.assert_allclose(
        f_of(mse.Zoning(closed="north", displaced="lost")), 0.75 * f_of(None)
    )


def test_a_quota_is_shared_among_areas_and_recorded_by_whole_fleets():
    zoning = mse.Zoning(shares={"north": 0.25, "south": 0.75})
    procedure = mse.Procedure(mse.SprRate(), mse.CatchAtAge(), zoning=zoning)
    found = run_loop(offshore(fleets=2), procedure, 2, 2)
    np.testing.assert_allclose(found["area_catch"], found["advice"] * [0.25, 0.75], rtol=1e-8)
    assert found["fleet_catch"].shape[2] == found["fleet_f"].shape[2] == 2
    np.testing.assert_allclose(found["fleet_catch"].sum(axis=2), found["catch"])


def test_shares_by_step_are_a_seasonal_migration():
    north = np.array([0.9, 0.6, 0.2, 0.5])
    areas = mse.Areas(NAMES, mse.by([north, 1 - north], "area", "step"), staying=0.95)
    shares = resolve(make_stock(steps=4, areas=areas)).area_shares[0, 0, :, 0, 0]
    np.testing.assert_allclose(shares, np.tile(north[:, None], 8))


def test_an_area_that_cannot_give_its_quota_does_not_cut_the_others():
    stock = make_stock(areas=mse.Areas(NAMES, {"south": 0.9, "north": 0.1}))
    zoning = mse.Zoning(shares={"north": 0.7, "south": 0.3})
    found = run_loop(stock, mse.Procedure(mse.ConstantCatch(3000), zoning=zoning))
    np.testing.assert_allclose(found["area_catch"][..., 1], 900)
    np.testing.assert_allclose(found["shortfall"][..., 0], 2100 - found["area_catch"][..., 0])
    assert (found["shortfall"] > 0).all()


def test_an_area_forgoes_its_quota_only_while_it_is_closed():
    zoning = mse.Zoning(closed={"north": [1]}, shares={"north": 0.3, "south": 0.7})
    procedure = mse.Procedure(mse.ConstantCatch(1000), decision_steps=(0, 1), zoning=zoning)
    found = run_loop(offshore(steps=2), procedure)
    np.testing.assert_allclose(found["area_catch"] / [150, 700], 1)
    np.testing.assert_allclose(found["forgone"].sum(axis=2), 150)


def test_a_closed_area_has_no_cpue():
    indices = [mse.Index(name, selectivity=None, areas=name) for name in NAMES]
    procedure = mse.Procedure(mse.SprRate(), mse.CatchAtAge(), zoning=mse.Zoning(closed="north"))
    found = run_loop(offshore(sampling=mse.Sampling(indices)), procedure, 3, 2)
    assert np.isnan(found["index"][..., 0]).all() and (found["index"][..., 1] > 0).all()
    assert not found["fit_failed"].any()


@pytest.mark.parametrize("zoning", [{"closed": "north"}, {"shares": {"north": 0.2, "south": 0.8}}])
@pytest.mark.filterwarnings("ignore:.*estimated biomass is out")
def test_managers_may_believe_in_one_area_and_still_zone(zoning):
    one, exact = make_stock(), mse.Shortcut(sigma=0.0)
    procedures = {
        name: mse.Procedure(mse.SprRate(), estimator, zoning=mse.Zoning(**zoning))
        for name, estimator in (("exact", exact), ("fitted", mse.CatchAtAge()))
    }
    study = mse.Experiment(
        {"areas": offshore(sigma=0)}, procedures, years=1, replicates=1, managers_believe=one
    )
    data = study.run(progress=False).data.squeeze()
    assert data["f"][0] == pytest.approx(one.reference_points("f40").f40[0], rel=1e-3)
    north = data["area_catch"].sel(area="north") / data["catch"]
    np.testing.assert_allclose(north, 0.2 * ("shares" in zoning), atol=1e-8)


def test_a_survey_sees_only_its_areas():
    indices = [mse.Index(name, 0.0, timing=0.0, areas=name) for name in NAMES]
    found = run_loop(offshore(sampling=mse.Sampling(indices)), mse.Procedure(mse.ConstantF(0.2)))
    np.testing.assert_allclose(found["index"], found["area_biomass"])


def test_the_recruits_shares_vary_by_year_whatever_the_batch():
    areas, varies = mse.Areas(NAMES), mse.Variability(area_sd=0.5)
    stock = make_stock(areas=areas, variability=varies)
    stock = replace(stock, biology=replace(stock.biology, weight=[1] + 7 * [0], fecundity=1))
    biomass = run_loop(stock, mse.Procedure(mse.ConstantEffort()), 10, 300)["area_biomass"]
    assert np.log(biomass[..., 0] / biomass[..., 1]).std() == pytest.approx(0.5 * 2**0.5, rel=0.05)
    fewer = run_loop(stock, mse.Procedure(mse.ConstantEffort()), 4, 7)["area_biomass"]
    np.testing.assert_array_equal(fewer, biomass[:7, :4])


def test_results_hold_areas_beside_a_stock_with_none(tmp_path):
    def local(o):
        return (o.area_spawning_output < 0.3 * o.area_b0).any(axis=2)

    offshore().save(tmp_path / "a.stock")
    scenarios = {"areas": mse.load_stock(tmp_path / "a.stock"), "whole": make_stock(f=0.1)}
    study = mse.Experiment(
        scenarios, {"p": mse.Procedure(mse.ConstantF(0.25))}, years=4, replicates=3,
        metrics={"p_local": local}, managers_believe="each",
    )  # fmt: skip
    study.run(tmp_path / "r.h5", progress=False).close()
    with replace(study, replicates=5).run(tmp_path / "r.h5", progress=False) as results:
        data = results.data.sel(scenario="areas")
        np.testing.assert_allclose(data["area_biomass"].sum("area"), data["biomass"])
        risks = results.summary(metrics={"p_again": local}).set_index(["metric", "scenario"]).value
        assert risks["p_local"].tolist() == risks["p_again"].tolist()
        assert risks["p_local", "areas"] > risks["p_local", "whole"]
        results.export(tmp_path / "areas.csv", "areas")
    assert (tmp_path / "areas.csv").read_text().count("south") == 20


def test_a_changed_stock_keeps_its_areas_and_landings():
    stock = offshore(sexes=2)
    changed = stock.changed(natural_mortality=0.3)
    np.testing.assert_allclose(changed.history().catch, stock.history().catch, rtol=1e-4)
    jumped = mse.stresses.MortalityJump(2)(
        stock.changed(natural_mortality=mse.by([0.2, 0.3], "area"), history="keep")
    )
    assert run_loop(jumped, mse.Procedure(mse.SprRate(), mse.Shortcut()))["area_catch"].all()


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: mse.Areas(NAMES, [0.5, 0.6]), "sum to 1, not 1.1"),
        (lambda: mse.Areas(NAMES, movement=[[0.9, 0.2], [0.1, 0.8]]), "from an area must sum"),
        (lambda: mse.Areas(NAMES, movement=[[1], [0.2, 0.8]]), "rows of one length"),
        (lambda: mse.Zoning(closed=1), "must name areas"),
        (lambda: mse.Areas(NAMES, OFFSHORE), "need staying"),
        (lambda: make_stock(areas=mse.Areas(NAMES, [0.1, 0.9], staying=0.5)), "too low"),
        (lambda: make_stock(initial_numbers=mse.by([1, 2], "area")), "2 values by area"),
        (lambda: offshore(sampling=mse.Sampling([mse.Index(areas="east")])), "not 'east'"),
        (lambda: mse.Zoning(closed=["north"], shares={"north": 1}), "always closed"),
        (
            lambda: run_loop(
                make_stock(), mse.Procedure(mse.SprRate(), zoning=mse.Zoning(closed="a"))
            ),
            "no areas",
        ),
        (
            lambda: run_loop(
                offshore(), mse.Procedure(mse.SprRate(), zoning=mse.Zoning(closed=NAMES))
            ),
            "F would always be 0",
        ),
    ],
)
def test_mistakes_are_named(build, words):
    with pytest.raises(mse.InputError, match=words):
        build()
