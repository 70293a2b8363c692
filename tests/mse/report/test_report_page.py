"""The report in a browser, opened from a file. Its numbers are held to `mse.Comparison`."""

import json
import re
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest
from browser import Watched, enter, go, pick, traces
from helpers import make_stock
from studies_to_show import AWKWARD, mixed, weighted

import mse
from mse.report import moments, page, payload

FIGURES = ["value", "mc_se", "low", "high"]
VERDICTS = {"pass": "pass", "fail": "fail", "too close to call": "close"}


def downloaded(tab, name):
    table = pd.DataFrame(tab.download(f"#csv-{name}"))
    table[FIGURES] = table[FIGURES].replace("", "nan").astype(float)
    return table.replace(f"'{AWKWARD}", AWKWARD)


def assert_same(ours, theirs, keys):
    """Values are exact; errors are stored to five digits and correlations to four places."""
    both = theirs.merge(ours, on=keys, suffixes=("", "_page"), validate="1:1")
    assert len(both) == len(theirs) > 0
    np.testing.assert_allclose(both["value_page"], both["value"], rtol=1e-9, atol=1e-9)
    for name in FIGURES[1:]:
        slack = 1e-3 * both["mc_se"].fillna(0) + 1e-9 * (1 + both["value"].abs())
        assert (both[name].isna() == both[f"{name}_page"].isna()).all()
        assert not ((both[name] - both[f"{name}_page"]).abs() > slack).any(), name


@pytest.mark.parametrize(
    ("weights", "years"),
    [
        (None, None),
        ({"base": 1, "depleted": 4, "noisy": 2.5}, (2022, 2024)),
        ({"base": 0}, (2023, 2023)),
    ],
)
def test_every_score_and_verdict_follows_the_weights_and_the_period(report, weights, years):
    tab, results = report(weighted), weighted()
    for name, weight in (weights or {}).items():
        enter(tab, f".weight:has(label:text-is('{name}')) input", weight)
    for selector, year in zip(("#from", "#to"), years or (), strict=False):
        pick(tab, selector, str(year))
    comparison = mse.Comparison(results, weights)
    metrics = results.summary()["metric"].unique()
    assert_same(
        downloaded(tab, "scores"), comparison.scores(*metrics, years=years), ["procedure", "metric"]
    )

    expected = comparison.verdicts()  # a period to look at is no way round an objective
    expected["metric"] = expected["objective"].str.split().str[0]
    shown = downloaded(tab, "verdicts")
    assert_same(shown, expected, ["procedure", "metric", "verdict"])

    pick(tab, "#pick-first", "high")
    pick(tab, "#pick-second", "ramp")
    gaps = downloaded(tab, "head_to_head")
    paired = pd.concat(
        comparison.differences(metric, "ramp", years=years).assign(metric=metric)
        for metric in gaps["metric"]
    )
    assert_same(gaps, paired[paired["procedure"] == "high"], ["procedure", "against", "metric"])


def test_the_answer_counts_the_rules_that_meet_the_risk_accepted(report):
    tab, results, seen = report(weighted), weighted(), set()
    for accept in (1, 20, 45, 99):
        enter(tab, "#goal-0", accept)
        risk = mse.Objective("p_ssb_below_limit_max", at_most=accept / 100)
        table = mse.Comparison(results).verdicts([risk, results.objectives[1]])
        worst = {
            name: VERDICTS[max(rows["verdict"], key=["pass", "too close to call", "fail"].index)]
            for name, rows in table.groupby("procedure")
        }
        entries = tab.page.locator(".card[data-verdict]").all()
        assert {
            e.locator("h3").inner_text(): e.get_attribute("data-verdict") for e in entries
        } == worst
        passing = [name for name, verdict in worst.items() if verdict == "pass"]
        opening = {0: "None of the 4", 4: "All 4"}.get(len(passing), f"{len(passing)} of the 4")
        assert tab.page.inner_text(".headline").startswith(opening)
        if passing:
            catches = mse.Comparison(results).scores("mean_catch").set_index("procedure")["value"]
            lead, best = tab.page.inner_text(".lead"), entries[0].locator("h3").inner_text()
            assert worst[best] == "pass"
            assert f"“{catches[passing].idxmax()}” catches" in lead
            assert f"about {round(catches[best], -1):,.0f}\u00a0t" in lead
        seen |= set(worst.values())
    assert seen == {"pass", "close", "fail"}


