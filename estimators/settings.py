"""What the methods' settings share."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from numbers import Real
from types import UnionType
from typing import Any, get_args

import numpy as np

from operating_models.arrays import settle
from operating_models.errors import InputError
from operating_models.observations import Observations

_WORDS = {
    float: "one number",
    int: "a whole number",
    bool: "True or False",
    str: "a word",
    type(None): "None",
}


def check_kinds(settings: Any) -> None:
    """Refuse a plain setting of the wrong kind: a list for a number, or "no", which is true."""
    for field in fields(settings):
        kinds = get_args(field.type) if isinstance(field.type, UnionType) else (field.type,)
        value = getattr(settings, field.name)
        if all(kind in _WORDS for kind in kinds) and not any(_is(value, kind) for kind in kinds):
            wanted = " or ".join(_WORDS[kind] for kind in kinds)
            raise InputError(f"{field.name} must be {wanted}, not {value!r}")
        if isinstance(value, list | tuple) and _is_ragged(value):
            raise InputError(f"{field.name} has rows of different lengths: {value!r}")


def _is_ragged(rows: Sequence[Any]) -> bool:
    return len({len(row) if isinstance(row, list | tuple) else 0 for row in rows}) > 1


def _is(value: Any, kind: Any) -> bool:
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, bool):
        return kind is bool
    return isinstance(value, Real if kind is float else kind)


def settle_indices(settings: Any) -> None:
    """The setting `indices` is one name or several."""
    if (given := settings.indices) is None:
        return
    names = (
        tuple(given) if np.iterable(given) and not isinstance(given, str | Mapping) else (given,)
    )
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"indices must be one or more names, not {given!r}")
    settle(settings, indices=tuple(dict.fromkeys(map(str, names))))


def with_indices(data: Observations, names: Sequence[str] | None) -> Observations:
    return data if names is None else replace(data, indices=tuple(map(data.index, names)))
