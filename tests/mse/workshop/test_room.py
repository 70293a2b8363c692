"""A facilitator and two participants, from objectives to a record of their decision."""

import json
import re
from dataclasses import replace
from unittest import mock

import pytest
from browser import Watched, enter, pick
from helpers import FIXTURES
from live_workshop import AWKWARD, alone, design, open_room, score, serve, settled, study

import mse
from mse.scripts import load_experiment
from mse.workshop import previews
from mse.workshop.jobs import Refusal
from mse.workshop.minutes import Agreement, Minutes

TOKEN = "a-token-of-ours"
RISK = {"metric": "p_ssb_below_limit", "at_most": 0.1, "at_least": None, "years": None}
AGREED = {"objectives": [RISK | {"at_most": 0.3, "replaces": RISK}], "weights": None}
DECISION = {"chosen": "survey", "present": "", "dissent": ""}


def join(browser, served, facilitator=False):
    key = f"&facilitator={served.room.store.facilitators_key()}" * facilitator
    return Watched(browser, f"{served.address}?token={TOKEN}{key}")


def verdicts(tab):
    tab.settle()
    cards = tab.page.locator(".card").all()
    return {c.locator("h3").inner_text(): c.get_attribute("data-verdict") for c in cards}


def saved(tab, button, folder):
    with tab.page.expect_download() as started:
        tab.page.click(button)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_a_room_goes_from_objectives_to_a_record_that_survives_a_restart(browser, tmp_path):
    heavy = {"heavy": mse.Procedure(mse.ConstantCatch(2900))}  # it never closes, and is unsafe
    experiment = replace(study(), procedures=study().procedures | heavy)
    with serve(tmp_path, experiment, token=TOKEN) as served:
        lead, one, other = (
            join(browser, served, facilitator) for facilitator in (True, False, False)
        )
        assert "facilitator" not in lead.page.url
        assert (one.page.locator("#decide").count(), lead.page.locator("#decide").count()) == (0, 1)
        before = verdicts(one)

        # Looking at closures adds a test, on that screen alone, and drops none.
        pick(other, "#goal-add", "p_closure_any")
        assert "below its limit" in other.page.inner_text(".terms")
        assert verdicts(other) == before
        assert before["heavy"] == "fail"
        assert "closed" not in one.page.inner_text(".terms")

        # The room's risk and weights reach every screen and both downloads.
        enter(lead, "#goal-0", 30)
        pick(lead, "#goal-add", "catch_variability")
        enter(lead, "#goal-1", 60)
        lead.page.click("#choices-more")
        enter(lead, "#weight-1", 2)
        for tab in (one, other):
            tab.page.wait_for_selector(".terms:has-text('low (40%)')")
        assert verdicts(one) == verdicts(lead) != before
        report = Watched(browser, saved(one, "#export-report", tmp_path).as_uri())
        for part in (".terms", ".headline", ".lead"):
            assert report.page.inner_text(part) == lead.page.inner_text(part)
        script = load_experiment(str(saved(other, "#export-script", tmp_path)))
        assert [(o.metric, o.at_most) for o in script.objectives] == [
            ("p_ssb_below_limit", 0.3),
            ("catch_variability", 0.6),
        ]
        assert script.weights == {"high": 3, "low": 2}
        with one.page.expect_request("**/tune?*") as asked:
            one.page.click("#live-tune")
        assert [o["at_most"] for o in asked.value.post_data_json["objectives"]] == [0.3, 0.6]
        assert asked.value.post_data_json["weights"] == [3, 2]

        one.page.fill("#live-slider-0", "0.1")
        one.page.fill("#live-name", AWKWARD)
        one.page.click("#live-confirm")
        for tab, buttons in ((one, 1), (other, 0), (lead, 1)):
            tab.page.wait_for_selector('.candidate[data-status="confirmed"]')
            assert tab.page.locator(".candidate .remove").count() == buttons
        path = f"candidates/{served.room.store.candidates[0].id}?token={TOKEN}"
        assert other.page.request.delete(served.address + path).status == 403

        pick(lead, "#decision-chosen", AWKWARD)
        lead.page.fill("#decision-dissent", f"</script>{AWKWARD}\n" + "We want more. " * 45)
        lead.page.click("#decide")
        other.page.wait_for_selector("#open-record")

    with serve(tmp_path, experiment, token=TOKEN, port=served.port):
        for tab in (one, lead):
            tab.page.reload()
            tab.settle()
            assert "at most 30%" in tab.page.inner_text(".terms").lower()
            assert tab.page.inner_text("#answer .decided").endswith(f"chose “{AWKWARD}”.")
        assert lead.page.locator("#decide").count() == 1
        one.page.once("dialog", lambda dialog: dialog.accept())
        one.page.click(".candidate .remove")
        other.page.wait_for_selector("#answer .decided:has-text('have changed since')")
        address = served.address + other.page.get_attribute("#open-record", "href")
        record = Watched(browser, address + "#accept=0&hidden=[%22fixed%22]")

    page = record.page
    assert page.inner_text("#chosen") == AWKWARD
    assert page.inner_text("#dissent").startswith(f"</script>{AWKWARD}\nWe want more.")
    assert page.locator(".terms li").count() == 2
    assert set(page.locator("tbody .rule").all_inner_texts()) == {*experiment.procedures, AWKWARD}
    sizes, quotas = (
        [float(text.replace(",", "")) for text in page.locator(cells).all_inner_texts()[1:]]
        for cells in (".quotas thead th", ".quotas tbody tr > *")
    )
    assert len(sizes) > 2
    assert quotas == pytest.approx([0.1 * size for size in sizes])
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) == 1
    for tab in (lead, one, other, report, record):
        assert [error for error in tab.errors if "net::" not in error] == []
        assert tab.page.evaluate("[window.hit, document.images.length]") == [None, 0]
        tab.page.close()


