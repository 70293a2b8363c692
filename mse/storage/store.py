"""Keep a run's batches as they finish, and merge them into the results file at the end.

An HDF5 file that is open for appending does not survive a kill, so no file is ever changed: it is
written under another name and renamed. Beside `x.h5`, the folder `x.h5.parts` holds a lock, a file
for each batch, and the header of the results to come.
"""

import io
import json
import tempfile
import threading
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from copy import copy
from functools import partial
from pathlib import Path

import xarray as xr

from mse.failures import Failure, NothingFinished, failures_of
from mse.metrics import Outcomes
from mse.plan import Batch, First, Overwrite, Plan, Record, Review
from mse.scoring.stored import axes_at
from mse.storage import hdf5, layout
from mse.storage.checksums import is_damaged
from mse.storage.identity import Identity
from mse.storage.lock import holding
from mse.storage.parts import Finished, Sources
from mse.storage.reading import let_go, open_results
from mse.storage.repeating import Rerun, is_repeated, joined
from operating_models.errors import InputError
from operating_models.files import UNFINISHED, atomically, remove, settle_folder

_HEADER, _RUNNING = "plan.h5", "running.json"
_WAYS_OUT = (
    'Choose another file, replace what changed with --redo-changed (overwrite="changed" in '
    "Python), or start afresh with --overwrite (overwrite=True)."
)


def parts_of(path: Path) -> Path:
    path = path.resolve()
    return path.with_name(path.name + ".parts")


def is_under_way(path: Path) -> bool:
    """Whether a run has begun and not ended. It may have been interrupted."""
    return (parts_of(path) / _HEADER).is_file()


def replicates_at(path: Path) -> tuple[int, int]:
    """How many the results file has, and how many an unfinished run was to make; 0 for none."""
    begun, finished = _read_header(parts_of(path)), 0
    with suppress(InputError), open_results(path) as data:
        finished = data.sizes["replicate"]
    return finished, 0 if begun is None else begun.sizes["replicate"]


