"""Run batches on a dask.distributed cluster, whose workers need share no files with us."""

import hashlib
import io
import marshal
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from itertools import islice
from types import CodeType, ModuleType
from typing import Any
from uuid import uuid4

import cloudpickle
from distributed import Client, KilledWorker, as_completed
from distributed.client import FutureCancelledError
from distributed.comm import CommClosedError

from mse.failures import Failure, explain
from mse.origins import is_users_module
from mse.plan import Batch, Plan
from mse.running.batches import Outcome, attempt
from mse.storage.provenance import versions
from operating_models.errors import InputError

_AHEAD = 3  # batches handed out for each thread; more would only pile up results in memory
_TRIES = 2  # dask itself gives up on a task after several workers have died under it
_MUST_MATCH = ("python", "fisheries-mse", "engine", "numpy", "scipy", "numba")


@contextmanager
def connect(scheduler: Any, plan: Plan, say: Callable[[str], None]) -> Iterator["Cluster"]:
    """`scheduler` is an address, a cluster or a `Client`. A client that is given stays open."""
    payload = _pack(plan)
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            if not isinstance(scheduler, str) and not hasattr(scheduler, "scheduler_address"):
                raise InputError(f"scheduler must be an address or a Client, not {scheduler!r}")
            try:
                client = stack.enter_context(Client(scheduler, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach a dask scheduler at {scheduler}: {error}") from None
        try:
            yield Cluster(client, payload, say)
        except (FutureCancelledError, CommClosedError) as error:
            raise InputError(
                "the dask scheduler was lost, or cancelled the work. If the run has a results "
                "file, finished batches are kept and the same command will resume."
            ) from error


class Cluster:
    def __init__(self, client: Client, payload: bytes, say: Callable[[str], None]) -> None:
        self.client, self.payload, self.say = client, payload, say

    def wait_for_threads(self) -> int:
        """Wait for a worker, and check all that have come. Any later one checks itself."""

        # Defined here so that it travels as code, to a worker that may lack this package.
        def ask() -> dict[str, str] | str:
            try:
                from mse.storage.provenance import versions

                return versions()
            except Exception as error:
                return f"{type(error).__name__}: {error}"

        if not self._threads():
            self.say("Waiting for a worker to join the cluster.")
            self.client.submit(int, pure=False).result()  # a task wakes an adaptive cluster
        for address, found in self.client.run(ask, on_error="return").items():
            if isinstance(found, dict):
                _check_versions(f"the worker {address}", found, versions())
            elif not isinstance(found, OSError):  # or it has just died, which loses nothing
                raise InputError(
                    f"the worker {address} cannot import fisheries-mse ({found}); install the "
                    "same versions there as here"
                )
        return max(1, self._threads())

    def run(self, batches: Iterator[Batch], done: Callable[[Batch, Outcome], None]) -> None:
        client, pending = self.client, {}
        finishing = as_completed(loop=client.loop)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task, which the scheduler can run again; scattered data die with their worker.
            key = f"experiment-{hashlib.sha256(self.payload).hexdigest()}"
            shared = client.submit(bytes, self.payload, key=key)

        def submit(batch: Batch, tries: int = 1) -> None:
            rows = batch.replicates
            future = client.submit(
                _work, shared, versions(), batch.scenario, batch.procedure, rows.start, rows.stop,
                key=f"batch-{uuid4().hex}", priority=-rows.start,
            )  # fmt: skip
            pending[future] = batch, tries
            finishing.add(future)

        try:
            counted = -float("inf")
            while True:
                if time.monotonic() - counted > 1:  # workers come and go
                    room, counted = _AHEAD * self._threads() + _AHEAD, time.monotonic()
                for batch in islice(batches, max(0, room - len(pending))):
                    submit(batch)
                if not pending:
                    return
                future = next(finishing)
                batch, tries = pending.pop(future)
                try:
                    outcome = future.result()
                except KilledWorker:
                    if tries < _TRIES:
                        submit(batch, tries + 1)
                        continue
                    ends = batch.replicates[0], batch.replicates[-1]
                    words = "every worker that took it died, perhaps for lack of memory"
                    outcome = Failure(batch.procedure, batch.scenario, *ends, words)
                except (InputError, FutureCancelledError, CommClosedError):
                    raise
                except Exception as error:  # not the procedure's, which come back as outcomes
                    raise InputError(f"a worker could not run a batch: {explain(error)}") from error
                done(batch, outcome)
                future.release()
        finally:
            for future in (*pending, shared):
                with suppress(Exception):
                    future.release()

    def _threads(self) -> int:
        return sum(self.client.nthreads().values())


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Cloudpickle drops the names of files, which the user's traceback needs.
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def _pack(plan: Plan) -> bytes:
    """The experiment with the code of the user's own modules, which workers cannot import."""
    already = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            plain = type(module) is ModuleType and module.__name__ == name
            if plain and name not in already and is_users_module(module):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            _Pickler(packed := io.BytesIO()).dump(plan)
            return packed.getvalue()
        except Exception as error:
            culprits = [
                f"{kind} {name!r}"
                for kind in ("procedure", "metric", "scenario")
                for name, part in getattr(plan, kind + "s").items()
                if not _travels(part)
            ]
            raise InputError(f"{', '.join(culprits)} cannot be sent to workers: {error}") from error


def _travels(part: object) -> bool:
    with suppress(Exception):
        return bool(cloudpickle.dumps(part))
    return False


def _check_versions(who: str, theirs: dict[str, str], ours: dict[str, str]) -> None:
    def release(found: dict[str, str], name: str) -> str:
        text = found.get(name, "none")
        return ".".join(text.split(".")[:2]) if name == "python" else text

    differing = [
        f"{name} {theirs.get(name)} (here {ours[name]})"
        for name in _MUST_MATCH
        if release(theirs, name) != release(ours, name)
    ]
    if differing:
        raise InputError(f"{who} has {', '.join(differing)}; install the same versions everywhere")


def _work(
    payload: bytes, wanted: dict[str, str], scenario: str, procedure: str, start: int, stop: int
) -> Outcome:
    _check_versions("a worker that joined late", versions(), wanted)
    return attempt(_unpack(payload), Batch(scenario, procedure, range(start, stop)))


@lru_cache(maxsize=2)
def _unpack(payload: bytes) -> Plan:
    """Once for each worker, which then keeps the stocks' histories and reference points."""
    try:
        return cloudpickle.loads(payload)
    except Exception as error:
        raise InputError(f"a worker cannot load the experiment: {explain(error)}") from None
