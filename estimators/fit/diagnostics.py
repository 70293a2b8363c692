"""Checks of a fit: where its objective comes from, and how it stands up to change."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from estimators.fit.optimum import Optimum
from estimators.fitting.data_arrays import uncaught_steps
from estimators.fitting.densities import TINY
from estimators.fitting.method import Compared
from operating_models import Observations
from operating_models.arrays import Array
from operating_models.errors import MOST_DRAWS, InputError, check_range, check_whole, warn
from operating_models.numerics.streams import Stream


def label(compared: Compared) -> str:
    return compared.source if compared.kind == "values" else f"{compared.source} at {compared.kind}"


def standardised(compared: Compared) -> Array:
    observed, expected, weight = compared.observed, compared.expected, compared.weight
    with np.errstate(all="ignore"):
        if compared.kind == "values":
            return np.log(observed / expected) / weight
        if compared.lognormal:
            misses = np.log(np.where(observed * expected > 0, observed / expected, np.nan))
            mean = np.nansum(misses, axis=1) / np.isfinite(misses).sum(axis=1)
            return (misses - mean[:, None]) / weight[:, None]
        return (observed - expected) / np.sqrt(expected * (1 - expected) / weight[:, None])


def components(fit: Optimum, x: Array, objective: float) -> pd.Series:
    parts = {}
    for each in fit.compare(x):
        if each.kind == "values" or each.lognormal:
            parts[label(each)] = np.nansum(standardised(each) ** 2) / 2
        else:
            logs = np.log(each.expected + TINY)
            parts[label(each)] = -np.nansum(each.weight[:, None] * each.observed * logs)
    parts |= fit.model.penalties(fit.problem, x)
    if abs(rest := objective - sum(parts.values())) > 1e-9 * max(abs(objective), 1):
        parts[fit.model.remainder] = rest
    return pd.Series({**parts, "total": objective}, name="objective", dtype=float)


def residuals(compared: Sequence[Compared], time: Array) -> pd.DataFrame:
    tables = []
    for each in compared:
        classes = np.array([np.nan]) if each.classes is None else each.classes
        columns = {
            "source": each.source,
            "kind": each.kind,
            "time": np.repeat(time, len(classes)),
            "class": np.tile(classes, len(time)),
            "observed": each.observed.ravel(),
            "expected": each.expected.ravel(),
            "residual": standardised(each).ravel(),
        }
        tables.append(pd.DataFrame(columns).dropna(subset="residual"))
    return pd.concat(tables, ignore_index=True)


def sample_sizes(compared: Sequence[Compared]) -> pd.DataFrame:
    """McAllister and Ianelli's (1997) harmonic mean, and Francis's (2011) method TA1.8."""
    rows = {}
    for each in compared:
        if each.classes is None:
            continue
        taken = ~np.isnan(each.observed).any(axis=1)
        observed, expected, size = each.observed[taken], each.expected[taken], each.weight[taken]
        inverse = ((observed - expected) ** 2).sum(axis=1) / (expected * (1 - expected)).sum(axis=1)
        mean = expected @ each.classes
        variance = expected @ each.classes**2 - mean**2
        misses = (observed @ each.classes - mean) / np.sqrt(variance / size)
        francis = size.mean() / misses.var(ddof=1) if len(size) > 1 else np.nan
        rows[label(each)] = np.nan if each.lognormal else size.mean(), 1 / inverse.mean(), francis
    columns = ["given", "mcallister_ianelli", "francis"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("source")


def _peeled(data: Observations, steps: int) -> Observations:
    """Without the last `steps`. A survey that runs past the catch still does so, and no other."""
    fewer, ahead, sources = data.before(data.steps - steps), uncaught_steps(data), []
    for whole, series in zip(data.sources, fewer.sources, strict=True):
        unknown = np.isnan(whole.values[0])
        if whole.at_age is not None:
            unknown &= ~(whole.at_age[0] > 0).any(axis=1)
        gap = np.arange(fewer.steps) >= fewer.steps - min(int(np.argmin(unknown[::-1])), ahead)
        blank: dict[str, Any] = {
            name: np.where(gap[:, None], 0.0, values)
            for name in ("at_age", "at_length")
            if (values := getattr(series, name)) is not None
        }
        sources.append(replace(series, values=np.where(gap, np.nan, series.values), **blank))
    return replace(fewer, catch=sources[0], indices=tuple(sources[1:]))


def retrospective(fit: Optimum, peels: int) -> pd.DataFrame:
    data = fit.observations
    check_whole("peels", peels, 1)
    check_range("peels", peels, below=data.steps // data.steps_per_year)
    tables = []
    for peel in range(peels + 1):
        fewer = _peeled(data, peel * data.steps_per_year)
        refit = Optimum(fit.method, fewer, fit.assumptions) if peel else fit
        with np.errstate(all="ignore"):
            series = refit.model.series(refit.problem, refit.x[None].copy())
        about = {"peel": peel, "converged": refit.converged, "time": refit.time}
        tables.append(pd.DataFrame(about | {name: values[0] for name, values in series.items()}))
    table = pd.concat(tables, ignore_index=True)

    # A seasonal series is compared by its mean over each peel's last year.
    names, full = list(series), tables[0]
    misses = [
        end[names].mean() / full.loc[end.index, names].mean() - 1
        for end in (peeled.tail(data.steps_per_year) for peeled in tables[1:])
        if end["converged"].all()
    ]
    table.attrs["mohn_rho"] = pd.DataFrame(misses, columns=names).mean().to_dict()
    return table


def profile(fit: Optimum, name: str | None, values: Sequence[float] | None) -> pd.DataFrame:
    names = fit.model.names(fit.problem)
    method: Any = fit.method
    settings = [f.name for f in fields(method)]
    name = name or names[0]
    if name not in names and name not in settings:
        raise InputError(
            f"cannot profile {name!r}; choose a setting ({', '.join(settings)}) or a parameter "
            f"({', '.join(names[:8])} and the rest of fit.parameters)"
        )
    if values is None:
        spread = np.sqrt((fit.root[:, names.index(name)] ** 2).sum()) if name in names else 0
        if not spread > 0:
            raise InputError(f"give the values at which to hold {name}")
        values = (fit.x[names.index(name)] + min(spread, 1) * np.linspace(-3, 3, 13)).tolist()
    check_range("a profile's values", values)
    if np.ndim(values) != 1 or not len(values):
        raise InputError(f"a profile's values must be a list of numbers, not {values!r}")
    if name in settings and name.endswith(("_sd", "_cv", "sample_scale")):
        warn(f"the objective omits its constants, so it cannot choose between values of {name}")
    rows = []
    for value in values:
        if name in names:
            start, held = fit.x.copy(), names.index(name)
            start[held] = value
            fits = fit.descend(start, held)
            parts, converged = components(fit, fits.parameters[0], fits.value[0]), ~fits.failed[0]
        else:
            refit = Optimum(replace(method, **{name: value}), fit.observations, fit.assumptions)
            parts, converged = components(refit, refit.x, refit.objective), refit.converged
        rows.append({**parts, "converged": bool(converged)})
    return pd.DataFrame(rows, index=pd.Index(values, name=name))


def jitter(fit: Optimum, starts: int, sd: float, seed: int) -> pd.DataFrame:
    check_whole("starts", starts, 1, MOST_DRAWS)
    check_range("sd", sd, above=0)
    points = np.repeat(fit.neutral, starts, axis=0)
    noise = Stream(seed, np.arange(starts), "jitter").normal(0, len(fit.free))
    points[:, fit.free] += sd * noise
    refits = [fit.descend(point, retry=False) for point in points]
    objective = np.array([fits.value[0] for fits in refits])
    columns = {
        "objective": objective,
        "difference": objective - fit.objective,
        "converged": [not fits.failed[0] for fits in refits],
    }
    return pd.DataFrame(columns).rename_axis("start")
