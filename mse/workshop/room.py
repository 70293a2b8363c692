"""One workshop: the study, and the previews, tunings and candidates that the room asks for."""

import json
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mse.experiment import Experiment, plan_of
from mse.objectives import Objective
from mse.report.payload import build, procedure_data
from mse.results import Results
from mse.running.runner import Cancelled, run_in_memory
from mse.storage.fingerprint import fingerprint
from mse.storage.identity import Identity
from mse.workshop import previews
from mse.workshop.candidate_store import CandidateStore
from mse.workshop.candidates import Candidate, as_name
from mse.workshop.designs import Design
from mse.workshop.jobs import Job, Lane, Refusal
from mse.workshop.setups import Setup, find_setups, procedure_of
from mse.workshop.shortcuts import NAME
from operating_models.errors import InputError, check_choice

MOST_CANDIDATES = 40
_REMEMBERED = 32  # previews
_STEPS = 20  # at least so many batches make a confirmation, for its progress and its cancel


class Room:
    """Any thread may call it."""

    def __init__(
        self,
        experiment: Experiment,
        results: Results,
        store: CandidateStore,
        workers: int | None = None,
    ) -> None:
        self.experiment, self.results, self.store = experiment, results, store
        self.workers = workers
        self.payload = build(results)
        self.setups = find_setups(experiment, results)
        # Lanes of their own, so that a slider never waits behind a confirmation.
        self.previews, self.tunings, self.confirmations = Lane(24), Lane(4), Lane(8)
        self.full_tunings, self.exports = Lane(2), Lane(4)
        self._identity = Identity.of(plan_of(experiment))._replace(procedures={})
        self._lock = threading.RLock()
        self._previewed: dict[str, bytes] = {}
        self._jobs: dict[str, Job] = {}  # these two go by a candidate's name
        self._numbers: dict[str, tuple[str, bytes]] = {}  # its key, and its data for the page
        for candidate in store.candidates:
            if not self._problem(candidate) and store.path(key := self._key(candidate)).exists():
                self._numbers[candidate.name] = key, self._data(self._load(key), candidate.name)

    def close(self) -> None:
        for lane in (
            self.previews,
            self.tunings,
            self.full_tunings,
            self.confirmations,
            self.exports,
        ):
            lane.close()

    def preview(self, design: Design) -> Job:
        """Its outcome is the procedure's data for the page, as JSON."""
        setup, key = self._setup(design), repr(design)

        def work(job: Job) -> bytes:
            if key not in self._previewed:
                quick = previews.preview(self.experiment, setup, design, job)
                results = quick.run(workers=self.workers)
                if job.cancel.is_set():
                    raise Cancelled
                self._previewed[key] = self._data(results, NAME)
            found = self._previewed[key] = self._previewed.pop(key)
            if len(self._previewed) > _REMEMBERED:
                del self._previewed[next(iter(self._previewed))]
            return found

        return self.previews.submit(work)

    def tune(
        self,
        design: Design,
        objectives: Sequence[Objective],
        weights: Sequence[float],
        full: bool = False,
    ) -> Job:
        """`weights` go by scenario, stress tests too."""
        setup = self._setup(design)
        weighed = dict(zip(self.experiment.scenarios, weights, strict=True))
        study = replace(self.experiment, objectives=objectives, weights=weighed, stress_tests=())
        return (self.full_tunings if full else self.tunings).submit(
            lambda job: previews.tune_design(
                study, setup, design, objectives, job, self.workers, full
            )
        )

    def add(self, name: Any, design: Design) -> Candidate:
        """Keep a candidate, and start to confirm it."""
        candidate = Candidate(as_name(name), design)
        self._setup(design)
        with self._lock:
            kept = self.store.candidates
            if candidate.name in (*self.experiment.procedures, *(c.name for c in kept)):
                raise Refusal(409, "taken", "that name is taken")
            if len(kept) >= MOST_CANDIDATES:
                raise Refusal(409, "full", f"a workshop keeps {MOST_CANDIDATES} candidates")
            self._begin(candidate)
            try:
                self.store.keep([*kept, candidate])
            except BaseException:
                self.cancel(candidate)
                raise
        return candidate

    def find(self, wanted: str) -> Candidate:
        for candidate in self.store.candidates:
            if candidate.id == wanted:
                return candidate
        raise Refusal(404, "gone", "there is no such candidate")

    def confirm(self, candidate: Candidate) -> None:
        """Run it as the study's own procedures were run, unless that is done or under way."""
        with self._lock:
            candidate = self.find(candidate.id)  # someone may have just removed it
            if self._status(candidate)["status"] not in ("waiting", "running", "confirmed"):
                self._begin(candidate)

    def cancel(self, candidate: Candidate) -> None:
        with self._lock:
            if job := self._jobs.pop(candidate.name, None):
                self.confirmations.stop(job)

    def remove(self, candidate: Candidate) -> None:
        with self._lock:
            self.store.keep(c for c in self.store.candidates if c.name != candidate.name)
            self.cancel(candidate)
            key, _ = self._numbers.pop(candidate.name, (None, None))
            for known in filter(None, (key, candidate.confirmed)):
                self.store.path(known).unlink(missing_ok=True)

    def listing(self) -> list[dict[str, Any]]:
        with self._lock:
            return [
                {"id": c.id, "name": c.name, "design": vars(c.design), **self._status(c)}
                for c in self.store.candidates
            ]

    def numbers(self, candidate: Candidate) -> bytes:
        if not (found := self._numbers.get(candidate.name)):
            raise Refusal(404, "gone", "that candidate is not confirmed")
        return found[1]

    def confirmed(self) -> list[Candidate]:
        with self._lock:
            return [c for c in self.store.candidates if c.name in self._numbers]

    def results_of(self, candidate: Candidate) -> Results:
        return self._load(self._key(candidate))

    def _setup(self, design: Design) -> Setup:
        check_choice("the procedure that it is like", design.like, self.setups)
        self.setups[design.like].check(design)
        return self.setups[design.like]

    def _alone(self, candidate: Candidate) -> Experiment:
        procedure = procedure_of(self.experiment, candidate.design)
        return replace(self.experiment, procedures={candidate.name: procedure})

    def _problem(self, candidate: Candidate) -> str | None:
        """Why a candidate from an earlier version of the study cannot be run on this one."""
        if candidate.name in self.experiment.procedures:
            return "the study now has a procedure of this name"
        try:
            self._alone(candidate)
        except InputError as error:
            return str(error)
        return None

    def _key(self, candidate: Candidate) -> str:
        alone = self._alone(candidate)
        return fingerprint((str(self._identity), alone.replicates, alone.procedures))

    def _status(self, candidate: Candidate) -> dict[str, Any]:
        if candidate.name in self._numbers:
            return {"status": "confirmed", "key": self._numbers[candidate.name][0]}
        if job := self._jobs.get(candidate.name):
            if job.outcome.done():
                return {"status": "failed", "problem": str(job.outcome.exception())}
            waiting = job.progress is None
            return {"status": "waiting" if waiting else "running", "progress": job.progress or 0}
        if problem := self._problem(candidate):
            return {"status": "unusable", "problem": problem}
        return {"status": "stale" if candidate.confirmed else "unconfirmed"}

    def _begin(self, candidate: Candidate) -> None:
        if problem := self._problem(candidate):
            raise InputError(problem)
        job = self.confirmations.submit(lambda job: self._confirm(candidate, job))
        self._jobs[candidate.name] = job

    def _confirm(self, candidate: Candidate, job: Job) -> None:
        alone, key = self._alone(candidate), self._key(candidate)
        size = -(-alone.replicates * len(alone.scenarios) // _STEPS)
        ran = run_in_memory(
            plan_of(alone),
            workers=self.workers,
            batch_size=min(max(size, 10), 125),
            on_progress=job.advance,
            cancel=job.cancel,
        )
        results = Results(ran)
        data = self._data(results, candidate.name)
        with self._lock:
            if job.cancel.is_set():
                raise Cancelled
            self.store.save(key, results)
            done = candidate._replace(confirmed=key)
            self.store.keep(done if c.name == done.name else c for c in self.store.candidates)
            self._numbers[candidate.name] = key, data

    def _load(self, key: str) -> Results:
        """With the study's weights, which can change without changing any simulated number."""
        judging = {name: self.results.data[name].variable for name in ("weight", "stress_test")}
        return Results(self.store.load(key).data.assign_coords(judging))

    def _data(self, results: Results, name: str) -> bytes:
        data = procedure_data(results, name, self.payload)
        return json.dumps(data, separators=(",", ":"), allow_nan=False).encode()
