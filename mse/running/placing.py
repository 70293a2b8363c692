"""Threads or processes: which a run's batches go to, and when they move.

Threads start at once and share the user's variables. But plain Python takes turns on them, and a
crash or a leak there ends the whole run.
"""

import time
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Literal

from mse.plan import Batch, Plan
from mse.running.batches import Outcome
from mse.running.jobs import Job
from mse.running.memory_use import resident, spare_memory
from mse.running.own_code import has_own_code
from mse.running.packing import pack
from mse.running.processes import Processes
from mse.running.progress import size
from mse.running.trial import Trial
from mse.running.work import Work, failure
from operating_models.errors import InputError

Choice = bool | Literal["auto"]

WORTH_PROCESSES = 15.0  # seconds in plain Python
_LONG = 30.0  # seconds run, and as many left
_NOTICED = 100e6  # bytes
_TAKES_TURNS = "spends its time in plain Python, where threads take turns"


class Placing:
    def __init__(
        self,
        plan: Plan,
        on_thread: Callable[[Plan, Batch], Outcome],
        workers: int,
        choice: Choice,
        say: Callable[[str], None],
        mark: Callable[[Collection[str]], None],
    ) -> None:
        self.plan, self.on_thread, self.workers = plan, on_thread, workers
        self.choice, self.say, self.mark = choice, say, mark
        self.own = {name for name, each in plan.procedures.items() if has_own_code(each)}
        self.payload = pack(plan) if choice is True else b""
        self.processes = Processes(self.payload, workers, say) if choice is True else None
        self.refused = False  # whether processes were tried, and would not do
        self.trial = Trial([], {}, {}, {})
        self.on_threads: list[str] = []
        self.growth = Counter[str]()
        self.began, self.used, self.room = time.monotonic(), 0, 0.0

    def close(self) -> None:
        if self.processes:
            self.processes.close()

    def after_crash(self, suspects: Collection[str]) -> None:
        if suspects:
            self.say(f"The last run lost a process while it ran {_listed(suspects)}.")
        if self.own & set(suspects):
            self._move("where a crash costs only its own procedure")

    def after_trial(self, trial: Trial, batches: list[Batch]) -> None:
        self.trial, self.began = trial, time.monotonic()
        shares, pace = trial.in_python, trial.pace
        ahead = sum(shares.get(p, 0) * pace[p] * len(replicates) for _, p, replicates in batches)
        if self.workers == 1 or self.processes or ahead <= WORTH_PROCESSES:
            return
        if self.choice == "auto":
            self._move(f"as {_listed(shares)} {_TAKES_TURNS}")
        else:
            self.say(suggestion(shares))

    def run(self, batch: Batch, job: Job) -> Outcome:
        if self.processes and not self.refused:
            try:
                return self.processes.run(batch, job, self.trial.catches)
            except InputError as error:
                if self.choice is True:
                    raise
                self._refuse(error)
                job.is_timed, job.kill = True, job.raise_within
        self.on_threads.append(batch.procedure)
        try:
            self.mark(self.on_threads)
            return self.on_thread(self.plan, batch)
        finally:
            self.on_threads.remove(batch.procedure)

    def watch(self, work: Work) -> None:
        if (self.processes and not self.refused) or not self.own:
            return
        self._look_for_leak(work)
        elapsed = time.monotonic() - self.began
        if (
            self.choice == "auto"
            and elapsed > _LONG
            and elapsed * (1 - work.share) > _LONG * work.share
        ):
            self._move("so that a fault in your own code cannot end this long run")

    def _look_for_leak(self, work: Work) -> None:
        before, self.used = self.used, resident() - work.store.in_memory()
        running = self.own.intersection(self.on_threads)
        for name in running if before else ():
            self.growth[name] += (self.used - before) // len(running)
        if (total := self.growth.total()) < _NOTICED:
            return
        with suppress(InputError):  # before a leak into the script's variables makes it large
            self.payload = self.payload or (b"" if self.room else pack(self.plan))
        self.room = self.room or (spare_memory() + total) / 2
        if total < self.room:
            return
        ((name, growth),) = self.growth.most_common(1)
        self.say(f"Procedure {name!r} seems to leak memory, {size(growth)} so far.")
        self._move("which can be replaced as they fill")
        if self.refused:
            for batch in [b for b in list(work.under_way) if b.procedure == name][:1]:
                work.done(batch, failure(batch, f"it leaked {size(growth)} of memory"))
                self.growth.clear()
                self.room = 0.0

    def _move(self, why: str) -> None:
        if self.processes or self.refused:
            return
        try:
            self.processes = Processes(self.payload or pack(self.plan), self.workers, self.say)
        except (InputError, OSError) as error:
            self._refuse(error)
        else:
            self.say(f"Using {self.workers} worker process(es), {why}.")

    def _refuse(self, error: Exception) -> None:
        if not self.refused:
            self.refused = True
            self.say(f"Staying on threads, as {error}.")


def suggestion(procedures: Collection[str]) -> str:
    return (
        f"Only one core will be busy, as {_listed(procedures)} {_TAKES_TURNS}. To use them all, "
        "give --processes (processes=True in Python)."
    )


def _listed(procedures: Collection[str]) -> str:
    return "procedure " + " or ".join(map(repr, sorted(procedures)[:4]))
