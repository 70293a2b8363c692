"""Effort limits, closed seasons, minimum sizes, shares among fleets and in-season closures."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, run_loop
from scipy.stats import norm

import mse
from mse.variables import Bound
from operating_models.simulation.operating_model import resolve
from operating_models.simulation.regulations import Regulations, regulated

QUARTERS = (0, 1, 2, 3)
SEASONAL = make_stock(steps=4)  # its F of 0.2 falls 1:2:3:4 over the quarters
RECENT_F = 0.2 * SEASONAL.fleets[0].selectivity.max()
LENGTH = 10.0 * np.arange(1, 9)


def with_lengths(sd=None, **options):
    stock = make_stock(**options)
    return replace(stock, biology=replace(stock.biology, length=LENGTH, length_sd=sd))


def test_effort_is_a_multiple_of_the_recent_f():
    np.testing.assert_allclose(
        run_loop(SEASONAL, mse.Procedure(mse.ConstantEffort(1.5)))["f"], 1.5 * RECENT_F
    )


def test_fleets_stop_at_the_effort_limit_with_quota_left():
    record = run_loop(make_stock(), mse.Procedure(mse.ConstantCatch(3000), max_effort=1), 8, 50)
    short = record["catch"] < 2999.999
    assert 0 < short.mean() < 1
    np.testing.assert_allclose(record["f"][short], RECENT_F)
    assert record["f"].max() < 0.2 + 1e-12
    np.testing.assert_allclose(record["taken"] + record["forgone"], 3000)


def test_the_effort_limit_is_traced_when_it_cuts_the_advice():
    record = run_loop(make_stock(), mse.Procedure(mse.ConstantEffort(2), max_effort=1.5))
    assert (record["constraint"] == Bound.MAX_EFFORT).all()
    np.testing.assert_allclose(record["f"], 1.5 * RECENT_F)


def test_a_closed_season_removes_its_effort():
    procedure = mse.Procedure(mse.ConstantEffort(1), closed_steps=(2,), decision_steps=QUARTERS)
    record = run_loop(SEASONAL, procedure)
    np.testing.assert_allclose(record["f"], 0.7 * RECENT_F)
    assert ((record["taken"] == 0) == [False, False, True, False]).all()


@pytest.mark.parametrize("start", [2020, 2010])
def test_a_quota_or_an_f_moves_to_the_open_season(start):
    for rule, name, expected in (
        (mse.ConstantCatch(900), "catch", 900),
        (mse.ConstantF(0.3), "f", 0.3),
    ):
        procedure = mse.Procedure(rule, closed_steps=(3, 0))
        np.testing.assert_allclose(run_loop(SEASONAL, procedure, start=start)[name], expected)


def test_a_closed_season_is_neither_a_closure_nor_a_shortfall():
    procedures = {
        name: mse.Procedure(rule, closed_steps=(2,), decision_steps=QUARTERS)
        for name, rule in (("f", mse.ConstantF(0.2)), ("catch", mse.ConstantCatch(400)))
    }
    results = mse.Experiment({"s": SEASONAL}, procedures, years=3, replicates=3).run(progress=False)
    table = results.summary().set_index(["procedure", "metric"])["value"]
    assert table["f", "p_closure"] == table["catch", "p_shortfall"] == 0
    assert table["catch", "catch_forgone"] == pytest.approx(0.25)
    assert results.decisions("s", "f", 0)["constraint"].iloc[2] == "out_of_season"


def test_a_closed_season_holds_in_a_replayed_year_that_was_not_fished():
    fishing = SEASONAL.fleets[0].fishing * (np.arange(80) // 4 != 10)
    stock = replace(SEASONAL, fleets=(replace(SEASONAL.fleets[0], fishing=fishing),))
    procedure = mse.Procedure(mse.ConstantF(0.3), closed_steps=(1,), decision_steps=QUARTERS)
    record = run_loop(stock, procedure, 1, start=2010)
    np.testing.assert_allclose(record["f"], 0.3)
    assert not record["taken"][..., 1].any()


@pytest.mark.parametrize("start", [2020, 2010])
@pytest.mark.parametrize(("sd", "mortality"), [(None, 0.0), (6.0, 0.0), (6.0, 0.4), (6.0, 1.0)])
def test_a_minimum_size_follows_the_catch_equation(sd, mortality, start):
    stock = with_lengths(sd, sigma=0.0)
    procedure = mse.Procedure(mse.ConstantF(0.5), minimum_size=35, release_mortality=mortality)
    record = run_loop(stock, procedure, 1, 1, start=start)

    kept = LENGTH >= 35 if sd is None else norm.sf(35, LENGTH, sd)
    met = stock.fleets[0].selectivity.ravel()
    landed, dying = met * kept, met * (1 - kept) * mortality
    level = 0.5 / (landed + dying).max()
    z = 0.25 + level * (landed + dying)
    numbers = resolve(stock).past.numbers[0, start - 2000].copy()
    numbers[0] = record["recruits"][0, 0]
    fished = level * numbers * stock.biology.weight.ravel() * -np.expm1(-z) / z
    assert record["catch"][0, 0] == pytest.approx(fished @ landed)
    assert record["discards"][0, 0] == pytest.approx(fished @ dying)


def test_reference_points_follow_the_regulations():
    stock = with_lengths(6.0, steps=4, fleets=2, sigma=0.0)
    procedure = mse.Procedure(
        mse.ReferenceF("fb40"), minimum_size=40, release_mortality=0.3, closed_steps=(0, 1)
    )
    record = run_loop(stock, procedure, 150, 1)
    assert record["spawning_output"][0, -1] == pytest.approx(0.4 * record["b0"][0], rel=1e-5)
    assert record["f40"][0] > 1.3 * stock.reference_points()["f40"][0]


def test_regulations_that_bind_nothing_change_nothing():
    stock = with_lengths(fleets=2, sexes=2)
    free, bound = (
        run_loop(stock, mse.Procedure(mse.SprRate(0.3), minimum_size=size), 15, start=2010)
        for size in (None, 1)
    )
    for name, values in free.items():
        np.testing.assert_allclose(bound[name], values, rtol=1e-7, err_msg=name)


def test_samples_of_the_catch_show_the_minimum_size():
    seen = []

    def estimator(data):
        seen.append(data.catch.at_age[..., :3].sum(axis=(0, 2)))
        return np.ones(data.replicates)

    run_loop(with_lengths(), mse.Procedure(mse.ConstantEffort(1), estimator, minimum_size=35), 3)
    assert seen[-1][:20].all()
    assert not seen[-1][20:].any()


def test_a_regulated_stock_is_built_once():
    rules = Regulations(closed_steps=(1,))
    assert regulated(resolve(SEASONAL), rules, 2020) is regulated(resolve(SEASONAL), rules, 2020)


def test_shares_split_the_catch_among_fleets():
    stock = make_stock(fleets=2, steps=4)
    shared = mse.Procedure(mse.ConstantCatch(2000), cap=1000, shares={"net": 0.7, "trawl": 0.3})
    by_hand = mse.Procedure(lambda e: np.array([[300.0, 700.0]]))
    record = run_loop(stock, shared)
    np.testing.assert_allclose(record["catch"], 1000)
    np.testing.assert_allclose(record["discards"], run_loop(stock, by_hand)["discards"])
    # Only the net discards.
    assert not run_loop(stock, replace(shared, shares={"trawl": 1}))["discards"].any()


def test_shares_hold_after_a_failed_fit():
    def estimator(data):
        return np.full(data.replicates, 5000.0 if data.steps == 20 else np.nan)

    procedure = mse.Procedure(mse.ConstantRate(0.2), estimator, shares={"trawl": 1})
    record = run_loop(make_stock(fleets=2), procedure)
    np.testing.assert_allclose(record["catch"], 1000)
    assert not record["discards"].any()


def test_the_season_closes_when_the_escapement_is_reached():
    stock = make_stock(steps=12, f=0.8, sigma=0.6)
    stock = replace(stock, biology=replace(stock.biology, spawning_steps=(0,), spawning_time=0.0))
    goal = 1.3 * resolve(stock).past.spawning[0, -12]
    procedure = mse.Procedure(
        mse.Escapement(goal), decision_steps=range(12), data_lag=0, max_effort=1, stay_closed=True
    )
    record = run_loop(stock, procedure, 6, 30)
    fished = (record["taken"] > 0).sum(axis=2)[:, :-1]
    cut_short = (fished > 0) & (fished < 12)
    assert cut_short.mean() > 0.3
    assert record["f"].max() < 0.8 + 1e-9
    # Next year's recruits, a few of which spawn at once, are all that the rule cannot know.
    np.testing.assert_allclose(record["spawning_output"][:, 1:][cut_short], goal, rtol=0.05)


def test_a_closure_can_last_until_the_years_end():
    def rule(e):
        return mse.Advice(effort=1, closed=(np.arange(4) == e.step) & (e.year == 2020))

    procedure = mse.Procedure(rule, decision_steps=QUARTERS)
    reopened, held = (
        run_loop(SEASONAL, replace(procedure, stay_closed=flag), 2)["taken"] == 0
        for flag in (False, True)
    )
    np.testing.assert_array_equal(reopened[:, 0], np.eye(4))
    np.testing.assert_array_equal(held[:, 0], np.triu(np.ones((4, 4))))
    assert not held[:, 1].any()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"closed_steps": (4,)}, "closed_steps"),
        ({"closed_steps": 2}, "list of steps"),
        ({"closed_steps": QUARTERS}, "leave no step"),
        ({"minimum_size": 350}, "reaches a minimum size"),
        ({"minimum_size": {"other": 30}}, "a stock given a minimum size"),
        ({"release_mortality": 0.5}, "needs a minimum_size"),
        ({"shares": {"trawl": 60, "net": 40}}, "sum to 1"),
        ({"shares": {"seine": 1}}, "'trawl', 'net'"),
        ({"shares": {"net": 1}}, "advises a catch"),
        ({"stay_closed": True}, "decision_steps"),
        ({"max_effort": -1}, "max_effort"),
    ],
)
def test_mistakes_are_named(options, words):
    with pytest.raises(mse.InputError, match=words):
        procedure = mse.Procedure(mse.ConstantEffort(1), **options)
        mse.Experiment({"s": with_lengths(steps=4, fleets=2)}, {"p": procedure}).rerun("s", "p", 0)


def test_a_minimum_size_needs_lengths():
    with pytest.raises(mse.InputError, match="needs lengths"):
        run_loop(SEASONAL, mse.Procedure(mse.ConstantEffort(1), minimum_size=30))


@pytest.mark.parametrize("steps", [(0,), range(7)])
def test_an_escapement_protects_the_cohort_that_is_being_fished(steps):
    procedure = mse.Procedure(mse.Escapement(30_000), decision_steps=steps, data_lag=0)
    record = run_loop(mse.load_stock("dorado"), procedure, 3, 10)
    np.testing.assert_allclose(record["spawning_output"], 30_000, rtol=1e-6)


def taking_turns():
    """The trawlers fish in the first half of the year, and the nets in the second."""
    stock = make_stock(steps=4, fleets=2)
    seasons = np.tile([[0.1, 0.1, 0, 0], [0, 0, 0.1, 0.1]], 20)
    fleets = [replace(f, fishing=s) for f, s in zip(stock.fleets, seasons, strict=True)]
    return replace(stock, fleets=fleets)


def test_a_fleet_out_of_season_costs_the_others_none_of_their_share():
    shares = {"trawl": 0.25, "net": 0.75}
    procedure = mse.Procedure(mse.ConstantCatch(4000), shares=shares, decision_steps=(0, 2))
    record = run_loop(taking_turns(), procedure, 2, 1)
    np.testing.assert_allclose(record["taken"][0], [[500, 1500]] * 2)
    np.testing.assert_allclose(record["forgone"][0], [[1500, 500]] * 2)
    assert not record["shortfall"].any()


def test_fleets_that_take_turns_keep_within_the_largest_f_together():
    def rule(estimate):
        return np.array([[2000, 0] if estimate.step == 0 else [0, 1e9]])

    record = run_loop(taking_turns(), mse.Procedure(rule, decision_steps=(0, 2)), 1, 1)
    assert record["taken"][0, 0, 0] == pytest.approx(2000)
    assert 2.95 < record["f"][0, 0] <= 3 + 1e-9


@pytest.mark.parametrize("fished", [4, 2])
def test_an_escapement_at_the_end_is_what_survives_the_seasons_fishing(fished):
    stock = make_stock(steps=4)
    season = np.tile(np.arange(4) < fished, stock.years) * 0.05
    stock = replace(stock, fleets=[replace(stock.fleets[0], fishing=season)])
    biology, goal = stock.biology, 0.5 * stock.history().ssb.iloc[-1]
    found = run_loop(stock, mse.Procedure(mse.Escapement(goal, at="end")), 1)
    selectivity = stock.fleets[0].selectivity.ravel()
    numbers = np.tile(resolve(stock).past.numbers[0, -1], (4, 1))
    numbers[:, 0] = found["recruits"][:, 0]
    left = numbers * np.exp(-0.25 * fished / 4 - found["f"] * selectivity / selectivity.max())
    np.testing.assert_allclose(left @ (biology.maturity * biology.weight).ravel(), goal, rtol=1e-9)

    capped = run_loop(stock, mse.Procedure(mse.Escapement(goal, "end", max_rate=0.1)), 1)
    np.testing.assert_allclose(capped["catch"], 0.1 * capped["biomass"])