def test_the_table_shows_numbers_as_each_language_writes_them(report):
    tab = report(weighted, scenario="base")
    summary = weighted().summary().set_index(["scenario", "procedure", "metric"]).loc["base"]
    catch, risk = (summary.loc["high", m]["value"] for m in ("mean_catch", "p_ssb_below_limit"))
    assert 0.01 < risk < 0.95
    row = tab.page.locator("#table tbody tr").nth(1)
    for lang, marks in (("en", {}), ("es", str.maketrans(".,", ",."))):
        tab.page.click(f"#lang-{lang}")
        tab.settle()
        assert row.locator('[data-score="mean_catch"] b').inner_text() == f"{catch:,.0f}".translate(
            marks
        )
        shown = row.locator('[data-score="p_ssb_below_limit"] b').inner_text()
        assert shown == f"{round(100 * risk, 1):g}%".translate(marks)
        assert tab.page.get_attribute("html", "lang") == lang
    assert "reglas" in tab.page.inner_text(".headline")
    first = tab.download("#csv-scores", separator=";")[1]
    assert float(first["valor"].replace(",", ".")) == pytest.approx(
        summary.loc["low", "catch_variability"]["value"]
    )
    assert (first["regla"], first["indicador"]) == ("low", "Variación anual de la captura")
    assert "." not in first["valor"]


def test_a_readers_objective_adds_to_the_studys_and_an_eased_one_is_in_sight(report):
    def bounds():
        return {row["metric"]: row["at_most"] for row in tab.download("#csv-verdicts")}

    own = {"p_ssb_below_limit_max": "0.2", "mean_catch": ""}
    tab = report(weighted, risk="p_closure", accept=0.3)  # a link of the first release's
    pick(tab, "#goal-add", "catch_variability")
    assert bounds() == own | {"p_closure": "0.3", "catch_variability": "0.15"}
    assert tab.page.locator(".goal button").count() == 2
    tab.page.click("#own-reset")
    tab.settle()
    assert (bounds(), tab.page.locator("#own-view").count()) == (own, 0)
    enter(tab, "#goal-0", 99)
    assert "For everyone else: In every year, at most 20%" in tab.page.inner_text(".terms")
    assert "only as you changed them" in tab.page.inner_text(".card:has(h3 :text-is('high'))")


def test_an_unseen_risk_is_not_called_impossible(report):
    words = report(weighted).page.evaluate("""async () => {
        const { chance, errorText } = await import("report/phrases");
        const unseen = errorText("p_closure", { value: 0, replicates: 1000 });
        return [...[0, 0.0504, 0.539, 0.998, 1].map((p) => chance(p)), unseen];
    }""")
    assert words == ["<\u00a01%", "5%", "54%", "99%", "100%", "< 0.3%"]


def test_the_figures_draw_pythons_numbers(report):
    tab, results = report(weighted, drawn="noisy", period=[2021, 2024]), weighted()
    comparison = mse.Comparison(results)
    pick(tab, "#pick-x", "catch_variability")
    front, *points = traces(tab, "tradeoff")
    pareto = comparison.pareto("catch_variability", "mean_catch", years=(2021, 2024))
    np.testing.assert_allclose([p["x"][0] for p in points], pareto["catch_variability"], atol=1e-9)
    np.testing.assert_allclose([p["y"][0] for p in points], pareto["mean_catch"])
    assert 1 < len(front["y"]) < len(points)
    np.testing.assert_allclose(sorted(front["y"]), sorted(pareto[pareto["on_front"]]["mean_catch"]))

    by_year = comparison.by_year("p_ssb_below_limit").assign(period=lambda t: t["year"].astype(str))
    assert_same(downloaded(tab, "risk_by_year"), by_year, ["procedure", "period"])
    np.testing.assert_allclose(
        [t["y"] for t in traces(tab, "risk")], by_year["value"].values.reshape(4, 6)
    )

    each = comparison.scores("p_ssb_below_limit_max", years=(2021, 2024), by_scenario=True)
    assert_same(downloaded(tab, "scenarios"), each, ["procedure", "scenario"])

    ramp = results.data.sel(scenario="noisy", procedure="ramp")
    drawn = [t["y"] for t in traces(tab, "trajectories", 2) if t["x"][0] == 2020]
    for line in (
        *ramp["spawning_output"].quantile([0.05, 0.5, 0.95], "replicate"),
        ramp["limit"][0],
    ):
        assert any(np.allclose(y, line, rtol=1e-3) for y in drawn)
    path = traces(tab, "kobe")[4]
    expected = (ramp["f"] / ramp["fmsy"]).median("replicate").sel(year=slice(2021, 2024))
    np.testing.assert_allclose(path["y"], expected, rtol=1e-3)


