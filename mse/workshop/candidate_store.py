"""The workshop's folder: candidates and their results, the room's minutes and its records."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from mse.results import Results, load_results
from mse.storage import hdf5
from mse.storage.lock import holding
from mse.workshop.candidates import Candidate, read_candidates, write_candidates
from mse.workshop.guard import new_token
from mse.workshop.minutes import Minutes
from operating_models.errors import InputError
from operating_models.files import atomically

_MINUTES = "room.json"


class CandidateStore:
    """Results are filed under the fingerprint of what was run, so a changed study finds none."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.list = folder, folder / "candidates.json"
        self.candidates = read_candidates(self.list)
        self.minutes = Minutes.read(folder / _MINUTES)

    def note(self, minutes: Minutes) -> None:
        if Minutes.read(self.folder / _MINUTES) not in (self.minutes, Minutes()):
            raise InputError(f"{_MINUTES} was edited; restart the workshop to read it")
        minutes.write(self.folder / _MINUTES)
        self.minutes = minutes

    def record(self, decision: Mapping[str, str], page: str) -> None:
        """An earlier record is never written over."""
        with atomically(self._record(len(self._records()) + 1)) as file:
            file.write(page.encode())
        self.note(replace(self.minutes, decisions=(*self.minutes.decisions, decision)))

    def last_record(self) -> bytes | None:
        records = self._records()
        return records[-1].read_bytes() if records and self.minutes.decisions else None

    def facilitators_key(self) -> str:
        """Kept, so that the facilitator's page outlives a restart."""
        path = self.folder / "facilitator.key"
        if not (key := path.read_text("ascii", "ignore").strip() if path.exists() else ""):
            with atomically(path) as file:
                file.write((key := new_token()).encode())
        return key

    def _record(self, number: int) -> Path:
        return self.folder / f"record-{number}.html"

    def _records(self) -> list[Path]:
        names = (path.stem.removeprefix("record-") for path in self.folder.glob("record-*.html"))
        last = max((int(name) for name in names if name.isdecimal()), default=0)
        return [self._record(number) for number in range(1, last + 1)]

    def keep(self, candidates: Iterable[Candidate]) -> None:
        """On disk first, so that nobody is shown a candidate that a restart would lose."""
        candidates = list(candidates)
        if self._was_edited():
            raise InputError(f"{self.list.name} was edited; restart the workshop to read it")
        write_candidates(self.list, candidates)
        self.candidates = candidates

    def path(self, key: str) -> Path:
        return self.folder / f"{key}.h5"

    def save(self, key: str, results: Results) -> None:
        with atomically(self.path(key)) as file:
            hdf5.write(file, results.data)

    def load(self, key: str) -> Results:
        try:
            with load_results(self.path(key)) as results:
                results.data.load()
        except (InputError, OSError) as error:
            raise InputError(
                f"{error}. Move {self.path(key)} away, and confirm its candidate again."
            ) from None
        return results

    def _was_edited(self) -> bool:
        try:
            return self.list.exists() and read_candidates(self.list) != self.candidates
        except InputError:
            return True


@contextmanager
def open_candidates(folder: Path) -> Iterator[CandidateStore]:
    """A store that no other workshop can have. The lock ends with the process."""
    with ExitStack() as stack:
        try:
            stack.enter_context(holding(folder, f"another workshop is using {folder}"))
        except OSError as error:
            raise InputError(f"cannot keep candidates in {folder}: {error.strerror}") from None
        yield CandidateStore(folder)
