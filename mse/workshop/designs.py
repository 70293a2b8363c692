"""What a participant may ask for: a known kind of rule and some numbers, and nothing else."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import harvest_rules as rules
from harvest_rules.advice import Rule
from operating_models.errors import InputError, check_choice, check_range

Value = float | Mapping[str, float]  # an amount goes by stock in a mixed fishery


def _threshold(rate: float, limit: float, trigger: float) -> rules.Threshold:
    """Sliders move one at a time, so a trigger at or under the limit means no ramp."""
    return rules.Threshold(rules.ConstantRate(rate), limit, trigger if trigger > limit else None)


class Kind(NamedTuple):
    build: Callable[..., Rule]
    parameters: tuple[str, ...]  # the first is the one that is tuned
    blind: bool = False  # it never looks at the estimate


# These names are in users' files of candidates.
KINDS = {
    "catch": Kind(rules.ConstantCatch, ("catch",), blind=True),
    "rate": Kind(rules.ConstantRate, ("rate",)),
    "threshold": Kind(_threshold, ("rate", "limit", "trigger")),
    "escapement": Kind(rules.Escapement, ("escapement",)),
    "spr": Kind(rules.SprRate, ("spr",)),
    "effort": Kind(rules.ConstantEffort, ("effort",), blind=True),
}
AMOUNTS = ("catch", "escapement")


@dataclass(frozen=True)
class Design:
    """A rule, its limit on change, and the study's procedure that it is otherwise `like`."""

    kind: str
    values: Mapping[str, Value]
    max_change: float | None
    like: str

    @classmethod
    def parse(cls, given: Any) -> Self:
        """From JSON that nobody has checked."""
        check_keys("a design", given, ("kind", "values", "max_change", "like"))
        check_choice("the kind of rule", given["kind"], KINDS)
        if not isinstance(given["like"], str):
            raise InputError("like must be the name of a procedure")
        parameters = KINDS[given["kind"]].parameters
        check_keys("values", given["values"], parameters)
        values = {name: _value(name, given["values"][name]) for name in parameters}
        if (change := given["max_change"]) is not None:
            change = as_number("max_change", change, at_least=0, at_most=1)
        design = cls(given["kind"], values, change, given["like"])
        for stock in design.stocks or (None,):
            design.rule(stock)
        return design

    @property
    def stocks(self) -> tuple[str, ...]:
        """Those with an amount of their own."""
        return tuple(
            s for value in self.values.values() if isinstance(value, Mapping) for s in value
        )

    def value(self, parameter: str, stock: str | None) -> float:
        value = self.values[parameter]
        return value[str(stock)] if isinstance(value, Mapping) else value

    def rule(self, stock: str | None = None) -> Rule:
        return KINDS[self.kind].build(*(self.value(name, stock) for name in self.values))


def check_keys(what: str, given: Any, keys: tuple[str, ...]) -> None:
    if not isinstance(given, dict) or set(given) != set(keys):
        raise InputError(f"{what} must have {', '.join(keys)} and nothing else")


def as_number(name: str, value: Any, **bounds: float) -> float:
    if type(value) not in (int, float) or not abs(value) < 1e300:
        raise InputError(f"{name} must be a number, not {value!r:.40}")
    check_range(name, float(value), **bounds)
    return float(value)


def _value(name: str, given: Any) -> Value:
    if name in AMOUNTS and isinstance(given, dict) and given:
        return {stock: as_number(name, amount) for stock, amount in given.items()}
    return as_number(name, given)
