"""Stock-recruit curves fitted to a history by maximum likelihood, as ICES's EqSim does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from operating_models.arrays import Array, ratio
from operating_models.conditioning.productivity import usable_arrivals
from operating_models.deviations import Lognormal
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.errors import InputError, check_choice, check_whole
from operating_models.numerics.streams import Stream
from operating_models.simulation.future import arrival_steps
from operating_models.simulation.inputs import with_draws
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import MIXABLE, Curve, MixedCurve

# Log recruits over the slope at the origin, given spawners and a scale in their unit.
_SHAPES: dict[str, Callable[[Array, Array], Array]] = {
    "beverton-holt": lambda s, scale: np.log(s / (1 + s / scale)),
    "ricker": lambda s, scale: np.log(s) - s / scale,
    "hockey-stick": lambda s, scale: np.log(np.minimum(s, scale)),
}
_GRIDS = (201, *[21] * 8)  # each spans the neighbours of the last one's best
_BEYOND, _MOST_RESAMPLES, _HIGHEST_RHO = 1000.0, 20_000, 0.95


@dataclass(frozen=True, eq=False, repr=False)
class CurveFits:
    """Made by `fit_curves`.

    Attributes
    ----------
    stock
        A copy in which each draw has its likeliest curve, and that fit's sigma and rho.
    table
        A row for each draw and curve, with `a`, `b`, `sigma`, `rho`, `log_likelihood` and whether
        it was `chosen`. The curves are a S / (1 + S / b), a S exp(-b S) and a min(S, b).
    """

    stock: Stock
    table: pd.DataFrame

    def __repr__(self) -> str:
        shares = self.table.groupby("curve", sort=False)["chosen"].mean()
        chosen = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
        return f"<CurveFits for {self.stock.draws} draw(s): {chosen}>"


def fit_curves(
    stock: Stock,
    curves: str | Sequence[str] = ("beverton-holt", "ricker", "hockey-stick"),
    *,
    years: tuple[int, int] | None = None,
    bootstrap: int | None = None,
    seed: int = 1,
) -> CurveFits:
    """Fit curves to a stock's own spawners and recruits, and keep each draw's likeliest.

    Errors are lognormal, so a curve gives median recruitment. A fit under which the stock could
    not replace itself, even unfished, is never chosen.

    Parameters
    ----------
    stock
        Each of its draws is fitted on its own.
    curves
        Any of "beverton-holt", "ricker" and "hockey-stick".
    years
        The (first, last) years whose recruits are fitted. By default all whose parents are known.
    bootstrap
        A number of resamples of the pairs. Each becomes a draw, and so a replicate's own curve.
    seed
        For the resamples.

    Examples
    --------
    >>> stock = mse.fit_curves(mse.load_stock("ecuador_macarela"), bootstrap=20).stock
    >>> stock.draws
    20
    """
    if not isinstance(stock, Stock):
        raise InputError(f"fit_curves needs a Stock, not {stock!r:.60}")
    names = list(dict.fromkeys([curves] if isinstance(curves, str) else curves))
    for name in names or [""]:
        check_choice("a curve", name, _SHAPES)
    if bootstrap is not None:
        check_whole("bootstrap", bootstrap, stock.draws, _MOST_RESAMPLES)
    resolved, draw = resolve(stock), np.arange(bootstrap or stock.draws) % stock.draws
    steps = arrival_steps(resolved, 0, stock.steps)
    steps = steps[usable_arrivals(stock, steps, years)]
    steps = steps[(resolved.past.recruits * resolved.past.parents)[:, steps].min(axis=0) > 0]
    shares = resolved.model.recruit_shares[steps % resolved.model.steps]
    real = resolved.past.parents[:, steps][draw], (resolved.past.recruits[:, steps] / shares)[draw]
    picks = np.tile(np.arange(len(steps)), (len(draw), 1))
    if bootstrap:
        picks = (
            Stream(seed, np.arange(len(draw)), "curves").uniform(0, len(steps)) * len(steps)
        ).astype(int)
    table = pd.concat([_fit(name, *real, picks) for name in names], ignore_index=True)

    spr = equilibrium(resolved.recent_model, np.zeros(stock.draws)).spawning_per_recruit[draw]
    viable = table["a"].to_numpy().reshape(len(names), -1) * spr > 1
    if not viable.any(axis=0).all():
        raise InputError(
            f"stock {stock.name!r}: in {(~viable.any(axis=0)).sum()} draw(s), no fitted curve lets "
            "it replace itself even unfished; choose other years or curves"
        )
    likelihood = np.where(viable, table["log_likelihood"].to_numpy().reshape(viable.shape), -np.inf)
    best = table.iloc[likelihood.argmax(axis=0) * len(draw) + np.arange(len(draw))]
    deviations = Lognormal(best["sigma"].to_numpy(), best["rho"].to_numpy(), bias_correction=False)
    drawn = with_draws(stock, draw)
    recruitment = replace(
        drawn.recruitment, curve=_curve(best, spr), deviations=deviations, near_term=None
    )
    said = f"Curves fitted to its recruits{', bootstrapped' * bool(bootstrap)}: {', '.join(names)}."
    origin = drawn.origin and replace(drawn.origin, future={})  # it is meant to differ now
    fitted = replace(
        drawn, recruitment=recruitment, source=f"{stock.source} {said}".strip(), origin=origin
    )
    table["b"] = np.where(table["curve"] == "ricker", 1 / table["b"], table["b"])
    return CurveFits(fitted, table.assign(chosen=table.index.isin(best.index)))


def _fit(name: str, spawners: Array, recruits: Array, picks: Array) -> pd.DataFrame:
    """The slope has a closed form, so only the scale is searched, on ever finer grids."""
    s, logs = (np.take_along_axis(values, picks, axis=1) for values in (spawners, np.log(recruits)))
    shape, rows = _SHAPES[name], np.arange(len(s))
    beyond = 1.0 if name == "hockey-stick" else _BEYOND
    low, high = s.min(axis=1) / beyond, s.max(axis=1) * beyond
    for size in _GRIDS:
        grid = np.geomspace(low, high, size)
        best = np.argmin([(logs - shape(s, scale[:, None])).var(axis=1) for scale in grid], axis=0)
        scale, low, high = (grid[np.clip(best + side, 0, size - 1), rows] for side in (0, -1, 1))
    left = logs - shape(s, scale[:, None])
    sigma = np.maximum(left.std(axis=1), 1e-12)
    in_order = np.log(recruits) - shape(spawners, scale[:, None])
    in_order -= in_order.mean(axis=1, keepdims=True)
    rho = ratio((in_order[:, 1:] * in_order[:, :-1]).sum(axis=1), (in_order**2).sum(axis=1))
    columns = {"draw": rows, "curve": name, "a": np.exp(left.mean(axis=1)), "b": scale}
    columns |= {"sigma": sigma, "rho": rho.clip(-_HIGHEST_RHO, _HIGHEST_RHO)}
    likelihood = -s.shape[1] / 2 * (np.log(2 * np.pi * sigma**2) + 1)
    return pd.DataFrame(columns | {"log_likelihood": likelihood})


def _curve(best: pd.DataFrame, spr: Array) -> Curve:
    """From slope and scale to R0 and shape, by way of the compensation ratio."""
    kinds, scale, gain = best["curve"].to_numpy(), best["b"].to_numpy(), best["a"].to_numpy() * spr
    which = [kinds == name for name in _SHAPES]
    r0 = scale * np.select(which, [gain - 1, np.log(gain), gain]) / spr
    shape = np.select(which, [gain / (4 + gain), 0.2 * gain**0.8, 1 / gain])
    if len(set(kinds)) == 1:
        return MIXABLE[kinds[0]](r0, shape)
    return MixedCurve(r0, shape, tuple(kinds))
