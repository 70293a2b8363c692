"""What a report says of its model's dimensions, parameters and numbers at age.

Stock Synthesis follows "morphs" (a sex, growth pattern, settlement and platoon) in each area. Our
model keeps the sexes and the areas, so the rest are summed, and their rates averaged by numbers.
"""

import math
import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array, by, lazy, ratio
from operating_models.errors import InputError
from operating_models.readers.stock_synthesis.report import Report, Table, carried, number

BYCATCH, PREDATOR = 2, 4  # kinds of fleet


class FleetSettings(NamedTuple):
    name: str
    area: float = math.nan
    index_units: float = math.nan
    index_error: float = 0.0
    kind: float = 1.0


class Assessment:
    """Arrays by morph go (morph, year, season, age), with the area first where they have one."""

    def __init__(self, report: Report, keep_areas: bool = False) -> None:
        self.report = report
        self.omitted: list[str] = []
        self.assumed: list[str] = []
        self._factors: dict[str, Table] = {}
        self.time_series = report.table("TIME_SERIES", "yr", "era", "seas")
        self.history = self.time_series.where("era", "TIME")
        self.years = _span(self.history, "yr")
        self.seasons = _span(self.history, "seas")
        self.areas = _span(self.history, "area")
        kept = self.areas if keep_areas and len(self.areas) > 1 else ()
        self.area_names = [f"area {area}" for area in kept]  # none if there is one, or a sum
        self.forecast = self.time_series.where("era", "FORE")
        ahead = len(set(self.forecast.words("yr")))
        self.forecast_years = range(self.years.stop, self.years.stop + ahead)
        self.durations = np.array([number(w) for w in report.setting("Season_Durations")])
        if len(self.durations) != len(self.seasons) or not (self.durations > 0).all():
            raise InputError(
                f"Season_Durations must give a length to {len(self.seasons)} season(s)"
            )

        table = report.table("NUMBERS_AT_AGE", "morph", "era").where("beg/mid", "B")
        self.ages = len(table.after("era"))
        rows = table.where("era", "TIME")
        if self.ages < 3 or _span(rows, "yr") != self.years:
            raise InputError("NUMBERS_AT_AGE needs three or more ages in TIME_SERIES' years")
        sex = dict(zip(rows.whole("morph"), rows.whole("sex"), strict=True))
        self.morphs = sorted(sex)
        self.pattern = dict(zip(rows.whole("morph"), rows.whole("bio_pattern"), strict=True))
        self.own_sex = np.array([sex[morph] - 1 for morph in self.morphs])
        # Our fish keep their sex, so those that change it are counted as one.
        self.changes_sex = bool(self.parameters_like("Herm"))
        self.sex = self.own_sex * (not self.changes_sex)
        self.sexes = int(self.sex.max()) + 1
        if set(sex.values()) not in ({1}, {1, 2}):
            raise InputError(f"NUMBERS_AT_AGE has the sexes {sorted(set(sex.values()))}")
        self.numbers = self.by_morph(rows, area=self.areas)
        self.virgin_by_area = self._equilibrium(table.where("era", "VIRG"))
        self.virgin = self.virgin_by_area.sum(axis=0)
        initial = table.where("era", "INIT")
        self.initial_by_area = self._equilibrium(initial) if initial else self.virgin_by_area
        alive = self.numbers.reshape(-1, self.ages).max(axis=0) > 0
        if not alive[:-1].any() or not self.virgin.any():
            raise InputError("NUMBERS_AT_AGE holds no fish")
        self.first_age = int(alive.argmax())

    def _equilibrium(self, rows: Table) -> Array:
        """Numbers by (area, morph, season, age)."""
        values = rows.trailing(self.ages)
        return rows.grid(values, area=self.areas, morph=self.morphs, seas=self.seasons)

    @lazy
    def settlements(self) -> dict[int, tuple[int, int]]:
        """By the place of each morph that has fish, the first age and season in which it has."""
        present = self.numbers.max(axis=(0, 2)).transpose(0, 2, 1) > 0
        steps = len(self.seasons)
        return {m: divmod(int(own.argmax()), steps) for m, own in enumerate(present) if own.any()}

    @lazy
    def parameters(self) -> dict[str, float]:
        rows = self.report.table("PARAMETERS", "label", "value").rows
        return {words[1]: number(words[2]) for _, words in rows if len(words) > 2}

    def parameter(self, label: str, default: float = math.nan) -> float:
        value = self.parameters.get(label, default)
        if math.isnan(value):
            raise InputError(f"PARAMETERS has no value for {label}")
        return value

    def parameters_like(self, pattern: str) -> list[float]:
        return [v for label, v in self.parameters.items() if re.match(pattern, label, re.I)]

    @lazy
    def selectivity_table(self) -> Table:
        return self.report.table("AGE_SELEX", "factor", "fleet", "morph", key=2)

    def factor(self, name: str, fleet: int | None = None) -> Table:
        """The rows of one quantity in AGE_SELEX."""
        if name not in self._factors:
            self._factors[name] = self.selectivity_table.where("factor", name)
        return self._factors[name] if fleet is None else self._factors[name].where("fleet", fleet)

    @lazy
    def last_biology(self) -> Table:
        return self.report.table("Biology_at_age.*", "morph", "age", "m")

    def in_last_year(self, column: str) -> Array:
        """A column of the last year's biology, by (morph, 1, season, age)."""
        table = self.last_biology
        values = table.numbers("m") if column == "m" else table.numbers(column, gaps=True)
        grid = table.grid(values, morph=self.morphs, seas=self.seasons, age=range(self.ages))
        return np.nan_to_num(grid[:, None])

    @lazy
    def fleets(self) -> dict[int, FleetSettings]:
        """By number, from whichever of its three layouts DEFINITIONS has."""
        rows = [words for _, words in islice(self.report.below("DEFINITIONS"), 2000)]
        names = self.report.setting("fleet_names?")
        found: list[tuple[str, ...]]
        if units := self.report.setting(r"Survey_units\(.*"):
            errors = self.report.setting(r"Survey_error\(.*")
            found = list(zip(names, self.report.setting("fleet_area"), units, errors, strict=False))
        elif early := [w for w in rows if len(w) > 8 and w[-2].startswith("Fleet:_")]:
            found = [(w[-1], w[2], w[-5], w[-4], w[0]) for w in early]
        else:
            start = next((i for i, w in enumerate(rows) if w[:2] == ["Fleet", "fleet_type"]), None)
            found = []
            for i, w in enumerate([] if start is None else rows[start + 1 :], 1):
                if len(w) < 9 or w[0] != str(i):
                    break
                found.append((w[8], w[3], w[6], w[7], w[1]))
        if not found:
            return {i: FleetSettings(name) for i, name in enumerate(names, 1)}
        return {i: FleetSettings(w[0], *map(number, w[1:])) for i, w in enumerate(found, 1)}

    def fleet_name(self, fleet: int) -> str:
        name = self.fleets.get(fleet, FleetSettings(f"fleet {fleet}")).name
        shared = sum(settings.name == name for settings in self.fleets.values()) > 1
        return f"{name} ({fleet})" if shared else name

    def series(self, column: str, gaps: bool = False, forecast: bool = False) -> Array:
        """A column of TIME_SERIES, summed over areas, by (year, season)."""
        return self.by_area(column, gaps, forecast).sum(axis=0)

    def by_area(self, column: str, gaps: bool = False, forecast: bool = False) -> Array:
        rows, years = (
            (self.forecast, self.forecast_years) if forecast else (self.history, self.years)
        )
        values = rows.numbers(column, gaps=gaps)
        return rows.grid(values, sparse=False, area=self.areas, yr=years, seas=self.seasons)

    def by_morph(self, table: Table, **outer: Sequence[int]) -> Array:
        values = table.trailing(self.ages)
        return table.grid(
            values, sparse=False, **outer, morph=self.morphs, yr=self.years, seas=self.seasons
        )

    def catch_weight(self, fleet: int, caught: Array) -> Array:
        """The mean weight of the fish `caught`. The report may have none for ages never caught."""
        if not (rows := self.factor("bodywt", fleet)):
            return self.mean(self.in_last_year(f"selwt:_{fleet}"), caught)
        values = rows.trailing(self.ages, gaps=True)
        weight = rows.grid(values, morph=self.morphs, yr=self.years, seas=self.seasons)
        if (~(weight >= 0) & (caught > 0)).any():
            raise InputError(f"AGE_SELEX lacks the bodywt of fish that fleet {fleet} selects")
        return self.mean(np.where(weight >= 0, weight, 0.0), caught)

    @lazy
    def weight(self) -> Array:
        """At a season's start. Its rows may be missing, or all zero, where nothing has changed."""
        table = self.report.table(r"MEAN_BODY_WT\(Begin\)", "morph")
        values = table.trailing(self.ages)
        table.grid(values, morph=self.morphs, yr=self.years[:1], seas=self.seasons)
        grid = table.grid(values, sparse=True, morph=self.morphs, yr=self.years, seas=self.seasons)
        grid[:, 1:][~grid[:, 1:].any(axis=3)] = np.nan
        return carried(grid, axis=1)

    def in_our_areas(self, values: Array) -> Array:
        """Values that go first by the source's areas, or else their sum as one area."""
        return values if self.area_names else values.sum(axis=0, keepdims=True)

    def within(self, values: Array, area: int) -> Array:
        """The part of a `total` that has the source's area in this place."""
        return values[:, :, :, area : area + 1] if self.area_names else values

    def total(self, values: Array) -> Array:
        """From (area, morph, year, season, age) to (year, season, sex, our area, age)."""
        parts = values[:, None] if self.area_names else values[None]
        sums = [
            np.stack([part[:, self.sex == sex].sum(axis=(0, 1)) for part in parts], axis=2)
            for sex in range(self.sexes)
        ]
        return np.stack(sums, axis=2)

    def mean(self, values: Array, weights: Array | None = None) -> Array:
        """The same as a mean, by numbers or other `weights`; a plain one where those are all 0."""
        weights = self.numbers if weights is None else weights
        values = np.broadcast_to(values, weights.shape)
        whole = self.total(weights)
        plain = self.total(values) / self.total(np.ones(weights.shape))
        return np.where(whole > 0, ratio(self.total(values * weights), whole), plain)

    def on_axes(self, values: Array) -> Array:
        """A `total` on our axes and ages, with one year, or no areas, where all are alike."""
        values = values[..., self.first_age :]
        if np.allclose(values, values[:1], rtol=1e-9, atol=0):
            values = values[:1]
        if np.allclose(values, values[:, :, :, :1], rtol=1e-9, atol=0):
            return by(values[:, :, :, 0], "year", "step", "sex", "age")
        return by(values, "year", "step", "sex", "area", "age")


def _span(table: Table, column: str) -> range:
    found = sorted(set(table.whole(column)))
    if not found:
        raise InputError(f"{table.title} has no rows of the era TIME")
    if found[-1] - found[0] >= len(found):
        gap = next(value + 1 for value in found if value + 1 not in found)
        raise InputError(f"{table.title} has no row for {column} {gap}; it is damaged")
    return range(found[0], found[-1] + 1)
