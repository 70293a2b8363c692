"""Whether this version of the package gives the numbers that another stored."""

from collections.abc import Callable, Sequence

import numpy as np

from mse.plan import Batch, Record
from mse.storage.hdf5 import Reader
from operating_models.arrays import Array

# Given a scenario, a procedure and some replicates, their records.
Rerun = Callable[[str, str, Sequence[int]], list[Record]]

_AMONG = 2000  # replicates
_EXTREMES = ("spawning_output", "f", "catch", "shortfall", "forgone", "fit_failed")
_ROUNDING = 1e-9


def is_repeated(batch: Batch, read: Reader, rerun: Rerun) -> bool:
    """Judged on a few replicates, chosen so that a change to a rare event shows too."""
    batch = batch._replace(replicates=batch.replicates[:_AMONG])
    stored = [joined(pieces) for pieces in zip(*read(batch), strict=True)]
    rows = sorted({0, len(batch.replicates) - 1}.union(*map(_unusual, stored)))
    try:
        again = rerun(batch.scenario, batch.procedure, [batch.replicates[row] for row in rows])
    except Exception:
        return False
    return all(
        name in old and _agree(old[name][rows], values)
        for old, new in zip(stored, again, strict=True)
        for name, values in new.items()
    )


def joined(pieces: Sequence[Record]) -> Record:
    """The results file pads a record for other procedures' decisions; a batch file does not."""
    last = pieces[-1]
    return {
        name: np.concatenate([_cut(piece[name], values) for piece in pieces])
        for name, values in last.items()
        if all(name in piece for piece in pieces)
    }


def _cut(values: Array, like: Array) -> Array:
    return values[(slice(None), *map(slice, like.shape[1:]))]


def _unusual(record: Record) -> set[int]:
    """The replicates with the least and the most of things, and one that met each constraint."""
    by_replicate = {k: v.reshape(len(v), -1) for k, v in record.items()}
    totals = [np.nansum(by_replicate[name], axis=1) for name in _EXTREMES]
    totals.append(by_replicate["spawning_output"].min(axis=1))
    rows = {int(end(total)) for total in totals for end in (np.argmin, np.argmax)}
    codes = np.nan_to_num(by_replicate["constraint"])
    return rows | set((np.unique(codes, return_index=True)[1] // codes.shape[1]).tolist())


def _agree(stored: Array, again: Array) -> bool:
    stored = _cut(stored, again)
    if stored.shape != again.shape:
        return False
    scale = np.abs(again[np.isfinite(again)], dtype=float).max(initial=0)
    return np.allclose(stored, again, _ROUNDING, 1e-3 * _ROUNDING * scale, equal_nan=True)
