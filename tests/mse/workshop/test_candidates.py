"""Keeping, confirming and exporting candidates."""

import base64
import gzip
import json
import re
import shutil
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from helpers import FIXTURES, command
from live_workshop import (
    AWKWARD,
    SCRIPT,
    alone,
    design,
    held,
    open_room,
    results_of,
    settled,
    study,
    until,
)

import mse
from mse.report.payload import build
from mse.scripts import load_experiment
from mse.workshop.candidates import read_candidates, write_candidates
from mse.workshop.designs import Design
from mse.workshop.exports import Script, as_report, as_script
from mse.workshop.jobs import Refusal

VERSION_1 = FIXTURES / "version-1.candidates.json"
RATE = Design.parse(design(rate=0.15, max_change=0.2))
RAMP = Design.parse(design("threshold", "assumed", rate=0.2, limit=0.1, trigger=0.4))


@pytest.fixture(scope="module")
def confirmed(tmp_path_factory):
    """A workshop's folder, and the numbers that its page was given."""
    folder = tmp_path_factory.mktemp("confirmed")
    with open_room(folder) as room:
        added = [room.add(AWKWARD, RATE), room.add("ramp", RAMP)]
        assert set(settled(room).values()) == {"confirmed"}
        return folder, [room.numbers(candidate) for candidate in added]


@pytest.fixture
def folder(confirmed, tmp_path):
    return shutil.copytree(confirmed[0], tmp_path / "study_workshop")


def test_a_candidate_is_confirmed_with_the_real_estimator_and_survives_a_restart(folder, confirmed):
    real = study().procedures["survey"].estimator
    expected = alone(mse.Procedure(mse.ConstantRate(0.15), real, max_change=0.2))
    with held() as begun, open_room(folder) as room:
        assert [room.numbers(candidate) for candidate in room.confirmed()] == confirmed[1]
        kept = room.results_of(room.confirmed()[0])
    assert begun == []
    np.testing.assert_array_equal(kept.data["catch"], expected.data["catch"])


@pytest.mark.parametrize("change", [{"seed": 2}, {"years": 7}, {"replicates": 61}])
def test_a_changed_study_shows_no_old_numbers(folder, change):
    with open_room(folder, replace(study(), **change)) as room:
        assert settled(room) == {AWKWARD: "stale", "ramp": "stale"}
        with pytest.raises(Refusal, match="not confirmed"):
            room.numbers(room.store.candidates[0])
        assert b"ramp" not in as_script(room, Script("study", SCRIPT, "utf-8"))
        room.confirm(room.store.candidates[1])
        assert settled(room) == {AWKWARD: "stale", "ramp": "confirmed"}


def test_only_the_candidates_that_a_change_touches_lose_their_numbers(folder):
    procedures = dict(study().procedures)
    procedures["survey"] = replace(procedures["survey"], data_lag=2)
    with open_room(folder, replace(study(), procedures=procedures, weights={"low": 9})) as room:
        assert settled(room) == {AWKWARD: "stale", "ramp": "confirmed"}
        assert room.results_of(room.confirmed()[0]).data["weight"].values.tolist() == [1, 9]
    procedures["ramp"] = procedures.pop("survey")
    with open_room(folder, replace(study(), procedures=procedures)) as room:
        assert settled(room) == {AWKWARD: "unusable", "ramp": "unusable"}


def test_a_confirmation_shows_progress_and_can_be_cancelled(tmp_path):
    with open_room(tmp_path) as room:
        with held(after=3) as begun:
            first, second = room.add("first", RATE), room.add("second", RAMP)
            until(lambda: room.listing()[0]["progress"] == 0.25)
            assert [c["status"] for c in room.listing()] == ["running", "waiting"]
            room.cancel(second)
            room.cancel(first)
        room.confirmations.close()
        assert {batch.procedure for _, batch in begun} == {"first"}
        assert settled(room) == {"first": "unconfirmed", "second": "unconfirmed"}
    assert [c.name for c in read_candidates(tmp_path / "candidates.json")] == ["first", "second"]
    assert not list(tmp_path.glob("*.h5"))


def test_removing_a_candidate_removes_its_results_and_no_others(folder):
    with open_room(folder) as room:
        room.remove(room.confirmed()[0])
    with open_room(folder) as room:
        assert settled(room) == {"ramp": "confirmed"}
    assert len(list(folder.glob("*.h5"))) == 1


@pytest.mark.parametrize(
    "name", ["", "  ", "x" * 41, "a\nb", "a\u202eb", "\ud800", 7, "fixed", " ramp "]
)
def test_a_name_must_be_printable_and_new(folder, name):
    with open_room(folder) as room, pytest.raises(Refusal, match="name"):
        room.add(name, RATE)
    assert len(read_candidates(folder / "candidates.json")) == 2


