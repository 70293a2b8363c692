"""A large grid: what it tries, keeps and prints."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import command
from small_studies import run, stock, study

import mse
from mse.experiment import plan_of
from mse.plan import Batch
from mse.running import trial
from mse.scoring import stored
from operating_models.simulation import keeping
from operating_models.simulation.operating_model import resolve


@pytest.fixture(scope="module")
def grid():
    scenarios = {f"M{i}": mse.stresses.MortalityJump(1.1 + i / 5)(stock()) for i in range(5)}
    rates = {f"{r}%": mse.Procedure(mse.ConstantRate(r / 100), mse.Shortcut()) for r in (5, 20, 60)}
    return study(
        scenarios=scenarios,
        procedures=rates,
        replicates=30,
        stress_tests=["M4"],
        weights={"M0": 3},
        objectives=[mse.Objective("p_ssb_below_limit_max", at_most=0.3)],
    )


@pytest.fixture(scope="module")
def path(grid, tmp_path_factory):
    run(grid, path := tmp_path_factory.mktemp("grid") / "x.h5")
    return path


def test_only_the_tables_in_use_are_kept_and_no_number_changes(grid, path, monkeypatch):
    monkeypatch.setattr(keeping, "_BYTES", 0)
    monkeypatch.setattr(keeping, "_FEWEST", 1)
    stocks, held = [resolve(each) for each in grid.scenarios.values()], []

    def count(o):
        held.append(sum("past" in vars(each) for each in stocks))
        return o.catch

    found = run(replace(grid, metrics={"count": count}), workers=1)
    assert max(held) == 1
    assert np.array_equal(found.data["catch"], mse.load_results(path).data["catch"])
    assert stocks[0].references is stocks[1].references


def test_the_trial_of_a_grid_meets_each_scenario_and_procedure(grid, monkeypatch):
    monkeypatch.setattr(trial, "_ALL_PAIRS", 10)
    plan, tried = plan_of(grid), []
    pairs = [Batch(s, p, range(30)) for s in plan.scenarios for p in plan.procedures]
    trial.try_out(plan, pairs, tried.append)
    assert len(tried) == 5 + 3 - 1
    assert [{batch[i] for batch in tried} for i in (0, 1)] == [
        {*grid.scenarios},
        {*grid.procedures},
    ]


def test_procedures_scored_together_get_their_own_scores(path, monkeypatch):
    def tables():
        results = mse.load_results(path)
        comparison = mse.Comparison(results)
        risks = comparison.scores("p_ssb_below_limit_max", "p_f_above_f40_any", "catch_variability")
        return results.summary(by_year=True), risks, comparison.by_year("mean_catch")

    together = tables()
    monkeypatch.setattr(stored, "_CHUNK", 30)
    assert all(a.equals(b) for a, b in zip(together, tables(), strict=True))


def test_the_command_prints_one_screen_and_the_rest_on_request(path):
    lines = command("summary", path).out.splitlines()
    assert len(lines) < 16
    assert lines[0].startswith("4 scenarios, weighted: ")
    comparison = mse.Comparison(mse.load_results(path))
    verdicts = comparison.verdicts()["verdict"].tolist()
    assert [line.split()[-1] for line in lines[3:6]] == verdicts == ["pass", "fail", "fail"]
    catch = comparison.scores("mean_catch").iloc[0]
    assert f"{catch.value:,.0f} ±{catch.mc_se:,.0f}" in lines[3]
    assert command("summary", path, "--full").out.count("Trouble") == 5
    assert command("summary", path, "--scenario", "M4").out.count("Trouble") == 1
    assert "--scenario must be one of" in command("summary", path, "--scenario", "M").err