def test_stocks_stay_apart_and_scenarios_keep_their_own_years(report):
    tab, comparison = report(mixed), mse.Comparison(mixed())
    assert "A default" in tab.page.inner_text(".terms")
    assert "Sardine and mackerel are illustrative" in tab.page.inner_text("#cautions")
    metrics = ("mean_catch", "p_ssb_below_limit", "p_ssb_below_limit_max", "p_ssb_below_target_any")
    keys = ["stock", "procedure", "metric"]
    scores = downloaded(tab, "scores")
    assert_same(scores, comparison.scores(*metrics), keys)
    assert scores[scores["metric"] == "mean_ssb"]["value"].isna().all()  # tonnes and eggs
    # Heavy fishing is safe for the sardine, and fails for the mackerel alone.
    heavy = tab.page.locator(".card", has_text="heavy")
    assert heavy.get_attribute("data-verdict") == "fail"
    assert "mackerel" in heavy.locator(".stock:has(.fail)").inner_text()
    assert tab.page.locator("#from option").all_text_contents() == [
        "All years",
        *map(str, range(2022, 2026)),
    ]
    pick(tab, "#from", "2023")
    assert_same(downloaded(tab, "scores"), comparison.scores(*metrics, years=(2023, 2025)), keys)
    pick(tab, "#risk-stock", "mackerel")
    assert tab.page.input_value("#tradeoff-stock") == "mackerel"
    yearly = comparison.by_year("p_ssb_below_limit", by_scenario=True)
    yearly = yearly.query("stock == 'mackerel' and procedure == 'heavy'")["value"]
    np.testing.assert_allclose(
        traces(tab, "risk")[1]["y"], (yearly.values[:5] + yearly.values[6:]) / 2
    )


def test_names_stay_text_and_failed_fits_are_in_sight(report):
    tab, failed = report(weighted), weighted().data["fit_failed"]
    assert tab.page.inner_text("h1") == "Four rules <b>"
    assert tab.page.evaluate("[window.hit, document.images.length]") == [None, 0]
    assert AWKWARD in tab.page.locator("#tradeoff .annotation").all_text_contents()
    assert f"'{AWKWARD}" in {row["procedure"] for row in tab.download("#csv-scores")}
    assert tab.download("#csv-about_rules")[3]["Rule"] == f"'{AWKWARD}"
    counts = f"{int(failed.sum()):,} of {int(failed.count()):,} simulated assessments failed"
    assert failed.sum() > 1
    assert counts in tab.page.inner_text("#cautions")


def test_a_mixed_fisherys_rules_are_told_apart_in_words(browser, tmp_path):
    by_stock = {"a": mse.Shortcut(bias=1.2), "b": mse.Shortcut(sigma=0.3)}
    results = mse.Experiment(
        scenarios={"both": mse.Fishery([make_stock(name=name) for name in by_stock])},
        procedures={
            "effort": mse.Procedure(mse.ConstantEffort(0.5)),
            "weakest": mse.Procedure({"a": mse.Escapement(3000)}),
            "each": mse.Procedure(mse.ConstantRate(0.1), by_stock, mixed="each"),
        },
        years=2,
        replicates=3,
    ).run(progress=False)
    tab = Watched(
        browser, mse.write_report(results, tmp_path / "a.html").as_uri() + "#technical=true"
    )
    effort, weakest, each = tab.download("#csv-about_rules")
    assert effort["What it does"] == "Fish with 50% of the recent effort"
    assert effort["What it knows"] == "It needs no estimate of the stock"
    assert "of the unfished stock (3,000\u00a0t). Fishing stops" in weakest["What it does"]
    assert re.match(r"a: .* times 1\.2.* b: .* unbiased .*0\.3", each["What it knows"])
    assert "fished to its own quota" in tab.page.inner_text(".cards")
    assert "needs the true size" in tab.page.inner_text(".card:has(h3 :text-is('weakest'))")
    assert "“each” uses an assumed error" in tab.page.inner_text("#cautions")
    assert not tab.errors


@pytest.mark.parametrize(("limit", "against"), [(0.01, "msy"), (0.39, "target")])
def test_the_kobe_plot_does_not_open_on_an_msy_below_the_limit(browser, tmp_path, limit, against):
    data, first = payload.build(weighted()), weighted().data.isel(scenario=0)
    for case in data["stocks"][0]["cases"]:
        case["limit"] = limit
    assert 0.01 < case["target"] * (first["bmsy"] / first["target"]).median() < 0.39
    (tmp_path / "a.html").write_text(page.render(data), encoding="utf-8")
    tab = Watched(browser, (tmp_path / "a.html").as_uri() + "#technical=true")
    assert tab.page.input_value("#pick-kobe") == against
    pick(tab, "#pick-kobe", "msy")
    assert ("below its limit" in tab.page.inner_text("#kobe")) == (against == "target")