def test_a_full_disk_loses_nothing_and_is_reported(folder):
    before = (folder / "candidates.json").read_bytes()
    with open_room(folder) as room:
        with mock.patch("os.fsync", side_effect=OSError(28, "full")), pytest.raises(OSError):
            room.add("new", RATE)
        assert list(settled(room)) == [AWKWARD, "ramp"]
    assert (folder / "candidates.json").read_bytes() == before


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "ascii"])
def test_the_exported_script_gives_the_same_numbers(folder, tmp_path, encoding):
    (tmp_path / "study.py").write_text(f"# coding: {encoding}\n{SCRIPT}".replace("=60", "=5"))
    with open_room(folder) as room:
        (tmp_path / "out.py").write_bytes(as_script(room, Script.read(tmp_path / "study.py")))
        parts = [room.results, *map(room.results_of, room.confirmed())]
    rerun = load_experiment(str(tmp_path / "out.py")).run(progress=False).data
    assert rerun["procedure"].values.tolist() == [*study().procedures, AWKWARD, "ramp"]
    for part in parts:
        for name in ("catch", "spawning_output"):
            found = rerun[name].sel(procedure=part.data["procedure"].values)
            np.testing.assert_array_equal(found, part.data[name])


def test_the_exported_report_is_that_of_the_exported_script(folder, tmp_path):
    with open_room(folder) as room:
        page = as_report(room, "es").decode()
        (tmp_path / "out.py").write_bytes(as_script(room, Script("study", SCRIPT, "utf-8")))
    packed = re.search(r'id="payload"[^>]*>([^<]*)<', page)[1]
    expected = build(results_of(load_experiment(str(tmp_path / "out.py"))))
    found = json.loads(gzip.decompress(base64.b64decode(packed)))
    assert found["procedures"] == json.loads(json.dumps(expected["procedures"]))
    assert '<html lang="es">' in page
    assert "connect-src" not in page.partition("<title>")[0]


def test_version_1_opens_and_is_what_is_still_written(tmp_path):
    found = read_candidates(VERSION_1)
    assert [c.design.kind for c in found] == [
        "threshold",
        "catch",
        "rate",
        "escapement",
        "spr",
        "effort",
    ]
    assert (found[0].name, found[0].design.max_change) == ("Propuesta de la caleta ñ", 0.15)
    assert found[0].design.rule() == mse.Threshold(mse.ConstantRate(0.12), 0.2, 0.35)
    assert found[1].design.rule("mackerel") == mse.ConstantCatch(300)
    write_candidates(tmp_path / "again.json", found)
    assert (tmp_path / "again.json").read_bytes() == VERSION_1.read_bytes()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:200], "line"),
        (lambda text: "", "candidates.json"),
        (lambda text: "[]", "not a file of workshop candidates"),
        (lambda text: text.replace('version": 1', 'version": 2'), "needs a newer"),
        (lambda text: text.replace('"rate": 0.2', '"rate": 2'), "candidate 2: rate must be"),
        (lambda text: text.replace('"rate": 0.2', '"rate": 0.3, "rate": 0.2'), "twice"),
        (lambda text: text.replace('"confirmed": "', '"confirmed": "../'), "fingerprint"),
    ],
)
def test_a_damaged_list_stops_the_command_before_any_run_and_is_left_alone(folder, damage, cause):
    path, script = folder / "candidates.json", folder.with_name("study.py")
    path.write_text(damaged := damage(path.read_text("utf-8")), "utf-8")
    script.write_text(SCRIPT)
    ran = command("workshop", script, "--port=0", "--out", script.with_suffix(".h5"))
    assert (ran.status, ran.err.count("\n")) == (2, 1)
    assert cause in ran.err
    assert str(path) in ran.err
    assert path.read_text("utf-8") == damaged
    assert not script.with_suffix(".h5").exists()


def test_a_list_damaged_while_the_workshop_runs_is_not_overwritten(folder):
    with open_room(folder) as room:
        (folder / "candidates.json").write_text("{oops")
        with pytest.raises(mse.InputError, match="restart"):
            room.add("new", RATE)
    assert (folder / "candidates.json").read_text() == "{oops"


def test_damaged_results_are_named(folder):
    path = next(folder.glob("*.h5"))
    path.write_bytes(path.read_bytes()[:999])
    with pytest.raises(mse.InputError, match=f"{path.name} away"), open_room(folder):
        pass


def test_two_workshops_cannot_share_candidates(folder):
    with open_room(folder), pytest.raises(mse.InputError, match="another"), open_room(folder):
        pass
