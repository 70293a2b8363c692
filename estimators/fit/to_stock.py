"""From a fit to an operating model."""

import math
from dataclasses import replace

import numpy as np

from estimators.fit.diagnostics import label, sample_sizes
from estimators.fit.draws import draw_histories
from estimators.fit.optimum import Optimum
from estimators.fitting.age_structured import AgeStructured
from estimators.fitting.data_arrays import uncaught_steps, weights
from operating_models import Fleet, Index, InputError, Observations, Sampling, Series, by
from operating_models.arrays import Array, lengthen, product, ratio
from operating_models.components import arrays_of
from operating_models.conditioning.productivity import DEFAULT_STEEPNESS, fit_recruitment
from operating_models.errors import MOST_DRAWS, check_whole, warn
from operating_models.simulation.assumed import Assumed
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import CONSTANT, kind_of, shape_of
from operating_models.variability import Variability

_RECENT_YEARS = 3
_FEW = 5  # with fewer residuals than this, the stated precision is not improved on
_LARGEST_SAMPLE = 1000
_CATCH_MISS = 0.1  # a smaller miss is not worth a warning, however exact the catch


def condition(fit: Optimum, name: str, draws: int, seed: int) -> Stock:
    check_whole("draws", draws, 1, MOST_DRAWS)
    model, data = fit.model, fit.observations
    if not isinstance(model, AgeStructured):
        raise InputError(f"{type(fit.method).__name__} has no numbers at age to make a stock from")
    if fit.warnings:
        raise InputError(f"this fit cannot play the truth: {'; '.join(fit.warnings)}")
    data = data.before(data.steps - uncaught_steps(data))  # history ends with the catch
    years, extra = divmod(data.steps, data.steps_per_year)
    if extra:
        raise InputError(
            "a stock's history is whole years; the data end part of the way through one"
        )
    assumed, history, selectivities = draw_histories(fit, model, draws, seed)

    def spelled_out(values: Array) -> Array:
        """Assumptions let their last year persist, which a stock must be told."""
        return values if values.shape[1] == 1 else lengthen(values, years)

    shape = (len(history.selectivity), -1, data.steps_per_year, 1, assumed.model.ages)
    selectivity, landed = history.selectivity.reshape(shape), assumed.landed_share
    process_error, variability = by(1.0), None
    if history.process_error is not None:
        process_error = by(history.process_error[:, :years], "draw", "year", "age")
        variability = Variability(survival_sd=model.survival_sd(fit.problem, fit.x))
    fleet = Fleet(
        fishing=history.fishing[:, : data.steps],
        selectivity=spelled_out(product(selectivity, landed)),
        weight=spelled_out(assumed.catch_weight),
        discard_selectivity=spelled_out(product(selectivity, 1 - landed))
        if (landed < 1).any()
        else 0,
        discard_weight=spelled_out(assumed.catch_weight),
    )
    biology = {key: spelled_out(values) for key, values in arrays_of(assumed.biology).items()}
    last_year = data.first_year + years - 1
    stock = Stock(
        name=name,
        first_year=data.first_year,
        biology=replace(assumed.biology, **biology),  # type: ignore[arg-type]
        fleets=(fleet,),
        recruitment=assumed.recruitment,
        initial_numbers=by(history.initial_numbers, "draw", "age"),
        recruits=history.recruits[:, : data.steps],
        process_error=process_error,
        variability=variability,
        sampling=_sampling(fit, model, selectivities),
        observations=data,
        recent_years=(max(last_year - _RECENT_YEARS + 1, data.first_year), last_year),
        f_ages=assumed.f_ages,
        max_f=assumed.max_f,
        source=f"a fit of {type(fit.method).__name__}",
    )
    _check_catches(stock, data, _catch_cv(stock, data, assumed))
    curve = assumed.recruitment.curve
    if kind_of(curve) == CONSTANT:  # nothing was assumed, which is too kind to be the truth
        stock = fit_recruitment(stock)
        if (steepness := np.max(shape_of(stock.recruitment.curve))) > DEFAULT_STEEPNESS[0]:
            warn(
                f"stock {name!r} has a steepness of {steepness:g}, which flatters heavy fishing: "
                "none was assumed, and some draws are too productive for a lower one. Fit with a "
                "steepness of your own; with weak data, also give draws=1, and make scenarios of "
                "several fits"
            )
        return stock
    return fit_recruitment(stock, shape_of(curve), curve=type(curve))


def _catch_cv(stock: Stock, data: Observations, assumed: Assumed) -> Array:
    """By step: as stated, or what the estimated errors at age add up to."""
    if (sd := stock.sampling.catch_age_sd) is None:
        return data.catch.cv
    tonnes = np.nan_to_num(data.catch.at_age[0]) * weights(assumed, data)[0]
    shares = ratio(tonnes, tonnes.sum(axis=1, keepdims=True))
    return np.maximum(data.catch.cv, np.sqrt(shares**2 @ np.expm1(sd.ravel() ** 2)))


