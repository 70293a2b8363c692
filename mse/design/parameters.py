"""Change a procedure's parameters by name, and cross them into a sweep."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from mse.procedure import Procedure
from operating_models.errors import InputError, check_whole

Path = tuple[str, ...]
MOST_PROCEDURES = 100_000


def with_parameters(procedure: Procedure, values: Mapping[str, Any]) -> Procedure:
    """A copy with new values, set together so that they are checked against each other.

    A name is that of a field of the procedure, its rule or its estimator, however deep: "rate",
    "cap". Where that is ambiguous, more of the path tells them apart: "sardine.rate".
    """
    return _set(procedure, {_locate(procedure, name): value for name, value in values.items()})


def sweep(procedure: Procedure, values: Mapping[str, Sequence[Any]]) -> dict[str, Procedure]:
    """Make a procedure for each combination of some parameters' values.

    Parameters
    ----------
    procedure
        The one to vary.
    values
        A list of values for each parameter. A parameter is any field of the procedure, its rule or
        its estimator. Where a name is ambiguous, add part of its path, as in
        "ecuador_botella.rate".

    Returns
    -------
    dict
        Procedures by name, for an `Experiment`.

    Examples
    --------
    >>> list(mse.sweep(mse.Procedure(mse.ConstantRate(0.1)), {"rate": [0.1, 0.2]}))
    ['rate=0.1', 'rate=0.2']
    """
    if not isinstance(procedure, Procedure):
        raise InputError(f"a sweep starts from a Procedure, not {procedure!r}")
    if not isinstance(values, Mapping) or not values:
        raise InputError("a sweep needs values by parameter, as in {'rate': [0.1, 0.2]}")
    for name, levels in values.items():
        if not isinstance(levels, list | tuple | range | np.ndarray) or not len(levels):
            raise InputError(f"a sweep needs a list of values for {name}, not {levels!r}")
    count = math.prod(map(len, values.values()))
    check_whole("the number of procedures in a sweep", count, 1, MOST_PROCEDURES)
    procedures = {}
    for combination in product(*values.values()):
        setting = dict(zip(values, combination, strict=True))
        label = ", ".join(
            f"{name}={value:g}" if isinstance(value, Real) else f"{name}={value}"
            for name, value in setting.items()
        )
        if label in procedures:
            raise InputError(f"the sweep has {label} twice")
        try:
            procedures[label] = with_parameters(procedure, setting)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
    return procedures


def _parts(whole: Any) -> dict[str, Any]:
    if is_dataclass(whole):
        return {f.name: getattr(whole, f.name) for f in fields(whole) if f.init}
    return dict(whole) if isinstance(whole, Mapping) else {}


def _paths(whole: Any) -> Iterator[Path]:
    for name, part in _parts(whole).items():
        if _parts(part):
            yield from ((name, *rest) for rest in _paths(part))
        elif not callable(part):
            yield (name,)


def _locate(procedure: Procedure, name: str) -> Path:
    own = {tuple(map(str, path)): path for path in _paths(procedure)}  # a key may be a year
    paths, wanted = list(own), str(name).split(".")

    def matches(path: Path) -> bool:
        rest = iter(path)
        return path[-1] == wanted[-1] and all(word in rest for word in wanted)

    found = [p for p in paths if ".".join(p) == name] or [p for p in paths if matches(p)]
    if len(found) > 1:
        raise InputError(f"{name!r} could be any of {', '.join('.'.join(p) for p in found)}")
    if not found:
        known = ", ".join(dict.fromkeys(path[-1] for path in paths))
        raise InputError(f"the procedure has no parameter {name!r}; it has {known}")
    return own[found[0]]


def _set(whole: Any, values: Mapping[Path, Any]) -> Any:
    if () in values:
        return values[()]
    parts = _parts(whole)
    changed = {
        name: _set(parts[name], {p[1:]: value for p, value in values.items() if p[0] == name})
        for name in {path[0] for path in values}
    }
    return parts | changed if isinstance(whole, Mapping) else replace(whole, **changed)
