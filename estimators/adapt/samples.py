"""Length samples and age-length keys, and the age compositions that resampling them gives."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.numerics.streams import Stream
from operating_models.observations import Observations
from operating_models.tables.labels import age_of
from operating_models.tables.reading import Reading
from operating_models.tables.table import label_key
from operating_models.tables.times import years_of
from operating_models.tables.vocabulary import AGE, COUNT, LENGTH, YEAR

_COLUMNS = {
    "source": ("survey", "fuente", "origen", "fonte"),
    "year": YEAR,
    "length": LENGTH,
    "age": AGE,
    "count": COUNT,
}
_MOST_FISH = 10_000_000


class Sample(NamedTuple):
    """One year's fish from one source."""

    measured: Array  # (length,)
    aged: Array  # (length, age)
    own: Array  # (length,), the row of the key that serves each: the nearest that has fish

    def shares(self) -> Array:
        key = self.aged[self.own]
        return (self.measured[:, None] * key / key.sum(axis=1, keepdims=True)).sum(axis=0) / (
            self.measured.sum()
        )

    def resampled(self, stream: Stream) -> Array:
        """Shares by (draw, age), with the lengths and each row of the key drawn afresh."""

        def again(step: int, counts: Array) -> Array:
            weights = np.tile(counts, (len(stream.replicates), 1))
            return stream.multinomial(step, weights, int(counts.sum())) / counts.sum()

        lengths = again(0, self.measured)
        key = {row: again(1 + row, self.aged[row]) for row in set(self.own.tolist())}
        shares = sum(lengths[:, [i]] * key[row] for i, row in enumerate(self.own.tolist()))
        return np.where(shares > 0, shares, np.minimum(self.shares(), 0.5 / self.aged.sum()))


def read_samples(source: Any, data: Observations, ages: Array) -> dict[tuple[str, int], Sample]:
    """Samples by source and step, from rows of source, year, length, age and count.

    A row with no age counts fish measured; one with an age counts fish of the key. Fish older than
    the last age join it, and years outside the data are passed over.
    """
    known = {label_key(series.name): series.name for series in data.sources}
    with Reading(source, _COLUMNS) as reading:
        table = reading.one(*_COLUMNS)
        names = table.each("source", lambda text: known.get(label_key(text), ""), object)
        table.refuse("source", names == "", f"one of {list(known.values())}")
        step, count = (
            years_of(table).astype(int) - data.first_year,
            table.whole("count", at_least=0),
        )
        length, age = table.lengths(), table.each("age", age_of)
        table.refuse("length", np.isnan(length), "a length")
        table.refuse("age", ~(age >= ages[0]) & ~table.gaps("age"), f"at least {ages[0]:g}")
    samples = {}
    for name, t in dict.fromkeys(zip(names.tolist(), step.tolist(), strict=True)):
        if not 0 <= t < data.steps:
            continue
        rows = np.flatnonzero((names == name) & (step == t))
        lengths, at = np.unique(length[rows], return_inverse=True)
        in_key = ~np.isnan(age[rows])
        measured = np.bincount(at[~in_key], count[rows][~in_key], len(lengths))
        aged = np.zeros((len(lengths), len(ages)))
        classes = np.minimum(np.rint(age[rows][in_key] - ages[0]), len(ages) - 1).astype(int)
        np.add.at(aged, (at[in_key], classes), count[rows][in_key])
        if not (0 < measured.sum() < _MOST_FISH and 0 < aged.sum() < _MOST_FISH):
            raise table.error(
                int(rows[0]),
                f"{name} in {data.first_year + t} needs fish measured (rows with no age) and fish "
                "aged, as counted and not raised to the catch",
            )
        keyed = np.flatnonzero(aged.any(axis=1))
        own = keyed[np.abs(lengths[:, None] - lengths[keyed]).argmin(axis=1)]
        samples[name, t] = Sample(measured, aged, own)
    return samples


def relative(sample: Sample, stream: Stream) -> Array:
    """Each draw's share of each age over the sample's own; 1 for an age that the sample lacks."""
    return ratio(sample.resampled(stream), sample.shares(), 1.0)


def fill_from(
    samples: dict[tuple[str, int], Sample], data: Observations, ages: int
) -> Observations:
    """The data, with the samples' age compositions in the years that have none."""
    filled = []
    for series in data.sources:
        if steps := [t for name, t in samples if name == series.name]:
            given = series.at_age
            at_age = np.zeros((data.steps, ages)) if given is None else given[0].copy()
            for t in steps:
                if not np.nansum(at_age[t]) and at_age.shape[1] == ages:
                    at_age[t] = samples[series.name, t].shares()
            series = replace(series, at_age=at_age)
        filled.append(series)
    return replace(data, catch=filled[0], indices=tuple(filled[1:]))
