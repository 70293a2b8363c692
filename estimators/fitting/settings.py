"""What the methods' settings share: their checks, and a user's own biology."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from types import UnionType
from typing import Any, get_args

import numpy as np

from operating_models import InputError, Observations
from operating_models.arrays import Values, on_axes, settle
from operating_models.assumptions import Assumptions
from operating_models.components import arrays_of
from operating_models.errors import check_range
from operating_models.simulation.assumed import Assumed
from operating_models.stock_recruit import BevertonHolt

_HIGHEST_MORTALITY = 12.0  # a year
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


@dataclass(frozen=True, eq=False, kw_only=True)
class Assuming:
    """An estimator whose user may override the stock's nominal values.

    Each is a number, a list by age or an array from `by`. A `steepness` keeps a Ricker curve and
    makes any other a Beverton-Holt.
    """

    natural_mortality: Values = None
    weight: Values = None
    maturity: Values = None
    fecundity: Values = None
    steepness: float | None = None

    def __post_init__(self) -> None:
        check_kinds(self)
        for name, values in own_biology(self).items():
            if isinstance(values, bool):
                raise InputError(f"{name} must be a number or a list by age, not {values}")
            check_range(name, on_axes(name, values), at_least=0)
        # The youngest fish may really die this fast, so only the lowest rate is judged.
        if (lowest := np.min(own_biology(self).get("natural_mortality", 0))) > _HIGHEST_MORTALITY:
            raise InputError(
                f"natural_mortality is a yearly rate such as 0.3, and {lowest:g} leaves no fish"
            )
        if self.steepness is not None:
            check_range("steepness", self.steepness, above=0.2)


def assume(settings: Assuming, given: Assumptions | None) -> Assumed:
    """The nominal assumptions with an estimator's own in their place."""
    if given is None:
        raise InputError(f"{type(settings).__name__} needs assumptions: ages, M, weights, maturity")
    nominal = Assumed.of(given)
    if own := own_biology(settings):
        catch_weight = own.get("weight", nominal.catch_weight)
        if "weight" in own:
            own["start_weight"] = None
        biology = nominal.biology_with(**own)
        nominal = replace(nominal, biology=biology, catch_weight=catch_weight)
    if settings.steepness is not None:
        curve = nominal.recruitment.curve
        kind = type(curve) if hasattr(curve, "steepness") else BevertonHolt
        curve = kind(1.0, steepness=settings.steepness)  # type: ignore[call-arg]
        nominal = replace(nominal, recruitment=replace(nominal.recruitment, curve=curve))
    if any(
        len(values) > 1 for values in (arrays_of(nominal) | arrays_of(nominal.biology)).values()
    ):
        raise InputError("an estimator's assumptions cannot vary by draw")
    return nominal


def own_biology(settings: Assuming) -> dict[str, Values]:
    given = {f.name: getattr(settings, f.name) for f in fields(Assuming) if f.name != "steepness"}
    return {name: values for name, values in given.items() if values is not None}
