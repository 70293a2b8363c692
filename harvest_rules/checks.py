"""Checks that rules and procedures share."""

from typing import Any

import numpy as np

from operating_models.errors import InputError, check_range


def check_number(name: str, value: Any, **bounds: float) -> None:
    """One number. A list meant by year would otherwise be spread over the replicates."""
    if np.ndim(value):
        raise InputError(f"{name} must be one number, not {value!r}")
    check_range(name, value, **bounds)


def check_built(part: Any) -> None:
    if isinstance(part, type):
        raise InputError(f"{part.__name__} is a class; write {part.__name__}(...)")
