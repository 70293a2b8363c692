"""A short way to print a dataclass that holds arrays."""

from dataclasses import fields
from typing import Any

import numpy as np

from operating_models.arrays import AXES

_MOST_SHOWN = 12


class Brief:
    """Prints a large array as its shape and range. Declare the dataclass with `repr=False`."""

    def __repr__(self) -> str:
        shown = (f.name for f in fields(self) if f.repr)  # type: ignore[arg-type]
        parts = (f"{name}={_brief(getattr(self, name))}" for name in shown)
        return f"{type(self).__name__}({', '.join(parts)})"


def _brief(values: Any) -> str:
    if not isinstance(values, np.ndarray):
        return repr(values)
    if values.size and (values == values.flat[0]).all():
        return f"{values.flat[0]:.6g}"
    if values.size == values.shape[-1] <= _MOST_SHOWN:
        return f"[{', '.join(f'{value:.4g}' for value in values.flat)}]"
    shape = " x ".join(map(str, values.shape)) + " values"
    if values.ndim == len(AXES):
        shape = " x ".join(f"{n} by {a}" for n, a in zip(values.shape, AXES, strict=True) if n > 1)
    known = values[~np.isnan(values)]
    return f"<{shape}, {known.min():.4g} to {known.max():.4g}>" if known.size else f"<{shape}>"