def test_a_preview_that_looks_safe_at_first_is_never_crowned(browser, tmp_path):
    real = replace(study().procedures["survey"], rule=mse.ConstantRate(0.16))
    whole = alone(real, experiment := replace(study(), seed=5))
    first = mse.Results(whole.data.isel(replicate=slice(2)))
    assert score(first, "p_ssb_below_limit") < 0.1 < score(whole, "p_ssb_below_limit")
    with (
        serve(tmp_path, experiment, token=TOKEN) as served,
        mock.patch.object(previews, "FIRST", 4),
    ):
        one, other = join(browser, served), join(browser, served)
        answer = one.page.inner_text("#answer")
        with mock.patch.object(served.room, "later_parts") as lane:
            lane.submit.side_effect = Refusal(429, "busy", "")
            one.page.fill("#live-slider-0", "0.16")
            one.page.wait_for_selector('#live-futures[data-count="2"]')
            one.settle()
            assert one.page.get_attribute("#live-outcome", "data-verdict") == "pending"
            assert one.page.locator("#live .badge.pass").count() == 0
        one.page.wait_for_selector("#live-outcome.whole")
        (verdict,) = mse.Comparison(whole).verdicts()["verdict"]
        assert verdict == "fail"
        assert one.page.get_attribute("#live-outcome", "data-verdict") == verdict
        assert one.page.inner_text("#answer") == other.page.inner_text("#answer") == answer
        for tab in (one, other):
            tab.page.close()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("room"), token=TOKEN) as running:
        yield running


def as_facilitator(served, method, path, body=None):
    key = served.room.store.facilitators_key()
    return served.ask(method, f"{path}?token={TOKEN}&facilitator={key}", body)


