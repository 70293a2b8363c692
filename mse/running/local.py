"""Run batches on this computer, and watch them."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import dask.threaded

from mse.plan import Batch
from mse.running.batches import Outcome
from mse.running.jobs import Job
from mse.running.work import Work, hung, named

_TICK = 0.2  # seconds
_REMINDER = 300

RunOne = Callable[[Batch, Job], Outcome]


def run_here(
    work: Work, run_one: RunOne, lanes: int, on_tick: Callable[[], object] = lambda: None
) -> None:
    """Each of dask's threads is a lane that starts one job after another, and one more watches."""
    crew = _Crew(work, run_one, on_tick)
    graph = {f"lane-{i}": (crew.lane,) for i in range(lanes)} | {"watch": (crew.watch,)}
    with ThreadPoolExecutor(lanes + 1) as pool:
        try:
            dask.threaded.get(graph, list(graph), pool=pool, chunksize=1)
        except BaseException as error:
            crew.stop(error)
            raise


class _Crew:
    def __init__(self, work: Work, run_one: RunOne, on_tick: Callable[[], object]) -> None:
        self.work, self.run_one, self.on_tick = work, run_one, on_tick
        self.jobs: dict[Job, Batch] = {}
        self.told: dict[Job, float] = {}  # the age at which it was last called overdue
        self.ended = threading.Event()

    def lane(self) -> None:
        while True:
            with self.work.lock:
                if self.ended.is_set() or self.work.has_ended:
                    break
                if batch := self.work.take():
                    self.jobs[job := Job(partial(self._do, batch))] = batch
                    job.start()
            if batch is None:
                self.ended.wait(_TICK)
                continue
            # An overdue job is left to the watch, so that it holds up no other.
            while (
                job.is_alive() and job.is_wanted and not (job in self.told or self.ended.is_set())
            ):
                job.join(_TICK)
            self._collect()
        self.ended.set()

    def watch(self) -> None:
        while not self.ended.wait(_TICK):
            self._collect()
            with self.work.lock:
                for job in sorted(self.jobs, key=Job.tick, reverse=True):
                    self._judge(job, self.jobs[job])
            self.on_tick()

    def stop(self, error: BaseException) -> None:
        """Let the batches under way be stored, unless Ctrl-C is pressed again."""
        try:
            self.ended.set()
            with self.work.lock:
                going = {j: b for j, b in self.jobs.items() if j.is_alive()}
            if going and isinstance(error, KeyboardInterrupt):
                self.work.say(
                    "Stopping when the batches under way have ended; Ctrl-C again stops now. "
                    f"Waiting for {'; '.join(map(named, list(going.values())[:4]))}."
                )
            for job, batch in going.items():
                while job.is_alive() and job.tick() < self.work.patience(batch).limit:
                    job.join(_TICK)
        finally:
            for job in list(self.jobs):
                job.give_up()

    def _do(self, batch: Batch, job: Job) -> None:
        began = time.monotonic()
        outcome = self.run_one(batch, job)
        job.is_timed = False
        if job.is_wanted:
            self.work.done(batch, outcome, time.monotonic() - began)

    def _collect(self) -> None:
        with self.work.lock:
            for job in [job for job in self.jobs if not job.is_alive()]:
                del self.jobs[job]
                if job.error:
                    raise job.error

    def _judge(self, job: Job, batch: Batch) -> None:
        overdue, limit = self.work.patience(batch)
        if not job.is_timed or not job.is_alive():
            return
        if job.age > limit or (job in self.told and batch.procedure in self.work.failures):
            failure = hung(batch, limit, job.where())
            job.give_up()
            del self.jobs[job]
            self.work.done(batch, failure)
            for other in self.jobs if job.age > limit else ():
                other.age = 0.0  # A loop in Python slows every thread.
        elif job.age > (self.told[job] + _REMINDER if job in self.told else overdue):
            self.told[job] = job.age
            self.work.is_overdue(batch, job.age, job.where())
