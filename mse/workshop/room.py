"""One workshop: the study, what the room agrees, and the runs that it asks for."""

import json
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from mse.checks.finding import worst_of_each_kind
from mse.checks.procedures import in_procedures
from mse.experiment import Experiment, plan_of
from mse.objectives import Objective
from mse.report.payload import build, objectives_of, procedure_data
from mse.results import Results
from mse.running.runner import Cancelled, run_in_memory
from mse.running.trial import until_broken
from mse.storage.fingerprint import fingerprint
from mse.storage.identity import Identity
from mse.storage.layout import with_warnings
from mse.workshop.candidate_store import CandidateStore
from mse.workshop.candidates import Candidate, as_name
from mse.workshop.designs import Design
from mse.workshop.jobs import Job, Lane, Refusal
from mse.workshop.minutes import Agreement
from mse.workshop.previews import NAME, Previews
from mse.workshop.setups import Setup, find_setups, procedure_of
from mse.workshop.tuning import tune_design
from operating_models.errors import InputError, check_choice

MOST_CANDIDATES = 40
_STEPS = 20  # at least so many batches make a confirmation, for its progress and its cancel


class Person(NamedTuple):
    id: str | None = None  # None for a program, which keeps no cookie
    facilitates: bool = False


FACILITATOR = Person(facilitates=True)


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
        self.later_parts, self.exports = Lane(40), Lane(4)
        identity = Identity.of(plan_of(experiment))
        self._study, self._identity = str(identity), identity._replace(procedures={})
        self.lock = threading.RLock()
        self.growing = Previews(experiment, workers)
        self._jobs: dict[str, Job] = {}  # these two go by a candidate's name
        self._numbers: dict[str, tuple[str, bytes]] = {}  # its key, and its data for the page
        for candidate in store.candidates:
            if not self._problem(candidate) and store.path(key := self._key(candidate)).exists():
                self._numbers[candidate.name] = key, self._data(self._load(key), candidate.name)

    def close(self) -> None:
        for lane in (
            self.previews,
            self.later_parts,
            self.tunings,
            self.confirmations,
            self.exports,
        ):
            lane.close()

    def agree(self, agreement: Agreement) -> None:
        """Its objectives and weights then hold on every screen and in every download."""
        spans = self.payload["periods"]["spans"]
        for goal in agreement.goals:
            if goal.objective.years not in spans:
                raise InputError(f"{goal.objective}: the page has no such period")
        for scenario in agreement.weights or ():
            check_choice("a scenario given a weight", scenario, self.experiment.scenarios)
        agreed = self.as_agreed(agreement)
        weighed = agreed.scenarios.keys() - set(agreed.stress_tests)
        if agreement.weights and not any(agreed.weights.get(s, 1) for s in weighed):
            raise InputError("some scenario must have a weight")
        with self.lock:
            self.store.note(replace(self.store.minutes, agreement=agreement))

    def as_agreed(self, agreement: Agreement | None = None) -> Experiment:
        """The study with the room's objectives and weights."""
        study, agreement = self.experiment, agreement or self.store.minutes.agreement
        weights = agreement.weights or {}
        if agreement.goals:
            study = replace(study, objectives=agreement.objectives(objectives_of(self.results)))
        known = {name: w for name, w in weights.items() if name in study.scenarios}
        return replace(study, weights={**study.weights, **known})

    def standing(self) -> dict[str, Any]:
        """What the room has agreed and decided, as a page takes it."""
        with self.lock:
            minutes = self.store.minutes
            decision = None
            if minutes.decisions:
                last = minutes.decisions[-1]
                decision = {**last, "outdated": last["basis"] != self.basis()}
            return {"agreed": minutes.agreement.plain(), "decision": decision}

    def basis(self) -> str:
        """A fingerprint of all that a decision rests on."""
        with self.lock:
            study = self._study, self.experiment.replicates
            judging = self.payload["objectives"], self.payload["scenarios"]
            keys = sorted(key for key, _ in self._numbers.values())
            return fingerprint((study, judging, self.store.minutes.agreement.plain(), keys))

    def preview(self, design: Design, after: int | None = None) -> Job:
        """Its outcome is the page's data, as JSON, for more than `after` replicates or for all."""
        self._setup(design)

        def work(job: Job) -> bytes:
            wanted = self.growing.most if after is None else after
            results = self.growing.beyond(design, wanted, job.cancel)
            if job.cancel.is_set():
                raise Cancelled
            return self._data(results, NAME)

        return (self.later_parts if after else self.previews).submit(work)

    def tune(
        self,
        design: Design,
        objectives: Sequence[Objective],
        weights: Sequence[float],
        clearly: bool = False,
    ) -> Job:
        """`weights` go by scenario, stress tests too."""
        setup = self._setup(design)
        weighed = dict(zip(self.experiment.scenarios, weights, strict=True))
        study = replace(self.experiment, objectives=objectives, weights=weighed, stress_tests=())
        return self.tunings.submit(
            lambda job: tune_design(study, setup, design, objectives, job, self.workers, clearly)
        )

    def add(self, name: Any, design: Design, author: Person = FACILITATOR) -> Candidate:
        """Keep a candidate, and start to confirm it."""
        candidate = Candidate(as_name(name), design)
        self._setup(design)
        with self.lock:
            kept = self.store.candidates
            procedures, labels = self.experiment.procedures, self.payload["labels"]
            shown = (text for name in procedures for text in labels.get(name, {}).values())
            if candidate.name in (*procedures, *shown, *(c.name for c in kept)):
                raise Refusal(409, "taken", "that name is taken")
            if len(kept) >= MOST_CANDIDATES:
                raise Refusal(409, "full", f"a workshop keeps {MOST_CANDIDATES} candidates")
            self._begin(candidate)
            try:
                authors = self.store.minutes.authors
                authors = {c.name: authors[c.name] for c in kept if c.name in authors}
                authors |= {candidate.name: author.id} if author.id else {}
                self.store.note(replace(self.store.minutes, authors=authors))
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
        with self.lock:
            candidate = self.find(candidate.id)  # someone may have just removed it
            if self._status(candidate)["status"] not in ("waiting", "running", "confirmed"):
                self._begin(candidate)

    def cancel(self, candidate: Candidate) -> None:
        with self.lock:
            if job := self._jobs.pop(candidate.name, None):
                self.confirmations.stop(job)

    def remove(self, candidate: Candidate) -> None:
        with self.lock:
            self.store.keep(c for c in self.store.candidates if c.name != candidate.name)
            self.cancel(candidate)
            key, _ = self._numbers.pop(candidate.name, (None, None))
            for known in filter(None, (key, candidate.confirmed)):
                self.store.path(known).unlink(missing_ok=True)

    def may_remove(self, candidate: Candidate, person: Person) -> bool:
        return person.facilitates or self.store.minutes.authors.get(candidate.name) == person.id

    def listing(self, person: Person = FACILITATOR) -> list[dict[str, Any]]:
        with self.lock:
            return [
                {"id": c.id, "name": c.name, "design": vars(c.design), **self._status(c)}
                | {"removable": self.may_remove(c, person)}
                for c in self.store.candidates
            ]

    def numbers(self, candidate: Candidate) -> bytes:
        if not (found := self._numbers.get(candidate.name)):
            raise Refusal(404, "gone", "that candidate is not confirmed")
        return found[1]

    def confirmed(self) -> list[Candidate]:
        with self.lock:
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
            plan := plan_of(alone),
            workers=self.workers,
            batch_size=min(max(size, 10), 125),
            on_progress=job.advance,
            cancel=job.cancel,
        )
        signs = worst_of_each_kind(until_broken(in_procedures(plan, ran, ())))
        results = Results(with_warnings(ran, list(signs)))
        data = self._data(results, candidate.name)
        with self.lock:
            if job.cancel.is_set():
                raise Cancelled
            self.store.save(key, results)
            done = candidate._replace(confirmed=key)
            self.store.keep(done if c.name == done.name else c for c in self.store.candidates)
            self._numbers[candidate.name] = key, data

    def _load(self, key: str) -> Results:
        """With the study's weights and objectives, which change no simulated number."""
        judging = {name: self.results.data[name].variable for name in ("weight", "stress_test")}
        results = Results(self.store.load(key).data.assign_coords(judging))
        settings = results.provenance["settings"]
        settings["objectives"] = self.results.provenance["settings"]["objectives"]
        return Results(results.data.assign_attrs(settings=json.dumps(settings)))

    def _data(self, results: Results, name: str) -> bytes:
        data = procedure_data(results, name, self.payload)
        return json.dumps(data, separators=(",", ":"), allow_nan=False).encode()
