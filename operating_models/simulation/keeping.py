"""Keep the large tables of only the stocks in use, so that a grid's memory does not grow with it.

Tables and history take milliseconds to work out again, and come out the same.
"""

import ctypes
import os
import sys
import threading
import weakref
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from operating_models.simulation.operating_model import OperatingModel

_LARGE = ("model", "unsuspecting_model", "past")
_BYTES, _MOST = 60e6, 40
_WORTH_RETURNING = 15e6
_FEWEST = min(os.cpu_count() or 1, 8) + 1  # groups, however large, as each worker may be at one

_recent: list[tuple[weakref.ref[OperatingModel], ...]] = []
_lock = threading.Lock()


def in_use(stocks: Iterable[OperatingModel]) -> None:
    """These are about to be used together. Those that were used longest ago may make room."""
    group = tuple(map(weakref.ref, stocks))
    with _lock:
        if group in _recent[:_FEWEST]:
            _recent.remove(group)
            _recent.insert(0, group)
            return
        _recent[:] = [group, *(g for g in _recent if g != group and _alive(g))]
        sizes = np.cumsum([sum(map(_size, _alive(each))) for each in _recent])
        count = max(_FEWEST, min(int(np.searchsorted(sizes, _BYTES)), _MOST))
        kept = {stock for each in _recent[:count] for stock in _alive(each)}
        forget(stock for each in _recent[count:] for stock in _alive(each) if stock not in kept)
        del _recent[count:]


def forget(stocks: Iterable[OperatingModel]) -> None:
    freed = 0
    for stock in stocks:
        freed += _size(stock)
        for name in (*_LARGE, "recent_model", "usual_fleets", "regulated"):
            vars(stock).pop(name, None)
    if freed > _WORTH_RETURNING and sys.platform == "linux":
        with suppress(AttributeError):  # glibc would keep it, apart for each thread
            ctypes.CDLL(None).malloc_trim(0)


def _alive(group: Iterable[weakref.ref[OperatingModel]]) -> list[OperatingModel]:
    return [stock for reference in group if (stock := reference()) is not None]


def _size(stock: OperatingModel) -> int:
    parts = [vars(each).get(k, ()) for each in (stock, *_variants(stock)) for k in _LARGE]
    tables = {id(table): getattr(table, "nbytes", 0) for part in parts for table in part}
    return sum(tables.values())


def _variants(stock: OperatingModel) -> list[OperatingModel]:
    return list(vars(stock).get("regulated", {}).values())
