"""Signs, in what a procedure did, that its scores are not those of the rule that was meant."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

import harvest_rules as rules
from mse.checks.after import has_wrong_unit
from mse.checks.before import amount, is_ours, rules_within
from mse.checks.finding import Finding
from mse.checks.scenarios import Sign
from mse.loop.fleets import Fleets
from mse.loop.management import Calendar, Management
from mse.metrics import Outcomes, estimate_errors
from mse.plan import First, Plan
from mse.running.trial import until_broken
from mse.scoring.stored import first_of
from mse.variables import Bound
from operating_models.arrays import Array, ratio
from operating_models.simulation.future import of_curve
from operating_models.simulation.operating_model import OperatingModel
from operating_models.simulation.regulations import regulated

WRONG = 0.3  # an estimator's error
_LONG = 5  # years
_OFTEN, _SOME = 0.1, 0.05  # of years or of catch, and of replicates


class _Run(NamedTuple):
    stock: OperatingModel
    by: Management
    o: Outcomes


def in_procedures(
    plan: Plan, data: xr.Dataset, slipped: Collection[str | None], first: First | None = None
) -> Iterator[Finding]:
    """A procedure with a slip in it, such as a wrong unit, has been warned of enough."""
    checks = (_wrong, _frozen, _never_reopened, _locked_in, _ceiling, _dead_season, _unused, _sunk)
    procedures = [p for p in data["procedure"].values.tolist() if p not in slipped]
    first, found = first or first_of(data), {name: list[Finding]() for name in procedures}
    for name in plan.scenarios:
        scenario = plan.use(name)
        for label, stock in zip(scenario.labels(name), scenario.stocks, strict=True):
            for procedure in procedures:
                run = _Run(
                    stock, plan.procedures[procedure].of(stock.name), first(label, procedure)
                )
                where = f"procedure {procedure!r} on {label!r}"
                signs = () if has_wrong_unit(run.o) else (s for check in checks for s in check(run))
                found[procedure] += [
                    Finding(k, size, where, w) for k, size, w in until_broken(signs)
                ]
    for each in found.values():
        yield from each


def _innermost(run: _Run) -> object:
    return list(rules_within(run.by.rule))[-1]


def _wrong(run: _Run) -> Iterator[Sign]:
    """The shortcut's error is the user's own choice."""
    errors = estimate_errors(run.o)
    if run.by.sees_truth or not (errors := errors[~np.isnan(errors)]).size:
        return
    if (size := abs(errors).mean()) > WRONG:
        what = "F" if np.isnan(run.o.estimated_biomass).all() else "biomass"
        yield "wrong", size, (
            f"the estimated {what} is out by {size:.0%} on average, with a bias of "
            f"{errors.mean():+.0%}. The scores are the estimator's as much as the rule's: check "
            "its settings and the stock's sampling, and run the rule with mse.Shortcut beside it"
        )  # fmt: skip


def _frozen(run: _Run) -> Iterator[Sign]:
    o, rule = run.o, _innermost(run)
    if rule is None or isinstance(rule, rules.ConstantCatch | rules.ConstantEffort):
        return
    if run.by.sees_truth and not is_ours(rule):
        return
    if isinstance(rule, rules.IcesRule) and rule.control == "effort":  # a fixed F is a fixed effort
        return
    # The first decisions still read history's data, and after a shortfall the last catch moves.
    short = np.nansum(o.shortfall + o.forgone, axis=2) > 0
    years = np.where(short.any(axis=1), short.argmax(axis=1) + 1, len(o.year))[:, None]
    year = np.arange(len(o.year))
    judged = (year >= years // 3) & (year < years)

    def is_constant(catch: Array, effort: Array, among: Array) -> Array:
        total = np.nan_to_num(np.where(np.isnan(catch), effort, catch)).sum(axis=2)
        low, high = np.where(among, total, np.inf).min(axis=1), (among * total).max(axis=1)
        return (high - low <= 1e-9 * high) & (high > 0)

    same = is_constant(o.advice, o.advised_effort, judged)
    same &= judged.sum(axis=1) > 2 * run.by.interval
    swing = np.median(ratio(o.biomass.max(axis=1), o.biomass.min(axis=1), 1.0))
    if same.mean() < 0.75 or swing < 1.2 or (o.fit_failed == 1).mean() > 0.5:
        return
    assessed = judged & (year % run.by.interval == 0)
    cause = (
        "The index stays where the rule is flat: move its trigger or its limit"
        if isinstance(rule, rules.IndexHockeyStick)
        else "The years that the rule reads may hold no data: widen them, or sample more often"
    )
    if is_constant(o.raw_advice, o.raw_effort, assessed)[same].mean() <= 0.5:
        cause = "Its floor, cap, max_change or max_effort always overrides the rule: loosen that"
    yield "frozen", swing, (
        f"the advice never answered the data in {same.mean():.0%} of replicates, while the biomass "
        f"moved by a factor of {swing:.1f}. {cause}"
    )  # fmt: skip


def _never_reopened(run: _Run) -> Iterator[Sign]:
    o, rule = run.o, _innermost(run)
    means_none = any(getattr(rule, name, None) == 0 for name in ("catch", "effort", "f", "rate"))
    if rule is None or means_none or len(o.year) < _LONG:
        return
    nothing = ((o.advice == 0) | (o.advised_effort == 0) | np.isnan(o.taken)).all(axis=2)
    shut = nothing[:, -_LONG:].all(axis=1)
    # A closure on a fair estimate is what the rule is for, however high its bar.
    fair = run.by.sees_truth | (abs(estimate_errors(o)[:, -1]) < 2 * WRONG)
    shut &= ~(fair & (o.constraint[:, -1] == Bound.CLOSURE)).any(axis=1)
    if run.by.sees_truth:
        shut &= ~(nothing[:, 0] & (o.catch_before[:, 0] != 0))  # a rule that never meant to fish
    healthy = (o.spawning_output > o.target)[:, -3:].all(axis=1)
    if (share := (shut & healthy).mean()) > _SOME:
        yield "shut", share, (
            f"in {share:.0%} of replicates the fishery never reopened, though the stock ended "
            "above its target. A closure ends the data, or the catch, that the rule needs: give "
            "the procedure a floor, or have the rule advise a little fishing in place of none"
        )  # fmt: skip


def _locked_in(run: _Run) -> Iterator[Sign]:
    o = run.o
    if run.by.max_change is None or run.by.reopen_share is not None:
        return
    low = (o.advice < o.raw_advice / 4) | (o.advised_effort < o.raw_effort / 4)
    years = (low & (o.constraint == Bound.MAX_INCREASE)).any(axis=2).sum(axis=1) * run.by.interval
    if (share := (years >= _LONG).mean()) > _SOME:
        yield "locked", share, (
            f"in {share:.0%} of replicates max_change held the advice under a quarter of the "
            f"rule's for {_LONG} years or more. Give the procedure reopen_share=0.5 to let the "
            "fishery reopen, or 0 to keep this"
        )  # fmt: skip


def _ceiling(run: _Run) -> Iterator[Sign]:
    """A quota on a collapsed stock meets any ceiling, and its risks already say so."""
    o = run.o
    matters = np.isnan(o.advice) | (o.spawning_output >= o.limit)[..., None]
    if (share := ((o.constraint == Bound.MAX_F) & matters).any(axis=2).mean()) > _OFTEN:
        yield "ceiling", share, (
            f"in {share:.0%} of years F was held at the stock's max_f, {run.stock.max_f:g} a year, "
            "so that and not the advice set the catch. Raise max_f, or give the procedure the "
            "max_effort that the fleets really have"
        )  # fmt: skip


def _dead_season(run: _Run) -> Iterator[Sign]:
    o, steps, decisions = run.o, run.stock.biology.steps_per_year, run.by.decision_steps
    if len(decisions) == 1 or run.by.spread is not None or not np.nansum(o.advice):
        return
    first = int(o.year[0])
    stock = regulated(run.stock, run.by.regulations, first)
    calendar = Calendar(stock.first_year, steps, (first - stock.first_year) * steps, 1, decisions)
    season = np.array(list(map(Fleets(stock, np.arange(1)).share_of_year, calendar.turns_of(0))))
    length = np.diff([*decisions, steps + decisions[0]]) / steps
    advised = np.nansum(o.advice, axis=(0, 1))[: len(decisions)] / np.nansum(o.advice)
    dead = (season < length / 4) & (advised > length / 2)
    if (share := advised[dead].sum()) > _OFTEN and (advised < 2 * length).all():
        yield "season", share, (
            f"{share:.0%} of the advised catch falls in steps that have {season[dead].sum():.0%} "
            "of the fleets' usual fishing. Give the procedure spread='season', or 'even' to keep "
            "this"
        )  # fmt: skip


def _unused(run: _Run) -> Iterator[Sign]:
    """A quota that nothing stopped, yet was not taken, went to a fleet that was not at sea."""
    o = run.o
    stopped = (Bound.MAX_EFFORT, Bound.OUT_OF_SEASON, Bound.OTHER_STOCK, Bound.OTHER_CLOSED)
    lost = np.nansum(o.forgone[~np.isin(o.constraint, stopped) & ~np.isnan(o.advice)])
    if (share := float(ratio(lost, lost + o.catch.sum()))) > _OFTEN:
        yearly = amount(lost / o.catch.size)
        cause = (
            "whose areas were closed. Give them no share while they cannot fish"
            if run.by.regulations.closed_areas
            else "that do not fish at that time. Give the stock recent_years in which they fished, "
            "or advise them nothing then"
        )
        words = f"{share:.0%} of the quota, {yearly} t a year, went to fleets {cause}"
        yield "unused", share, words


def _sunk(run: _Run) -> Iterator[Sign]:
    stock, o = run.stock, run.o
    measures = [getattr(rule, "measure", "") for rule in rules_within(run.by.rule)]
    measures += [run.by.lapse_measure] * (run.by.lapse_below is not None)
    if stock.unfished_recruits or not (stock.dynamic_b0 or "dynamic_depletion" in measures):
        return
    draw = np.arange(len(o.catch)) % stock.draws
    fished, unfished = (_recruits(stock, draw, spawning) for spawning in (o.spawning_output, o.b0))
    if (loss := 1 - float(np.median(ratio(fished, unfished, 1.0)))) > _OFTEN:
        yield "sunk", loss, (
            f"fishing costs {loss:.0%} of the recruits, and dynamic B0 sinks with them, which "
            "hides that loss. Give the stock unfished_recruits='curve', or 'same' to keep this"
        )  # fmt: skip


def _recruits(stock: OperatingModel, draw: Array, spawning: Array) -> Array:
    return of_curve(stock, draw, spawning[:, -_LONG:]).mean(axis=1)
