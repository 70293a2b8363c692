"""Where a stock's fish are, and how they move."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from operating_models.arrays import (
    ALL_AXES,
    Array,
    ShortRepr,
    Values,
    align,
    by,
    check_axes,
    on_axes,
    product,
    ratio,
    settle,
    with_areas,
)
from operating_models.errors import InputError, check_choice, check_range

_SLACK = 1e-6  # of shares that should sum to 1; they are then scaled to do so exactly
_MOST_AREAS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Areas(ShortRepr):
    """A stock's areas. Any of its values may then go by "area", as they do by sex and age.

    Spawning is pooled. Recruits are shared among the areas, and survivors move at the end of each
    step, just before they age. The stock's F is the mean of the areas' at each age, weighted by
    their shares of the unfished numbers.

    Parameters
    ----------
    names
        One for each area.
    shares
        Each area's share of the recruits: a list, a dict by name, or values from `by`, such as
        ``by(shares, "year", "area")``. By default they are equal. With `staying`, these are the
        shares of the unfished stock, and may go by age, as when adults move offshore, or by step,
        for a seasonal migration. If they go by year too, the first year's set the movement.
    staying
        The short way to give movement: the chance that a fish of the unfished stock is in the same
        area a step later, apart from any move that the `shares` call for. It may go by age.
    movement
        The long way: a matrix of the chances of going from each area (a row) to each (a column) in
        a step. It may go by more, as in ``by(chances, "age", "area", "to")``. With neither, fish
        stay where they recruit.

    Examples
    --------
    >>> areas = mse.Areas(["inshore", "offshore"], shares=[0.3, 0.7], staying=0.8)
    """

    names: Sequence[str]
    shares: Values = None
    _: KW_ONLY
    staying: Values = None
    movement: Values = None

    def __post_init__(self) -> None:
        names = (
            () if isinstance(self.names, str) or not np.iterable(self.names) else tuple(self.names)
        )
        if (
            not all(isinstance(n, str) and n for n in names)
            or not 0 < len(set(names)) == len(names) <= _MOST_AREAS
        ):
            raise InputError(
                f"areas need 1 to {_MOST_AREAS} different names, not {self.names!r:.80}"
            )
        shares = np.full(len(names), 1 / len(names)) if self.shares is None else self.shares
        if isinstance(shares, Mapping):
            for name in shares:
                check_choice("an area given a share", name, names)
            shares = [shares.get(name, 0.0) for name in names]
        check_range("the areas' shares", shares, at_least=0)
        shares = with_areas(
            on_axes("shares", by(shares, "area") if np.ndim(shares) == 1 else shares)
        )
        settle(self, names=names, shares=self._summing("the areas' shares", shares, "area"))
        if self.staying is not None and self.movement is not None:
            raise InputError("give staying or movement, not both")
        if self.staying is not None:
            settle(self, staying=on_axes("staying", self.staying))
            check_range("staying", self.staying, at_least=0, at_most=1)
            check_axes("staying", self.staying, area=1)
        elif shares.shape[-1] > 1:
            raise InputError(
                "shares by age need staying; without it they are those of the recruits"
            )
        if self.movement is not None:
            check_range("movement", self.movement, at_least=0)
            moves = np.array(self.movement, dtype=float)
            moves = by(moves, "area", "to") if moves.ndim == 2 else moves
            if moves.ndim != len(ALL_AXES):
                raise InputError(
                    "name the axes of movement, as in by(chances, 'age', 'area', 'to')"
                )
            check_axes("movement", moves, area=len(names))
            settle(self, movement=self._summing("the chances of moving from an area", moves, "to"))

    def _summing(self, what: str, values: Array, axis: str) -> Array:
        place = ALL_AXES.index(axis)
        if values.shape[place] != len(self.names):
            raise InputError(f"{what} need a value for each of the {len(self.names)} areas")
        total = values.sum(axis=place, keepdims=True)
        if (miss := abs(total - 1)).max() > _SLACK:
            raise InputError(f"{what} must sum to 1, not {total.flat[miss.argmax()]:g}")
        return np.where(miss > 1e-14, values / total, values)


def names_of(areas: Areas | None) -> tuple[str, ...]:
    return tuple(areas.names) if areas else ("all",)


def as_names(where: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """A fleet's or a survey's `areas`."""
    if where is None or isinstance(where, str):
        return where if where is None else (where,)
    if not np.iterable(where) or not len(where):
        raise InputError(f"areas must name one or more of the stock's areas, not {where!r}")
    return tuple(where)


def within(values: Array, where: Sequence[str] | None, areas: Areas | None) -> Array:
    """The values, with zeros outside some areas. None is all of them."""
    if where is None:
        return values
    if areas is None:
        raise InputError(f"the stock has no areas, so nothing can be confined to {where[0]!r}")
    for name in where:
        check_choice("an area", name, areas.names)
    return product(values, by(np.isin(areas.names, where), "area"))


def fewest_moves(shares: Array, coming: Array) -> Array:
    """The least movement that turns shares by area into those `coming`, both on all the axes."""
    leaving, room = ratio(np.maximum(shares - coming, 0), shares), np.maximum(coming - shares, 0)
    to = ratio(room, room.sum(axis=4, keepdims=True)).swapaxes(4, 6)
    leaving = leaving * to.any(axis=6, keepdims=True)  # the two may differ by rounding alone
    return np.asarray((1 - leaving) * by(np.eye(shares.shape[4]), "area", "to") + leaving * to)


def from_staying(shares: Array, staying: Array, is_ageing: Array) -> Array:
    """Movement that keeps the unfished `shares`, on all the axes.

    Where shares change with age or step, the fewest fish move that give the next. Then the same
    part of each area's fish is dealt out afresh, by those shares.
    """
    shares, staying, is_ageing = (v[..., None] for v in align(shares, staying, is_ageing))
    later = np.roll(shares, -1, axis=2)
    older = later.take(np.minimum(np.arange(shares.shape[5]) + 1, shares.shape[5] - 1), axis=5)
    coming = np.where(is_ageing, older, later)
    shift, to = fewest_moves(shares, coming), coming.swapaxes(4, 6)
    by_chance = (to**2).sum(axis=6, keepdims=True)
    kept = ratio(staying - by_chance, 1 - by_chance, 1.0)
    moves = kept * shift + (1 - kept) * to
    if (moves < -1e-12).any():
        raise InputError(
            f"staying={staying.min():g} is too low for these shares; fish that mix at random "
            f"already stay with a chance of {by_chance.max():.3g}"
        )
    return np.asarray(np.maximum(moves, 0.0))
