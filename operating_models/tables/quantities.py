"""The quantities that an assessment gives at age: their headings, bounds and units."""

from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import InputError
from operating_models.tables import spelling

HEADINGS = {
    "numbers": "n, number, stock n, stock numbers, numbers at age, naa, abundance, abundancia, "
    "número, números",
    "fishing_mortality": "f, harvest, f total, f at age, faa, mortalidad por pesca, "
    "mortalidad pesca",
    "natural_mortality": "m, natmor, mortalidad natural",
    "weight": "w, wt, weights, stock wt, stock weight, mean weight, weight at age, west, waa, "
    "peso, pesos, peso medio",
    "maturity": "mat, mature, proportion mature, matprop, madurez, madurez sexual",
    "fecundity": "fec, fecundidad",
    "catch_weight": "catch wt, weca, peso captura, peso en la captura",
    "landed_weight": "landings wt, landings weight, peso desembarque",
    "discard_weight": "discards wt, discards weight, peso descarte",
    "landed_share": "landed fraction, land frac, proporción desembarcada",
    "spawning_time": "m spwn, m before spawning, prop m, mprop, fecha de desove",
    "fishing_before_spawning": "harvest spwn, f before spawning, prop f, fprop",
}
SHARES = ("maturity", "landed_share", "spawning_time", "fishing_before_spawning")
WEIGHTS = ("weight", "catch_weight", "landed_weight", "discard_weight")

FISH = {"fish": 1e-3, "thousands": 1.0, "millions": 1e3, "billions": 1e6}  # in thousands
KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3}
_UNITS = {
    "fish": "fish individuals individuos",
    "thousands": "thousands thousand miles 000 000s 1000 1000s",
    "millions": "millions million millones",
    "billions": "billions billion",
    "g": "g gr grams gramos",
    "kg": "kg kgs kilograms kilos kilogramos",
    "t": "t tonnes toneladas",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}


def _units(quantity: str) -> dict[str, float]:
    return FISH if quantity == "numbers" else KILOGRAMS if quantity in WEIGHTS else {}


def _synonyms(quantity: str) -> tuple[str, ...]:
    words = (quantity, *HEADINGS[quantity].split(", "))
    endings = [word for word, unit in _UNIT_OF.items() if unit in _units(quantity)]
    # A unit may end a heading without brackets, but `wt` is not `w` in tonnes.
    return words + tuple(f"{w}_{e}" for w in words for e in endings if e.isalpha() and e != "t")


SYNONYMS = {quantity: _synonyms(quantity) for quantity in HEADINGS}
_QUANTITY_OF = {spelling.key(w): name for name, words in SYNONYMS.items() for w in words}


def quantity_named(label: str) -> str | None:
    return _QUANTITY_OF.get(spelling.key(label))


def unit_named(word: str) -> str:
    """The unit that a word such as `miles` or `grams` means; empty if it is none."""
    return _UNIT_OF.get(spelling.key(word), "")


def highest(quantity: str) -> float:
    """Beyond this a value is a code or a slip, and products of values could overflow."""
    return 1.0 if quantity in SHARES else 100.0 if quantity.endswith("mortality") else 1e30


def out_of_range(quantity: str, values: Array) -> tuple[int, str] | None:
    """The row of the first impossible value, and what is wrong with it."""
    bad = (values < 0) | (values > highest(quantity))
    if not bad.any():
        return None
    value = values[bad][0]
    wanted = "at least 0" if value < 0 else f"between 0 and {highest(quantity):g}"
    return int(np.argwhere(bad)[0, 0]), f"{quantity} must be {wanted}, not {value:g}"


def unit_of(quantity: str, label: str, source: str) -> str | None:
    """The unit in a label such as `N (millions)` or `weight_kg`."""
    units, written = _units(quantity), spelling.unit(label)
    if not units:
        return None
    if written:
        if unit_named(written) not in units:
            raise InputError(f"{source}: the unit of {label!r} must be one of {', '.join(units)}")
        return unit_named(written)
    bare = [spelling.key(word) for word in (quantity, *HEADINGS[quantity].split(", "))]
    key = spelling.key(label)
    if key in bare:
        return None
    return next((_UNIT_OF[e] for w in bare if (e := key.removeprefix(w)) in _UNIT_OF), None)


@dataclass(frozen=True, eq=False)
class AtAge:
    """One quantity by (draw, year, sex, age), NaN where it has no value.

    An axis whose labels are None has one value for all.
    """

    name: str
    source: str
    values: Array
    years: Array | None = None
    ages: Array | None = None
    draws: tuple[str, ...] | None = None
    unit: str | None = None

    def over(self, years: Array, ages: Array) -> Array:
        """Its values in these years and at these ages, with NaN where it has none."""
        values = self.values
        for axis, own, wanted in ((1, self.years, years), (3, self.ages, ages)):
            if own is None:
                values = np.repeat(values, len(wanted), axis)
            else:
                at = np.searchsorted(own, wanted).clip(max=len(own) - 1)
                found = np.expand_dims(own[at] == wanted, [a for a in range(4) if a != axis])
                values = np.where(found, values.take(at, axis), np.nan)
        return values

    def complete(self, years: Array, ages: Array) -> Array:
        """As `over`, but a gap is an error."""
        values = self.over(years, ages)
        if np.isnan(values).any():
            draw, year, sex, age = np.argwhere(np.isnan(values))[0]
            where = [f"draw {self.draws[draw]}"] if self.draws else []
            where += [f"year {years[year]:g}"] * (self.years is not None)
            where += [("females", "males")[sex]] * (values.shape[2] > 1)
            raise InputError(
                f"{self.source}: {self.name} has no value for {', '.join([*where, 'age'])} "
                f"{ages[age]:g}; is a row missing, or the file cut off?"
            )
        return values
