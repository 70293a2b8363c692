"""Management by area."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from operating_models.arrays import settle
from operating_models.errors import InputError, check_choice, check_range, check_whole


@dataclass(frozen=True, eq=False, kw_only=True)
class Zoning:
    """A procedure's measures by area. The true reference points allow for them.

    Parameters
    ----------
    closed
        Areas where nobody fishes: a list of their names, or a dict of the steps of the year in
        which each is closed, as in ``{"nursery": [0, 1]}``. None there means always.
    displaced
        What the effort of a closed area does. If it has "moved", each fleet spends it in its open
        areas, where F rises. If it is "lost", they are fished as before. A fleet with no open area
        stops. Under a quota, the catch is taken from the open areas either way.
    shares
        Each area's share of the quota, by name. Within an area, the fleets share it as they did.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.ConstantEffort(1), zoning=mse.Zoning(closed=["nursery"]))
    """

    closed: Sequence[str] | Mapping[str, Sequence[int] | None] = ()
    displaced: str = "moved"
    shares: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_choice("displaced", self.displaced, ("moved", "lost"))
        given = [self.closed] if isinstance(self.closed, str) else self.closed
        if not np.iterable(given):
            raise InputError(f"closed must name areas, as in ['north'], not {given!r}")
        closed = dict(given) if isinstance(given, Mapping) else dict.fromkeys(given)
        for name, steps in closed.items():
            if steps is not None and (np.ndim(steps) != 1 or not len(steps)):
                raise InputError(f"{name} is closed in a list of steps, or None, not {steps!r}")
            for step in () if steps is None else steps:
                check_whole(f"a step in which {name} is closed", step)
        if not isinstance(self.shares, Mapping):
            raise InputError(f"shares go by area, as in {{'north': 0.6, ...}}: {self.shares!r}")
        check_range("shares", [*self.shares.values(), 0], at_least=0)
        if self.shares and abs((total := sum(self.shares.values())) - 1) > 1e-9:
            raise InputError(f"the areas' shares must sum to 1, not {total:g}")
        for name in (n for n, steps in closed.items() if steps is None and self.shares.get(n)):
            raise InputError(f"{name} is always closed, so it cannot have a share of the quota")
        steps_of = {n: None if s is None else tuple(sorted(set(s))) for n, s in closed.items()}
        settle(self, closed=steps_of, shares=dict(self.shares))
