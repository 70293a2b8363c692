"""What the first screen tells a fisher, held to the replicates themselves."""

import json
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from browser import enter, go, pick, traces
from helpers import make_stock
from studies_to_show import mixed

import harvest_rules
import mse
from estimators.fitting.method import Method
from mse.report import payload
from mse.report.differences import differences
from mse.report.warnings import KINDS
from mse.storage.provenance import describe


@cache
def grid():
    """A lightly fished stock, so an escapement's first year is a windfall. Years 2020-2031."""
    base = make_stock(f=0.06, sigma=0.7)
    (fleet,) = base.fleets
    fleets = [
        replace(fleet, name=n, fishing=s * fleet.fishing) for n, s in (("a", 0.25), ("b", 0.75))
    ]
    base = replace(base, fleets=fleets)
    scenarios, weights = mse.grid(
        base,
        {
            "M": {"steady": None, "jump": mse.stresses.MortalityJump(1.25, 2024)},
            "catch": {"reported": None, "hidden": mse.stresses.UnreportedCatch(0.2)},
        },
        {"M": {"steady": 3, "jump": 1}},
    )
    escapement = 0.45 * float(base.reference_points()["b0"].iloc[0])
    return mse.Experiment(
        scenarios | {"squid": mse.stresses.MortalityJump(4, 2022, duration=7)(base)},
        {
            "windfall": mse.Procedure(mse.Escapement(escapement), mse.Shortcut(sigma=0.25)),
            "steady": mse.Procedure(mse.ConstantRate(0.05), mse.Shortcut(bias=1.2, sigma=0.1)),
        },
        years=12,
        replicates=200,
        weights=weights,
        stress_tests=["squid"],
        managers_believe=base,
        objectives=[mse.Objective("p_ssb_below_limit", at_most=0.1)],
        labels={"steady": {"es": "pareja"}, "squid": {"es": "jibia"}, "a": "boats"},
    ).run(progress=False)


def numbers(tab, rule, fact):
    text = tab.page.locator(".card", has_text=rule).locator(f'[data-fact="{fact}"] > :not(small)')
    found = re.findall(r"[\d,.]*\d", " ".join(text.all_inner_texts()))
    return [float(number.replace(",", "")) for number in found]


def test_a_mean_catch_cannot_hide_a_windfall_or_closures(report):
    tab, data = report(grid, technical=False), grid().data
    scores = mse.Comparison(grid()).scores("mean_catch", "p_closure_any")
    scores = scores.set_index(["metric", "procedure"])["value"]
    assert scores["mean_catch"].idxmax() == "windfall"
    assert tab.page.inner_text(".headline") == "Both rules meet the objective."
    lead, closures = tab.page.inner_text(".lead"), scores["p_closure_any", "windfall"]
    assert lead.startswith("Of these, “steady” has the fewest drawbacks")
    assert f"closes the fishery at some time in {closures:.0%} of futures" in lead
    assert "the first year jumps" in lead

    one, weights = data.sel(procedure="windfall"), data["weight"] * (1 - data["stress_test"])
    reported = one["catch"] / (1 + 0.2 * data["scenario"].str.endswith("hidden"))
    for fact, values in {
        "next": one["advice"].isel(year=0, decision=0),
        "early": reported.sel(year=slice(2020, 2024)).mean("year"),
        "late": reported.sel(year=slice(2025, 2031)).mean("year"),
    }.items():
        for shown, share in zip(numbers(tab, "windfall", fact), (0.5, 0.05, 0.95), strict=False):
            under, upto = (v.weighted(weights).mean() for v in (values < shown, values <= shown))
            assert under - 0.012 < share < upto + 0.012
    assert numbers(tab, "windfall", "bad")[0] == 0
    assert numbers(tab, "windfall", "next")[3] == pytest.approx(
        one["catch_before"].values[0, 0], rel=5e-3
    )
    hidden = (one["catch"] - reported).weighted(weights).mean().item()
    extras = tab.page.locator(".card", has_text="windfall").locator(".extras").inner_text()
    boats, others, shown = (float(n.replace(",", "")) for n in re.findall(r"\d[\d,]*", extras))
    assert "boats" in extras
    assert numbers(tab, "steady", "closure") == [2]  # never seen in 200 futures is not under 1%
    assert (others / boats, shown) == pytest.approx((3, hidden), rel=0.01)
    assert tab.page.locator("#technical .js-plotly-plot:visible").count() == 0


