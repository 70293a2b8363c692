"""The quantities that an assessment gives at age: their headings, bounds and units."""

import math
from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import InputError
from operating_models.tables.units import parse_unit
from operating_models.tables.vocabulary import CATCH, listed

HEADINGS = {
    "numbers": "n, number, stock n, stock numbers, numbers at age, naa, abundance, abundancia, "
    "número, números, abondance, effectifs, ~nombre, ~population numbers",
    "fishing_mortality": "f, harvest, f total, f at age, faa, mortalidad por pesca, "
    "fish mort, fishing mort, mort pesca, "
    "mortalidad pesca, mortalidade por pesca, mortalité par pêche",
    "natural_mortality": "m, natmor, mortalidad natural, mortalidade natural, mortalité naturelle, "
    "nm, nat mort, mort natural, nat mortality",
    "weight": "w, wt, weights, stock wt, stock weight, mean weight, weight at age, west, waa, "
    "peso, pesos, peso medio, pesos medios, poids, poids moyen, poids moyens, stock weights, "
    "mean weights, peso stock, poids stock, sw",
    "maturity": "mat, mature, proportion mature, matprop, prop mat, prop mature, madurez, "
    "madurez sexual, maturidade, "
    "ojiva, ogive, maturité, maturação, maturity ogive, ojiva de madurez, "
    "proporción de maduros, maduros",
    "fecundity": "fec, fecundidad, fecundidade, fécondité",
    "catch_weight": "catch wt, weca, peso captura, peso en la captura, catch weights, cw, "
    "weight in the catch, mean weight in the catch, peso medio captura, pesos captura, "
    "poids capture, poids captures",
    "landed_weight": "landings wt, landings weight, peso desembarque, landings weights",
    "discard_weight": "discards wt, discards weight, peso descarte, discard weights",
    "landed_share": "landed fraction, land frac, proporción desembarcada",
    "spawning_time": "m spwn, m before spawning, prop m, mprop, fecha de desove",
    "fishing_before_spawning": "harvest spwn, f before spawning, prop f, fprop",
}
SYNONYMS = {quantity: listed(words) for quantity, words in HEADINGS.items()}
CATCH_AT_AGE = CATCH + listed(
    "catch n, catch numbers, captura n, captura en número, canum, caa, cn, numbers caught, "
    "captures en nombre, ~landings n, ~landings numbers"
)
SHARES = ("maturity", "landed_share", "spawning_time", "fishing_before_spawning")
WEIGHTS = ("weight", "catch_weight", "landed_weight", "discard_weight")

FISH = {"fish": 1e-3, "thousands": 1.0, "millions": 1e3, "billions": 1e6}  # in thousands
KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3}


def unit_named(written: str) -> str:
    """Which of `FISH` or `KILOGRAMS` words such as `miles` or `10^6` mean; empty if none."""
    unit = parse_unit(written)
    if unit is None or unit.kind not in ("mass", "count"):
        return ""
    size, names = (unit.size, KILOGRAMS) if unit.kind == "mass" else (unit.size / 1e3, FISH)
    return next((name for name, own in names.items() if math.isclose(own, size)), "")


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
