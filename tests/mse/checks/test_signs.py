"""Each sign that a run did not test what was meant: its size, and that its way out works."""

import re
from dataclasses import replace

import numpy as np
import pytest
from compared import idle
from helpers import command, make_stock

import mse
from mse import Procedure
from mse.checks.procedures import in_procedures
from mse.checks.scenarios import in_scenarios
from mse.experiment import explore, plan_of
from mse.report.warnings import worded

STOCK = make_stock()
EFFORT, F40 = Procedure(mse.ConstantEffort(1)), Procedure(mse.SprRate())


def study(scenarios=STOCK, procedure=EFFORT, **options):
    scenarios = scenarios if isinstance(scenarios, dict) else {"s": scenarios}
    return mse.Experiment(scenarios, {"p": procedure}, **{"years": 12, "replicates": 20} | options)


def signs(*parts, **options):
    """By kind. The checks are called bare, so that an error in one shows."""
    plan = plan_of(experiment := study(*parts, **options))
    found = [*in_scenarios(plan), *in_procedures(plan, explore(experiment).data, ())]
    assert all(worded(one.words)["kind"] == one.kind for one in found)  # a report can word it
    return {finding.kind: finding.words for finding in found}


def with_deviations(stock, deviations):
    return replace(stock, recruitment=replace(stock.recruitment, deviations=deviations))


@pytest.mark.parametrize(
    "procedure",
    [
        EFFORT,
        F40,
        Procedure(mse.ConstantCatch(0)),
        Procedure(lambda e: 0.0),
        Procedure(mse.ConstantCatch(9000)),  # which collapses the stock
        Procedure(mse.Escapement(1e5)),  # which never opens
        Procedure(mse.SprRate(), mse.Shortcut(1.5, 0.5), max_change=0.15, data_lag=2),
        Procedure(mse.Threshold(mse.SprRate(), 0.2, 0.4), mse.CatchAtAge(), interval=2),
        Procedure(mse.IndexRatio(), mse.NoModel()),
    ],
)
def test_a_sound_study_has_none(procedure):
    stressed = mse.stresses.RegimeShift(0.8)(mse.stresses.UnreportedCatch(0.1)(STOCK))
    assert signs({"base": STOCK, "stressed": stressed}, procedure) == {}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"natural_mortality": 0.2}, "natural mortality, 0.2 on average against 0.25"),
        ({"natural_mortality": 0.2, "name": "other"}, "natural mortality"),
        ({"steepness": 0.6}, "steepness, 0.6 on average against 0.75"),
    ],
)
def test_estimators_told_each_truth(change, words):
    scenarios = {"base": STOCK, "other": STOCK.changed(**change)}
    procedure = Procedure(mse.SprRate(), mse.CatchAtAge())

    def told(procedure, **options):
        found = in_scenarios(plan_of(study(scenarios, procedure, **options)))
        return "".join(finding.words for finding in found if finding.kind == "told")

    assert words in told(procedure)
    assert not told(procedure, managers_believe="each")
    assert not told(F40)


def test_draws_in_order():
    steepness = np.linspace(0.5, 0.9, 200)
    assert "steepness averages 0.519" in signs(STOCK.changed(steepness=steepness))["draws"]
    assert "draws" in signs(STOCK.changed(sigma=steepness), replicates=300, years=1)
    assert not signs(STOCK.changed(steepness=steepness), replicates=200, years=1)
    assert not signs(STOCK.changed(steepness=np.random.default_rng(1).permutation(steepness)))


@pytest.mark.parametrize("factor", [0.4, 2.5])
def test_a_history_off_its_curve(factor):
    stock = make_stock(sigma=0.2)
    curve = mse.ConstantRecruitment(stock.recruits.mean() / factor)
    stock = replace(stock, recruitment=replace(stock.recruitment, curve=curve))
    words = signs(stock)["curve"]
    assert f"average {factor:.0%}" in words
    mean = float(re.search(r"mean=(\S+)", words)[1])
    assert mean == pytest.approx(np.log(factor), abs=0.005)
    assert not signs(with_deviations(stock, mse.Lognormal(0.2, mean=mean)))


def test_a_lasting_change():
    lower, higher = (mse.stresses.MortalityJump(factor) for factor in (0.6, 1.5))
    growth = mse.by(np.r_[np.ones(20), 0.6], "year") * STOCK.biology.weight
    stunted = replace(STOCK, biology=replace(STOCK.biology, weight=growth))
    # Beverton-Holt at 60% of the spawning per recruit: (4 h 0.6 - (1 - h)) / (5 h - 1).
    assert "B0 is 56% of the old" in signs(stunted, F40)["lasting"]
    assert "lasting" in signs(lower(STOCK))
    assert "lasting" in signs(higher(STOCK), F40)
    assert not signs(higher(STOCK))
    assert not signs(replace(lower, duration=3)(STOCK), F40)
    for years in ("each", (2019, 2019)):
        assert not signs(lower(replace(STOCK, reference_years=years)), F40)


