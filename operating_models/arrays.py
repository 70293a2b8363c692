"""Arrays over the model's axes, and the frozen dataclasses that hold them."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from operating_models.errors import InputError, check_choice

Array = NDArray[Any]
# Whatever a user may give for an array field. After construction the field holds an `Array`, and a
# type checker cannot give one field both types.
if TYPE_CHECKING:
    Values = Any
else:
    Values = float | Sequence | np.ndarray | None

AXES = ("draw", "year", "step", "sex", "age")
# Only values that go by area have that axis, and only movement has the last.
ALL_AXES = ("draw", "year", "step", "sex", "area", "age", "to")

T = TypeVar("T")
_MOST_SHOWN = 12


def by(values: Values, *axes: str) -> Array:
    """Name an array's axes, as in ``by(weights, "year", "age")``.

    Parameters
    ----------
    values
        An array, or nested lists.
    *axes
        The name of each of its axes, in its order: "draw", "year", "step", "sex", "area" or "age".
        Movement goes from "area" and has "to" as well.

    Examples
    --------
    >>> weights = [[0.1, 0.4, 0.9], [0.1, 0.3, 0.8]]
    >>> weight = mse.by(weights, "year", "age")
    """
    array = np.asarray(values, dtype=float)
    for axis in axes:
        check_choice("an axis", axis, ALL_AXES)
    if array.ndim != len(set(axes)):
        raise InputError(f"an array of shape {array.shape} cannot have the axes {axes}")
    every = _axes(7 if "to" in axes else 6 if "area" in axes else 5)
    ordered = array.transpose([axes.index(axis) for axis in every if axis in axes])
    return ordered[tuple(slice(None) if axis in axes else None for axis in every)]


def _axes(count: int) -> tuple[str, ...]:
    return AXES if count == len(AXES) else ALL_AXES[:count]


def with_areas(values: Array) -> Array:
    """Values on the axes, with one for the area even if they do not go by it."""
    return values[..., None, :] if values.ndim == len(AXES) else values


def on_axes(name: str, values: Values) -> Array:
    """A copy with the five axes, or six. A bare number is constant, and a bare list goes by age."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers, not {values!r}") from error
    if array.ndim <= 1:
        array = array.reshape(1, 1, 1, 1, -1)
    if array.ndim not in (5, 6) or not array.size:
        raise InputError(
            f"{name} has shape {array.shape}; name its axes, as in by(values, 'year', 'age')"
        )
    return array


def check_axes(name: str, values: Array, **lengths: int) -> None:
    """Require each named axis to have its full length, or one value for all."""
    for axis, length in lengths.items():
        found = with_areas(values).shape[ALL_AXES.index(axis)]
        if found not in (1, length):
            raise InputError(f"{name} has {found} values by {axis}; it needs 1 or {length}")


def lengthen(values: Array, years: int) -> Array:
    """Repeat the last year until there are `years`."""
    return values[:, np.minimum(np.arange(years), values.shape[1] - 1)]


def align(*arrays: Array) -> list[Array]:
    """Give arrays one length by year, so that they broadcast together."""
    if any(values.ndim > len(AXES) for values in arrays):
        arrays = tuple(map(with_areas, arrays))
    years = max(values.shape[1] for values in arrays)
    return [values if values.shape[1] == 1 else lengthen(values, years) for values in arrays]


def product(*arrays: Array) -> Array:
    first, *others = align(*arrays)
    for other in others:
        first = first * other
    return first


def for_draws(values: Array, draw: Array) -> Array:
    """The rows of the given draws, from an array with one row for each draw or one for all."""
    return values[np.minimum(draw, len(values) - 1)]


def plain(values: Array) -> Values:
    """A lone draw's value as a number, and more as they are."""
    return values.item() if values.size == 1 else values


def one_or_by_draw(name: str, values: Values) -> Values:
    """A number as it is, or one for each draw as a tuple, which can be compared and hashed."""
    array = np.asarray(values)
    if not array.ndim:
        return values
    if array.dtype.kind not in "iuf" or not array.size or array.size != len(array):
        raise InputError(f"{name} must be one number, or one for each draw, not {values!r:.60}")
    return tuple(array.astype(float).ravel().tolist())


def for_replicates(values: Values, replicates: Array) -> Values:
    """A number as it is, or from one for each draw a column with each replicate's."""
    return np.array(values)[replicates % len(values), None] if np.ndim(values) else values


def ratio(numerator: Values, denominator: Values, otherwise: float = 0.0) -> Array:
    """A quotient, with `otherwise` where the denominator is not positive."""
    numerator, denominator = np.broadcast_arrays(numerator, denominator)
    out = np.full(numerator.shape, otherwise)
    return np.divide(numerator, denominator, out=out, where=denominator > 0)


def settle(instance: object, **values: Any) -> None:
    """Store the checked forms of a frozen dataclass's fields, from its `__post_init__`."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


class lazy(cached_property[T]):
    """A `cached_property` without the class-wide lock that it takes in Python 3.11."""

    if not TYPE_CHECKING:

        def __get__(self, instance: object, owner: type) -> Any:
            if instance is None:
                return self
            value = vars(instance)[self.attrname] = self.func(instance)
            return value


class ShortRepr:
    """Prints a large array as its shape and range. Declare the dataclass with `repr=False`."""

    def __repr__(self) -> str:
        shown = (f.name for f in fields(self) if f.repr)  # type: ignore[arg-type]
        parts = (f"{name}={_shortened(getattr(self, name))}" for name in shown)
        return f"{type(self).__name__}({', '.join(parts)})"


def _shortened(values: Any) -> str:
    if not isinstance(values, np.ndarray):
        return repr(values)
    if values.size and (values == values.flat[0]).all():
        return f"{values.flat[0]:.6g}"
    if values.size == values.shape[-1] <= _MOST_SHOWN:
        return f"[{', '.join(f'{value:.4g}' for value in values.flat)}]"
    shape = " x ".join(map(str, values.shape)) + " values"
    if values.ndim >= len(AXES):
        named = zip(values.shape, _axes(values.ndim), strict=True)
        shape = " x ".join(f"{n} by {a}" for n, a in named if n > 1)
    known = values[~np.isnan(values)]
    return f"<{shape}, {known.min():.4g} to {known.max():.4g}>" if known.size else f"<{shape}>"
