"""The curve and the limit that a user chooses for a history which came without them."""

from dataclasses import replace
from typing import Any

import numpy as np

from operating_models.arrays import Array, Values, ratio
from operating_models.components import Tonnes
from operating_models.conditioning.productivity import fit_recruitment, usable_arrivals, variability
from operating_models.deviations import Lognormal
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.errors import InputError, check_choice, check_number, warn
from operating_models.simulation.future import arrival_steps, past_deviations
from operating_models.simulation.inputs import AnyStock, StockInputs
from operating_models.simulation.operating_model import resolve
from operating_models.stock_recruit import (
    BevertonHolt,
    ConstantRecruitment,
    Curve,
    HockeyStick,
    Ricker,
    shape_of,
)

CURVES: dict[str, type[Curve]] = {
    "beverton-holt": BevertonHolt,
    "ricker": Ricker,
    "hockey-stick": HockeyStick,
    "constant": ConstantRecruitment,
}
_FAR_BEYOND = 1.5  # an assumed limit over the highest spawning output of history
_HINGES = 100  # tried, between the lowest and the highest spawning output


def with_choices(
    stock: AnyStock,
    *,
    curve: str | type[Curve] | None = None,
    steepness: Values = None,
    recruitment_years: tuple[int, int] | None = None,
    limit_tonnes: float | None = None,
) -> AnyStock:
    """A copy with a curve fitted to its recruits, and a `source` that ends with what was assumed.

    docs/reference/formats/tables.md explains each choice.
    """
    kind = _kind(curve)
    if steepness is not None and kind in (HockeyStick, ConstantRecruitment):
        raise InputError("only a beverton-holt or a ricker curve has a steepness")
    _check_limit(limit_tonnes)
    if kind is HockeyStick:
        stock, hinge = _with_hockey_stick(stock, recruitment_years, limit_tonnes)
        said = f"hockey stick with its hinge {'at the limit' if limit_tonnes else 'fitted'}"
        said += f", {_amount(stock, hinge)}"
    else:
        stock = fit_recruitment(stock, steepness, curve=kind, years=recruitment_years)
        said = "constant recruitment"
        if kind is not ConstantRecruitment:
            said = "Ricker" if kind is Ricker else "Beverton-Holt"
            said += f" steepness {np.mean(shape_of(stock.recruitment.curve)):g} "
            said += "assumed" if steepness is None else "given"
    first, last = recruitment_years or (stock.first_year, stock.last_year)
    said += ("; R0, sigma and rho fitted to the recruits of "
             f"{max(first, stock.first_year):g}-{min(last, stock.last_year):g}")  # fmt: skip
    return with_limit(stock, limit_tonnes, said)


def _check_limit(limit_tonnes: float | None) -> None:
    if limit_tonnes is not None:
        check_number("limit_tonnes", limit_tonnes, above=0)


def with_limit(stock: AnyStock, limit_tonnes: float | None, said: str) -> AnyStock:
    """A copy whose `source` ends with what is `said` of its curve, and then with its limit."""
    _check_limit(limit_tonnes)
    b0 = float(np.median(resolve(stock).references["b0"]))
    if limit_tonnes is not None:
        if limit_tonnes >= b0:
            raise InputError(f"limit_tonnes must be below B0, which is {_amount(stock, b0)}")
        stock = replace(
            stock, limit=Tonnes(limit_tonnes), target=max(stock.target, limit_tonnes / b0)
        )
    share = stock.limit if limit_tonnes is None else limit_tonnes / b0
    said += f"; limit {'assumed' if limit_tonnes is None else 'given'}: "
    said += f"{_amount(stock, share * b0)}, {100 * share:.3g}% of B0"
    if limit_tonnes is None:
        _doubt_limit(stock, share * b0, said)
    return replace(stock, source=f"{stock.source}; {said}".lstrip("; "))


def _kind(curve: Any) -> type[Curve]:
    if curve is None or curve in CURVES.values():
        return curve or BevertonHolt
    name = curve.lower().replace("_", "-").replace(" ", "-") if isinstance(curve, str) else curve
    check_choice("curve", name, CURVES)
    return CURVES[name]


def _amount(stock: StockInputs, spawning: float) -> str:
    rounded = float(f"{spawning:.3g}")
    return f"{rounded:,.{0 if rounded >= 100 else 2}f} {stock.biology.spawning_unit}"


def _doubt_limit(stock: StockInputs, limit: float, assumed: str) -> None:
    """A B0 far beyond the data is the curve's extrapolation, and so is a share of it."""
    model, spawning = resolve(stock).model, np.median(resolve(stock).past.spawning[:, :-1], axis=0)
    yearly = spawning.reshape(stock.years, -1) @ model.spawning_shares
    if (factor := limit / yearly.max()) > _FAR_BEYOND:
        warn(
            f"stock {stock.name!r}: its limit is {factor:.2g} times its highest spawning output, "
            f"so it and B0 rest on assumptions more than on data ({assumed}). Choose your "
            "own with limit_tonnes, curve, steepness and recruitment_years"
        )


def _with_hockey_stick(
    stock: AnyStock, years: tuple[int, int] | None, hinge: float | None
) -> tuple[AnyStock, float]:
    """As ICES fits one: with the hinge given, or by least squares of the log recruits."""
    resolved, draw = resolve(stock), np.arange(stock.draws)
    steps = arrival_steps(resolved, 0, stock.steps)
    used = usable_arrivals(stock, steps, years)
    shares = resolved.model.recruit_shares[steps[used] % resolved.model.steps]
    recruits = resolved.past.recruits[:, steps[used]] / shares
    parents = resolved.past.parents[:, steps[used]]
    hinge = hinge or _best_hinge(recruits, parents)
    r0 = ratio(recruits, np.minimum(parents / hinge, 1)).sum(axis=1) / (parents > 0).sum(axis=1)
    b0 = r0 * equilibrium(resolved.recent_model, np.zeros(stock.draws)).spawning_per_recruit
    if (hinge > b0).any():
        raise InputError(
            f"a hockey stick's hinge, {_amount(stock, hinge)}, must be below B0, which is "
            f"{_amount(stock, b0.min())}; give a lower limit_tonnes, or another curve"
        )
    curve = HockeyStick(*(v if stock.draws > 1 else float(v[0]) for v in (r0, hinge / b0)))
    stock = replace(stock, recruitment=replace(stock.recruitment, curve=curve))
    spread = variability(past_deviations(resolve(stock), draw)[:, used], recruits > 0)
    recruitment = replace(stock.recruitment, deviations=Lognormal(*spread))
    return replace(stock, recruitment=recruitment), hinge


def _best_hinge(recruits: Array, parents: Array) -> float:
    """One for all draws."""
    born = (recruits > 0) & (parents > 0)

    def spread(hinge: float) -> float:
        relative = np.where(born, ratio(recruits, np.minimum(parents / hinge, 1)), 1.0)
        return variability(np.log(relative), born)[0]

    return float(min(np.geomspace(parents[born].min(), parents[born].max(), _HINGES), key=spread))