def test_a_fleet_idle_in_the_last_year():
    stock = idle(fleets=["trawl"])
    assert "by trawl that stopped only in 2007" in signs(stock)["idle"]
    assert not signs(replace(stock, recent_years=(2007, 2007)))


def test_a_quota_for_a_retired_fleet():
    words = signs(idle(fleets=["net"], years=3), Procedure(lambda e: np.array([[600, 400]])))
    assert "40% of the quota, 400 t a year" in words["unused"]


def test_dynamic_b0_that_sinks():
    stock, hard = replace(STOCK, dynamic_b0=True), Procedure(mse.ConstantF(0.9))
    assert "sunk" in signs(stock, hard)
    assert not signs(stock, Procedure(mse.ConstantF(0.05)))
    assert not signs(replace(stock, unfished_recruits="curve"), hard)


def test_an_estimator_that_is_far_out():
    def twice(data):
        return 2 * data.index().values[:, -1]

    stock = make_stock(sigma=0, sampling=mse.Sampling(indices=[mse.Index(cv=0, timing=0)]))
    procedure = Procedure(mse.ConstantRate(0.05), twice)
    data = (results := explore(study(stock, procedure))).data
    bias = (data["estimated_biomass"] / data["true_biomass"]).mean().item() - 1
    assert bias == pytest.approx(1, abs=0.05)
    assert f"a bias of {bias:+.0%}" in signs(stock, procedure)["wrong"]
    table = results.summary().set_index("metric")["value"]
    assert table[["estimate_bias", "estimate_error"]].values == pytest.approx(bias)


def test_advice_that_never_answers():
    rare = mse.Sampling(indices=[mse.Index(every=6)])
    stock = mse.stresses.RegimeShift(0.6)(replace(STOCK, sampling=rare))
    assert "hold no data" in signs(stock, Procedure(mse.IndexRatio(1, 1), mse.NoModel()))["frozen"]
    assert "overrides" in signs(STOCK, replace(F40, cap=500))["frozen"]
    assert "is flat" in signs(stock, Procedure(mse.IndexHockeyStick(300, 0.01)))["frozen"]
    assert "frozen" not in signs(stock, Procedure(mse.IcesRule(0.1, control="effort")))


def test_a_fishery_that_never_reopens():
    stock, procedure = idle(steps=range(4)), Procedure(mse.IndexRatio(), mse.NoModel())
    assert "100% of replicates" in signs(stock, procedure)["shut"]
    assert not signs(stock, replace(procedure, floor=500))


def test_a_limit_on_change_that_locks_in():
    fishing = STOCK.fleets[0].fishing * np.r_[np.ones(19), 0.01]
    stock = replace(STOCK, fleets=[replace(STOCK.fleets[0], fishing=fishing)])
    held = replace(F40, max_change=0.15)
    assert "100% of replicates" in signs(stock, held)["locked"]
    data = explore(study(stock, replace(held, reopen_share=0.5))).data
    assert (data["advice"] >= 0.5 * data["raw_advice"] * (1 - 1e-12)).all()
    assert not signs(stock, replace(held, reopen_share=0))


def test_f_at_its_ceiling():
    assert "100% of years" in signs(replace(STOCK, max_f=0.1), F40)["ceiling"]


def test_a_quota_in_a_dead_season():
    stock = make_stock(steps=4)
    fishing = stock.fleets[0].fishing * np.tile([1e-4, 1, 1, 1], 20)
    stock = replace(stock, fleets=[replace(stock.fleets[0], fishing=fishing)])
    procedure = Procedure(mse.ConstantCatch(2000), decision_steps=range(4))
    assert "25% of the advised catch" in signs(stock, procedure)["season"]
    assert not signs(stock, replace(procedure, spread="season"))


def test_they_come_as_one_block_and_stay_with_the_results(tmp_path):
    low = replace(STOCK, max_f=0.1)
    scenarios = {f"s{k}": mse.stresses.MortalityJump(0.5 + k / 50)(low) for k in range(5)}
    experiment, path = study(scenarios, F40), tmp_path / "r.h5"
    with pytest.warns(mse.InputWarning) as caught:
        in_memory = experiment.run(progress=False).warnings
    assert len(caught) == 1
    assert str(caught[0].message).split("\n- ")[1:] == list(in_memory)
    assert len(in_memory) == 2
    assert in_memory[0].startswith("scenario 's0'")
    assert in_memory[0].endswith("and 3 more")
    for _ in range(2):  # the second finds everything stored
        with (
            pytest.warns(mse.InputWarning),
            experiment.run(path, batch_size=7, progress=False) as r,
        ):
            assert r.warnings == in_memory
    assert in_memory[1] in command("summary", path).err
    assert "max_f" in mse.load_results(path)._repr_html_()
