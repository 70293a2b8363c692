"""What a report's blocks mean: the names that authors use, and the shapes that they write."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import InputError, UnreadFormat, check_choice, check_range
from operating_models.readers.admb.blocks import Block, named
from operating_models.readers.from_numbers import without_underflow
from operating_models.tables.quantities import AtAge, out_of_range

# In order of preference.
NAMES = {
    "years": "years Yr Yrs year anos anios",
    "ages": "ages edades age",
    "numbers": "N natage NAA N_age Abundancia Abundancia_edad numbers",
    "fishing_mortality": "TotF F FAA F_age Ftot Mort_F fishing_mortality",
    "selectivity": "S_f Sel_f Sflo_age Sel_flota selectivity",
    "natural_mortality": "M natmort MAA natural_mortality",
    "weight": "Wini Win wt_a_pop wt_pop WAA weight Wmed",
    "catch_weight": "Wmed wt_fsh catch_weight",
    "maturity": "madurezsexual msex madurez mature_a maturity mat",
    "spawning_time": "spawning_time spmo_frac",
    "ssb": "SSB BD Sp_Biom Biomasa_desovante",
    "biomass": "BT TotBiom Biomasa_total",
    "catch": "desembarquepred desemb_pred pred_catch",
}
_FIRST_YEAR, _LAST_YEAR = 1000, 3000  # by which a column of years is told from one of values


class Values(NamedTuple):
    numbers: Array  # by (row, column)
    source: str


class Report:
    """The blocks of a report and then of its .dat, and those that the user names or gives."""

    def __init__(self, path: Path, files: Sequence[list[Block]], given: Any) -> None:
        if not isinstance(given, Mapping):
            raise InputError(f"blocks must be a dict such as {{'numbers': 'Nage'}}, not {given!r}")
        for role in given:
            check_choice("a key of blocks", role, NAMES)
        self.path, self.files, self.given = path, files, given
        self.used: dict[str, str] = {}
        numbers = self.required("numbers")
        self.years = self._years(numbers)
        self.ages, self.ages_stated = self._ages(numbers)

    def block(self, name: str) -> Block | None:
        return next(filter(None, (named(blocks, name) for blocks in self.files)), None)

    def numbered(self, prefix: str) -> list[str]:
        """The names such as `F_age_1` and `F_age_2`, in order."""
        names = (block.name for block in self.files[0])
        return list(dict.fromkeys(n for n in names if re.fullmatch(rf"{prefix}_\d+", n)))

    def values(self, role: str, given: Any = None) -> Values | None:
        """What is `given`, or the user gave, or else the block with a name known for the role."""
        given = self.given.get(role) if given is None else given
        if given is not None and not isinstance(given, str):
            where = f"{self.path}: blocks[{role!r}]"
            try:
                numbers = np.array(given, dtype=float, ndmin=2)
            except (TypeError, ValueError):
                numbers = np.empty(0)
            if numbers.ndim != 2 or not numbers.size:
                raise InputError(f"{where} must be a block's name, a number, a list or a matrix")
            check_range(where, numbers)
            self.used[role] = "given"
            return Values(numbers, where)
        names = [given] if given else NAMES[role].split()
        block = next(filter(None, map(self.block, names)), None)
        if block is None:
            if given:
                raise InputError(f"{self.path}: no block is called {given!r}; {self._listing()}")
            return None
        self.used[role] = block.name
        return Values(without_underflow(block.numbers()), block.source)

    def required(self, role: str) -> Values:
        if (values := self.values(role)) is None:
            files = "it" if len(self.files) == 1 else "it or its .dat"
            estimated = role in ("numbers", "fishing_mortality")
            example = "1997" if role == "years" else "0.2" if "mort" in role else "[...]"
            raise (UnreadFormat if role == "numbers" else InputError)(
                f"{self.path}: no block of {files} is known to hold {role}, as "
                f"{', '.join(NAMES[role].split()[:3])} would. Name one with "
                f"blocks={{'{role}': 'NAME'}} (--block {role}=NAME)"
                + f", or give the values, as in blocks={{'{role}': {example}}}" * (not estimated)
                + ", or the .dat, with data=" * (not estimated and len(self.files) == 1)
                + f"; {self._listing()}"
            )
        return values

    def _listing(self) -> str:
        names = list(dict.fromkeys(block.name[:30] for blocks in self.files for block in blocks))
        return f"the blocks are {', '.join(names[:60])}{', ...' * (len(names) > 60)}"

    def _years(self, numbers: Values) -> Array:
        if "years" not in self.given and _has_years(numbers.numbers) and not self.values("years"):
            return numbers.numbers[:, 0]
        years = self.required("years")
        found = years.numbers.ravel()
        if len(found) == 1:
            found = found[0] + np.arange(len(numbers.numbers))
        if not (found[0] % 1 == 0 and 0 <= found[0] < _LAST_YEAR and _consecutive(found)):
            raise InputError(f"{years.source}: years must be whole, and one apart")
        return found

    def _ages(self, numbers: Values) -> tuple[Array, bool]:
        rows, columns = numbers.numbers.shape
        transposed = columns == len(self.years) and rows not in (columns, columns + 1)
        count = columns - 1 if _has_years(numbers.numbers) else rows if transposed else columns
        if (ages := self.values("ages")) is None:
            return 1.0 + np.arange(count), False
        found = ages.numbers.ravel()
        found = found[0] + np.arange(count) if len(found) == 1 else found
        if len(found) != count or not (0 <= found[0] < 100 and _consecutive(found)):
            raise InputError(f"{ages.source}: numbers have {count} ages, which must be one apart")
        return found, True

    def at_age(self, role: str, values: Values) -> AtAge:
        """By (year, age), from any of the shapes that leave no doubt."""
        table, (years, ages) = values.numbers, (len(self.years), len(self.ages))
        if _has_years(table) and table.shape[1] in (2, ages + 1):
            if not np.isin(self.years, table[:, 0]).all():
                raise InputError(
                    f"{values.source}: it covers {table[0, 0]:g}-{table[-1, 0]:g}, not all of "
                    f"{self.years[0]:g}-{self.years[-1]:g}; is the file cut off?"
                )
            table = table[np.isin(table[:, 0], self.years), 1:]
        elif role == "numbers" and table.shape == (years + 1, ages):
            table = table[1:] if _consecutive(table[0]) else table[:-1]  # ages, or survivors
        elif 1 in table.shape and table.size == years == ages:
            raise InputError(
                f"{values.source}: is {role} by year or by age? With as many of each, give a matrix"
            )
        elif table.shape in ((1, years), (ages, 1), (ages, years)) and years != ages:
            table = table.T
        fits = table.shape[0] in (1, years) and table.shape[1] in (1, ages)
        if not fits or (role in ("weight", "catch_weight", "maturity") and table.shape[1] == 1):
            raise InputError(
                f"{values.source}: {role} has {len(values.numbers)} row(s) of "
                f"{values.numbers.shape[1]}, but there are {years} years and {ages} ages; if "
                f"another block holds it, name that with blocks={{'{role}': 'NAME'}}"
            )
        if role == "numbers" and table.shape != (years, ages):
            raise InputError(f"{values.source}: numbers need a row for each year, and two ages")
        if bad := out_of_range(role, table):
            raise InputError(f"{values.source}: {bad[1]}")
        whole = np.broadcast_to(table, (years, ages))[None, :, None].copy()
        return AtAge(role, values.source, whole, self.years, self.ages)

    def series(self, role: str, given: Any = None) -> Array | None:
        """By year: one row or column, or rows that begin with the year and the value."""
        if (values := self.values(role, given)) is None:
            return None
        table = values.numbers
        if _has_years(table) and np.isin(self.years, table[:, 0]).all():
            table = table[np.isin(table[:, 0], self.years), 1:2]
        if 1 not in table.shape or table.size != len(self.years):
            raise InputError(
                f"{values.source}: {role} needs a value for each of the {len(self.years)} years; "
                f"if another block holds it, name that with blocks={{'{role}': 'NAME'}}"
            )
        check_range(f"{values.source}: {role}", table, at_least=0, at_most=1e30)
        return table.ravel()


def _consecutive(values: Array) -> bool:
    return bool((np.abs(values) < 1e9).all() and np.allclose(np.diff(values), 1))


def _has_years(table: Array) -> bool:
    first = table[:, 0]
    return min(table.shape) > 1 and _FIRST_YEAR <= first[0] < _LAST_YEAR and _consecutive(first)
