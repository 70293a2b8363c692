"""Start a batch of true populations, with the recruitment that awaits them."""

import numpy as np

from operating_models.arrays import Array, for_draws, ratio
from operating_models.deviations import Arrivals, Resampled, is_made_with
from operating_models.dynamics.population import Population, branch
from operating_models.dynamics.step import advance
from operating_models.errors import InputError
from operating_models.numerics.compiled import kernel
from operating_models.numerics.streams import MixedStream, Stream
from operating_models.simulation.operating_model import OperatingModel
from operating_models.stock_recruit import recruits_of_row

_FEWEST = 1e-9  # recruits over the curve, where there were none


@kernel()
def _apply_curve(kind: int, curve: Array, spawning: Array) -> None:
    for r in range(len(spawning)):
        for i in range(spawning.shape[1]):
            spawning[r, i] = recruits_of_row(kind, curve[r], spawning[r, i])


def arrival_steps(stock: OperatingModel, start: int, stop: int) -> Array:
    """The steps in which recruits arrive."""
    steps = np.arange(start, stop)
    return steps[stock.model.recruit_shares[steps % stock.model.steps] > 0]


def of_curve(stock: OperatingModel, draw: Array, spawning: Array) -> Array:
    """The curve's recruits over R0, for spawning output by (row, anything)."""
    curve = for_draws(stock.model.curve, draw)
    relative = np.ascontiguousarray(spawning * np.ones((len(curve), 1)))
    _apply_curve(stock.model.curve_kind, curve, relative)
    return relative


def past_deviations(stock: OperatingModel, draw: Array) -> Array:
    """Log recruits over the curve, (draw, arrival). The first year stands for earlier parents."""
    model, past, steps = stock.model, stock.past, arrival_steps(stock, 0, stock.steps)
    first = (past.spawning[draw, : model.steps] * model.spawning_shares).sum(axis=1, keepdims=True)
    parents = past.parents[np.ix_(draw, steps)]
    relative = of_curve(stock, draw, np.where(np.isnan(parents), first, parents))
    r0 = for_draws(model.curve, draw)[:, :1]
    expected = r0 * relative * model.recruit_shares[steps % model.steps]
    return np.log(np.maximum(ratio(past.recruits[np.ix_(draw, steps)], expected, 1.0), _FEWEST))


def _to_continue(stock: OperatingModel, draw: Array) -> Array:
    """Past deviations. No recruits have no logarithm, so the lowest of the others stands in."""
    past = past_deviations(stock, draw)
    none = past < np.log(2 * _FEWEST)
    if not none.any() or is_made_with(stock.recruitment.deviations, Resampled):
        return past
    return np.where(none, np.where(none, 0.0, past).min(axis=1, keepdims=True), past)


def _born(stock: OperatingModel, draw: Array) -> Array:
    """The deviations, by (row, arrival), of the year classes that history spawned but never saw."""
    model, near_term = stock.model, stock.recruitment.near_term
    if near_term is None or not (years := near_term.born.shape[1]):
        return np.empty((len(draw), 0))
    spawning = stock.past.spawning[draw, -1 - years * model.steps : -1]
    parents = (spawning.reshape(len(draw), years, -1) * model.spawning_shares).sum(axis=2)
    expected = for_draws(model.curve, draw)[:, :1] * of_curve(stock, draw, parents)
    yearly = np.log(ratio(for_draws(near_term.born, draw), expected, 1.0))
    return np.repeat(yearly, np.count_nonzero(model.recruit_shares), axis=1)


def _from_stated_mean(stock: OperatingModel, draw: Array, deviations: Array) -> Array:
    """Where a mean replaces the curve, the last year class must be measured from that mean."""
    model, near_term = stock.model, stock.recruitment.near_term
    if near_term is None or not near_term.mean.any():
        return deviations
    last = stock.past.recruits[draw, -1 - model.steps : -1].sum(axis=1, keepdims=True)
    last = np.hstack([last, for_draws(near_term.born, draw)])[:, -1:]
    share = ratio(last, for_draws(near_term.mean, draw)[:, :1])
    year = deviations[:, -np.count_nonzero(model.recruit_shares) :]
    year[:] = np.where(share > 0, np.log(np.maximum(share, _FEWEST)), year)
    return deviations


def launch(stock: OperatingModel, stream: Stream, start: int, stop: int) -> Population:
    """The populations of `stream`'s replicates at step `start`, with room to reach `stop`.

    If `start` lies within history, each step left of it keeps its recruits per unit of parents.
    """
    model, past, end = stock.model, stock.past, stock.steps
    draw = stream.replicates % stock.draws
    # History's last step is run again, since it ends by adding the first random recruits.
    now = min(start, end - 1)
    population = branch(model, past, now, max(stop, end), rows=draw, whole=True)
    population = population._replace(known_until=end, per_egg=True)
    parents = np.nan_to_num(past.parents[draw, :end], nan=1.0)
    population.multiplier[:, :end] = ratio(past.recruits[draw, :end], parents)

    born = _born(stock, draw)
    steps = arrival_steps(stock, end, stop + 1)
    known, steps = steps[: born.shape[1]], steps[born.shape[1] :]
    population.multiplier[:, known] = np.exp(born[:, : len(known)])
    if len(steps):
        earlier = arrival_steps(stock, 0, steps[0])
        years = [stock.first_year + s // model.steps for s in (earlier, steps)]
        so_far = _from_stated_mean(stock, draw, np.hstack([_to_continue(stock, draw), born]))
        deviations = stock.recruitment.deviations
        drawn = np.asarray(deviations(Arrivals(so_far, *years), stream))
        if drawn.shape != (len(draw), len(steps)) or not (drawn < np.inf).all():
            raise InputError(f"{deviations!r} must give a number for each replicate and arrival")
        population.multiplier[:, steps] = np.exp(drawn)
    if near_term := stock.recruitment.near_term:  # what is known has no deviation
        rest = population.multiplier[:, end + near_term.born.shape[1] * model.steps :]
        rest = rest[:, : near_term.rest.shape[1]]
        rest[for_draws(near_term.rest, draw)[:, : rest.shape[1]] > 0] = 1.0
    population.fishing[:, now] = past.fishing[draw, now]
    advance(model, population, now, start)
    return population


def recruitment_stream(correlation: Array, position: int, stream: Stream) -> Stream:
    """That of one stock of a fishery. Keys go by position, so scenarios share them."""
    names = [stream.named(f"{k}/recruitment").process for k in range(position + 1)]
    weights = np.linalg.cholesky(correlation)[position, : position + 1]
    mix = tuple(zip(names, weights.tolist(), strict=True))
    return MixedStream(stream.seed, stream.replicates, names[-1], mix)
