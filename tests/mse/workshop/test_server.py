"""The routes, their guards and the command. Every server here listens on 127.0.0.1."""

import json
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
from helpers import command
from live_workshop import SCRIPT, Served, design, held, serve, settled, until
from small_studies import ENVIRONMENT

from mse.workshop import server

TOKEN = "a-token-of-ours"
RISK = {"metric": "p_ssb_below_limit", "at_most": 0.1, "at_least": None, "years": None}
TUNING = {"design": design(), "objectives": [RISK], "weights": [3, 1], "full": False}
ROUTES = [
    ("GET", "/"),
    ("POST", "/preview"),
    ("POST", "/tune"),
    ("GET", "/candidates"),
    ("POST", "/candidates"),
    ("GET", "/candidates/0"),
    ("DELETE", "/candidates/0"),
    ("POST", "/candidates/0/confirmation"),
    ("DELETE", "/candidates/0/confirmation"),
    ("GET", "/report.html?lang=fr"),
    ("GET", "/experiment.py"),
    ("GET", "/room"),
    ("PUT", "/objectives"),
    ("POST", "/decision"),
    ("GET", "/record.html"),
]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("alone")) as running:
        yield running


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("opened"), token=TOKEN) as running:
        yield running


def statuses(served, query="", **headers):
    return {
        served.ask(method, path + ("&" if "?" in path else "?") + query, **headers).status
        for method, path in ROUTES
    }


def test_a_candidate_from_start_to_finish(served):
    added = served.ask("POST", "/candidates", {"name": "../mine", "design": design()})
    path = f"/candidates/{added.json['id']}"
    assert (added.status, settled(served.room)) == (201, {"../mine": "confirmed"})
    assert served.ask("GET", "/candidates").json[0]["design"] == design()
    assert served.ask("GET", path).json["settings"]["rule"] == {"type": "ConstantRate", "rate": 0.1}
    again = served.ask("POST", "/candidates", {"name": "../mine", "design": design()})
    assert (again.status, again.json["error"]) == (409, "taken")
    assert b"'../mine': dataclasses.replace(" in served.ask("GET", "/experiment.py").body
    assert [served.ask(m, path).status for m in ("DELETE", "DELETE", "GET")] == [204, 404, 404]


@pytest.mark.parametrize(
    "body",
    [
        design(rate=0.99),
        design(rate=-0.1),
        design(rate=float("nan")),
        design(rate=10**400),
        design(rate="0.1"),
        design(rate=True),
        design(rate=[0.1]),
        design(rate=0.1, cap=5),
        design("catch", catch=1e7),
        design("catch", catch={"test": 5}),
        design("spr", spr=0.4),
        design("lambda e: 1"),
        design(["rate"]),
        design(like="study.py"),
        design(like={}),
        design(max_change=0.9),
        design() | {"replicates": 10**6},
        [],
        b"{",
        b"\xff\xfe\xfd",
        pytest.param(b"[" * 20_000, id="deep"),
    ],
)
def test_only_bounded_parameters_of_known_rules_are_taken(served, body):
    assert served.ask("POST", "/preview", body).status == 400
    if not isinstance(body, bytes):
        assert served.ask("POST", "/tune", TUNING | {"design": body}).status == 400
        assert served.ask("POST", "/candidates", {"name": "x", "design": body}).status == 400


@pytest.mark.parametrize(
    "change",
    [
        {"weights": [1]},
        {"weights": [1, -1]},
        {"weights": [0, 0]},
        {"objectives": []},
        {"full": 1},
        {"objectives": [RISK | {"metric": "print"}]},
        {"objectives": [RISK | {"at_most": [0.1]}]},
        {"objectives": [RISK | {"years": [[1], 2]}]},
        {"objectives": [RISK | {"years": [1900, 1901]}]},
    ],
)
def test_a_tuning_that_makes_no_sense_is_refused(served, change):
    assert served.ask("POST", "/tune", TUNING | change).json["error"] == "invalid"


def test_a_body_must_be_short_json(served):
    for route in (("POST", "/preview"), ("PUT", "/objectives"), ("POST", "/decision")):
        assert served.ask(*route, b" " * 40_000).status == 413
        assert served.ask(*route, design(), content_type="text/plain").status == 415
    assert served.ask("POST", "/preview?after=-1", design()).status == 400


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "elsewhere.example"},
        {"host": "127.0.0.1.elsewhere.example"},
        {"host": "localhost:80@elsewhere.example"},
        {"host": "elsewhere.example", "origin": "http://elsewhere.example"},
        {"origin": "http://elsewhere.example"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
    ],
)
def test_other_hosts_and_origins_are_refused_on_every_route(served, opened, headers):
    key = opened.room.store.facilitators_key()
    assert statuses(served, **headers) == {403}
    assert statuses(opened, f"token={TOKEN}&facilitator={key}", **headers) == {403}