def test_the_answer_says_how_the_stress_test_went_and_how_wrong_the_assessment_was(report):
    tab, one = report(grid), grid().data.sel(scenario="squid", procedure="steady")
    stressed = (one["spawning_output"] < one["limit"]).mean("replicate").max().item()
    said = tab.page.inner_text("#cautions")
    assert "“squid” (natural mortality +300% in 2022\u20132028)" in said
    assert f"“steady” has a risk of {stressed:.0%} in its worst year (verdict: does not" in said
    assert re.search(r"and 2[01]% too high overall", said)
    go(tab, lang="es")
    assert "«jibia» (mortalidad natural +300% en 2022\u20132028), «pareja»" in tab.page.inner_text(
        "#cautions"
    )


def test_a_grid_is_described_and_weighed_by_factor(report):
    tab = report(grid)
    assert "M: steady (75%) / jump (25%); catch: reported (50%)" in tab.page.inner_text(".terms")
    rows = {
        row["Scenario"]: row["What sets it apart"] for row in tab.download("#csv-about_scenarios")
    }
    assert rows["M: jump"] == "Natural mortality +25% from 2024 on"
    assert rows["catch: hidden"] == "A further 20% is caught and not reported"
    enter(tab, "#weight-1-1", 150)
    weights = {
        f"M={m}, catch={catch}": a * b
        for m, a in (("steady", 3), ("jump", 1))
        for catch, b in (("reported", 1), ("hidden", 3))
    }
    expected = mse.Comparison(grid(), weights).scores("mean_catch")["value"]
    found = [row["value"] for row in tab.download("#csv-scores") if row["metric"] == "mean_catch"]
    assert list(map(float, found)) == pytest.approx(expected.tolist())


@pytest.mark.parametrize(
    ("change", "keys"),
    [
        (mse.stresses.RegimeShift(0.5), ["recruits"]),
        (mse.stresses.HyperstableCpue(index="survey"), ["hyperstable"]),
        (lambda stock: replace(stock, limit=0.1), ["part"]),
        (lambda stock: replace(stock, name="other"), []),
    ],
)
def test_a_difference_is_found_from_the_settings(change, keys):
    base = make_stock()
    assert [one["key"] for one in differences(describe(change(base)), describe(base))] == keys


def test_one_future_is_told_a_step_at_a_time(report):
    tab = report(grid, explain=True, technical=False, told="steady", future=1, step=8)
    one = grid().data.isel(scenario=0, replicate=1, decision=0).sel(procedure="steady", year=2022)
    for place, name in enumerate(("estimated_biomass", "advice", "biomass"), 1):
        step = tab.page.locator(".told li").nth(place)
        assert not re.search(r"\d", step.inner_text())
        assert len(traces(tab, "story")[1]["y"]) == 2  # the truth is not yet drawn
        tab.page.click("#story-next")
        tab.settle()
        shown = re.search(r"\d[\d,]*", step.inner_text())[0].replace(",", "")
        assert float(shown) == pytest.approx(one[name].item(), rel=6e-3)


