"""Measures that meet: shares, mixed fisheries, quotas beside efforts, and the edge of history."""

from dataclasses import replace

import numpy as np
import pytest
from compared import STOCKS, idle, steady
from helpers import make_stock, run_loop, simulate
from reference.life import Life
from reference.points import Points

import mse
from mse.variables import Bound
from operating_models.numerics.streams import Stream

STEADY = steady(make_stock(fleets=2, sigma=0))
RECENT_F = make_stock().history().f.iloc[-1]
SHARES = {"trawl": 0.8, "net": 0.2}


def spr(record, stock):
    unfished = stock.reference_points(["b0", "r0"]).iloc[0]
    return record["spawning_output"][0, -1] / record["recruits"][0, -1] * unfished.r0 / unfished.b0


def together(procedure, *stocks, years=4):
    fishery = mse.Fishery([replace(stock, name=str(k)) for k, stock in enumerate(stocks)])
    return simulate(fishery, procedure, range(2020, 2020 + years), Stream(1, np.arange(3)))


def test_f40_under_shares_leaves_40_percent_and_lands_the_shares():
    record = run_loop(STEADY, mse.Procedure(mse.SprRate(0.4), shares=SHARES), 120, 1)
    assert spr(record, STEADY) == pytest.approx(0.4, rel=1e-6)
    assert record["f"] == pytest.approx(record["f40"][0], rel=1e-9)
    assert record["fleet_catch"][..., 0] == pytest.approx(0.8 * record["catch"])


def test_msy_under_shares_is_the_most_that_they_can_yield():
    procedure = mse.Procedure(mse.SprRate(), shares=SHARES)
    record, plain = run_loop(STEADY, procedure, 1, 1), Points(Life(STEADY, 0, procedure))
    fmsy = record["fmsy"][0]
    yields = [plain.equilibrium(f)[1] for f in fmsy * np.array([0.99, 1, 1.01])]
    assert yields[1] == pytest.approx(record["msy"][0], rel=1e-9)
    assert np.argmax(yields) == 1


def test_an_escapement_is_left_under_shares():
    stock = replace(STEADY, biology=replace(STEADY.biology, spawning_time=0))
    level = 0.9 * stock.history().ssb.iloc[-1]
    record = run_loop(stock, mse.Procedure(mse.Escapement(level), shares=SHARES), 4, 1)
    assert record["spawning_output"][0, 1:] == pytest.approx(level, rel=1e-8)


def test_a_retired_fleet_takes_its_share_in_its_old_season():
    stock = idle(fleets=["net"], years=3)
    procedure = mse.Procedure(mse.ConstantCatch(1000), shares=SHARES, decision_steps=(0, 2))
    record = run_loop(stock, procedure, 3, 1)
    assert record["fleet_catch"][0] == pytest.approx(np.tile([800, 200], (3, 1)))
    assert not run_loop(stock, mse.Procedure(mse.ConstantCatch(1000)))["fleet_catch"][..., 1].any()


def test_stated_recent_years_keep_an_idle_fleet_idle():
    procedure, stock = mse.Procedure(mse.ConstantEffort(1)), STOCKS["idle fleet"]
    assert run_loop(stock, procedure)["fleet_effort"] == pytest.approx(1)
    retired = run_loop(replace(stock, recent_years=(2007, 2007)), procedure)
    assert not retired["fleet_catch"][..., 0].any()
    assert np.isnan(retired["fleet_effort"][..., 0]).all()


def quota_and_effort(estimate):
    return mse.Advice(np.array([[1500, np.inf]]), np.array([[np.inf, 1.0]]))


@pytest.mark.parametrize("rule", [quota_and_effort, mse.Threshold(quota_and_effort, 0.01, 0.02)])
def test_one_fleet_has_a_quota_and_another_an_effort(rule):
    record = run_loop(STEADY, mse.Procedure(rule, data_lag=2), 6, 1)
    assert record["fleet_catch"][..., 0] == pytest.approx(1500)
    assert record["fleet_effort"][..., 1] == pytest.approx(1)
    assert not record["forgone"].any()
    assert record["estimated_biomass"][:, 2:] == pytest.approx(record["true_biomass"][:, 2:])


