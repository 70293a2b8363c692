"""Signs, in the scenarios alone, that the future is not the one that their author meant."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import harvest_rules as rules
from estimators.estimate import Estimator
from mse.checks.before import is_ours, rules_within
from mse.checks.finding import Finding
from mse.loop.management import Management
from mse.plan import Plan
from operating_models.arrays import Array, for_replicates, ratio
from operating_models.deviations import Lognormal, Scaled, YearClasses
from operating_models.dynamics.assembly import fleet_fishing
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.step import yearly_f
from operating_models.simulation.assumed import Assumed
from operating_models.simulation.future import past_deviations
from operating_models.simulation.inputs import arrays_by_draw
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import OperatingModel
from operating_models.simulation.usual_fishing import resumed
from operating_models.stock_recruit import shape_of

_MATTERS = 0.1  # a smaller relative effect is not worth a warning
_FAR_OFF = 1.25  # times the curve
_DRAWS = 200  # enough for a mean


def in_scenarios(plan: Plan) -> Iterator[Finding]:
    yield from _told_the_truth(plan)
    for name in plan.scenarios:
        scenario = plan.use(name)
        for label, stock in zip(scenario.labels(name), scenario.stocks, strict=True):
            found = [*_first_draws(stock, plan.replicates)]
            if scenario.years[-1] > stock.last_year:
                last = scenario.years[-1] - stock.first_year
                found += [*_off_the_curve(stock), *_idle(stock)]
                steered = any(_steers_by_truth(s.of(stock.name)) for s in plan.procedures.values())
                found += _lasting_change(stock, last, steered)
            yield from (Finding(kind, size, f"scenario {label!r}", w) for kind, size, w in found)


Sign = tuple[str, float, str]


def _told_the_truth(plan: Plan) -> Iterator[Finding]:
    estimators = [
        m.estimator for s in plan.procedures.values() for m in (s.usual, *s.named.values())
    ]
    assumes = any(isinstance(estimator, Estimator) for estimator in estimators)
    if plan.settings["managers_believe"] is not None or not assumes:
        return
    first: dict[object, tuple[str, OperatingModel]] = {}
    for name in plan.scenarios:
        scenario = plan.use(name)
        for stock in scenario.stocks:
            # A changed stock may have been renamed, but keeps its ages and its past landings.
            landings = f"{stock.past.landings[:, :-1].mean(axis=0).sum():.3g}"
            past = (stock.first_year, *stock.biology.ages, landings, scenario.stocks.index(stock))
            base, other = first.get(stock.name) or first.get(past) or (name, stock)
            first[stock.name] = first[past] = base, other
            told = [
                management.estimator
                for management in (s.of(stock.name) for s in plan.procedures.values())
                if management.rule is not None and isinstance(management.estimator, Estimator)
            ]
            if told and other is not stock and (differing := _differences(stock, other, told)):
                size, words = max(differing)
                yield Finding(
                    "told",
                    size,
                    f"scenario {name!r}",
                    f"its estimators are told its own {words} in {base!r}, so no wrong assumption "
                    f"is tested. Give the experiment managers_believe={base!r}, or 'each' to keep "
                    "this",
                )


def _differences(
    stock: OperatingModel, base: OperatingModel, estimators: list[Any]
) -> list[tuple[float, str]]:
    """Of what some estimator takes from the stock, not from its own settings."""
    own, usual = (_assumed_values(nominal_assumptions(each)) for each in (stock, base))
    found = []
    for name, values in own.items():
        here, there = float(values.mean()), float(usual[name].mean())
        size = abs(here - there) / max(here, there, 1e-300)
        if size > 0.02 and any(getattr(each, name, None) is None for each in estimators):
            words = f"{name.replace('_', ' ')}, {here:.3g} on average against {there:.3g}"
            found.append((size, words))
    curves = [type(each.recruitment.curve).__name__ for each in (stock, base)]
    if curves[0] != curves[1]:
        found = [f for f in found if not f[1].startswith("steepness")]
        found.append((0.0, "stock-recruit curve, {} against {}".format(*curves)))
    return found


def _assumed_values(assumed: Assumed) -> dict[str, Array]:
    names = ("natural_mortality", "weight", "maturity")
    values = {name: getattr(assumed.biology, name)[:, -1] for name in names}
    return values | {"steepness": np.asarray(shape_of(assumed.recruitment.curve))}


def _first_draws(stock: OperatingModel, replicates: int) -> Iterator[Sign]:
    """Whether the draws that are used once more than the others are a fair sample of them."""
    if not (extra := replicates % stock.draws):
        return
    used = np.arange(min(replicates, 100 * stock.draws + extra)) % stock.draws
    for name, values in arrays_by_draw(stock).items():
        means = values.reshape(len(values), -1).mean(axis=1)
        if len(means) == 1 or not (spread := means.std()) > 1e-9 * abs(means.mean()):
            continue
        by_chance = spread * np.sqrt((stock.draws - extra) / (stock.draws - 1) / extra)
        size = abs(means[used].mean() - means.mean()) / spread
        if abs(means[:extra].mean() - means.mean()) > 5 * by_chance and size > _MATTERS:
            yield "draws", size, (
                f"its {stock.draws:,} draws are in order, and {replicates:,} replicates favour the "
                f"first: {name} averages {means[used].mean():.3g} in the run, and "
                f"{means.mean():.3g} in all the draws. Shuffle them, or run a multiple of "
                f"{stock.draws:,} replicates"
            )  # fmt: skip


def _off_the_curve(stock: OperatingModel) -> Iterator[Sign]:
    deviations: Any = stock.recruitment.deviations
    yearly = False
    while isinstance(deviations, Scaled | YearClasses):
        deviations, yearly = deviations.within, yearly or isinstance(deviations, YearClasses)
    if not isinstance(deviations, Lognormal) or np.any(deviations.mean):
        return  # the level of the future has been chosen
    draw = np.arange(stock.draws)[:: -(-stock.draws // _DRAWS)]
    past = past_deviations(stock, draw)
    sigma, rho = (np.mean(for_replicates(v, draw)) for v in (deviations.sigma, deviations.rho))
    # The log of mean recruits, which no year without any, and no smoothing of history, can sway.
    level = np.median(np.log(np.exp(past).mean(axis=1)))
    miss = level - (not deviations.bias_correction) * sigma**2 / 2
    count = stock.years if yearly else past.shape[1]
    by_chance = np.sqrt(np.expm1(sigma**2) * (1 + rho) / (1 - rho) / count)
    if abs(miss) > max(np.log(_FAR_OFF), 3 * by_chance):
        yield "curve", abs(miss), (
            f"its past recruits average {np.exp(miss):.0%} of what its curve gives in the future. "
            f"Give the curve an R0 that suits them, or give Lognormal mean={miss:.2f} to keep the "
            "past's level"
        )  # fmt: skip


def _steers_by_truth(management: Management) -> bool:
    """Whether it may fish by the stock's own reference points."""
    return management.sees_truth and any(
        isinstance(rule, rules.ReferenceF | rules.SprRate | rules.EffortTarget)
        or getattr(rule, "measure", None) == "depletion"
        or not (rule is None or is_ours(rule))
        for rule in rules_within(management.rule)
    )


