"""What a rule carries from one decision to the next, replicate by replicate."""

from collections.abc import Mapping

import numpy as np

from operating_models.arrays import Array, Values
from operating_models.errors import InputError


class Memory:
    """What is written during a decision is kept at its end, except where the fit had failed."""

    def __init__(self, replicates: int, given: Mapping[str, Values] | None = None) -> None:
        self.replicates = replicates
        self.kept: dict[str, Array] = {}
        self.known: dict[str, Array] = {}  # by replicate
        self.written: dict[str, Array] = {}
        self.recalled: set[str] = set()
        for name, values in (given or {}).items():
            self.write(name, [values] * replicates)
        self.keep(np.zeros(replicates, dtype=bool))

    def read(self, name: str, first: Values) -> Array:
        values = self._by_replicate(name, first)
        self.recalled.add(name)
        if name in self.kept:
            values = _where(self.known[name], self.kept[name], values, name)
        self.written.setdefault(name, values)
        return values.copy()

    def write(self, name: str, values: Values) -> None:
        self.written[name] = self._by_replicate(name, values)

    def keep(self, failed: Array) -> None:
        for name, values in self.written.items():
            self.kept[name] = _where(failed, self.kept.get(name, values), values, name)
            self.known[name] = self.known.get(name, False) | ~failed
        self.written = {}

    def scratch(self) -> "Memory":
        """One that recalls the same, and whose writing is lost."""
        copy = Memory(self.replicates)
        copy.kept, copy.known = self.kept, self.known
        return copy

    def _by_replicate(self, name: str, values: Values) -> Array:
        try:
            array = np.array(values)
        except ValueError:  # ragged
            array = np.array(None)
        if array.dtype.kind not in "biuf" or array.shape[:1] not in ((), (self.replicates,)):
            raise InputError(
                f"the memory {name!r} takes a number, or numbers whose first axis is the "
                f"{self.replicates} replicates, not {values!r:.60}"
            )
        return array if array.ndim else np.full(self.replicates, array)


def _where(rows: Array, chosen: Array, otherwise: Array, name: str) -> Array:
    if chosen.shape != otherwise.shape:
        raise InputError(f"the memory {name!r} had the shape {chosen.shape}, not {otherwise.shape}")
    return np.where(rows.reshape(-1, *[1] * (chosen.ndim - 1)), chosen, otherwise)
