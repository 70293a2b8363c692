"""The live page, in a real browser."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
from browser import Watched
from live_workshop import AWKWARD, alone, design, held, score, serve, settled, study, until

import mse
from mse.scripts import load_experiment
from mse.workshop import room

TOKEN = "a-token-of-ours"


@pytest.fixture
def served(tmp_path):
    with serve(tmp_path / "room", token=TOKEN) as running:
        yield running


@pytest.fixture
def live(browser, served):
    watched = Watched(browser, f"{served.address}?token={TOKEN}#technical=true")
    yield watched
    watched.page.close()


def outcome(live):
    live.settle()
    live.page.wait_for_selector("#live-outcome.whole")
    live.settle()
    return live.page.inner_text("#live-outcome")


def shown(live, metric):
    """By rule, from the table's CSV file."""
    live.settle()
    rows = live.download("#table .csv")
    return {row["procedure"]: float(row["value"]) for row in rows if row["metric"] == metric}


def saved(live, button, folder):
    with live.page.expect_download() as started:
        live.page.click(button)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_a_rule_goes_from_slider_to_confirmation_to_export(browser, live, served, tmp_path):
    page, real = live.page, study().procedures["survey"].estimator
    page.check("#live-limited")
    page.fill("#live-max_change", "0.2")
    page.fill("#live-slider-0", "0.15")
    assert "Your rule (preview)" in outcome(live)
    assert "Your rule (preview)" in page.inner_text("#tradeoff")
    expected = score(
        alone(mse.Procedure(mse.ConstantRate(0.15), real, max_change=0.2)), "mean_catch"
    )
    quick = shown(live, "mean_catch")["Your rule (preview)"]
    assert quick == pytest.approx(expected, rel=1e-9)

    page.fill("#live-name", AWKWARD)
    with held(after=3):
        page.click("#live-confirm")
        page.wait_for_selector('.candidate progress[value="0.25"]')
        page.click(".candidate .cancel")
        page.wait_for_selector('.candidate[data-status="unconfirmed"]')
    page.click(".candidate .again")
    page.wait_for_selector("#live-outcome.whole:has(.tag)")
    assert AWKWARD in outcome(live)
    catches = shown(live, "mean_catch")
    assert catches.keys() == {*study().procedures, f"'{AWKWARD}"}
    assert catches[f"'{AWKWARD}"] == pytest.approx(expected, rel=1e-5)
    # Sliders that come back to a confirmed rule leave no preview beside it.
    for rate, previewed in (("0.2", True), ("0.15", False)):
        page.fill("#live-slider-0", rate)
        outcome(live)
        assert ("Your rule (preview)" in page.inner_text("#tradeoff")) == previewed

    rerun = load_experiment(str(saved(live, "#export-script", tmp_path))).run(progress=False)
    assert score(rerun, "mean_catch", AWKWARD) == expected
    report = Watched(browser, saved(live, "#export-report", tmp_path).as_uri() + "#technical=true")
    assert shown(report, "mean_catch") == catches
    for watched in (live, report):
        assert watched.errors == []
        assert watched.page.evaluate("[window.hit, document.images.length]") == [None, 0]
    assert all(url.startswith((served.address, "data:", "blob:")) for url in live.requests)
    report.page.close()