def test_a_coarse_page_takes_a_script_and_one_more_procedure(browser, tmp_path):
    results = weighted()
    first_three = mse.Results(results.data.isel(procedure=slice(3)))
    data = payload.build(first_three, budget=len(payload.pack(payload.build(first_three))) - 1)
    assert data["periods"]["step"] == 2
    added = payload.procedure_data(results, AWKWARD, data)
    script = f"""
        import {{ putProcedure }} from "report/data";
        import {{ el }} from "report/dom";
        import {{ addView }} from "report/views";
        const onclick = () => putProcedure({json.dumps(added)}, "extra.tag");
        const draw = (root) => root.append(el("button", {{ id: "add", onclick }}, "+"));
        addView({{ id: "extra", uses: [], draw }}, {{ after: "answer" }});
    """
    strings = {"en": {"extra.title": "Try one", "extra.tag": "preview"}}
    path = tmp_path / "extended.html"
    path.write_text(page.render(data, scripts={"extra": script}, strings=strings), encoding="utf-8")
    tab = Watched(
        browser,
        f"{path.as_uri()}#technical=true&{urlencode({'period': [2022, 2025], 'second': AWKWARD})}",
    )
    assert tab.page.inner_text("#answer + section h2") == "Try one"
    assert tab.page.locator("#from option").all_text_contents() == ["2020", "2022", "2024"]
    tab.page.click("#add")
    tab.settle()
    assert re.search(r"ñ\s*preview", tab.page.inner_text("#answer"))
    comparison, years = mse.Comparison(results), (2022, 2025)
    expected = comparison.scores("mean_catch", "p_ssb_below_limit_any", years=years)
    assert_same(downloaded(tab, "scores"), expected, ["procedure", "metric"])
    # With no replicates in common on the page, the interval may only be wider than the paired one.
    gap = downloaded(tab, "head_to_head").set_index("metric").loc["mean_biomass"]
    paired = comparison.differences("mean_biomass", AWKWARD, years=years).iloc[0]
    assert gap["value"] == pytest.approx(paired["value"])
    assert gap["mc_se"] > paired["mc_se"]
    assert "cautious" in tab.page.inner_text("#duel")
    assert not tab.errors


def test_a_brief_page_of_a_large_grid_keeps_its_scores_and_verdicts(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(moments, "MOST_SCENARIOS", 3)
    monkeypatch.setattr(payload, "_DRAWN", 1)
    path = mse.write_report(weighted(), tmp_path / "a.html")
    tab = Watched(browser, path.as_uri() + "#technical=true")
    for weights in ([3, 0, 1, 0.5], [0, 0, 1, 4]):
        go(tab, technical=True, weights=weights)
        named = dict(zip(("base", "stress", "depleted", "noisy"), weights, strict=True))
        expected = mse.Comparison(weighted(), named).scores("revenue", "p_ssb_below_limit_max")
        both = expected.merge(downloaded(tab, "scores"), on=["procedure", "metric"])
        assert len(both) == 8
        np.testing.assert_allclose(both["value_y"], both["value_x"], rtol=1e-6)
        if weights[0]:
            np.testing.assert_allclose(both["mc_se_y"], both["mc_se_x"], rtol=5e-3, atol=1e-9)
        assert (both["mc_se_y"] >= 0.995 * both["mc_se_x"] - 1e-9).all()
    assert "only a few scenarios" in tab.page.inner_text("#trajectories")
    assert not tab.errors


def test_an_unfinished_run_and_a_failed_procedure_are_said_plainly(browser, tmp_path):
    failure = {"procedure": "high", "scenario": "base", "first": 3, "last": 3, "error": "no <data>"}
    data = weighted().data.isel(procedure=[0], replicate=[0])
    data = data.assign_attrs(partial="PARTIAL", failures=json.dumps([failure]))
    tab = Watched(browser, mse.write_report(mse.Results(data), tmp_path / "a.html").as_uri())
    cautions = tab.page.inner_text("#cautions")
    assert "“high” could not be run and is not in this report: no <data>" in cautions
    assert "1 of the 80 futures planned" in cautions
    assert "no results yet for ramp" in cautions
    assert tab.page.get_attribute(".card[data-verdict]", "data-verdict") == "close"
    assert not tab.errors
