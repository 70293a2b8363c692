"""The shipped studies, and the hake report's results, to which nothing is fitted."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT

import mse
from mse.scripts import load_experiment
from validation import hake, hindsight

STUDIES = (
    "hake",
    "hake_1997",
    "hake_replay",
    "hake_robustness",
    "ecuador",
    "panama",
    "panama_spatial",
    "peru",
    "dorado",
)
DOCS = ROOT / "docs"


@pytest.fixture(scope="module")
def projection():
    return hake.projection()


@pytest.fixture(scope="module")
def strategies(projection):
    return hake.strategies(projection)


@pytest.mark.parametrize("names", [["60 kt", "85 kt", "100 kt"], ["10%", "15%", "25%"]])
def test_hake_strategies_are_ordered_as_in_the_report(strategies, names):
    assert (np.diff(strategies.loc[names, "biomass"]) < 0).all()
    assert (np.diff(strategies.loc[names, "risk"]) > 0).all()


def test_hake_verdicts_are_the_reports(strategies):
    assert strategies.loc[["60 kt", "10%"], "verdict"].tolist() == ["pass", "pass"]
    assert strategies.loc[["100 kt", "15%", "25%"], "verdict"].tolist() == ["fail"] * 3


def test_hake_biomass_in_2005_is_within_a_fifth_of_the_reports(strategies):
    published = [row.biomass for row in hake.PROJECTIONS.values()]
    np.testing.assert_allclose(strategies["biomass"], published, rtol=0.2)


def test_only_the_largest_escapement_is_safe_by_2005(projection):
    figures = [f for f in hake.escapement_figures(projection) if "F20%) in 2005" in f.figure]
    assert [figure.agrees for figure in figures] == [True] * 4


def test_from_1968_hake_could_bear_70_kt_but_not_75():
    stock = mse.load_stock("chilean_hake")
    curve = mse.shortfall_curve(stock, [70e3, 72e3, 75e3], (1968, 1995), replicates=300)
    np.testing.assert_allclose(curve["value"], [0, 0.5, 1], atol=hake.RISKS_WITHIN)


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.filterwarnings("ignore:.*gave the same results", "ignore:(?s).*biomass is out by")
def test_a_study_runs_by_name_and_has_its_page(name):
    study = load_experiment(name)
    if name not in ("hake_1997", "hake_replay"):  # those have the report's perfect information
        estimators = [strategy.estimator for strategy in study.procedures.values()]
        assert not all(isinstance(e, mse.PerfectInformation | mse.Shortcut) for e in estimators)
    for scenario in study.scenarios.values():
        assert all(s.draws >= study.replicates for s in getattr(scenario, "stocks", [scenario]))
    results = replace(study, years=2, replicates=1).run(progress=False, workers=1)
    assert results.data["procedure"].values.tolist() == list(study.procedures)
    scores = mse.Comparison(results).scores("mean_catch", "fit_failure_rate")
    assert scores.query("metric == 'mean_catch'")["value"].max() > 0
    assert not scores.query("metric == 'fit_failure_rate'")["value"].any()
    assert f"(../figures/{name}.png)" in (DOCS / "studies" / f"{name}.md").read_text("utf-8")
    assert (DOCS / "figures" / f"{name}.png").is_file()


@pytest.mark.outside_data
def test_the_papers_model_finds_perus_regimes_in_the_real_series(outside):
    biomass = hindsight.peru_fit(outside).series.set_index("time")["biomass"] / 1e6
    high, low, middle = (biomass.loc[a:b].mean() for a, b, _ in hindsight.PERU_REGIMES.values())
    assert (high, low) == pytest.approx((13.9, 4.2), rel=0.2)
    assert 1.5 * low < middle < high / 1.5