@contextmanager
def open_store(path: Path, plan: Plan, overwrite: Overwrite, rerun: Rerun) -> Iterator["Store"]:
    """A store that no other run can have. The lock ends with the process, however that ends."""
    if path.is_dir():
        raise InputError(f"cannot write results to {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    refusal = f"another run is writing {path}; wait for it, or choose another file"
    with ExitStack() as stack:
        try:
            stack.enter_context(holding(parts_of(path), refusal))
        except OSError as error:
            raise InputError(f"cannot write {path}: {error}") from error
        yield stack.enter_context(closing(Store(path, plan, overwrite, rerun)))


class Store:
    """Nothing on disk changes until `begin`. `rerun` checks what another version stored."""

    def __init__(self, path: Path, plan: Plan, overwrite: Overwrite, rerun: Rerun) -> None:
        self.path, self.folder, self.replicates = path, parts_of(path), plan.replicates
        self.identity, self.afresh, self.closed = Identity.of(plan), overwrite is True, False
        self.pairs = [(s, p) for s in plan.scenarios for p in plan.procedures]
        self._marks: list[str] | None = None
        self._marking = threading.Lock()
        self.old = Finished(path) if path.exists() and not self.afresh else None
        try:
            self._take_stock(overwrite, rerun)
        except BaseException:
            self.close()
            raise
        self.header = layout.header(plan).assign_attrs(fingerprints=str(self.identity))

    def _take_stock(self, overwrite: Overwrite, rerun: Rerun) -> None:
        self.sources = Sources(self.folder, self.identity, self.old)
        path, begun = self.path, _read_header(self.folder)
        # A run that was asked to start afresh resumes its own batches, and no others.
        self.resumes = not self.afresh or (begun is not None and bool(begun.attrs["afresh"]))
        if not self.resumes:
            self.sources.parts.clear()
        earlier = [] if begun is None else [Identity.parse(begun.attrs["fingerprints"])]
        origins = self._origins([*earlier, self.old.identity] if self.old else earlier, rerun)
        self.identity = self.sources.identity = self.identity.inheriting(origins)
        if self._overwriting_was_cut_short(begun):
            raise InputError(
                f"a run that was to overwrite {path} did not end. To resume it, give --overwrite "
                f"again (overwrite=True in Python); to keep the old results, delete {self.folder}."
            )
        if not overwrite and (losses := list(dict.fromkeys(self._losses(begun)))):
            listed = "; ".join(losses[:5]) + ("; and more" if len(losses) > 5 else "")
            raise InputError(f"{path} holds results of another experiment: {listed}. {_WAYS_OUT}")

    def missing(self, scenario: str, procedure: str) -> list[range]:
        return self.sources.gaps(scenario, procedure, self.replicates)

    def begin(self) -> None:
        with self._writing():
            self._sweep()
            self.sources.discard(self._keys(self.pairs) if self.resumes else set())
        self.note(())

    def save(self, batch: Batch, records: list[Record]) -> None:
        if not self.closed:  # A thread can outlive an interrupted run, and its lock.
            with self._writing():
                self.sources.save(batch, records)

    def note(self, failures: Sequence[Failure]) -> None:
        """Write the header, with the failures so far."""
        begun = layout.noting(self.header, failures).assign_attrs(afresh=int(self.afresh))
        with self._writing(), atomically(self.folder / _HEADER) as file:
            hdf5.write(file, begun)

    def mark(self, procedures: Collection[str]) -> None:
        """Leave word of what is running, for the next run to find if this process dies."""
        with self._marking, suppress(OSError):
            if (names := sorted(set(procedures))) != self._marks and not self.closed:
                self._marks = names
                if names:
                    (self.folder / _RUNNING).write_text(json.dumps(names))
                else:
                    remove(self.folder / _RUNNING)

    def marked(self) -> set[str]:
        with suppress(OSError, ValueError):
            return set(json.loads((self.folder / _RUNNING).read_text()))
        return set()

    def in_memory(self) -> int:
        return 0

    def finish(
        self, failures: Sequence[Failure], review: Review | None = None, threads: int = 1
    ) -> xr.Dataset:
        """Merge the whole procedures. A failed one's batches stay, to be resumed."""
        failed = [pair for pair in self.pairs if pair[1] in {f.procedure for f in failures}]
        with self._writing():
            self._sweep()
            if failures or not self._is_current():
                self._rescue(failed)
                header = layout.without(self.header, failures)
                if review is not None:
                    header = layout.with_warnings(
                        header, review(header, self._first_replicates(header))
                    )
                target = self.path.resolve()
                with atomically(target, self.folder, partial(let_go, target)) as file:
                    hdf5.write(file, header, self.sources.read, threads)
                    self._close_old()  # Windows cannot replace a file that is open.
                settle_folder(self.folder.parent)
        with suppress(OSError):  # The results are whole, and the next run clears up.
            remove(self.folder / _HEADER)
            self.mark(self.marked() & {failure.procedure for failure in failures})
            self.sources.discard(self._keys(failed))
        self.close()
        return open_results(self.path, just_checked=True)

    def close(self) -> None:
        self.closed = True
        self._close_old()

    def _close_old(self) -> None:
        if self.old:
            self.old.file.close()

    def _first_replicates(self, header: xr.Dataset) -> First:
        """One pair at a time, as a large grid's would not fit in memory."""
        replicates, places = range(self.replicates)[layout.reviewed(header)], layout.places(header)
        rows = {place.row: (s, k) for s, each in places.items() for k, place in enumerate(each)}
        labels = header["scenario"].values.tolist()
        axes = {label: axes_at(header, label)[1:] for label in labels}

        def first(label: str, procedure: str) -> Outcomes:
            scenario, stock = rows[labels.index(label)]
            pieces = self.sources.read(Batch(scenario, procedure, replicates))
            record = joined([records[stock] for records in pieces])
            return Outcomes(record.__getitem__, *axes[label])

        return first

    def _sweep(self) -> None:
        """Delete what a killed run was in the middle of writing."""
        for file in self.folder.glob(f"*{UNFINISHED}"):
            with suppress(OSError):
                file.unlink()

    def _keys(self, pairs: list[tuple[str, str]]) -> set[str]:
        return {self.identity.key(*pair) for pair in pairs}

    def _origins(self, earlier: list[Identity], rerun: Rerun) -> dict[tuple[str, str], str]:
        """A new version keeps the stored replicates of each pair whose numbers it repeats."""
        origins: dict[tuple[str, str], str] = {}
        for then in earlier:
            sources = copy(self.sources)
            sources.identity = then
            for pair in self.pairs:
                known = pair[0] in then.scenarios and pair[1] in then.procedures
                if pair in origins or not known or any(then.edits(self.identity, *pair)):
                    continue
                if stored := sources.stored(*pair):
                    same = then.version == self.identity.version
                    if same or is_repeated(Batch(*pair, stored), sources.read, rerun):
                        origins[pair] = then.origin(*pair)
        return origins

    def _overwriting_was_cut_short(self, begun: xr.Dataset | None) -> bool:
        """Its batches must not join the old results, which may differ in a way we cannot see."""
        replacing = self.old and begun is not None and begun.attrs["afresh"]
        return bool(replacing and self._keys(self.pairs) & self.sources.parts.keys())

    def _is_current(self) -> bool:
        old = self.old
        same = old and (old.identity, old.settings) == (self.identity, self.header.settings)
        return bool(old and same and not old.had_failures)

    def _rescue(self, pairs: list[tuple[str, str]]) -> None:
        """Move to batch files what the old results hold of a procedure that has since failed."""
        for pair in pairs:
            held = range(self.sources.in_file(*pair))
            for start in held[:: hdf5.CHUNK]:
                batch = Batch(*pair, held[start : start + hdf5.CHUNK])
                self.sources.save(batch, next(self.sources.read(batch)))

    def _losses(self, begun: xr.Dataset | None) -> Iterator[str]:
        """Why going on would lose finished work. That of a failed procedure goes to mend it."""
        held = []
        if self.old:
            held += [(self.old.identity, pair, self.old.replicates) for pair in self.old.pairs]
        # A run that ended has no header, but kept the batches of any procedure that failed.
        for attributes in (self.old and self.old.file.attrs, begun is not None and begun.attrs):
            if not attributes:
                continue
            then = Identity.parse(attributes["fingerprints"])
            failed = {failure.procedure for failure in failures_of(attributes)}
            for pair in ((s, p) for s in then.scenarios for p in then.procedures):
                is_kept = pair[1] in self.identity.procedures
                mended = pair[1] in failed and is_kept and then.may_be_mended(self.identity, *pair)
                if not mended and (parts := self.sources.parts.get(then.key(*pair))):
                    held.append((then, pair, max(part.stop for part in parts)))
        for identity, pair, _ in held:
            yield from identity.changes(self.identity, *pair)
        if (most := max((count for *_, count in held), default=0)) > self.replicates:
            yield f"it has {most:,} replicates, not {self.replicates:,}"

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            held = isinstance(error, PermissionError) and error.filename
            hint = " If another program has it open, close it there." if held else ""
            raise InputError(
                f"cannot write {self.path}: {error.strerror or error}.{hint} Finished batches are "
                "kept, and the same command will resume."
            ) from error


def _read_header(folder: Path) -> xr.Dataset | None:
    try:
        content = (folder / _HEADER).read_bytes()
    except FileNotFoundError:
        return None
    with suppress(OSError, ValueError):
        if not is_damaged(io.BytesIO(content)):
            return xr.load_dataset(io.BytesIO(content), engine="h5netcdf")
    raise InputError(f"{folder / _HEADER} is damaged; delete it, and run again")


def so_far(path: Path) -> xr.Dataset | None:
    """The first replicates, as many as every procedure has.

    None if the run has ended, or has nothing to show.
    """
    for last_try in (False, True):
        if (begun := _read_header(parts_of(path))) is None:
            break
        try:
            return _merge_so_far(path, begun)
        except FileNotFoundError:  # The run ended while we read.
            if last_try:
                raise
    return None


def _merge_so_far(path: Path, begun: xr.Dataset) -> xr.Dataset | None:
    with ExitStack() as stack:
        old = Finished(path) if not begun.attrs.pop("afresh") and path.exists() else None
        if old:
            stack.callback(old.file.close)
        sources = Sources(parts_of(path), Identity.parse(begun.attrs["fingerprints"]), old)
        planned, scenarios = begun.sizes["replicate"], sources.identity.scenarios
        going = layout.without(begun, failures_of(begun.attrs))
        reached = {
            p: min(
                (g.start for s in scenarios for g in sources.gaps(s, p, planned)), default=planned
            )
            for p in going["procedure"].values.tolist()
        }
        started = [procedure for procedure, count in reached.items() if count]
        if not reached and not path.exists():
            raise NothingFinished(failures_of(begun.attrs))
        if not started:
            return None
        count = min(reached[procedure] for procedure in started)
        header = going.sel(procedure=started).isel(replicate=slice(count))
        if count < planned or len(started) < len(reached):
            waiting = ", ".join(repr(p) for p in reached if p not in started)
            header.attrs["partial"] = (
                f"PARTIAL: the first {count:,} of {planned:,} replicates, from a run that is under "
                "way or was interrupted."
                + (f" There are none yet for {waiting}." if waiting else "")
            )
        file = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as the results)
        hdf5.write(file, header, sources.read)
        file.seek(0)
        return xr.open_dataset(file, engine="h5netcdf", cache=False)
