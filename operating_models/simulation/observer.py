"""Sample a batch of true populations, as the stock's plan says."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.dynamics.growth import length_key
from operating_models.dynamics.population import Population
from operating_models.numerics.streams import Stream
from operating_models.observations import Observations, Series
from operating_models.sampling import Index, measures_lengths
from operating_models.simulation.nominal import survey_selectivity
from operating_models.simulation.operating_model import OperatingModel
from operating_models.simulation.surveys import Surveys


class Observer:
    """Makes data only when asked, so nothing past the data lag exists to be seen.

    Before step `start`, where management begins, the stock's real data stand wherever it has them.
    Estimators are told the surveys' selectivity in the stock that managers have `believed`.
    """

    def __init__(
        self,
        stock: OperatingModel,
        population: Population,
        stream: Stream,
        start: int,
        unregulated: OperatingModel | None = None,
        believed: OperatingModel | None = None,
    ) -> None:
        self.stock, self.population, self.stream, self.start = stock, population, stream, start
        self.believed = believed or stock
        self.surveys = surveys = Surveys(stock, population, stream, unregulated or stock)
        plan, biology, real = stock.sampling, stock.biology, stock.observations
        self.real, self.indices = surveys.real, {index.name: index for index in plan.indices}
        bins = real.length_bins if real and plan.length_bins is None else plan.length_bins
        cv, size = _precision(plan.catch_cv, plan.age_samples, plan.catch_age_sd, len(biology.ages))
        catch = Series(
            self._gaps(), cv, "catch", fishery=True,
            age_samples=size, length_samples=plan.length_samples,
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
        self.done = [0] * len(self.data.sources)  # the steps sampled so far
        if measures_lengths(plan):
            self.lengths = surveys.table(biology.length), surveys.table(biology.length_sd)

    def before(self, step: int, by_index: Mapping[str, int] | None = None) -> Observations:
        """The data of all steps before `step`, or for the indices named, before their own.

        The steps must have been run. A series that ends before the others is left with gaps.
        """
        stops = [step, *((by_index or {}).get(series.name, step) for series in self.data.indices)]
        for k, stop in enumerate(stops):
            for t in range(self.done[k], stop):
                self._sample(self.data.sources[k], t)
            self.done[k] = max(self.done[k], stop)
        return self.data.before(max(stops))

    def mean_lengths(self, stop: int) -> Array | None:
        """Of the fish measured in each managed year's catch, by (replicate, year)."""
        if not self.stock.sampling.length_samples:
            return None
        counts = self.before(stop).catch.at_length[:, self.start :]
        counts = counts.reshape(len(counts), -1, self.stock.model.steps, counts.shape[2]).sum(2)
        return ratio((counts * self.data.length_bins).sum(axis=2), counts.sum(axis=2), np.nan)

    def _sample(self, series: Series, step: int) -> None:
        real = self.real.get(series.name)
        if series is self.data.catch:
            self._sample_catch(step)
            real = self.stock.observations.catch if self.stock.observations else None
        elif (index := self.indices.get(series.name)) and self.surveys.is_taken(index, step):
            series.values[:, step], numbers = self.surveys.read(index, step)
            sizes = index.age_samples if index.age_sd is None else None, index.length_samples
            self._sample_fish(series, numbers, step, sizes, self.surveys.stream_of(index))
        if real and step < self.start:
            _copy_step(real, series, step)

    def _gaps(self) -> Array:
        return np.full(self.population.spawning.shape, np.nan)

    def _describe(self, index: Index) -> Series:
        """An empty series that tells estimators what they may know about an index."""
        known = None
        if index.selectivity is not None:
            known = survey_selectivity(self.stock, index)
            for held in self.believed.sampling.indices:
                if held.name == index.name and held.selectivity is not None:
                    known = survey_selectivity(self.believed, held)
            if index.age_samples or index.length_samples or index.age_sd is not None:
                known = known > 0
        covered = len(self.stock.biology.ages) if known is None else int(np.count_nonzero(known))
        cv, size = _precision(index.cv, index.age_samples, index.age_sd, covered)
        prior: Index | Series = index if index.catchability_cv else self.real.get(index.name, index)
        return Series(
            self._gaps(),
            cv,
            index.name,
            index.measure,
            index.timing,
            fishery=index.selectivity is None,
            selectivity=None if known is None else known.astype(float),
            catchability=prior.catchability if prior.catchability_cv else None,
            catchability_cv=prior.catchability_cv or 0.1,
            age_samples=size,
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

    def _sample_catch(self, step: int) -> None:
        plan, population, stream = self.stock.sampling, self.population, self.stream.named("catch")
        killed = population.landings[:, step].sum(axis=1) + population.discards[:, step]
        if step >= self.start:
            killed = killed / (1 + self.stock.implementation.unreported)
        error = plan.catch_bias * stream.lognormal(step, 1, plan.catch_cv)[:, 0]
        self.data.catch.values[:, step] = killed * error
        if plan.catch_age_sd is not None:
            self._count_catch(step, stream)
        elif plan.age_samples or plan.length_samples:
            numbers, f = self.surveys.alive(step, None)
            sizes = plan.age_samples, plan.length_samples
            self._sample_fish(self.data.catch, numbers * f, step, sizes, stream)

    def _count_catch(self, step: int, stream: Stream) -> None:
        """Numbers at age with their own errors, and the tonnes that they add up to."""
        plan, model, catch = self.stock.sampling, self.stock.model, self.data.catch
        numbers, f = self.surveys.alive(step, None)
        per_fish = sum(self.surveys.rows(table, step) for table in (model.landed, model.discarded))
        tonnes = numbers * (self.population.fishing[:, step, :, None] * per_fish).sum(axis=1)
        errors = self.surveys.at_age_errors(plan.catch_age_sd, stream, step)
        errors *= ratio(catch.values[:, step], tonnes.sum(axis=1))[:, None]
        catch.values[:, step] = (tonnes * errors).sum(axis=1)
        self._sample_fish(catch, numbers * f * errors, step, (None, plan.length_samples), stream)

    def _sample_fish(
        self,
        series: Series,
        numbers: Array,
        step: int,
        sizes: tuple[int | None, int],
        stream: Stream,
    ) -> None:
        """With None for the size of the sample of ages, the numbers are reported as they are."""
        if sizes[0] != 0:
            at_age = numbers.reshape(len(numbers), -1, self.stock.model.ages).sum(axis=1)
            if sizes[0]:
                at_age = stream.named("ages").multinomial(step, at_age, sizes[0])
            series.at_age[:, step] = at_age
        if sizes[1]:
            mean, sd = (self.surveys.rows(values, step) for values in self.lengths)
            at_length = (numbers[..., None] * length_key(mean, sd, self.data.length_bins)).sum(
                axis=1
            )
            series.at_length[:, step] = stream.named("lengths").multinomial(
                step, at_length, sizes[1]
            )


def _precision(cv: float, size: int, age_sd: Array | None, ages: int) -> tuple[float, float]:
    """The CV and sample size that estimators are told: for errors at age, about their equals."""
    if age_sd is None:
        return cv, size
    variance = max(float(np.mean(age_sd[age_sd > 0] ** 2)) if age_sd.any() else 0.0, 1e-4)
    return float(np.sqrt(cv**2 + variance / ages)), ages / variance


def _copy_step(real: Series, series: Series, step: int) -> None:
    for data, precision in (
        ("values", "cv"),
        ("at_age", "age_samples"),
        ("at_length", "length_samples"),
    ):
        if getattr(real, data) is not None:
            getattr(series, data)[:, step] = getattr(real, data)[:, step]
            getattr(series, precision)[step] = getattr(real, precision)[step]
