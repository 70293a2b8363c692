"""The catch-at-age model's selectivities: their parameters and priors, and where each is used."""

import math

import numpy as np

from estimators.catch_at_age.curves import Curves
from estimators.catch_at_age.settings import CatchAtAge
from estimators.fitting import data_arrays
from operating_models import InputError, Observations, Series
from operating_models.arrays import Array
from operating_models.dynamics.growth import logistic
from operating_models.simulation.assumed import Assumed

_FREE_STEP_SD = 1.0  # of log selectivity between neighbouring ages
_LAST_STEP_SD = 0.02  # or a falling selectivity could hide any biomass in the oldest age
_DOME_RAMPS, _CHANGE_RAMPS = 8, 3
_LAST_RAMP = 0.1  # times the others' sd, for the same reason
# Ramps that begin within this share of the way to the adults' mean age mostly repeat the logistic.
# Left as free as the rest, they would double the optimiser's work.
_YOUNG, _YOUNG_RAMP = 0.3, 0.2
_LEAN = -0.3  # a ramp's prior mean, in sds: gear loses old fish more often than it favours them
_YEARS_APART = 5  # the curves between which the fleet's selectivity moves evenly
_TILT_SD, _SHIFT_SD = 0.5, 1.0  # how far those curves stray from the lasting one
_SEASON_SD = 0.3
_TAILS = 1.0  # of the priors on domes and changes, which are mostly small but sometimes great

Terms = list[tuple[int, int]]  # a parameter, and the shape that it multiplies


def _ramps(count: int, centre: Array) -> Array:
    """Shapes that each rise by 1 over a run of ages, and have a mean of 0 weighted by `centre`.

    The runs lengthen with age, as growth slows.
    """
    ages = len(centre)
    position, edges = np.log(2 + np.arange(ages)), np.arange(ages)
    if ages - 1 > count:
        edges = np.unique(np.round(np.geomspace(2, ages + 1, count + 1)).astype(int)) - 2
    low, high = position[edges[:-1], None], position[edges[1:], None]
    ramps = np.clip((position - low) / (high - low), 0, 1)
    return ramps - np.average(ramps, axis=1, weights=centre)[:, None]


