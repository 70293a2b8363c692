"""Sample a batch of true populations, as the stock's plan says."""

from dataclasses import replace

import numpy as np

from operating_models.arrays import Array, by, product
from operating_models.components import spawning_per_fish
from operating_models.dynamics.cohort import mean_alive, survival
from operating_models.dynamics.growth import length_key
from operating_models.dynamics.model import Model, rows_at, table
from operating_models.dynamics.population import Population
from operating_models.numerics.compiled import kernel
from operating_models.numerics.streams import Stream
from operating_models.observations import Observations, Series
from operating_models.sampling import Index, measures_lengths
from operating_models.simulation.nominal import survey_selectivity
from operating_models.simulation.operating_model import OperatingModel


@kernel()
def _thin(numbers: Array, mortality: Array, timing: float) -> None:
    """Keep the numbers alive at `timing`, or on average if it is negative."""
    for r in range(len(numbers)):
        for c in range(numbers.shape[1]):
            z = mortality[r, c]
            numbers[r, c] *= mean_alive(z, survival(z)) if timing < 0 else survival(timing * z)


class Observer:
    """Makes data only when asked, so nothing past the data lag exists to be seen.

    Before step `start`, where management begins, the stock's real data stand wherever it has them.
    Catchability is fitted to the `unregulated` stock, since the real data knew no new measures.
    """

    def __init__(
        self,
        stock: OperatingModel,
        population: Population,
        stream: Stream,
        start: int,
        unregulated: OperatingModel | None = None,
    ) -> None:
        self.unregulated = unregulated or stock
        self.stock, self.population, self.stream, self.start = stock, population, stream, start
        self.done = 0
        plan, biology, real = stock.sampling, stock.biology, stock.observations
        self.real = {series.name: series for series in real.indices} if real else {}
        bins = real.length_bins if real and plan.length_bins is None else plan.length_bins
        catch = Series(
            self._gaps(), plan.catch_cv, "catch", fishery=True,
            age_samples=plan.age_samples, length_samples=plan.length_samples,
        )  # fmt: skip
        planned = {index.name: self._describe(index) for index in plan.indices}
        ended = {
            name: self._describe_ended(s) for name, s in self.real.items() if name not in planned
        }
        self.data = Observations(
            stock.first_year,
            self._with_room(catch, real.catch if real else None, bins),
            tuple(
                self._with_room(s, self.real.get(s.name), bins) for s in (planned | ended).values()
            ),
            biology.steps_per_year,
            bins,
        )
        self.weights = {
            "biomass": self._table(biology.weight),
            "numbers": self._table(by(1.0)),
            "spawning": self._table(
                product(spawning_per_fish(biology), by(np.arange(biology.sexes) == 0, "sex"))
            ),
        }
        self.selectivity = {
            i.name: self._table(i.selectivity) for i in plan.indices if i.selectivity is not None
        }
        if measures_lengths(plan):
            self.lengths = self._table(biology.length), self._table(biology.length_sd)
        self.last_taken = {index.name: self._last_taken(index) for index in plan.indices}
        self.scales = {index.name: self._scale(index) for index in plan.indices}

    def before(self, step: int) -> Observations:
        """The data of all steps before `step`, which must have been run."""
        real = self.stock.observations
        for t in range(self.done, step):
            self._sample_catch(t)
            for index in self.stock.sampling.indices:
                if self._is_taken(index, t):
                    self._sample_index(index, t)
            if real and t < self.start:
                _copy_step(real.catch, self.data.catch, t)
                for series in real.indices:
                    _copy_step(series, self.data.index(series.name), t)
        self.done = max(self.done, step)
        return self.data.before(step)

    def _gaps(self) -> Array:
        return np.full(self.population.spawning.shape, np.nan)

    def _describe(self, index: Index) -> Series:
        """An empty series that tells estimators what they may know about an index."""
        known = None
        if index.selectivity is not None:
            known = survey_selectivity(self.stock, index)
            if index.age_samples or index.length_samples:
                known = known > 0
        prior: Index | Series = index if index.catchability_cv else self.real.get(index.name, index)
        return Series(
            self._gaps(),
            index.cv,
            index.name,
            index.measure,
            index.timing,
            fishery=index.selectivity is None,
            selectivity=None if known is None else known.astype(float),
            catchability=prior.catchability if prior.catchability_cv else None,
            catchability_cv=prior.catchability_cv or 0.1,
            age_samples=index.age_samples,
            length_samples=index.length_samples,
        )

    def _describe_ended(self, real: Series) -> Series:
        nothing = {"at_age": None, "at_length": None, "age_samples": 0, "length_samples": 0}
        return replace(real, values=self._gaps(), cv=real.cv[-1], **nothing)  # type: ignore[arg-type]

    def _with_room(self, series: Series, real: Series | None, bins: Array | None) -> Series:
        """Add empty compositions of each kind that the plan or the real data have."""
        shape, room = series.values.shape, {}
        if series.age_samples.any() or (real and real.at_age is not None):
            room["at_age"] = np.zeros((*shape, self.stock.model.ages))
        if series.length_samples.any() or (real and real.at_length is not None):
            room["at_length"] = np.zeros((*shape, np.size(bins)))  # type: ignore[arg-type]
        return replace(series, **room)  # type: ignore[arg-type]

    def _table(self, values: Array) -> Array:
        model = self.stock.model
        return table(self.stock.timeline(values), model.steps, len(model.sex_shares), model.ages)

    def _rows(self, values: Array, step: int) -> Array:
        return rows_at(values, self.population.draw, step, self.stock.model.steps)

    def _model(self, past: bool) -> Model:
        return (self.unregulated if past else self.stock).model

    def _at_age(self, fishing: Array, step: int, past: bool) -> Array:
        return (fishing[..., None] * self._rows(self._model(past).selectivity, step)).sum(axis=1)

    def _alive(self, step: int, timing: float | None, past: bool = False) -> tuple[Array, Array]:
        """Numbers alive within a step, and F, by class."""
        source = self.stock.past if past else self.population
        rows = self.population.draw if past else slice(None)
        f = self._at_age(source.fishing[rows, step], step, past)
        numbers = np.array(source.numbers[rows, step], order="C")
        mortality = np.ascontiguousarray(f + self._rows(self.stock.model.natural_mortality, step))
        _thin(numbers, mortality, -1.0 if timing is None else float(timing))
        return numbers, f

    def _seen(self, index: Index, step: int, past: bool = False) -> tuple[Array, Array]:
        """The numbers that an index sees, by class, and their total in its measure."""
        numbers, _ = self._alive(step, index.timing, past)
        if index.selectivity is not None:
            numbers *= self._rows(self.selectivity[index.name], step)
        else:
            # The year's pattern, not its F, so that a closure does not erase the selectivity.
            model = self._model(past)
            year = range(step - step % model.steps, step - step % model.steps + model.steps)
            numbers *= self._at_age(sum(self._rows(model.pattern, t) for t in year), step, past)  # type: ignore[arg-type]
        return numbers, (numbers * self._rows(self.weights[index.measure], step)).sum(axis=1)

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

    def _is_taken(self, index: Index, step: int) -> bool:
        year, season = divmod(step, self.stock.model.steps)
        if season not in index.steps:
            return False
        if year >= self.stock.years:
            return (year - self.last_taken[index.name]) % index.every == 0
        return index.past_years is None or self.stock.first_year + year in index.past_years

    def _sample_catch(self, step: int) -> None:
        plan, population, stream = self.stock.sampling, self.population, self.stream.named("catch")
        killed = population.landings[:, step].sum(axis=1) + population.discards[:, step]
        if step >= self.start:
            killed = killed / (1 + self.stock.implementation.unreported)
        error = plan.catch_bias * stream.lognormal(step, 1, plan.catch_cv)[:, 0]
        self.data.catch.values[:, step] = killed * error
        if plan.age_samples or plan.length_samples:
            numbers, f = self._alive(step, None)
            sizes = plan.age_samples, plan.length_samples
            self._sample_fish(self.data.catch, numbers * f, step, sizes, stream)

    def _sample_index(self, index: Index, step: int) -> None:
        series, stream = self.data.index(index.name), self.stream.named(f"index/{index.name}")
        numbers, total = self._seen(index, step)
        years_on = max(step // self.stock.model.steps - self.stock.years + 1, 0)
        scale = self.scales[index.name] * index.bias * (1 + index.drift) ** years_on
        error = stream.lognormal(step, 1, index.cv)[:, 0]
        series.values[:, step] = scale * total**index.hyperstability * error
        self._sample_fish(series, numbers, step, (index.age_samples, index.length_samples), stream)

    def _sample_fish(
        self, series: Series, numbers: Array, step: int, sizes: tuple[int, int], stream: Stream
    ) -> None:
        if sizes[0]:
            at_age = numbers.reshape(len(numbers), -1, self.stock.model.ages).sum(axis=1)
            series.at_age[:, step] = stream.named("ages").multinomial(step, at_age, sizes[0])
        if sizes[1]:
            mean, sd = (self._rows(values, step) for values in self.lengths)
            at_length = (numbers[..., None] * length_key(mean, sd, self.data.length_bins)).sum(
                axis=1
            )
            series.at_length[:, step] = stream.named("lengths").multinomial(
                step, at_length, sizes[1]
            )


def _copy_step(real: Series, series: Series, step: int) -> None:
    for data, precision in (
        ("values", "cv"),
        ("at_age", "age_samples"),
        ("at_length", "length_samples"),
    ):
        if getattr(real, data) is not None:
            getattr(series, data)[:, step] = getattr(real, data)[:, step]
            getattr(series, precision)[step] = getattr(real, precision)[step]
