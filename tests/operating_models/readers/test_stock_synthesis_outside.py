"""Real reports. The known answers are read from each one's DERIVED_QUANTITIES."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import run_loop

import mse
from operating_models.components import spawning_per_fish
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.readers.departures import by_series
from operating_models.simulation.operating_model import resolve
from validation.imports import SYNTHESIS, synthesis

pytestmark = pytest.mark.outside_data


def five_rules(stock):
    history = stock.history().tail(stock.biology.steps_per_year)
    return [
        mse.ConstantCatch(0.8 * history.catch.sum()),
        mse.ConstantRate(0.05),
        mse.SprRate(0.4),
        mse.Threshold(mse.ConstantF(0.1), limit=0.02, trigger=0.4),
        mse.Escapement(0.5 * history.ssb[history.index[stock.biology.spawning_steps[0]]]),
    ]


@pytest.mark.parametrize("name", SYNTHESIS)
def test_the_replay_matches_to_the_printed_digits(outside, name):
    stock, known = synthesis(outside, name)
    ssb = resolve(stock).past.spawning[
        0, stock.biology.spawning_steps[0] : -1 : resolve(stock).model.steps
    ]
    years = range(stock.first_year, stock.last_year + 1)
    assert ssb == pytest.approx([known[f"SSB_{year}"] for year in years], rel=1e-4)
    assert max(found.largest for found in by_series(stock).values()) < 1e-4
    assert not any("not one of abundance" in note for note in stock.origin.omitted)
    assert any("areas are summed" in note for note in stock.origin.omitted) == ("area" in name)


def test_a_survey_that_moved_between_seasons_is_still_taken_once_a_year(outside):
    stock = synthesis(outside, "anchovy_cadiz_seasonal")[0]
    assert [len(index.steps) for index in stock.sampling.indices] == [1, 1, 1, 1]
    assert any("date of PELAGO" in note for note in stock.origin.omitted)


def test_f_has_the_sources_ages(outside):
    stock, known = synthesis(outside, "herring_sd3031")
    theirs = [known[f"F_{year}"] for year in stock.history().time]
    assert stock.history().f.to_numpy() == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize("name", ["simple_3.24", "simple_small", "albacore_io_seasonal"])
def test_b0_and_msy_are_the_sources(outside, name):
    stock, known = synthesis(outside, name)
    for ours, theirs in (("b0", "SSB_Virgin"), ("msy", "Dead_Catch_MSY"), ("bmsy", "SSB_MSY")):
        assert resolve(stock).references[ours][0] == pytest.approx(known[theirs], rel=1e-4)


def test_herring_on_the_sources_benchmark_years_and_convention(outside):
    stock, known = synthesis(outside, "herring_sd3031")
    recruitment = replace(stock.recruitment, curve=replace(stock.recruitment.curve, b0=None))
    # The source averages maturity times fecundity over the years, and we average each.
    biology = replace(stock.biology, maturity=1.0, fecundity=spawning_per_fish(stock.biology))
    stock = replace(stock, biology=biology, recent_years=(2008, 2018), recruitment=recruitment)
    assert resolve(stock).references["b0"][0] == pytest.approx(known["SSB_unfished"], rel=1e-4)
    assert resolve(stock).references["msy"][0] == pytest.approx(known["Dead_Catch_MSY"], rel=1e-4)


def test_anchovy_at_the_biomass_target_that_stands_for_its_msy(outside):
    stock, known = synthesis(outside, "anchovy_cadiz_seasonal")
    # Its benchmarks spread effort as over the whole history.
    fleets = [
        replace(f, fishing=np.append(f.fishing, f.fishing.reshape(-1, 4).mean(axis=0)))
        for f in stock.fleets
    ]
    recruitment = replace(stock.recruitment, curve=replace(stock.recruitment.curve, b0=None))
    stock = replace(stock, fleets=fleets, recruitment=recruitment, reference_years=(2024, 2024))
    assert resolve(stock).references["b0"][0] == pytest.approx(known["SSB_unfished"], rel=1e-4)
    target = resolve(stock).references[f"fb{100 * known['SSB_MSY'] / known['SSB_unfished']:.4f}"]
    catch = equilibrium(resolve(stock).references.model, target).catch[0]
    assert catch == pytest.approx(known["Dead_Catch_MSY"], rel=1e-4)


@pytest.mark.parametrize(
    "estimator", [mse.PerfectInformation(), mse.CatchAtAge()], ids=["perfect", "fitted"]
)
@pytest.mark.parametrize("name", SYNTHESIS)
def test_the_five_rules_run(outside, name, estimator):
    stock = synthesis(outside, name)[0]
    for rule in five_rules(stock):
        record = run_loop(stock, mse.Procedure(rule, estimator), years=2, replicates=1)
        assert (record["spawning_output"] > 0).all()
        assert record["catch"].sum() > 0
