"""Worker processes on this computer, each running one batch at a time.

They are started afresh and spoken to through pipes, so they open no port, and never import the
user's script: it needs no main guard, and may be a notebook.
"""

import faulthandler
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import IO, Any, cast

import numpy as np

from mse.plan import Batch, Plan
from mse.running.batches import Outcome, attempt, run_batch
from mse.running.jobs import Job
from mse.running.memory_use import resident, spare_memory
from mse.running.packing import unpack
from mse.running.progress import forgiving_output, size
from mse.running.trial import YEARS
from mse.running.work import failure
from operating_models.arrays import Array
from operating_models.errors import InputError

CRASHED = "it crashed its process"
_TRIES = 2  # The first death may have been another's doing.
_READY = b"fisheries-mse worker\n"
# The pipes are put out of reach of whatever a rule prints or reads.
_START = f"""
import os, pickle, sys
orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
os.dup2(nothing := os.open(os.devnull, os.O_RDWR), 0)
os.dup2(2 if sys.stderr else nothing, 1)
answers.write({_READY!r})
answers.flush()
sys.path[:] = pickle.load(orders)
from mse.running.processes import serve
serve(orders, answers)
"""


class Processes:
    """One that dies, hangs or leaks is replaced."""

    def __init__(self, payload: bytes, count: int, say: Callable[[str], None]) -> None:
        self.payload, self.say = payload, say
        self.room = spare_memory() / 2 / count
        self.idle = [_Worker() for _ in range(count)]
        self.started, self.leaking, self.is_closed = list(self.idle), set[str](), False

    def close(self) -> None:
        self.is_closed = True
        for worker in self.started:
            worker.end()

    def run(self, batch: Batch, job: Job, catches: Mapping[Batch, Array]) -> Outcome:
        """Raises `InputError` if a new process does not give the trial's `catches`."""
        for _ in range(_TRIES):
            job.is_timed, worker = False, self._take()
            job.kill = worker.process.kill
            try:
                worker.prepare(self.payload, catches)
                job.is_timed, job.age = True, 0.0
                outcome = worker.run(batch)
            except (OSError, EOFError, pickle.UnpicklingError):
                status = worker.end()
                if job.is_wanted and not self.is_closed:
                    continue
                break
            job.kill = lambda: None
            self._put_back(worker)
            return outcome
        if not worker.is_ready and job.is_wanted:
            raise InputError(f"a worker process could not start ({_cause(status)})")
        return failure(batch, f"{CRASHED} ({_cause(status)})")

    def _take(self) -> "_Worker":
        with suppress(IndexError):
            return self.idle.pop()
        self.started.append(worker := _Worker())
        return worker

    def _put_back(self, worker: "_Worker") -> None:
        if worker.growth.total() < self.room:
            self.idle.append(worker)
            return
        worker.end()
        ((procedure, growth),) = worker.growth.most_common(1)
        if procedure not in self.leaking:
            self.leaking.add(procedure)
            self.say(
                f"Procedure {procedure!r} leaks memory, {size(growth)} so far. Its processes are "
                "replaced as they fill."
            )


class _Worker:
    def __init__(self) -> None:
        # Apart from our group, as Ctrl-C should let its batch end.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        command = [sys.executable, "-P", "-c", _START]
        self.process: subprocess.Popen[bytes] = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **apart
        )
        self.orders = cast(IO[bytes], self.process.stdin)
        self.answers = cast(IO[bytes], self.process.stdout)
        self.is_ready, self.growth = False, Counter[str]()
        _send(self.orders, sys.path)

    def prepare(self, payload: bytes, catches: Mapping[Batch, Array]) -> None:
        if not self.is_ready:
            while self.answers.readline()[-len(_READY) :] not in (_READY, b""):
                pass  # whatever Python's own start printed
            self._ask((payload, catches))
            self.is_ready = True

    def run(self, batch: Batch) -> Outcome:
        outcome, growth = self._ask(batch)
        self.growth[batch.procedure] += growth
        return outcome

    def end(self) -> int:
        self.process.kill()
        for pipe in (self.orders, self.answers):
            with suppress(OSError):
                pipe.close()
        return int(self.process.wait())

    def _ask(self, order: object) -> Any:
        _send(self.orders, order)
        try:
            answer = pickle.load(self.answers)
        except EOFError:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(5)  # for its own exit status
            raise
        if isinstance(answer, InputError):
            raise answer
        return answer


def _cause(status: int) -> str:
    if status >= 0:
        return f"exit status {status}"
    killed = -status == signal.SIGKILL
    return "killed, perhaps for lack of memory" if killed else str(signal.strsignal(-status))


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _checked(payload: bytes, catches: Mapping[Batch, Array]) -> Plan:
    plan = unpack(payload)
    for batch, catch in catches.items():
        if not np.allclose(run_batch(plan, batch, YEARS)[0]["catch"], catch, 1e-6, equal_nan=True):
            raise InputError(
                f"procedure {batch.procedure!r} gives other numbers in another process, as it "
                "would if the script changes a setting of a library"
            )
    return plan


def serve(orders: IO[bytes], answers: IO[bytes]) -> None:
    """A worker's whole life."""
    waiting: queue.SimpleQueue[Batch] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(Exception):
            while True:
                waiting.put(pickle.load(orders))
        os._exit(0)  # The run has ended or been killed, even in the middle of a batch.

    with suppress(Exception):
        faulthandler.enable(all_threads=False)
    with forgiving_output(), suppress(EOFError, BrokenPipeError):
        try:
            plan = _checked(*pickle.load(orders))
        except InputError as error:
            return _send(answers, error)
        _send(answers, None)
        threading.Thread(target=listen, daemon=True).start()
        used = resident()
        while True:
            outcome = attempt(plan, waiting.get())
            before, used = used, resident()
            sys.stdout.flush()
            _send(answers, (outcome, used - before))
