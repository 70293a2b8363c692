"""What a stock's surveys and catch rates read of a batch of true populations."""

import numpy as np

from operating_models.areas import within
from operating_models.arrays import Array, by, product, ratio
from operating_models.components import spawning_per_fish
from operating_models.dynamics.cohort import mean_alive, survival
from operating_models.dynamics.model import Model, by_class, rows_at
from operating_models.dynamics.population import Population
from operating_models.numerics.compiled import kernel
from operating_models.numerics.streams import Stream
from operating_models.sampling import Index
from operating_models.simulation.operating_model import OperatingModel


@kernel()
def _thin(numbers: Array, mortality: Array, timing: float) -> None:
    """Keep the numbers alive at `timing`, or on average if it is negative."""
    for r in range(len(numbers)):
        for c in range(numbers.shape[1]):
            z = mortality[r, c]
            numbers[r, c] *= mean_alive(z, survival(z)) if timing < 0 else survival(timing * z)


class Surveys:
    """Catchability is fitted to the `unregulated` stock, as the real data knew no new measures."""

    def __init__(
        self,
        stock: OperatingModel,
        population: Population,
        stream: Stream,
        unregulated: OperatingModel,
    ) -> None:
        self.stock, self.unregulated = stock, unregulated
        self.population, self.stream = population, stream
        indices, biology, real = stock.sampling.indices, stock.biology, stock.observations
        self.real = {series.name: series for series in real.indices} if real else {}
        self.weights = {
            "biomass": self.table(biology.weight),
            "numbers": self.table(by(1.0)),
            "spawning": self.table(
                product(spawning_per_fish(biology), by(np.arange(biology.sexes) == 0, "sex"))
            ),
        }
        if any(index.measure == "length" for index in indices):
            self.weights["length"] = self.table(biology.length)
        self.selectivity = {
            i.name: self.table(i.selectivity) for i in indices if i.selectivity is not None
        }
        self.areas = {
            i.name: self.table(within(by(1.0), i.areas, stock.areas))
            for i in indices
            if stock.areas
        }
        self.last_taken = {index.name: self._last_taken(index) for index in indices}
        self.scales = {index.name: self._scale(index) for index in indices}
        self.errors = {index.name: self._errors(index) for index in indices if index.rho}

    def read(self, index: Index, step: int) -> tuple[Array, Array]:
        """The index's value in a step, and the numbers by class that it sees."""
        numbers, total = self._seen(index, step)
        scale = self.scales[index.name] * index.bias * self.stock.compounded(index.drift, step)
        if index.selectivity is None and index.measure != "length":
            scale = scale * self.stock.compounded(self.stock.implementation.creep, step)
        if index.rho:
            error = self.errors[index.name][:, step]
        else:
            error = self.stream_of(index).lognormal(step, 1, index.cv)[:, 0]
        value = scale * total**index.hyperstability * error
        if index.selectivity is None and self.stock.model.areas > 1:
            # Closed areas give no catch rate, and a zero would read as a collapse.
            reach = self._of_fleets(step, False) * self.rows(self.areas[index.name], step)
            value = np.where(reach.any(axis=1), value, np.nan)
        if index.age_sd is None:
            return value, numbers
        numbers *= ratio(value, total)[:, None] * self.at_age_errors(
            index.age_sd, self.stream_of(index), step
        )
        return self._total(index, numbers, step), numbers

    def at_age_errors(self, sd: Array, stream: Stream, step: int) -> Array:
        """By class. The sexes and areas share them."""
        ages, groups = self.stock.model.ages, self.stock.biology.sexes * self.stock.model.areas
        noise = np.tile(stream.named("at age").normal(step * ages, ages), groups)
        return np.exp(self.rows(self.table(sd), step) * noise)

    def _errors(self, index: Index) -> Array:
        """They go on from the last real residual."""
        real, steps, known = self.real.get(index.name), self.stock.model.steps, None
        if real is not None and len(taken := np.flatnonzero(real.values[0] > 0)):
            seen = self._seen(index, taken[-1], past=True)[1] ** index.hyperstability
            known = taken[-1], ratio(real.values[0, taken[-1]], self.scales[index.name] * seen, 1.0)
        shape = self.population.spawning.shape[1] // steps + 1, steps
        return self.stream_of(index).persistent(shape, index.cv, index.rho, known)

    def _total(self, index: Index, numbers: Array, step: int) -> Array:
        total = (numbers * self.rows(self.weights[index.measure], step)).sum(axis=1)
        return ratio(total, numbers.sum(axis=1)) if index.measure == "length" else total

    def stream_of(self, index: Index) -> Stream:
        return self.stream.named(f"index/{index.name}")

    def yearly(self, start: int, stop: int) -> Array:
        """Each index's mean over a year's readings, by (replicate, year, index); NaN for none."""
        steps, indices = self.stock.model.steps, self.stock.sampling.indices
        out = np.full((len(self.population.draw), (stop - start) // steps, len(indices)), np.nan)
        for k, index in enumerate(indices):
            for year, first in enumerate(range(start, stop, steps)):
                if taken := [t for t in range(first, first + steps) if self.is_taken(index, t)]:
                    out[:, year, k] = sum(self.read(index, t)[0] for t in taken) / len(taken)
        return out

    def table(self, values: Array) -> Array:
        return by_class(self.stock.model, self.stock.timeline(values))

    def rows(self, values: Array, step: int) -> Array:
        return rows_at(values, self.population.draw, step, self.stock.model.steps)

    def _model(self, past: bool) -> Model:
        return (self.unregulated if past else self.stock).model

    def _at_age(self, fishing: Array, step: int, past: bool) -> Array:
        return (fishing[..., None] * self.rows(self._model(past).selectivity, step)).sum(axis=1)

    def alive(self, step: int, timing: float | None, past: bool = False) -> tuple[Array, Array]:
        """Numbers alive within a step, and F, by class."""
        source = self.stock.past if past else self.population
        rows = self.population.draw if past else slice(None)
        f = self._at_age(source.fishing[rows, step], step, past)
        numbers = np.array(source.numbers[rows, step], order="C")
        mortality = np.ascontiguousarray(f + self.rows(self.stock.model.natural_mortality, step))
        _thin(numbers, mortality, -1.0 if timing is None else float(timing))
        return numbers, f

    def _seen(self, index: Index, step: int, past: bool = False) -> tuple[Array, Array]:
        """The numbers that an index sees, by class, and their total in its measure."""
        numbers, _ = self.alive(step, index.timing, past)
        if index.areas:
            numbers *= self.rows(self.areas[index.name], step)
        if index.selectivity is not None:
            numbers *= self.rows(self.selectivity[index.name], step)
        else:
            numbers *= self._of_fleets(step, past)
        return numbers, self._total(index, numbers, step)

    def _of_fleets(self, step: int, past: bool) -> Array:
        """Their selectivity by the year's pattern, not its F, which a closure would erase."""
        model = self._model(past)
        year = range(step - step % model.steps, step - step % model.steps + model.steps)
        return self._at_age(sum(self.rows(model.pattern, t) for t in year), step, past)  # type: ignore[arg-type]

    def _scale(self, index: Index) -> Array | float:
        """What multiplies X^hyperstability to give the index's mean, before bias and drift."""
        stock, power = self.stock, index.hyperstability
        scale, scaled_for = index.catchability or 1.0, 1.0
        real = self.real.get(index.name)
        if real is not None and index.catchability is None and (real.values > 0).any():
            steps = np.flatnonzero(real.values[0] > 0).tolist()
            scaled_for = index.real_hyperstability or power
            ratios = (
                np.log(real.values[0, t] / self._seen(index, t, past=True)[1] ** scaled_for)
                for t in steps
            )
            # The real residuals centre on the median, and simulated errors on the mean.
            scale = np.exp(sum(ratios) / len(steps)) * np.sqrt(1 + index.cv**2)
        if power == scaled_for:
            return scale
        last_year = stock.steps - stock.model.steps
        last = sum(self._seen(index, last_year + s, past=True)[1] for s in index.steps)
        return scale * (last / len(index.steps)) ** (scaled_for - power)

    def _last_taken(self, index: Index) -> int:
        """The year from which its cycle goes on. A survey with no past begins at once."""
        stock, real = self.stock, self.real.get(index.name)
        if real is not None and len(steps := np.flatnonzero(real.values[0] > 0)):
            return int(steps[-1]) // stock.model.steps
        if index.past_years is None:
            return stock.years - 1
        past = [year - stock.first_year for year in index.past_years if year <= stock.last_year]
        return max(past, default=stock.years)

    def is_taken(self, index: Index, step: int) -> bool:
        year, season = divmod(step, self.stock.model.steps)
        if season not in index.steps:
            return False
        if year >= self.stock.years:
            return (year - self.last_taken[index.name]) % index.every == 0
        return index.past_years is None or self.stock.first_year + year in index.past_years