def test_only_the_facilitator_sets_objectives_or_decides_and_only_an_author_removes(served):
    for key in ("", "wrong", "%C3%B1"):
        query = f"?token={TOKEN}&facilitator={key}"
        assert served.ask("PUT", f"/objectives{query}", AGREED).json["error"] == "facilitator"
        assert served.ask("POST", f"/decision{query}", DECISION).json["error"] == "facilitator"
    assert served.ask("GET", f"/record.html?token={TOKEN}").status == 404
    body = {"name": "mine", "design": design()}
    added = served.ask("POST", f"/candidates?token={TOKEN}", body, cookie="participant=a")
    path = f"/candidates/{added.json['id']}"
    for headers in ({}, {"cookie": "participant=b"}):
        for route in (path, f"{path}/confirmation"):
            assert served.ask("DELETE", f"{route}?token={TOKEN}", **headers).status == 403
    assert settled(served.room) == {"mine": "confirmed"}
    assert as_facilitator(served, "DELETE", path).status == 204


@pytest.mark.parametrize(
    "change",
    [
        {"objectives": {}},
        {"objectives": [None]},
        {"objectives": [RISK] * 31},
        {"objectives": [RISK | {"metric": "print"}]},
        {"objectives": [RISK | {"at_most": 5}]},
        {"objectives": [RISK | {"years": [1900, 1901]}]},
        {"objectives": [RISK | {"metric": "p_closure", "replaces": RISK}]},
        {"weights": [1, 1]},
        {"weights": {"high": 0, "low": 0}},
        {"weights": {"other": 1}},
    ],
)
def test_objectives_that_make_no_sense_are_refused(served, change):
    assert as_facilitator(served, "PUT", "/objectives", AGREED | change).status == 400
    assert served.room.store.minutes.agreement == Agreement()


@pytest.mark.parametrize(
    "change",
    [{"chosen": "none"}, {"chosen": []}, {"dissent": "x" * 701}, {"present": "a\u202eb"}, {"x": 1}],
)
def test_a_decision_that_makes_no_sense_is_refused(served, change):
    assert as_facilitator(served, "POST", "/decision", DECISION | change).status == 400
    assert not list(served.room.store.folder.glob("record*"))


def test_a_second_decision_keeps_the_first_ones_record(tmp_path):
    with serve(tmp_path) as served:
        for chosen in ("survey", "fixed"):
            served.ask("POST", "/decision", DECISION | {"chosen": chosen})
        assert served.ask("GET", "/record.html").body == (tmp_path / "record-2.html").read_bytes()
        assert served.ask("GET", "/room").json["decision"]["chosen"] == "fixed"
    assert (tmp_path / "record-1.html").read_bytes() != (tmp_path / "record-2.html").read_bytes()


def test_the_rooms_change_cannot_drop_an_objective_that_the_study_has_since_changed():
    agreement, tighter = Agreement.parse(AGREED), mse.Objective(RISK["metric"], at_most=0.05)
    assert [o.at_most for o in agreement.objectives(study().objectives)] == [0.3]
    assert [o.at_most for o in agreement.objectives([tighter])] == [0.05, 0.3]


def test_version_1_opens_and_is_what_is_still_written(tmp_path):
    minutes = Minutes.read(FIXTURES / "version-1.room.json")
    assert [o.at_most for o in minutes.agreement.objectives(study().objectives)] == [0.3, 0.1]
    assert minutes.decisions[0]["chosen"] == "Caleta ñ"
    minutes.write(tmp_path / "room.json")
    assert (tmp_path / "room.json").read_bytes() == (FIXTURES / "version-1.room.json").read_bytes()


@pytest.mark.parametrize("text", ["", "[]", "{", json.dumps({"format": "fisheries-mse room"})])
def test_damaged_minutes_are_named_and_left_alone(tmp_path, text):
    (tmp_path / "room.json").write_text(text)
    with pytest.raises(mse.InputError, match=r"room\.json: "), open_room(tmp_path):
        pass
    assert (tmp_path / "room.json").read_text() == text
