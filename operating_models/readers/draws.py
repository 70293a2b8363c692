"""Several runs of an assessment as the draws of one stock."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from operating_models.areas import Areas, names_of
from operating_models.arrays import Array, align, by
from operating_models.components import NearTerm, Recruitment, arrays_of
from operating_models.errors import InputError
from operating_models.sampling import Index, Sampling
from operating_models.simulation.inputs import Origin
from operating_models.stock import Stock

_SHARED: dict[str, Callable[[Stock], Any]] = {
    "years": lambda stock: f"{stock.first_year}-{stock.last_year}",
    "ages": lambda stock: f"{stock.biology.ages[0]:g}-{stock.biology.ages[-1]:g}",
    "sexes": lambda stock: stock.biology.sexes,
    "seasons": lambda stock: stock.biology.steps_per_year,
    "areas": lambda stock: ", ".join(names_of(stock.areas)) if stock.areas else "one",
    "season of spawning": lambda stock: stock.biology.spawning_steps[0] + 1,
    "unit of spawning output": lambda stock: stock.biology.spawning_unit,
    "fleets": lambda stock: ", ".join(f.name + " (bycatch)" * f.bycatch for f in stock.fleets),
    "area for each fleet": lambda stock: ", ".join(n for f in stock.fleets for n in f.areas or ()),
    "stock-recruit curve": lambda stock: type(stock.recruitment.curve).__name__,
    "lag of recruitment": lambda stock: stock.recruitment.lag,
}


def as_draws(runs: Mapping[str, Stock], name: str) -> Stock:
    """One draw for each run, in order. Each run is an import of one draw, known by its name."""
    stocks = list(runs.values())
    first, notes = stocks[0], list[str]()
    for what, of in _SHARED.items():
        if other := next((run for run, stock in runs.items() if of(stock) != of(first)), None):
            raise InputError(
                f"the runs must have the same {what} to be draws of one stock, but "
                f"{next(iter(runs))} has {of(first)} and {other} has {of(runs[other])}. Load them "
                "apart, as scenarios"
            )
    for setting in ("recent_years", "f_ages"):
        if len({getattr(stock, setting) for stock in stocks}) > 1:
            notes.append(f"the runs differ in {setting}, so the first one's holds for all")
    fleets = []
    for own in zip(*(stock.fleets for stock in stocks), strict=True):
        if any(fleet.discard_weight is not None for fleet in own):
            own = tuple(
                f if f.discard_weight is not None else replace(f, discard_weight=f.weight)
                for f in own
            )
        fleets.append(replace(own[0], fishing=_stack([f.fishing for f in own]), **_arrays(own)))
    biology = replace(first.biology, **_arrays([stock.biology for stock in stocks]))
    recruitment = _recruitment([stock.recruitment for stock in stocks], notes)
    sampling = _sampling(stocks, biology.length is not None, notes)
    return replace(
        first,
        name=name,
        biology=biology,
        fleets=tuple(fleets),
        recruitment=recruitment,
        recruits=np.concatenate([stock.recruits for stock in stocks]),
        sampling=sampling,
        areas=_areas([stock.areas for stock in stocks if stock.areas]),
        max_f=max(stock.max_f for stock in stocks),
        source=f"The point estimates of {len(runs)} runs, a draw each: {', '.join(runs)}.",
        origin=_origin({run: stock.origin for run, stock in runs.items() if stock.origin}, notes),
        **_arrays(stocks),
    )


def _stack(each: Sequence[Array]) -> Array:
    if all(np.array_equal(values, each[0]) for values in each):
        return each[0]
    return np.concatenate(np.broadcast_arrays(*(align(*each) if each[0].ndim > 2 else each)))


def _areas(each: Sequence[Areas]) -> Areas | None:
    if not each:
        return None
    still = by(np.eye(len(each[0].names)), "area", "to")
    moves = _stack([still if own.movement is None else own.movement for own in each])
    shares = _stack([own.shares for own in each])
    return Areas(each[0].names, shares, movement=None if moves is still else moves)


def _arrays(parts: Sequence[object]) -> dict[str, Any]:
    """Their values on the axes, by draw. One that some lack is left out of all."""
    each = [arrays_of(part) for part in parts]
    return {
        name: _stack([own[name] for own in each]) if all(name in own for own in each) else None
        for name in each[0]
    }


def _padded(each: Sequence[Array], fill: float) -> Array:
    """Rows of one draw each, which may differ in length or be empty."""
    shape = max((values.shape for values in each), key=np.prod)
    out = np.full((len(each), *shape[1:]), fill)
    for row, values in zip(out.reshape(len(each), -1), each, strict=True):
        row[: values.size] = values.ravel()
    return out


def _mean(what: str, values: Sequence[Any], notes: list[str]) -> Any:
    """For a value that a stock cannot have by draw."""
    mean, low, high = np.mean(values, axis=0), np.min(values, axis=0), np.max(values, axis=0)
    if (high - low).max() > 0.02:
        i = np.argmax(high - low)
        notes.append(
            f"all draws have the runs' mean {what}, {mean.flat[i]:.2g}, though it ranges from "
            f"{low.flat[i]:.2g} to {high.flat[i]:.2g} (load runs apart, as scenarios, to keep it)"
        )
    return tuple(mean.tolist()) if mean.ndim else float(mean)


def _recruitment(each: Sequence[Recruitment], notes: list[str]) -> Recruitment:
    curve = replace(
        each[0].curve,
        **{
            name: np.array([getattr(own.curve, name) for own in each], dtype=float)
            for name in vars(each[0].curve)
            if all(getattr(own.curve, name) is not None for own in each)
        },
    )
    wrapped: list[Any] = [own.deviations for own in each]
    plain = [getattr(deviations, "within", deviations) for deviations in wrapped]
    words = {"sigma": "sigma", "rho": "autocorrelation", "mean": "log regime"}
    deviations = replace(
        plain[0], **{k: _mean(v, [getattr(d, k) for d in plain], notes) for k, v in words.items()}
    )
    if wrapper := next((d for d in wrapped if hasattr(d, "within")), None):
        deviations = replace(wrapper, within=deviations)
    near_term = None
    if any(own.near_term for own in each):
        terms = [own.near_term or NearTerm() for own in each]
        born = [term.born for term in terms]
        near_term = NearTerm(
            born=_padded(born, 0.0) if all(b.size for b in born) else (),
            mean=_padded([term.mean for term in terms], 0.0),
            rest=_padded([term.rest for term in terms], 0.0),
            hinge=_padded([term.hinge for term in terms], 0.0),
        )
    return replace(
        each[0],
        curve=curve,
        deviations=deviations,
        near_term=near_term,
        shares=_mean("share of recruits in a season", [own.shares or (1,) for own in each], notes),
        female_share=_mean("share of females", [own.female_share for own in each], notes),
    )


def _sampling(stocks: Sequence[Stock], has_lengths: bool, notes: list[str]) -> Sampling:
    """The first run's data and plan, with each run's own selectivity where it has that index."""
    plans = [{index.name: index for index in stock.sampling.indices} for stock in stocks]
    real = [
        {s.name: s.values for s in stock.observations.sources} if stock.observations else {}
        for stock in stocks
    ]
    if any(
        own.keys() != real[0].keys()
        or not all(np.allclose(v, real[0][k], rtol=0.05, equal_nan=True) for k, v in own.items())
        for own in real
    ):
        notes.append(
            "the runs differ in their catches or indices, so all have the first one's data"
        )

    def in_each_run(index: Index) -> list[Index]:
        found = (plan.get(index.name, index) for plan in plans)
        return [own if own.areas == index.areas else index for own in found]

    indices = tuple(replace(index, **_arrays(in_each_run(index))) for index in plans[0].values())
    sampling = replace(stocks[0].sampling, indices=indices)
    return sampling if has_lengths else replace(sampling, length_samples=0, length_bins=None)


def _origin(origins: Mapping[str, Origin], notes: list[str]) -> Origin:
    each = list(origins.values())

    def merged(lists: Sequence[Sequence[str]]) -> tuple[str, ...]:
        """A note that only some runs have names the first of them."""
        found: dict[str, list[str]] = {}
        for run, own in zip(origins, lists, strict=True):
            for note in own:
                # Notes that differ only in their figures are one.
                found.setdefault("".join(filter(str.isalpha, note)), []).append(f"{note} [{run}]")
        shared = {
            f"{note} [{next(iter(origins))}]": note
            for note in lists[0]
            if all(note in own for own in lists)
        }
        return tuple(shared.get(kind[0], kind[0]) for kind in found.values())

    def by_draw(tables: Sequence[Mapping[str, Array]], ndmin: int) -> dict[str, Array]:
        names = dict.fromkeys(name for table in tables for name in table)
        return {
            name: _padded([np.array(table.get(name, ()), ndmin=ndmin) for table in tables], np.nan)
            for name in names
        }

    return Origin(
        each[0].format,
        by_draw([origin.reported for origin in each], 2),
        merged([origin.omitted for origin in each]),
        (*merged([origin.assumed for origin in each]), *notes),
        by_draw([origin.future for origin in each], 1),
        {f"{k} {draw}": v for draw, origin in enumerate(each) for k, v in origin.causes.items()},
    )
