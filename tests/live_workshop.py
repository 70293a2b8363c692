"""Small studies, and a real workshop server for them on loopback."""

import contextlib
import http.client
import json
import threading
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import mse
from mse.running import runner
from mse.workshop import room as rooms
from mse.workshop import server
from mse.workshop.candidate_store import open_candidates
from mse.workshop.exports import Script
from mse.workshop.room import Room
from mse.workshop.routes import application

# Markup, a spreadsheet formula, both quotation marks, a backslash and a blank of str.format.
AWKWARD = "=<img src=x onerror=hit=1>\"'\\{0} ñ"

SCRIPT = '''"""A survey that reads 30% too high in one scenario, and 20% too low in the other."""

from helpers import make_stock

import mse


def stock(f, catchability):
    index = mse.Index(cv=0.1, catchability=catchability, selectivity=1.0, timing=0.0)
    return make_stock(f=f, sampling=mse.Sampling(indices=(index,)))


def survey(observations):
    return observations.indices[0].values[:, -1]


experiment = mse.Experiment(
    scenarios={"high": stock(0.3, 1.3), "low": stock(0.35, 0.8)},
    procedures={
        "fixed": mse.Procedure(mse.ConstantCatch(1500)),
        "survey": mse.Procedure(mse.ConstantRate(0.12), survey),
        "assumed": mse.Procedure(mse.SprRate(0.45), mse.Shortcut(sigma=0.3), cap=9000),
    },
    weights={"high": 3},
    objectives=[mse.Objective("p_ssb_below_limit", at_most=0.1)],
    years=8,
    replicates=60,
)
'''


@cache
def study():
    defined = {"__name__": "__experiment__"}
    exec(SCRIPT, defined)
    return defined["experiment"]


@cache
def results_of(experiment):
    return experiment.run(progress=False)


def design(kind="rate", like="survey", max_change=None, **values):
    return {"kind": kind, "values": values or {"rate": 0.1}, "max_change": max_change, "like": like}


def alone(procedure, experiment=None):
    """A procedure's results on a study's futures, made without the workshop."""
    return replace(experiment or study(), procedures={"it": procedure}).run(progress=False)


def score(results, metric, procedure="it", **options):
    table = mse.Comparison(results).scores(metric, **options)
    return table[table["procedure"] == procedure]["value"].item()


def until(condition):
    for _ in range(12_000):
        if found := condition():
            return found
        time.sleep(0.01)
    raise AssertionError("it never happened")


# Many rooms are opened on one study.
_build, _find_setups = cache(rooms.build), cache(rooms.find_setups)


@contextlib.contextmanager
def open_room(folder, experiment=None):
    experiment = experiment or study()
    with (
        mock.patch.multiple(rooms, build=_build, find_setups=_find_setups),
        open_candidates(Path(folder)) as store,
        contextlib.closing(Room(experiment, results_of(experiment), store)) as room,
    ):
        yield room


def settled(room):
    """Each candidate's status, once none is being confirmed."""
    until(lambda: {c["status"] for c in room.listing()}.isdisjoint({"waiting", "running"}))
    return {c["name"]: c["status"] for c in room.listing()}


class Begun(list):
    """(procedure, batch) pairs. `release()` lets them go on before the block ends."""


@contextlib.contextmanager
def held(after=0, only=None):
    """Batches beyond the first `after` wait until the block ends, or `only` one procedure's."""
    release, begun, run_batch = threading.Event(), Begun(), runner.run_batch
    begun.release = release.set

    def waiting(experiment, batch):
        begun.append((experiment.procedures[batch.procedure], batch))
        if len(begun) > after and only in (None, batch.procedure):
            release.wait()
        return run_batch(experiment, batch)

    with mock.patch.object(runner, "run_batch", waiting):
        try:
            yield begun
        finally:
            release.set()


class Answer(NamedTuple):
    status: int
    body: bytes
    headers: dict

    @property
    def json(self):
        return json.loads(self.body.splitlines()[-1])


class Served(NamedTuple):
    room: Room
    port: int

    @property
    def address(self):
        return f"http://127.0.0.1:{self.port}/"

    def send(self, method, path, body=None, **headers):
        """The connection, with its answer unread."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        content = body if isinstance(body, bytes | None) else json.dumps(body)
        connection.request(method, path, content, {"content-type": "application/json"} | named)
        return connection

    def ask(self, method, path, body=None, **headers):
        with contextlib.closing(self.send(method, path, body, **headers)) as connection:
            answer = connection.getresponse()
            return Answer(answer.status, answer.read(), dict(answer.headers))


@contextlib.contextmanager
def serve(folder, experiment=None, token=None, port=0):
    """Always on 127.0.0.1, though a `token` gives it the guards of an open room."""
    with open_room(folder, experiment) as room, server.listen("127.0.0.1", port) as listener:
        running = server.server(application(room, Script("study", SCRIPT, "utf-8"), token=token))
        thread = threading.Thread(target=running.run, args=([listener],))
        served = Served(room, listener.getsockname()[1])
        thread.start()
        try:
            yield served
        finally:
            running.should_exit = True
            thread.join()