def test_every_kind_of_rule_and_the_tuning_work(live, served):
    page = live.page
    page.select_option("#live-like", "assumed")
    outcome(live)
    like = study().procedures["assumed"]
    for kind, values, rule in [
        ("threshold", [0.2, 0.15, 0.5], mse.Threshold(mse.ConstantRate(0.2), 0.15, 0.5)),
        ("escapement", [3000], mse.Escapement(3000)),
        ("spr", [0.3], mse.SprRate(0.3)),
        ("effort", [0.7], mse.ConstantEffort(0.7)),
        ("catch", [2500], mse.ConstantCatch(2500)),
    ]:
        page.select_option("#live-kind", kind)
        live.settle()
        for place, value in enumerate(values):
            page.fill(f"#live-slider-{place}", str(value))
        outcome(live)
        expected = score(alone(replace(like, rule=rule)), "mean_biomass")
        assert shown(live, "mean_biomass")["Your rule (preview)"] == pytest.approx(expected, 1e-5)

    page.fill("#goal-0", "30")
    page.press("#goal-0", "Enter")
    live.settle()
    page.click("#live-tune")
    page.wait_for_selector("#live-tuned")
    outcome(live)
    assert 0.18 < shown(live, "p_ssb_below_limit")["Your rule (preview)"] < 0.3
    assert page.get_attribute("#live-outcome", "data-verdict") == "pass"
    page.evaluate("location.hash = 'accept=0&risk=p_ssb_below_target&lang=es'")
    page.wait_for_selector("#live-tuned", state="detached")
    assert "Su regla (vista previa)" in outcome(live)
    page.click("#live-tune")
    assert "Ningún valor" in page.inner_text("#live-tuned")
    page.click("#live-clear")
    assert shown_names(live) == set(study().procedures)
    assert live.errors == []


def shown_names(live):
    live.settle()
    return set(live.page.locator("#answer .card h3").all_inner_texts())


def test_a_stale_preview_is_dropped(live, served):
    with held() as begun:
        live.page.fill("#live-slider-0", "0.05")
        until(lambda: begun)
        live.page.locator("#live-slider-0").press("End")
        until(lambda: len(served.room.previews._jobs) == 2)
        until(served.room.previews._jobs[0].cancel.is_set)
        assert "Simulating" in live.page.inner_text("#live-outcome")
    outcome(live)
    highest = served.room.setups["survey"].sliders["rate"][0].high
    assert f"Catch {100 * highest:g}% of the estimated" in live.page.inner_text("#assumptions")
    assert live.errors == []


def test_everybody_sees_a_candidate_and_can_take_it_up(live, served):
    page, theirs = live.page, design("catch", "assumed", 0.3, catch=2000)
    served.ask("POST", f"/candidates?token={TOKEN}", {"name": "theirs", "design": theirs})
    page.wait_for_selector('.candidate[data-status="confirmed"]')
    page.click(".candidate .edit")
    page.wait_for_selector("#live-outcome.whole:has(.tag)")
    assert outcome(live).startswith("theirs")
    assert shown_names(live) == {*study().procedures, "theirsfrom the room"}
    assert [page.input_value(f"#live-{c}") for c in ("slider-0", "max_change")] == ["2000", "0.3"]
    page.fill("#live-name", "theirs")
    page.press("#live-name", "Enter")
    assert "has that name" in page.inner_text("#live-said.warning")
    assert page.locator(".candidate .remove").count() == 0
    served.ask("DELETE", f"/candidates/{served.room.store.candidates[0].id}?token={TOKEN}")
    page.wait_for_selector(".candidate", state="detached")
    assert (shown_names(live), settled(served.room)) == (set(study().procedures), {})


def test_a_page_left_open_over_a_restart_never_mixes_two_studies(browser, tmp_path):
    with serve(tmp_path) as served:
        served.ask("POST", "/candidates", {"name": "old", "design": design()})
        live = Watched(browser, served.address, width=390)
        live.page.wait_for_selector('.candidate[data-status="confirmed"]')
    assert "not answering" in live.page.inner_text("#candidates .warning")
    assert live.page.evaluate("document.documentElement.scrollWidth") == 390
    with serve(tmp_path, replace(study(), replicates=50), port=served.port):
        live.page.wait_for_selector('.candidate[data-status="stale"]')
        assert "50 futures" in live.page.inner_text("#facts").replace("simulated ", "")
        assert shown_names(live) == set(study().procedures)
        live.page.close()


def test_both_languages_have_the_same_strings_and_blanks():
    def blanks(lang):
        path = Path(room.__file__).with_name("strings") / f"{lang}.json"
        strings = json.loads(path.read_text("utf-8"))
        return {key: sorted(re.findall(r"\{\w+\}", text)) for key, text in strings.items()}

    assert blanks("en") == blanks("es")