def test_boxes_kobe_shares_and_catch_rates_are_the_replicates(report):
    tab = report(grid, scenario="squid", kobe="target")
    one = grid().data.sel(scenario="squid", procedure="steady")
    late = one.sel(year=slice(2025, 2031))
    pick(tab, "#pick-box", "status")
    box, status = traces(tab, "boxes")[1], (late["spawning_output"] / late["target"]).mean("year")
    found = [box[part][0] for part in ("lowerfence", "median", "upperfence")]
    assert found == pytest.approx(status.quantile([0.05, 0.5, 0.95]).values, rel=1e-3)
    red = ((one["spawning_output"] < one["target"]) & (one["f"] > one["f40"])).mean("replicate")
    green = ((one["spawning_output"] >= one["target"]) & (one["f"] <= one["f40"])).mean("replicate")
    bars = traces(tab, "quadrants", 1)
    np.testing.assert_allclose([bars[0]["y"], bars[3]["y"]], [green, red], atol=1e-3)
    boats = late.sel(fleet="a").sum("year")
    rate = (boats["fleet_catch"] / boats["fleet_effort"]).median().item()
    row = tab.download("#csv-fleets")[2]
    assert float(row["Catch rate, 2025\u20132031 (t)"]) == pytest.approx(rate, rel=1e-3)


def test_a_mixed_fisherys_card_has_the_total_and_paper_has_every_stock(report):
    tab, data = report(mixed, scenario="early", technical=False), mixed().data
    first = data["catch"].sel(procedure="light", year=2020, scenario=data["fishery"] == "early")
    assert numbers(tab, "light", "next")[0] == pytest.approx(np.median(first.sum("scenario")), 6e-3)
    tab.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    drawn = tab.page.eval_on_selector_all("#trajectories-stock", "(all) => all.map((m) => m.value)")
    tab.page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert drawn == ["sardine", "mackerel"]


@cache
def agency():
    """A quota in force, a known catch, a quantile among the objectives and a metric of its own."""
    start = mse.Start(quota=1800, catches={2020: 1700})
    rules = {"ices": mse.IcesRule(0.2, 6000, 3000), "40-10": mse.FortyTen(), "tier": mse.Tier3()}
    jobs = mse.Metric(lambda o: o.catch / 10, "higher", {"en": "Jobs", "es": "Empleos"}, "FTE")
    return mse.Experiment(
        {"base": make_stock(), "low": make_stock(f=0.45)},
        {name: mse.Procedure(rule, start=start) for name, rule in rules.items()},
        years=4,
        replicates=40,
        metrics={"jobs": jobs},
        objectives=[mse.Objective("median_catch", at_least=1600, years=(2021, 2023))],
    ).run(progress=False)


def test_a_quantile_is_judged_and_a_card_starts_where_the_rule_does(report):
    tab = report(agency, lang="es")
    card = tab.page.locator(".card", has_text="ices").inner_text()
    jobs = agency().data["catch"].sel(procedure="ices").mean().item() / 10
    for words in ("cuota (2021)", "cuota de hoy 1.800", f"Empleos (FTE): {jobs:.0f}", "bajo 6.000"):
        assert words in card
    assert "Captura anual, mediana: al menos 1.600 t" in tab.page.inner_text(".terms")
    for weights in ([1, 1], [1, 0], [1, 3]):
        go(tab, weights=weights)
        named = dict(zip(("base", "low"), weights, strict=True))
        expected = mse.Comparison(agency(), named).verdicts().set_index("procedure")
        for row in tab.download("#csv-verdicts"):
            own = expected.loc[row["procedure"]]
            assert float(row["low"]) - 1e-6 <= own["value"] <= float(row["high"]) + 1e-6
            assert row["verdict"] == own["verdict"] or weights == [1, 3]


def test_every_ready_made_rule_and_estimator_has_words():
    strings = json.loads((Path(payload.__file__).parent / "strings/es.json").read_text("utf-8"))
    rules = set(harvest_rules.__all__) - {"Advice", "BankAndBorrow", "Threshold"}
    kinds = [getattr(mse, name) for name in mse.__all__]
    methods = [k.__name__ for k in kinds if isinstance(k, type) and issubclass(k, Method)]
    wanted = {f"rule.{name}" for name in rules} | {f"estimator.{name}" for name in methods}
    assert wanted | {f"warning.{kind}" for kind in KINDS} <= strings.keys()
