"""What a Stock Synthesis report says of the future, and why ours might differ from it."""

from typing import Any

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.errors import InputError
from operating_models.readers.future_check import POINTS
from operating_models.readers.stock_synthesis.assessment import Assessment
from operating_models.readers.stock_synthesis.curve import cohorts
from operating_models.readers.stock_synthesis.report import number
from operating_models.simulation.future import of_curve
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock

_NOTABLE = 0.02  # a smaller difference explains no warning
_POOLED = "the source keeps apart growth patterns or settlements that we pool"
_QUANTITIES = {
    "b0": "S[SP]B_Unfished",
    "r0": "Recr_Unfished",
    "bmsy": "S[SP]B_MSY",
    "msy": "Ret_Catch_MSY|RetYield_MSY",
    "killed": "Dead_Catch_MSY|TotYield_MSY",
    "spr": "SPR_MSY",
    "virgin": "S[SP]B_Virgin",
    "virgin_r0": "Recr_Virgin",
}


def read_future(
    source: Assessment, stock: Stock, fleets: list[int], mortality: Array
) -> tuple[dict[str, Array], dict[str, str]]:
    """An origin's `future` and `causes`. `mortality` is the forecast's over the last year's."""
    stated = {
        name: value
        for name, label in _QUANTITIES.items()
        if (value := number((source.report.setting(label) or ["_"])[0])) > 0
    }
    future = {name: np.array([stated[name]]) for name in stated if name in POINTS}
    basis = " ".join(next(source.report.lines_starting("MSY_basis.*"), (0, [""]))[1])
    peak = "calculate" in basis or "maximize" in basis
    if not peak or stated.get("killed", 0) > 1.001 * stated.get("msy", 0):
        # Its MSY is a proxy, or counts discards, so only the state that it names can be compared.
        if 0.01 <= stated.get("spr", 0) < 1:
            future["spr"] = np.array([stated["spr"]])
        else:
            future = {name: values for name, values in future.items() if name == "b0"}
    causes = _causes_at_equilibrium(source, stock, stated, peak)
    try:
        if forecast := _forecast(source, fleets):
            causes["forecast"] = _cause_in_forecast(source, stock, fleets, mortality)
            future |= forecast
    except InputError as error:
        source.omitted.append(f"the forecast, so ours is not checked against it ({error})")
    return future, causes


def _forecast(source: Assessment, fleets: list[int]) -> dict[str, Array]:
    if not source.forecast_years:
        return {}
    spawning = source.series("spawnbio", gaps=True, forecast=True).ravel()
    if not (spawning > 0).any():
        return {}
    landings = [source.series(f"retain(b):_{k}", gaps=True, forecast=True).ravel() for k in fleets]
    return {
        "forecast": np.where(spawning > 0, spawning, np.nan)[None],
        "landings": np.nan_to_num(np.stack(landings, axis=1)).clip(0)[None],
        "rho": np.array([source.parameter("SR_autocorr", 0.0)]),
    }


def _recent(stock: Stock) -> str:
    first, last = stock.recent_years or (stock.last_year,) * 2
    return f"{first:g}" if first == last else f"{first:g}-{last:g}"


def _largest(ratios: Array) -> float:
    """The share by which the furthest of them is from 1, or 0 if that is not notable."""
    shares = np.nan_to_num(np.ravel(ratios) - 1)
    largest = float(shares[abs(shares).argmax()]) if shares.size else 0.0
    return largest if abs(largest) > _NOTABLE else 0.0


def _pooled(source: Assessment) -> bool:
    return len(source.morphs) > source.sexes and not source.changes_sex


def _structure(source: Assessment, stock: Stock) -> list[str]:
    found, r0 = [], float(resolve(stock).model.curve[0, 0])
    # Earlier years may have other parameters, or, on the survival curve, their deviations.
    ahead = slice(stock.years - (not source.forecast_years), None)
    spawning, theirs = (values[None, ahead] for values in cohorts(source, r0)[:2])
    ours, padded = (r0 * of_curve(resolve(stock), np.arange(1), spawning + s) for s in (0, 0.1))
    if share := _largest(ratio(ours, theirs, 1.0)):
        found.append(
            f"our stock-recruit curve gives up to {share:+.0%} on the source's"
            + ", which adds 0.1 to spawning output" * (not _largest(ratio(padded, theirs, 1.0)))
        )
    if stock.areas and stock.areas.shares.shape[1] > 1:
        found.append(f"the source may share recruits among areas otherwise than {_recent(stock)}")
    elif len(source.areas) > 1 and not stock.areas:
        found.append(f"the source fishes its {len(source.areas)} areas unevenly, and we sum them")
    if _pooled(source):
        found.append(_POOLED)
    if source.changes_sex:
        found.append("the source's sex ratio responds to fishing, and ours is fixed")
    return found