def test_an_estimator_carries_a_quota_beside_an_effort_over_its_lag():
    exact = mse.Sampling(indices=[mse.Index(cv=0.02)], catch_cv=0.01, age_samples=2000)
    stock = replace(
        STEADY, fleets=[replace(STEADY.fleets[0], name=n) for n in "ab"], sampling=exact
    )
    record = run_loop(stock, mse.Procedure(quota_and_effort, mse.CatchAtAge(), data_lag=3), 5, 2)
    assert record["estimated_biomass"] == pytest.approx(record["true_biomass"], rel=0.1)


def test_max_change_limits_the_quota_and_the_effort_apart():
    def far_off(estimate):
        return mse.Advice(np.array([[1e5, np.inf]]), np.array([[np.inf, 0.01]]))

    record = run_loop(STEADY, mse.Procedure(far_off, max_change=0.1), 3, 1)
    assert np.diff(np.log(record["fleet_catch"][0, :, 0])) == pytest.approx(np.log(1.1))
    assert record["fleet_effort"][0, :, 1] == pytest.approx([0.9, 0.81, 0.729])


def test_a_fleet_with_no_limit_at_all_is_refused():
    with pytest.raises(mse.InputError, match="catch of inf"):
        run_loop(STEADY, mse.Procedure(lambda e: np.array([[1500, np.inf]])))


def test_one_stocks_largest_f_does_not_stop_the_others():
    frail, robust = together(
        mse.Procedure(mse.ConstantEffort(3)), make_stock(max_f=0.3), make_stock()
    )
    assert frail["f"] == pytest.approx(0.3)
    assert robust["f"] == pytest.approx(3 * RECENT_F)
    assert (frail["constraint"] == Bound.MAX_F).all()
    assert (robust["constraint"] == Bound.RULE).all()


@pytest.mark.parametrize(("catch", "bound"), [(0, Bound.OTHER_CLOSED), (10, Bound.OTHER_STOCK)])
def test_the_trace_names_the_other_stock(catch, bound):
    rules = {"0": mse.ConstantCatch(catch), "1": mse.ConstantCatch(2000)}
    choke, other = together(mse.Procedure(rules), make_stock(), make_stock())
    assert (choke["constraint"] == Bound.RULE).all()
    assert (other["constraint"] == bound).all()


def test_a_closure_counts_for_every_stock_that_it_shuts():
    fishery = mse.Fishery([make_stock(f=f, name=name) for f, name in ((0.9, "a"), (0.1, "b"))])
    rule = mse.Threshold(mse.SprRate(), limit=0.25)
    procedures = {"both": mse.Procedure(rule), "one": mse.Procedure({"a": rule})}
    results = mse.Experiment({"s": fishery}, procedures, years=6, replicates=20).run(progress=False)
    closed = (results.data["catch"] == 0).mean(["replicate", "year"]).values.ravel()
    assert closed.min() > 0
    assert results.summary().query("metric == 'p_closure'").value.values == pytest.approx(closed)


def scaling(name, factor):
    seen = []

    def rule(estimate):
        seen.append(getattr(estimate, f"last_{name}"))
        return mse.Advice(**{name: factor * seen[-1]})

    return rule, seen


def test_the_last_effort_is_the_one_exerted():
    rule, seen = scaling("effort", 2)
    run_loop(make_stock(max_f=3 * RECENT_F), mse.Procedure(rule), 5, 1)
    assert np.ravel(seen) == pytest.approx([1, 2, 3, 3, 3])


def test_the_last_catch_is_what_could_be_taken_without_the_error_of_implementation():
    rule, seen = scaling("catch", 1.5)
    stock = make_stock(implementation=mse.Implementation(bias=1.2))
    record = run_loop(stock, mse.Procedure(rule, max_effort=2), 6, 1)
    assert record["forgone"][0, -1] > 0
    assert np.ravel(seen[1:]) == pytest.approx(record["catch"][0, :-1] / 1.2)


def test_a_history_shorter_than_the_lag_is_not_taken_as_unfished():
    stock = steady(make_stock(years=1, f=1.2, sigma=0))
    found = [run_loop(stock, mse.Procedure(mse.SprRate(), data_lag=lag), 1, 1) for lag in (1, 3)]
    for name in ("estimated_biomass", "estimated_spawning", "estimated_f"):
        assert found[1][name] == pytest.approx(found[0][name])


