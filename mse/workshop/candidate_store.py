"""The workshop's folder: the list of candidates, and a results file for each confirmed one."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mse.results import Results, load_results
from mse.storage import hdf5
from mse.storage.lock import holding
from mse.workshop.candidates import Candidate, read_candidates, write_candidates
from operating_models.errors import InputError
from operating_models.files import atomically


class CandidateStore:
    """Results are filed under the fingerprint of what was run, so a changed study finds none."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.list = folder, folder / "candidates.json"
        self.candidates = read_candidates(self.list)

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