def _causes_at_equilibrium(
    source: Assessment, stock: Stock, stated: dict[str, float], peak: bool
) -> dict[str, str]:
    points, found = resolve(stock).references, []
    unfished = equilibrium(points.model, np.zeros(1))
    if {"b0", "r0", "virgin_r0"} <= set(stated):
        r0 = points.model.curve[0, 0] * stated["r0"] / stated["virgin_r0"]
        if share := _largest(unfished.spawning_per_recruit * r0 / stated["b0"]):
            virgin = stated.get("virgin", np.nan) / stated["virgin_r0"]
            found.append(
                f"our unfished spawning per recruit, with the biology of {_recent(stock)}, is "
                f"{share:+.0%} on that of the source's benchmarks"
                + (", which may have" if _pooled(source) else ", which have")
                + " another biology"
                + " (ours is its virgin stock's)"
                * bool(abs(unfished.spawning_per_recruit[0] / virgin - 1) < _NOTABLE)
            )
        if share := _largest(unfished.recruits / r0):
            found.append(
                "biology has changed since the virgin state, and we keep the virgin stock-recruit "
                f"curve where the source keeps R0, so our unfished recruits are {share:+.0%} on its"
            )
    fished = [*found, *_structure(source, stock)]
    if any(fleet.bycatch for fleet in stock.fleets):
        fished.append("we hold bycatch at its recent F, which the source's benchmarks may scale")
    others = (
        f"other selectivity, catch weights or shares of fleets and seasons than {_recent(stock)}"
    )
    if fished:
        fished.append(f"its benchmarks may also have {others}")
    elif {"b0", "bmsy", "msy", "spr"} <= set(stated) and 0.01 <= stated["spr"] < 1:
        depletion = np.array([[stated["bmsy"] / stated["b0"]]])
        given = of_curve(resolve(stock), np.arange(1), depletion * points.model.curve[0, 1])
        there = equilibrium(points.model, points[f"f{100 * stated['spr']:.6f}"])
        if share := _largest(ratio(depletion / stated["spr"], given, 1.0)):
            fished.append(
                f"the source's MSY is no equilibrium of its own stock-recruit curve: it needs "
                f"{share:+.0%} on the recruits that the curve gives there"
            )
        elif peak and abs(there.catch[0] / stated["msy"] - 1) < 0.05:
            fished.append(
                f"at the source's SPR of {stated['spr']:.0%} our yield is within 5% of its MSY, "
                "but it does not peak there"
            )
    said = "; ".join(fished) or f"the source's benchmarks have {others}"
    at_rest = [*found, *[_POOLED] * _pooled(source)] if found else _structure(source, stock)
    return {"b0": "; ".join(at_rest), "msy": said, "bmsy": said}


def _cause_in_forecast(
    source: Assessment, stock: Stock, fleets: list[int], mortality: Array
) -> str:
    found, recent, model = [], _recent(stock), resolve(stock).recent_model
    last = stock.biology.natural_mortality[0, -1, :, 0].mean() / model.steps
    usual = model.natural_mortality[0, :, : model.areas * model.ages].mean()
    if share := _largest(mortality * ratio(last, usual)):
        found.append(f"the forecast's M is {share:+.0%} on that of {recent}, which we carry on")
    if share := _largest(_output_per_fish(source, stock)):
        found.append(
            f"the forecast's spawning output per fish is up to {share:+.0%} on that of {recent}, "
            "which we carry on"
        )
    classes = cohorts(source, 1.0)
    near_term = stock.recruitment.near_term
    deviations: Any = stock.recruitment.deviations
    if not (near_term and near_term.mean.size):
        level = np.exp(getattr(deviations, "within", deviations).mean)
        if share := _largest(ratio(classes.mean, level * classes.curve, 1.0)[stock.years :]):
            found.append(f"the forecast's mean recruitment is up to {share:+.0%} on the curve's")
    if not source.parameter("SR_autocorr", 0.0) and (
        share := _largest(ratio(classes.recruits, classes.mean, 1.0)[stock.years :])
    ):
        found.append(f"the forecast has recruitment deviations of up to {share:+.0%}")
    if share := _largest(_bycatch_f(source, stock, fleets)):
        found.append(
            f"the forecast's F of bycatch is {share:+.0%} on that of {recent}, which we keep"
        )
    if any(
        heading.startswith("dead(b):_")
        and heading not in {f"dead(b):_{k}" for k in fleets}
        and (source.series(heading, gaps=True, forecast=True) > 0).any()
        for heading in source.forecast.headings
    ):
        found.append("the forecast has a fleet that never fished before, which we lack")
    return "; ".join([*found, *_structure(source, stock)]) or (
        f"the forecast's selectivity, discards or catch weights are not those of {recent}, which "
        "we carry on (see recent_years)"
    )


def _bycatch_f(source: Assessment, stock: Stock, fleets: list[int]) -> Array:
    """The forecast's over the recent years', with each fleet weighted by what it then killed."""
    recent, killed, ahead = resolve(stock).recent, 0.0, 0.0
    for k, fleet in zip(fleets, stock.fleets, strict=True):
        if fleet.bycatch and f"f:_{k}" in source.history:
            past, later = (source.series(f"f:_{k}", True, era) for era in (False, True))
            own = source.series(f"dead(b):_{k}")[recent].sum()
            killed, ahead = (
                killed + own,
                ahead + own * ratio(later.mean(), past[recent].mean(), 1.0),
            )
    return ratio(ahead, killed, 1.0)


def _output_per_fish(source: Assessment, stock: Stock) -> Array:
    """The forecast's spawning output over what its numbers would give with our biology."""
    season, model = stock.biology.spawning_steps[0], resolve(stock).recent_model
    rows = source.report.table("NUMBERS_AT_AGE", "morph", "era").where("beg/mid", "B")
    rows = rows.where("era", "FORE")
    numbers = rows.grid(
        rows.trailing(source.ages, gaps=True), sparse=True,
        area=source.areas, morph=source.morphs, yr=source.forecast_years, seas=source.seasons,
    )  # fmt: skip
    alive = source.total(numbers)[:, season, 0, :, source.first_age :]
    alive = alive.reshape(len(alive), -1)
    ours = alive @ (model.fecundity * np.exp(-model.mortality_before_spawning))[0, season]
    ratios = ratio(source.series("spawnbio", gaps=True, forecast=True)[:, season], ours, 1.0)
    # Fishing before spawning lowers it too, so only a rise or a great fall can then be told.
    return np.where((ratios < 1) & (ratios > 0.5) & stock.biology.spawning_time.any(), 1.0, ratios)