class Parameters:
    """A vector that grows at its end."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.starts: list[float] = []  # NaN where the data give the start
        self.held: list[int] = []
        self.copies: dict[int, int] = {}  # which earlier parameter a new one starts a refit from

    def add(self, name: str, start: float = math.nan) -> int:
        self.names.append(name)
        self.starts.append(start)
        return len(self.names) - 1


class Selectivities:
    """`spawners` is the unfished spawning output at each age, or any measure of adults."""

    def __init__(
        self,
        settings: CatchAtAge,
        assumed: Assumed,
        data: Observations,
        parameters: Parameters,
        spawners: Array,
    ) -> None:
        self.settings, self.parameters, model = settings, parameters, assumed.model
        self.steps_per_year, self.first_year = model.steps, data.first_year
        self.ages = ages = assumed.biology.ages
        self.free, aged = settings.selectivity == "free", data.catch.at_age is not None
        if self.free and not aged:
            raise InputError("free selectivity needs the catch's age compositions")
        self.span = ages[-1] - ages[0]
        self.neutral = logistic(ages, ages[0] + self.span / 5, self.span / 5)
        # A long-lived stock's a50 moves by more years.
        adult = np.average(ages, weights=spawners) - ages[0]
        self.shift_unit = math.sqrt(max(adult, ages[1] - ages[0]))
        domes, tilts = _ramps(_DOME_RAMPS, spawners), _ramps(_CHANGE_RAMPS, spawners)
        self.shapes = np.vstack([np.eye(len(ages)), domes, tilts])
        begins = ages[np.argmax(domes > domes[:, :1], axis=1) - 1] - ages[0]
        sds = settings.dome_sd * np.where(begins < _YOUNG * adult, _YOUNG_RAMP, 1.0)
        sds[-1:] = settings.dome_sd * _LAST_RAMP
        self.domes = {len(ages) + j: sd for j, sd in enumerate(sds) if sd}  # by shape
        self.tilts = range(len(ages) + len(domes), len(self.shapes))
        self.coverage: list[Array] = []
        self.places: list[tuple[int, int, int]] = []
        self.terms: list[tuple[int, int, int]] = []
        self.tied: list[tuple[int, int]] = []
        self.priors: list[tuple[float, float, float]] = []

        self.own: dict[int, int] = {}  # the curve of each source but a CPUE
        coverage = data_arrays.coverage(data, len(ages))
        for k, series in enumerate(data.sources):
            if k == 0 or (series.at_age is not None and not series.fishery):
                self.own[k] = (self._free if self.free else self._logistic)(series, k, coverage[k])
            elif not series.fishery:
                self.own[k] = self._curve(assumed.surveys.get(series.name, coverage[k]), [])
        self.sources, self.changes = len(coverage), aged and settings.change_sd > 0
        # Fish grow into the gear through the year, which yearly ages do not show.
        seasonal = self.changes and model.steps > 1 and not model.ages_every_step
        self.seasons = [
            self._curve(np.ones(len(ages)), self._tilts(f"step {step}", _SEASON_SD))
            for step in range(model.steps if seasonal else 0)
        ]
        self.knots: list[int] = []  # the fleet's curves, `_YEARS_APART`
        self._latest: list[int] = []

    def reach(self, year: int) -> None:
        """Add any curve that this year, counted from the first, lies before."""
        while self.changes and (len(self.knots) - 1) * _YEARS_APART < year:
            when = f"{self.first_year + len(self.knots) * _YEARS_APART}"
            terms, half, shift = self._tilts(when, _TILT_SD), self.places[0][0], -1
            moves = {i: self.settings.change_sd for i, _ in terms}
            if not self.free:
                shift = self._add(
                    f"catch: a50_shift[{when}]", 0, _SHIFT_SD * self.shift_unit, _TAILS
                )
                moves[shift] = self.settings.change_sd * self.shift_unit
            for i, before in zip(moves, self._latest, strict=False):
                self._prior(i, before, 0, moves[i], _TAILS)
                self.parameters.copies[i] = before
            self._latest = list(moves)
            self.knots.append(self._curve(self.coverage[0], terms, (half, shift, 0)))

    def curves(self, steps: int) -> Curves:
        """With a row for each step of the years that hold `steps`."""
        step = np.arange(-(-steps // self.steps_per_year) * self.steps_per_year)
        year, row_of = step // self.steps_per_year, np.zeros((self.sources, len(step)), dtype=int)
        rows = [(curve, curve, -1, 0.0) for curve in self.own.values()]
        if self.changes:
            knots, apart = self.knots, _YEARS_APART
            yearly = [
                (knots[y // apart], knots[-(-y // apart)], -1, y % apart / apart)
                for y in range(year[-1] + 1)
            ]
            row_of[:], rows = len(rows) + year, rows + yearly
        if self.seasons:  # a CPUE keeps the year's curve
            row_of[0] = len(rows) + step
            rows += [(*row[:2], season, row[3]) for row in yearly for season in self.seasons]
        for row, k in enumerate(self.own):
            row_of[k] = row if k else row_of[0]
        table, ages = np.array(rows), len(self.ages)
        return Curves(
            self.ages,
            np.array(self.coverage, dtype=float),
            np.array(self.places, dtype=np.int64),
            np.array(self.terms, dtype=np.int64).reshape(-1, 3),
            self.shapes,
            table[:, :3].astype(np.int64),
            table[:, 3].copy(),
            row_of.astype(np.int64),
            np.array(self.tied, dtype=np.int64).reshape(-1, 2),
            np.array(self.priors, dtype=float).reshape(-1, 3),
            *np.zeros((4, len(self.coverage), ages)),
            *np.zeros((2, len(rows), ages)),
        )

    def _logistic(self, series: Series, k: int, coverage: Array) -> int:
        name, span, terms = series.name, self.span, []
        half = self._add(f"{name}: a50", self.ages[0] + span / 5, span / 3)
        self._add(f"{name}: log_width", math.log(span / 5), 1.0)
        for j, (shape, sd) in enumerate(self.domes.items() if series.at_age is not None else ()):
            terms.append((self._add(f"{name}: dome[{j}]", _LEAN * sd, sd, _TAILS), shape))
        return self._curve(coverage, terms, (half, -1, -1))

    def _free(self, series: Series, k: int, coverage: Array) -> int:
        """It is pinned at one age, since F or q carries its scale."""
        at = [
            self.parameters.add(f"{series.name}: log_selectivity[{age:g}]", start)
            for age, start in zip(self.ages, np.log(self.neutral), strict=True)
        ]
        covered = np.flatnonzero(coverage)
        self.parameters.held += [at[covered[len(covered) // 2]]]
        self.parameters.held += [at[a] for a in np.flatnonzero(coverage == 0)]
        for a in covered[1:][np.diff(covered) == 1]:
            last = k == 0 and a == len(at) - 1
            self._prior(at[a], at[a - 1], 0, _LAST_STEP_SD if last else _FREE_STEP_SD)
        return self._curve(coverage, [(i, a) for a, i in enumerate(at)])

    def _tilts(self, when: str, sd: float) -> Terms:
        return [
            (self._add(f"catch: tilt[{when}, {j}]", 0, sd, _TAILS), shape)
            for j, shape in enumerate(self.tilts)
        ]

    def _add(self, name: str, mean: float, sd: float, tails: float = 0.0) -> int:
        self._prior(i := self.parameters.add(name, mean), -1, mean, sd, tails)
        return i

    def _prior(self, i: int, less: int, mean: float, sd: float, tails: float = 0.0) -> None:
        self.tied.append((i, less))
        self.priors.append((mean, sd**-2, tails))

    def _curve(
        self, coverage: Array, terms: Terms, places: tuple[int, int, int] = (-1, -1, -1)
    ) -> int:
        self.terms += [(len(self.coverage), i, shape) for i, shape in terms]
        self.coverage.append(coverage)
        self.places.append(places)
        return len(self.coverage) - 1