def _check_catches(stock: Stock, data: Observations, cv: Array) -> None:
    """Warn of years whose fitted catch is further from the real one than its CV explains."""
    past, shape = resolve(stock).past, (stock.years, data.steps_per_year)
    killed = np.median(past.landings.sum(axis=2) + past.discards, axis=0)[:-1]
    real = data.catch.values[0]
    fitted, real = (np.where(real > 0, v, 0.0).reshape(shape).sum(axis=1) for v in (killed, real))
    miss = ratio(fitted, real, 1.0) - 1
    far = abs(miss) > np.maximum(_CATCH_MISS, 2 * cv.reshape(shape).max(axis=1))
    if far.any():
        worst = np.argmax(abs(miss) * far)
        warn(
            f"stock {stock.name!r} takes the fitted catches, which are far from the real ones in "
            f"{far.sum()} of {stock.years} years: by {miss[worst]:+.0%} in "
            f"{stock.first_year + worst}, and {miss[-1]:+.0%} in the last, from which max_change "
            "and rules that scale the last catch start"
            + ". Weak data give rough draws: try draws=1, and several fits"
            * (stock.draws > 1)
        )


def _sampling(fit: Optimum, model: AgeStructured, selectivities: dict[str, Array]) -> Sampling:
    """Carry on each source that is still running, as precise as its residuals say it is."""
    data, indices = fit.observations, []
    powers = model.hyperstability(fit.problem, fit.x)
    estimated = model.sampling_errors(fit.problem, fit.x)

    def errors_of(series: Series) -> tuple[float, int, Array | None]:
        cv, age_sd = estimated.get(series.name) or (_cv(fit, series), None)
        return cv, _sample_size(fit, series, "age") if age_sd is None else 0, age_sd

    for series in data.indices:
        if (schedule := _schedule(series, data.steps_per_year)) is None:
            continue
        selectivity = None if series.fishery else series.selectivity
        if series.name in selectivities:
            selectivity = by(selectivities[series.name], "draw", "age")
        cv, age_samples, age_sd = errors_of(series)
        indices.append(
            Index(
                series.name,
                cv=cv,
                selectivity=1.0 if selectivity is None and not series.fishery else selectivity,
                measure=series.measure,
                steps=schedule[0],
                every=schedule[1],
                # A replay then has the survey only in the years when it was really taken.
                past_years=tuple(sorted({math.floor(t) for t in data.time[series.values[0] > 0]})),
                timing=series.timing,
                hyperstability=powers.get(series.name, 1.0),
                age_samples=age_samples,
                age_sd=age_sd,
                length_samples=_sample_size(fit, series, "length"),
            )
        )
    cv, age_samples, age_sd = errors_of(data.catch)
    return Sampling(
        tuple(indices),
        # Every F is free to match its catch, so those residuals understate the error.
        catch_cv=max(cv, float(data.catch.cv[-1])) if age_sd is None else cv,
        catch_age_sd=age_sd,
        age_samples=age_samples,
        length_samples=_sample_size(fit, data.catch, "length"),
        length_bins=data.length_bins,
    )


def _schedule(series: Series, steps_per_year: int) -> tuple[tuple[int, ...], int] | None:
    """The steps and the interval in years of an index's latest values; None if it has ended."""
    year, step = np.divmod(np.flatnonzero(series.values[0] > 0), steps_per_year)
    if not len(year):
        return None
    latest = np.unique(year)[-_FEW:]
    every = int(np.median(np.diff(latest))) if len(latest) > 1 else 1
    if latest[-1] + 2 * every < series.values.shape[1] // steps_per_year - 1:
        return None
    return tuple(np.unique(step[year >= latest[0]]).tolist()), every


def _cv(fit: Optimum, series: Series) -> float:
    """From the log residuals of the source's values, or of its total if it was fitted by age."""
    own = [
        each for each in fit.compare(fit.x)
        if each.kind == "values" and each.source.split(" age ")[0] == series.name
    ]  # fmt: skip
    stated = float(series.cv[-1])
    if not own:
        return stated
    observed = np.array([each.observed for each in own])
    expected = np.where(np.isnan(observed), np.nan, [each.expected for each in own])
    seen = (observed > 0).any(axis=0)
    misses = np.log(np.nansum(observed[:, seen], axis=0) / np.nansum(expected[:, seen], axis=0))
    cv = math.sqrt(math.expm1((misses**2).sum() / max(len(misses) - 1, 1)))
    return cv if len(misses) >= _FEW else max(cv, stated)


def _sample_size(fit: Optimum, series: Series, kind: str) -> int:
    """The effective size that the residuals suggest; the stated one if they were not fitted."""
    found = getattr(series, f"at_{kind}")
    assumed = fit.model.assumptions
    if found is None or np.count_nonzero(np.nansum(found, axis=(0, 1))) < 2:
        return 0  # a survey of one age has no shares
    if kind == "length" and assumed and assumed.biology.length is None:
        return 0
    one_class = np.count_nonzero((found[0] > 0).any(axis=0)) == 1  # its share has no residuals
    stated = getattr(series, f"{kind}_samples")
    size = float(stated[np.flatnonzero(stated)[-1]]) if stated.any() else 0.0
    for each in fit.compare(fit.x):
        if (each.source, each.kind) == (series.name, kind) and not one_class:
            suggested = sample_sizes([each]).loc[label(each), "mcallister_ianelli"]
            enough = (np.nansum(found[0], axis=1) > 0).sum() >= _FEW
            size = suggested if enough else min(size, suggested)
    return round(min(max(size, 1), _LARGEST_SAMPLE))
