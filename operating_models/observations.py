"""What an assessment is given: catches, indices and their compositions, real or simulated."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from operating_models.arrays import Array, ShortRepr, Values, settle
from operating_models.errors import InputError, check_choice, check_range, check_whole

MEASURES = ("biomass", "numbers", "spawning", "length")


@dataclass(frozen=True, eq=False, repr=False)
class Series(ShortRepr):
    """One source of data: the catch, a survey or a CPUE.

    Arrays go by (replicate, step, ...). Real data may leave out the first axis.

    Parameters
    ----------
    values
        The total in each step, with NaN for a gap. A catch is in tonnes.
    cv
        Its coefficient of variation: one number, or one for each step.
    name
        Each index needs its own.
    measure
        What it follows: "biomass", "numbers" or "spawning". "length" is a mean length, which rules
        can read but no assessment fits.
    timing
        The share of the step that has passed when it is taken. None is the mean over the step.
    fishery
        Whether it is a CPUE, which shares the fleet's selectivity.
    selectivity
        What is known of it by age: the whole curve for a survey with no compositions, and otherwise
        the ages covered.
    catchability, catchability_cv
        The median and the CV of a prior on its catchability. By default there is none.
    at_age, at_length
        Its compositions, a row for each step, on any scale. A row of zeros or NaN is a gap.
    age_samples, length_samples
        Their effective sample sizes: one number, or one for each step.

    Examples
    --------
    >>> survey = mse.Series([101, 96, np.nan, 82], cv=0.15, name="acoustic", timing=0.5)
    """

    values: Values
    cv: Values = 0.2
    name: str = "index"
    measure: str = "biomass"
    timing: float | None = None
    fishery: bool = False
    selectivity: Values = None
    catchability: float | None = None
    catchability_cv: float = 0.1
    at_age: Values = None
    age_samples: Values = 50.0
    at_length: Values = None
    length_samples: Values = 50.0

    def __post_init__(self) -> None:
        check_choice("measure", self.measure, MEASURES)
        if self.timing is not None:
            check_range(f"{self.name}: timing", self.timing, at_least=0, at_most=1)
        if self.catchability is not None:
            check_range(f"{self.name}: catchability", self.catchability, above=0)
            check_range(f"{self.name}: catchability_cv", self.catchability_cv, above=0)
        if self.selectivity is not None:
            check_range(f"{self.name}: selectivity", self.selectivity, at_least=0)
            settle(self, selectivity=np.array(self.selectivity, dtype=float))
        self._settle_data("values", 2)
        self._settle_data("at_age", 3)
        self._settle_data("at_length", 3)
        steps = self.values.shape[1]
        for name in ("cv", "age_samples", "length_samples"):
            value = getattr(self, name)
            check_range(f"{self.name}: {name}", value, at_least=0)
            if np.shape(value) not in ((), (steps,)):
                raise InputError(f"{self.name}: {name} needs one value, or {steps}, one a step")
            settle(self, **{name: np.full(steps, value, dtype=float)})

    def _settle_data(self, name: str, axes: int) -> None:
        if getattr(self, name) is None:
            return
        data = np.array(getattr(self, name), dtype=float, ndmin=axes)
        settle(self, **{name: data})
        if data.ndim != axes or data.shape[:2] != self.values.shape[:2]:
            raise InputError(f"{self.name}: {name} has shape {data.shape}, not a row for each step")
        check_range(f"{self.name}: {name}", data[~np.isnan(data)], at_least=0)


@dataclass(frozen=True, eq=False)
class Observations:
    """The data that an estimator sees: catches, indices and their compositions.

    Parameters
    ----------
    first_year
        The year whose first step begins every series.
    catch
        A `Series` of all that was killed, landed or not, in tonnes.
    indices
        A `Series` for each survey or CPUE, as long as the catch.
    steps_per_year
        1 for years, 4 for quarters, and so on.
    length_bins
        The evenly spaced midpoints of any length compositions.

    Examples
    --------
    >>> survey = mse.Series([101, np.nan, 82], name="acoustic")
    >>> data = mse.Observations(2020, mse.Series([210, 380, 560], cv=0.05), [survey])
    >>> data.time
    array([2020., 2021., 2022.])
    """

    first_year: int
    catch: Series
    indices: tuple[Series, ...] = ()
    steps_per_year: int = 1
    length_bins: Values = field(default=None, repr=False)  # midpoints, evenly spaced

    def __post_init__(self) -> None:
        check_whole("first_year", self.first_year)
        check_whole("steps_per_year", self.steps_per_year, 1)
        settle(self, indices=tuple(self.indices))
        if self.length_bins is not None:
            settle(self, length_bins=np.array(self.length_bins, dtype=float))
        names = [series.name for series in self.indices]
        if len(set(names)) < len(names):
            raise InputError(f"each index needs its own name, not {names}")
        bins = 0 if self.length_bins is None else len(self.length_bins)
        for series in self.sources:
            if series.values.shape != self.catch.values.shape:
                raise InputError(
                    f"{series.name} has shape {series.values.shape}, but the catch has "
                    f"{self.catch.values.shape}; fill gaps with NaN"
                )
            if series.at_length is not None and series.at_length.shape[2] != bins:
                raise InputError(f"{series.name}: at_length does not match the {bins} length_bins")

    @property
    def sources(self) -> tuple[Series, ...]:
        """The catch, then the indices."""
        return (self.catch, *self.indices)

    @property
    def replicates(self) -> int:
        """The number of replicates, which is 1 for real data."""
        return len(self.catch.values)

    @property
    def steps(self) -> int:
        """The number of steps of data."""
        return self.catch.values.shape[1]

    @property
    def time(self) -> Array:
        """The start of each step, in years."""
        return self.first_year + np.arange(self.steps) / self.steps_per_year

    def index(self, name: str | None = None) -> Series:
        """Return one index.

        Parameters
        ----------
        name
            Its name. By default the first.
        """
        if not self.indices:
            raise InputError("the data have no index of abundance")
        named = {series.name: series for series in self.indices}
        if name is None:
            return self.indices[0]
        check_choice("the index", name, named)
        return named[name]

    def to_frame(self) -> pd.DataFrame:
        """The first replicate's catch and indices by step, for writing to another program."""
        values = {series.name: series.values[0] for series in self.indices}
        return pd.DataFrame({"time": self.time, "catch": self.catch.values[0], **values})

    def before(self, step: int) -> "Observations":
        """Return the data up to a step.

        Parameters
        ----------
        step
            The first step that is left out, counted from 0.
        """
        return part_of(self, slice(None), slice(step))

    def replicate(self, row: int) -> "Observations":
        """Return the data of one replicate.

        Parameters
        ----------
        row
            Its place in the batch, from 0.
        """
        return part_of(self, slice(row, row + 1), slice(None))


def of_abundance(data: Observations) -> Observations:
    """The data without any index of mean length."""
    kept = tuple(series for series in data.indices if series.measure != "length")
    return data if len(kept) == len(data.indices) else replace(data, indices=kept)


def repeated(data: Observations, replicates: int) -> Observations:
    """Real data, the same for each replicate."""
    return part_of(data, np.zeros(replicates, dtype=int), slice(None))


def part_of(data: Observations, rows: slice | Array, steps: slice) -> Observations:
    """Read-only views of some replicates and steps, whose series need no second check."""
    sources = [object.__new__(Series) for _ in data.sources]
    for part, series in zip(sources, data.sources, strict=True):
        settle(part, **vars(series))
        for name in ("values", "at_age", "at_length", "cv", "age_samples", "length_samples"):
            if (values := getattr(series, name)) is not None:
                view = values[steps] if values.ndim == 1 else values[rows, steps]
                view.flags.writeable = False
                settle(part, **{name: view})
    return replace(data, catch=sources[0], indices=tuple(sources[1:]))
