"""Work that waits its turn. A queue has a fixed length, so a busy room cannot pile work up."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from mse.running.runner import Cancelled
from operating_models.errors import InputError


class Refusal(InputError):
    """A request turned down for a reason that the page words, under "live.error.CODE"."""

    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(message)
        self.status, self.code = status, code


class Job:
    """`progress` is None while it waits. A job that is stopped ends in `Cancelled`."""

    def __init__(self, work: Callable[["Job"], Any], lane: "Lane") -> None:
        self.work, self.lane, self.cancel = work, lane, threading.Event()
        self.outcome: Future[Any] = Future()
        self.outcome.set_running_or_notify_cancel()  # only its lane may end it
        self.progress: float | None = None

    def advance(self, share: float) -> None:
        self.progress = share


class Lane:
    """Runs jobs one at a time, in order, and holds at most `length` of them."""

    def __init__(self, length: int) -> None:
        self._length, self._lock = length, threading.Lock()
        self._jobs: list[Job] = []  # the first is under way

    def submit(self, work: Callable[[Job], Any]) -> Job:
        with self._lock:
            if len(self._jobs) >= self._length:
                raise Refusal(429, "busy", "too many are waiting; try again in a moment")
            self._jobs.append(job := Job(work, self))
            if len(self._jobs) == 1:
                threading.Thread(target=self._run, args=(job,), name="workshop").start()
        return job

    def stop(self, job: Job) -> None:
        """One that waits gives up its place at once; one under way ends with its batches."""
        job.cancel.set()
        with self._lock:
            if job in self._jobs[1:]:
                self._jobs.remove(job)
                job.outcome.set_exception(Cancelled())

    def close(self) -> None:
        """Stop every job, and wait for the one under way."""
        with self._lock:
            self._length, jobs = 0, list(self._jobs)
        for job in reversed(jobs):
            self.stop(job)
        for job in jobs:
            job.outcome.exception()

    def _run(self, job: Job | None) -> None:
        while job is not None:
            done, result, error = job, None, None
            done.advance(0.0)
            try:
                result = done.work(done)
            except BaseException as raised:  # a user's estimator may even call sys.exit
                error = raised
            with self._lock:
                self._jobs.pop(0)
                job = self._jobs[0] if self._jobs else None
            if error is None:
                done.outcome.set_result(result)
            else:
                done.outcome.set_exception(error)