def _lasting_change(stock: OperatingModel, last: int, steered: bool) -> Iterator[Sign]:
    """Old points are a fair yardstick for a change for the worse, unless a rule is `steered`."""
    if stock.reference_years is not None:
        return
    then, for_good = (
        stock.points_of(slice(year, year + 1), stressed=True) for year in (last, stock.last_change)
    )
    f40, none = stock.references["f40"], np.zeros(stock.draws)

    def spr(points: Any) -> float:
        fished, unfished = (equilibrium(points.model, f).spawning_per_recruit for f in (f40, none))
        return (
            float(np.mean((fished / unfished)[~np.isnan(f40)])) if np.isfinite(f40).any() else 0.4
        )

    b0 = [float(np.mean(points["b0"] / stock.references["b0"])) for points in (then, for_good)]
    sizes = [
        max(abs(spr(p) / 0.4 - 1), abs(b - 1)) for p, b in zip((then, for_good), b0, strict=True)
    ]
    flatters = spr(then) < 0.4 * (1 - _MATTERS) or b0[0] > 1 + _MATTERS
    if min(sizes) > _MATTERS and (flatters or steered):
        yield "lasting", sizes[0], (
            f"its reference points ignore a lasting change: by the last year the old F40% leaves "
            f"{spr(then):.0%} of spawning per recruit, and B0 is {b0[0]:.0%} of the old. Give the "
            f"stock reference_years='each' to follow it, or ({stock.last_year}, {stock.last_year}) "
            "to keep the old points"
        )  # fmt: skip


def _idle(stock: OperatingModel) -> Iterator[Sign]:
    """Nothing in the data tells a year off from a fleet's end, or a season's."""
    pairs = zip(stock.fleets, resumed(stock), strict=True)
    if not (names := [old.name for old, new in pairs if new is not old]):
        return
    steps, draw = stock.biology.steps_per_year, np.arange(stock.draws)
    last = fleet_fishing(stock.fleets, steps, lambda values: values[:, : stock.years][:, -1:])
    share = 1 - ratio(yearly_f(stock.recent_model, draw, last)[:, 0], stock.recent_f, 1.0).mean()
    if share > _MATTERS:
        yield "idle", share, (
            f"fishing by {', '.join(names)} that stopped only in {stock.last_year} resumes in the "
            f"future, as {share:.0%} of F. Give the stock recent_years to choose: "
            f"({stock.last_year}, {stock.last_year}) if it has ended for good"
        )  # fmt: skip
