"""A stock with a draw for each replicate of a batch, whose future is spelled out."""

from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from operating_models.arrays import Array, by, for_draws, lengthen, product, ratio
from operating_models.components import arrays_of
from operating_models.dynamics.assembly import period_mean
from operating_models.numerics.streams import Stream
from operating_models.simulation.inputs import with_draws
from operating_models.simulation.operating_model import OperatingModel

_SHARES = ("maturity", "spawning_time", "fishing_before_spawning")
_AHEAD = 3  # years that the last decision may look at


def realised(stock: OperatingModel, stream: Stream, last_year: int) -> OperatingModel:
    """Replicate r still takes draw r modulo the number of draws, so the loop need not know."""
    if (varies := stock.variability) is None:
        return stock
    wanted = stream.replicates
    size = next(n for n in count(len(set(wanted))) if len(set(wanted % n)) == len(set(wanted)))
    replicates = np.full(size, wanted[0])
    replicates[wanted % size] = wanted
    stream, years = replace(stream, replicates=replicates), last_year - stock.last_year + _AHEAD
    stock, sd, years = (
        with_draws(stock, replicates % stock.draws),
        varies.survival_sd,
        max(years, 1),
    )

    def picks(name: str) -> Array | None:
        if (span := getattr(varies, name)) is None:
            return None
        among = stock.span(name, span)
        chance = stream.named(name).uniform(0, years)
        return among.start + (chance * (among.stop - among.start)).astype(int)

    biology, selectivity = picks("biology_years"), picks("selectivity_years")

    def varied(part: Any) -> Any:
        changes = {}
        for name, values in arrays_of(part).items():
            chosen = selectivity if name.endswith("selectivity") else biology
            if chosen is not None and values.shape[1] > 1 and name != "mortality_factor":
                values = _resampled(stock, values, chosen)
                changes[name] = np.minimum(values, 1) if name in _SHARES else values
        return replace(part, **changes)

    errors = stock.process_error
    if sd.any():
        errors = _survival(stock, for_draws(sd, replicates % len(sd)), stream, years)
    fleets = tuple(map(varied, stock.fleets))
    changed = replace(stock, biology=varied(stock.biology), fleets=fleets, process_error=errors)
    if stock.areas is None or not varies.area_sd:
        return changed
    shares = lengthen(stock.timeline(stock.areas.shares), stock.years + years)
    noise = stream.named("areas").normal(0, years * shares.shape[4]).reshape(size, years, -1)
    noise = np.pad(noise, ((0, 0), (stock.years, 0), (0, 0))) * varies.area_sd
    is_first = by(np.arange(shares.shape[5]) == 0, "age")
    shares = shares * np.exp(product(by(noise, "draw", "year", "area"), is_first))
    shares /= shares.sum(axis=4, keepdims=True)
    return replace(changed, areas=replace(stock.areas, shares=shares))


def _resampled(stock: OperatingModel, values: Array, picks: Array) -> Array:
    """A change that the stock plans for its future still holds, as a factor on the years drawn."""
    rows, years = np.arange(len(picks)), stock.years
    values = for_draws(values, rows)
    coming = values[rows[:, None], picks]
    if values.shape[1] > years:
        planned, usual = lengthen(values, years + picks.shape[1]), period_mean(values, stock.recent)
        coming = np.where(usual > 0, coming * ratio(planned[:, years:], usual), planned[:, years:])
    return np.concatenate([values[:, :years], coming], axis=1)


def _survival(stock: OperatingModel, sd: Array, stream: Stream, years: int) -> Array:
    """From history's last year, unless that has an error of its own."""
    biology, ages = stock.biology, len(stock.biology.ages)
    noise = stream.named("survival").normal(0, (years + 1) * ages).reshape(-1, years + 1, ages)
    logs = by(noise, "draw", "year", "age") * sd / biology.steps_per_year
    if biology.plus_group:
        logs[..., -1] = logs[..., -2]
    given = lengthen(stock.process_error, max(stock.years, stock.process_error.shape[1]))
    is_free = (given[:, stock.years - 1] == 1).reshape(len(given), -1).all(axis=1)
    logs[:, 0] *= is_free[:, None, None, None]
    drawn = np.exp(np.pad(logs, ((0, 0), (stock.years - 1, 0), *[(0, 0)] * 3)))
    return product(np.concatenate([given, np.ones_like(given[:, :1])], axis=1), drawn)
