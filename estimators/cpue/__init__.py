"""An index of abundance from a logbook, by the six GLMs of Canales and Sánchez (2024)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimators.cpue.logbook import read_logbook
from operating_models.arrays import Array
from operating_models.errors import InputError, check_choice
from operating_models.observations import Observations, Series
from operating_models.tables.account import Source


class _Glm(NamedTuple):
    family: str
    link: str
    logged: bool = False  # whether the response is ln(CPUE)
    interacts: bool = False  # whether each step of each year has its own effect

    @property
    def takes_zeros(self) -> bool:
        return self.family == "Gaussian" and not self.logged


# Models 5 (year x step) and 6 (a factor of time) are one model, written in two ways.
MODELS = {
    1: _Glm("Gaussian", "Identity", logged=True),
    2: _Glm("Gaussian", "Log"),
    3: _Glm("Gamma", "InversePower"),
    4: _Glm("Gamma", "Log"),
    5: _Glm("Gaussian", "Log", interacts=True),
    6: _Glm("Gaussian", "Log", interacts=True),
}
_LARGEST_DESIGN = 50_000_000  # cells times coefficients; the fit needs several copies


@dataclass(frozen=True, eq=False)
class CpueIndex:
    """A standardised CPUE, as `standardise_cpue` returns it.

    Attributes
    ----------
    index
        A table with the columns `time`, `value`, `cv` and `records`.
    statistics
        The numbers of records and coefficients, the deviances, the share explained and the
        dispersion.
    notes
        What became of the records that were not fitted.
    steps_per_year
        The number of values in a year.
    """

    index: pd.DataFrame
    statistics: pd.Series
    notes: tuple[str, ...]
    steps_per_year: int

    def add_to(
        self, data: Observations, name: str = "cpue", *, extra_cv: float = 0.0, **options: Any
    ) -> Observations:
        """Return a copy of some data with this index added. Values outside its years are left out.

        Parameters
        ----------
        data
            The `Observations` to add it to.
        name
            The new series' name.
        extra_cv
            The variation of catchability, added to the CV. A model's own CV holds sampling error
            only, and is far too small for a large logbook.
        **options
            Other arguments of `Series`.
        """
        if data.steps_per_year != self.steps_per_year:
            raise InputError(
                f"the index has {self.steps_per_year} steps a year; the data {data.steps_per_year}"
            )
        if not extra_cv >= 0:
            raise InputError(f"extra_cv must be at least 0, not {extra_cv!r}")
        step = np.round((self.index["time"].to_numpy() - data.first_year) * self.steps_per_year)
        inside = self.index[(step >= 0) & (step < data.steps)]
        if inside.empty:
            raise InputError(f"the index has no value from {data.time[0]:g} to {data.time[-1]:g}")
        step, cvs = step[inside.index].astype(int), np.hypot(inside["cv"].to_numpy(), extra_cv)
        values, cv = np.full(data.steps, np.nan), np.full(data.steps, np.median(cvs))
        values[step], cv[step] = inside["value"], cvs
        options.setdefault("fishery", True)
        series = Series(values, cv, name, **options)
        return replace(data, indices=(*data.indices, series))


def standardise_cpue(
    logbook: Source,
    model: int = 2,
    *,
    factors: Sequence[str] | None = None,
    yearly: bool = False,
    fill: bool = False,
) -> CpueIndex:
    """Turn a logbook into an index of abundance, with a generalised linear model.

    The six models are those of Canales and Sánchez (2024).

    Parameters
    ----------
    logbook
        A table with a row for each trip or set: a path, a DataFrame or `Tables`.
    model
        1 is normal in ln CPUE, 2 is normal with a log link, and 3 and 4 are gamma with an inverse
        and a log link. 5 and 6 are like 2, with an effect for each step. 1, 3 and 4 leave out
        zeros.
    factors
        The columns whose effects are taken out. By default the zone, if there is one.
    yearly
        Whether to take out the quarter or month too, and give one value a year.
    fill
        Whether models 1 to 4 predict a step with no records from its year and its season.

    Returns
    -------
    CpueIndex
        The index with its CVs, and notes on the records that were left out.

    Examples
    --------
    >>> logbook = pd.DataFrame({"year": [2020, 2020, 2021, 2021], "cpue": [8, 12, 4, 6]})
    >>> mse.standardise_cpue(logbook).index["value"].round().tolist()
    [10.0, 5.0]
    """
    check_choice("model", model, MODELS)
    glm = MODELS[model]
    if glm.interacts and (yearly or fill):
        raise InputError(f"model {model} has an effect for each step, so cannot be yearly or fill")
    book = read_logbook(logbook, factors)
    timing = ["time"] if glm.interacts else ["year", "season"]
    book.drop_zeros(timing, glm.takes_zeros, model)
    terms, records = [*timing, *book.factors], book.records
    response = np.log(records["cpue"]) if glm.logged else records["cpue"]

    # Records with the same levels have one mean, so a GLM of their means, weighted by their
    # numbers, has the same coefficients. That is what lets a logbook be large.
    grouped = response.groupby([records[term] for term in terms], observed=True)
    cells = grouped.agg(["mean", "size"])
    levels = {term: np.unique(records[term]) for term in terms}
    size = 1 + sum(len(each) - 1 for each in levels.values())
    if size * len(cells) > _LARGEST_DESIGN:
        raise InputError(
            f"{book.source}: {size:,} coefficients for {len(cells):,} cells are too many; "
            "group the levels of a factor, or leave one out"
        )
    if len(records) <= size:
        raise InputError(f"{book.source}: {len(records)} records cannot give {size} coefficients")
    design = _design(cells.index.to_frame(index=False), levels)
    weights = cells["size"].to_numpy(dtype=float)
    if np.linalg.matrix_rank(design.T @ design, hermitian=True) < size:
        raise InputError(
            f"{book.source}: the effects of {', '.join(terms)} cannot be told apart, as some "
            "levels occur only together; merge levels, or leave a factor out"
        )
    coefficients, family = _fit(glm, cells["mean"].to_numpy(), design, weights, book.source)

    mean = family.fitted(design @ coefficients)
    by_record, seen = mean[grouped.ngroup().to_numpy()], response.to_numpy()
    dispersion = ((seen - by_record) ** 2 / family.variance(by_record)).sum() / (len(seen) - size)
    information = design.T @ (design * (weights * family.weights(mean))[:, None])
    deviance, null = family.deviance(seen, by_record), family.deviance(seen, seen.mean())

    # Every index value is for the whole logbook's mix of the other factors.
    steps = 1 if yearly else book.steps_per_year
    wanted = book.steps(yearly, fill)
    rows = np.tile(weights @ design / weights.sum(), (len(wanted), 1))
    own = _design(wanted, {term: levels[term] for term in timing if term in wanted})
    rows[:, : own.shape[1]] = own
    linear = rows @ coefficients
    error = np.sqrt(dispersion * (rows * np.linalg.solve(information, rows.T).T).sum(axis=1))
    if glm.link == "InversePower":
        if (linear <= 0).any():
            raise InputError(f"{book.source}: model {model} gives a negative index; try model 4")
        value, cv = 1 / linear, error / linear
    else:
        value, cv = np.exp(linear), np.sqrt(np.expm1(np.minimum(error, 20) ** 2))
    statistics = {
        "records": len(seen),
        "coefficients": size,
        "null_deviance": null,
        "deviance": deviance,
        "explained": 1 - deviance / null if null > 0 else np.nan,
        "dispersion": dispersion,
    }
    index = {"time": wanted["time"], "value": value, "cv": cv, "records": wanted["records"]}
    if (vague := int((cv > 1).sum())) > 0:
        book.notes.append(f"{vague} of the index's values have a CV above 1")
    return CpueIndex(pd.DataFrame(index), pd.Series(statistics), tuple(book.notes), steps)


def _design(cells: pd.DataFrame, levels: dict[str, Array]) -> Array:
    """An intercept, then a column for every level of each term but its first."""
    dummies = [cells[term].to_numpy()[:, None] == each[1:] for term, each in levels.items()]
    return np.hstack([np.ones((len(cells), 1)), *dummies])


def _fit(glm: _Glm, means: Array, design: Array, weights: Array, source: str) -> tuple[Array, Any]:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    scale = 1.0 if glm.logged else np.average(means, weights=weights)
    # It warns of an inverse link's domain and of exact fits to cell means; both are checked here.
    with warnings.catch_warnings(action="ignore"):
        family = getattr(families, glm.family)(getattr(families.links, glm.link)())
        try:
            fitted = GLM(means / scale, design, family, var_weights=weights).fit(
                maxiter=200, scale=1.0, tol=1e-8, tol_criterion="params"
            )
            good = fitted.converged and (glm.logged or (fitted.mu > 0).all())
        except (ValueError, np.linalg.LinAlgError):
            good = False
    if not good:
        raise InputError(f"{source}: the GLM did not converge; try another model, or merge levels")
    coefficients = np.array(fitted.params)
    if glm.link == "Log":
        coefficients[0] += np.log(scale)
    return coefficients / (scale if glm.link == "InversePower" else 1), family