def test_another_site_may_link_to_the_page_and_to_nothing_else(served):
    page = served.ask("GET", "/", sec_fetch_site="cross-site")
    assert (page.status, page.headers["content-security-policy"]) == (200, "frame-ancestors 'none'")
    assert served.ask("GET", "/report.html", sec_fetch_site="cross-site").status == 403


def test_the_rooms_address_needs_the_flag_and_the_token(served, opened):
    key = opened.room.store.facilitators_key()
    phone = {"host": "192.0.2.7:8765", "origin": "http://192.0.2.7:8765"}
    assert statuses(served, f"token={TOKEN}", **phone) == {403}
    assert 403 not in statuses(served, host="localhost:9000", origin="http://localhost:9000")
    assert 403 not in statuses(opened, f"token={TOKEN}&facilitator={key}", **phone)
    for wrong in ("", f"facilitator={key}", "token=", f"token={TOKEN[:-1]}", "token=%C3%B1"):
        assert statuses(opened, wrong, **phone) == statuses(opened, wrong) == {403}


def test_previews_cannot_pile_up_and_those_given_up_are_never_run(served):
    lane = served.room.previews
    with held() as begun:
        waiting = []
        for place in range(1, 25):
            waiting.append(served.send("POST", "/preview", design(rate=place / 1000)))
            until(lambda: len(lane._jobs) == len(waiting))
        refused = served.ask("POST", "/preview", design())
        assert (refused.status, refused.json["error"]) == (429, "busy")
        for connection in waiting[:-1]:
            connection.close()
        until(lambda: len(lane._jobs) == 2 and lane._jobs[0].cancel.is_set())
        begun.release()
        assert json.load(waiting[-1].getresponse())["settings"]["rule"]["rate"] == 0.024
    assert {procedure.of("test").rule.rate for procedure, _ in begun} == {0.001, 0.024}


def test_a_preview_does_not_wait_for_a_confirmation(served):
    with held(only="slow"):
        added = served.ask("POST", "/candidates", {"name": "slow", "design": design()}).json
        assert served.ask("POST", "/preview", design(rate=0.2)).status == 200
        assert served.ask("GET", "/candidates").json[0]["status"] == "running"
        served.ask("DELETE", f"/candidates/{added['id']}")


def test_hanging_up_cancels_a_tuning(served):
    lane = served.room.tunings
    with held() as begun:
        connection = served.send("POST", "/tune", TUNING)
        with connection.getresponse() as answer:
            assert "progress" in json.loads(answer.readline())
        until(lambda: begun)
        connection.close()
        until(lane._jobs[0].cancel.is_set)
    until(lambda: not lane._jobs)
    assert {procedure.of("test").rule.rate for procedure, _ in begun} == {0}


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.py").write_text(SCRIPT)
    return "study.py"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--token", TOKEN], "--token needs --room"),
        (["--room", "--token", "short"], "12 or more"),
        (["--lang", "fr"], "lang must be"),
        (["--port", "70000"], "a port is"),
        (["--port", "0", "--out", "nowhere/x.h5"], "cannot keep candidates"),
    ],
)
def test_a_mistake_is_one_message(script, options, cause):
    ran = command("workshop", script, *options)
    assert (ran.status, ran.err.count("\n")) == (2, 1)
    assert cause in ran.err


def test_a_busy_port_is_found_before_the_run(script, served, tmp_path):
    ran = command("workshop", script, "--port", served.port)
    assert ran.status == 2
    assert "--port" in ran.err
    assert not (tmp_path / "study.h5").exists()


def test_only_the_flag_opens_the_room_and_then_with_a_new_token(script):
    asked, tokens = [], []

    def listen(host, port):
        asked.append(host)
        return socket.create_server(("127.0.0.1", 0))

    with mock.patch.object(server, "listen", listen), mock.patch.object(server, "server") as made:
        for options in ([], ["--room"], ["--room"]):
            ran = command("workshop", script, *options)
            tokens.append(made.call_args.args[0].token)
            assert ran.out.strip().endswith(f"/?token={tokens[-1]}" if options else "/")
    assert "already holds every replicate" in ran.err
    assert f"&facilitator={Path('study_workshop/facilitator.key').read_text()}" in ran.err
    assert asked == ["127.0.0.1", "0.0.0.0", "0.0.0.0"]
    assert tokens[0] is None
    assert tokens[1] != tokens[2]


def test_the_command_serves_until_ctrl_c(script, tmp_path):
    code = "import signal; signal.signal(2, signal.default_int_handler); import mse.__main__"
    arguments = [sys.executable, "-c", code, "workshop", script, "--port=0", "--lang=es"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(arguments, env=ENVIRONMENT, text=True, **pipes) as process:
        try:
            port = re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline())[1]
            served = Served(None, int(port))
            assert b'<html lang="es">' in served.ask("GET", "/").body
            served.ask("POST", "/candidates", {"name": "mine", "design": design()})
        finally:
            process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=120)[1]
    assert process.returncode == 0
    assert "Traceback" not in said
    assert '"mine"' in (tmp_path / "study_workshop" / "candidates.json").read_text()