def test_an_effort_after_a_closure_is_expected_to_kill_fish():
    exact = mse.Sampling(indices=[mse.Index(cv=0.02)], catch_cv=0.01, age_samples=2000)
    stock = steady(make_stock(sigma=0, sampling=exact, recent_years=(2016, 2016)))
    fleet = replace(stock.fleets[0], fishing=stock.fleets[0].fishing * (np.arange(20) < 17))
    steady_fit = mse.CatchAtAge(recruitment="independent", dome_sd=0, change_sd=0)
    procedure = mse.Procedure(mse.ConstantEffort(3), steady_fit, data_lag=2)
    record = run_loop(replace(stock, fleets=[fleet]), procedure, 2, 2)
    assert record["estimated_biomass"] == pytest.approx(record["true_biomass"], rel=0.1)


def test_a_yearly_amount_can_follow_the_season():
    procedure = mse.Procedure(mse.ConstantCatch(1000), decision_steps=range(4), spread="season")
    stock = make_stock(steps=4)  # fished as 1, 2, 3 and 4
    assert run_loop(stock, procedure, 1, 1)["advice"][0, 0] == pytest.approx([100, 200, 300, 400])
    shut = run_loop(stock, replace(procedure, closed_steps=(3,)), 1, 1)
    assert shut["catch"] == pytest.approx(1000)


def test_yearly_reference_points_follow_a_stress():
    stock = make_stock(sigma=0, reference_years="each")
    record = run_loop(mse.stresses.MortalityJump(0.6, 2022)(stock), mse.Procedure(mse.SprRate()), 4)
    always = replace(stock, biology=replace(stock.biology, natural_mortality=0.15))
    before, after = (each.reference_points("f40").f40[0] for each in (stock, always))
    assert record["f"][0] == pytest.approx([before, before, after, after])
    assert record["yearly_f40"][0] == pytest.approx(record["f"][0])


def test_the_shortcut_learns_of_a_stress_only_once_it_has_begun():
    procedure, stock = mse.Procedure(mse.ConstantF(0.2), mse.Shortcut(sigma=0)), make_stock()
    calm, hit = (
        run_loop(s, procedure, 4) for s in (stock, mse.stresses.MortalityJump(2, 2022)(stock))
    )
    np.testing.assert_array_equal(hit["advice"][:, :3], calm["advice"][:, :3])
    assert hit["f"][:, 3] == pytest.approx(0.2)


def test_hyperstability_multiplies_and_unreported_catch_adds():
    cpue = mse.Sampling(indices=[mse.Index(selectivity=None, hyperstability=0.4)])
    stock = make_stock(sampling=cpue, implementation=mse.Implementation(unreported=0.3))
    stressed = mse.stresses.HyperstableCpue(0.5)(mse.stresses.UnreportedCatch(0.1)(stock))
    assert stressed.implementation.unreported == pytest.approx(0.4)
    assert stressed.sampling.indices[0].hyperstability == pytest.approx(0.2)


@pytest.mark.parametrize("deviations", [mse.Lognormal(0.3), mse.Regression(0.2, 0.3)])
def test_sigma_and_rho_go_by_draw_and_are_saved(deviations, tmp_path):
    stock = make_stock()
    stock = replace(stock, recruitment=replace(stock.recruitment, deviations=deviations))
    stock.changed(sigma=[0.2, 0.8], rho=[0.5, 0]).save(tmp_path / "s.stock")
    procedure = mse.Procedure(mse.ConstantEffort(1))
    both = run_loop(mse.load_stock(tmp_path / "s.stock"), procedure)["recruits"]
    for draw, (sigma, rho) in enumerate([(0.2, 0.5), (0.8, 0)]):
        alone = run_loop(stock.changed(sigma=sigma, rho=rho), procedure)["recruits"]
        assert both[draw::2] == pytest.approx(alone[draw::2])


@pytest.mark.parametrize(
    "build",
    [
        lambda: mse.Index(cv=[0.1, 0.2]),
        lambda: mse.Implementation(bias=[1, 1.1]),
        lambda: mse.Shortcut(sigma=[0.1, 0.2]),
        lambda: mse.Lognormal([[0.1, 0.2], [0.3, 0.4]]),
        lambda: make_stock(max_f=[1, 2]),
        lambda: make_stock(limit=[0.1, 0.2], target=[0.3, 0.4, 0.5]),
    ],
)
def test_what_cannot_go_by_draw_is_refused_when_built(build):
    with pytest.raises(mse.InputError, match=r"one number|draws"):
        build()
