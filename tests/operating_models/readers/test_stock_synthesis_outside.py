"""Real reports. The known answers are read from each one's DERIVED_QUANTITIES."""

import re
from functools import cache

import numpy as np
import pytest
from helpers import run_loop

import mse
from operating_models.readers.departures import by_series
from operating_models.simulation.operating_model import resolve
from operating_models.tables.text import read_text
from validation import synthesis as gallery
from validation.imports import load_quietly

pytestmark = pytest.mark.outside_data
SYNTHESIS = [
    "simple_3.24", "simple_small", "herring_sd3031", "albacore_io_seasonal",
    "anchovy_cadiz_seasonal", "swordfish_io_4area",
]  # fmt: skip


@cache
def synthesis(outside, name):
    """The stock, and the report's derived quantities, read here apart from our reader."""
    folder = outside / f"ss3_{name}"
    text = read_text(next(folder.glob("Report.sso*")))
    labels = r"S[SP]B_\w+|F_\d+|TotYield_MSY|Dead_Catch_MSY"
    pairs = re.findall(rf"^ ?({labels}) +([0-9][0-9.e+-]*) ", text, re.MULTILINE)
    known = {k.replace("SPB", "SSB").replace("TotYield", "Dead_Catch"): float(v) for k, v in pairs}
    return load_quietly(folder), known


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
    assert ("ssb in area 4" in by_series(stock)) == ("area" in name)


@pytest.mark.parametrize("name", [name for name in gallery.WITH_AREAS if "test" in name])
def test_each_area_is_replayed_from_the_listed_movement(outside, name):
    stock = load_quietly(gallery.reports(outside)[name])
    assert max(by_series(stock)[f"ssb in {area}"].largest for area in stock.areas.names) < 1e-4
    assert not stock.origin.assumed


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


@pytest.mark.parametrize(
    "name",
    [
        "adriatic_hake", "cl_anchoveta", "cl_hake_jjm22", "cl_hake_mod5", "cl_sschile_model2",
        "cl_toothfish", "goa_pcod", "herring_sd3031", "anchovy_cadiz_seasonal", "mako",
        "pac_hake_2020", "simple_33001", "test_m_block", "test_regime", "test_settle_age1",
        "test_shepherd", "test_spawn_july", "red_snapper", "test_three_area",
        "test_three_area_nomove",
    ],
)  # fmt: skip
def test_the_future_is_the_sources_or_differs_by_a_confirmed_cause(outside, name):
    path = gallery.reports(outside)[name]
    stock = load_quietly(path)
    assert by_series(stock)["ssb"].largest < 0.001
    left = mse.ImportCheck(stock).future["departure"].to_dict()
    for _, test in gallery.CAUSES.get(name, ()):
        left |= test(stock, gallery.Assessment(gallery.Report(read_text(path))))
    assert len(left) == 4 and max(map(abs, left.values())) < 0.03


def test_the_anchovys_msy_differs_because_its_birth_seasons_are_pooled(outside):
    path = gallery.reports(outside)["pecl_anchovy_A"]
    stock, [(_, test)] = load_quietly(path), gallery.CAUSES["pecl_anchovy_A"]
    assert "settlements that we pool" in stock.origin.causes["msy"]
    assert abs(test(stock, gallery.Assessment(gallery.Report(read_text(path))))["msy"]) < 1e-4


@pytest.mark.parametrize(
    ("name", "count"), [("adriatic_hake", 1), ("cl_hake_mod5", 2), ("pecl_anchovy_A", 4)]
)
def test_real_surveys_are_kept(outside, name, count):
    stock = load_quietly(gallery.reports(outside)[name])
    assert len(stock.observations.indices) >= count
    assert not any("not one of abundance" in note for note in stock.origin.omitted)


def test_red_snappers_bycatch_goes_on_in_a_closure(outside):
    stock = load_quietly(gallery.reports(outside)["red_snapper"])
    record = run_loop(stock, mse.Procedure(mse.ConstantCatch(0.0)), years=2, replicates=1)
    assert (record["discards"] > 400).all()  # its six such fleets kill 680 t a year in its forecast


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


def test_the_half_of_a_year_class_that_settles_after_new_year_is_kept(outside):
    stock = load_quietly(gallery.reports(outside)["pecl_anchovy_A"])
    # Its recruits of each January are e times those of the July before.
    last = stock.recruits[0, -1]
    assert stock.recruitment.near_term.rest[0] == pytest.approx([np.e * last], rel=1e-4)
