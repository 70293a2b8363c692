"""A management procedure: an estimator, a rule, and the limits around them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields

import numpy as np

from estimators.estimate import Estimator
from estimators.shortcut import PerfectInformation, Shortcut
from harvest_rules.advice import Rule
from harvest_rules.threshold import Measure, check_level
from mse.loop.management import Adjust, AnyEstimator, Management, Strategy
from mse.start import Start
from mse.zoning import Zoning
from operating_models.arrays import settle
from operating_models.errors import (
    MOST_YEARS,
    InputError,
    check_built,
    check_choice,
    check_number,
    check_range,
    check_whole,
)
from operating_models.simulation.regulations import Regulations

_BY_STOCK = ("rule", "estimator", "minimum_size", "start", "adjust", "zoning")


@dataclass(frozen=True, eq=False)
class ByStock:
    """A mixed fishery's estimators, as a procedure keeps them."""

    estimators: Mapping[str, AnyEstimator]


@dataclass(frozen=True, eq=False)
class Procedure:
    """A management procedure: a rule, the estimator that feeds it, and the limits around them.

    At each decision the estimator reads the data, and the rule turns its estimate into advice. Then
    `max_change`, `floor` and `cap` apply, in that order. A closure overrides all three, but a rule
    that merely returns 0 is limited like any other.

    In a mixed fishery, `rule`, `estimator`, `minimum_size`, `start`, `adjust` and `zoning` may each
    be a dict by stock.

    Parameters
    ----------
    rule
        One of ours, such as `SprRate`, or any function of an `Estimate` that returns tonnes or an
        `Advice`.
    estimator
        Such as `CatchAtAge`, or a function of `Observations`. By default the rule is given the
        truth, which no manager has.
    data_lag
        The data run through this many years ago. 1 is last year, and 0 the step just ended.
    interval
        Years between assessments. Advice is held between them.
    decision_steps
        The steps of the year, from 0, in which advice is given. Each holds until the next, so a
        season may cross the new year.
    max_change
        The most that advice may move from that of a year before: a share such as 0.15, or (down,
        up). The first change is from history's last catch or effort. It does not apply after advice
        of zero.
    lapse_below
        `max_change` does not apply while the estimated `lapse_measure` is below this.
    lapse_measure
        A quantity of the estimate, or a function of it, as in `Threshold`.
    floor, cap
        The least and the most that may be advised, in tonnes a year.
    fallback
        What happens when a fit fails: "last_advice" is repeated, or the fishery must "close".
    max_effort
        Fleets stop at this multiple of their recent effort, even with quota left.
    shares
        Each fleet's share of the catch, by name. By default fleets keep their recent shares of F.
    closed_steps
        The steps of the year, from 0, in which nobody fishes.
    minimum_size
        Shorter fish are released. It is in the units of the stock's `length`.
    release_mortality
        The share of released fish that die.
    stay_closed
        Whether a closure lasts until the year's end.
    mixed
        In a mixed fishery, "weakest" is one effort, which stops when the first stock's advice is
        used up. "each" takes a separate quota of each stock.
    index_lags
        A lag of their own for some indices, as in ``{"survey": 0}``. With 0, a decision also sees a
        survey made at the very start of its own step.
    reopen_share
        `max_change` never holds the advice under this share of the rule's, so that a fishery that
        was all but closed can reopen. By default 0, and a run warns if that locks the catch in.
    spread
        How a yearly amount is shared among several decisions: "even", by their length, or by
        "season", as the fleets' fishing is. By default "even", and a run warns if that misleads.
    start
        A `Start`: the quota in force, known catches, and the year of the first decision.
    adjust
        A function of the estimate and the quota that gives the catch aimed at, such as
        `BankAndBorrow`. It is also called between assessments, for an interim rule. Later limits on
        change refer to the quota before it.
    zoning
        A `Zoning`, which closes areas or shares the quota among them.

    Examples
    --------
    F40%, from an assessment every second year, with changes of at most 15%:

    >>> procedure = mse.Procedure(mse.SprRate(0.4), mse.CatchAtAge(), interval=2, max_change=0.15)
    """

    rule: Rule | Mapping[str, Rule]
    estimator: AnyEstimator | Mapping[str, AnyEstimator] | ByStock = PerfectInformation()  # noqa: RUF009
    _: KW_ONLY
    data_lag: int = 1
    interval: int = 1
    decision_steps: tuple[int, ...] = (0,)
    max_change: float | tuple[float, float] | None = None
    lapse_below: float | None = None
    lapse_measure: Measure = "depletion"
    floor: float | None = None
    cap: float | None = None
    fallback: str = "last_advice"
    max_effort: float | None = None
    shares: Mapping[str, float] | None = None
    closed_steps: tuple[int, ...] = ()
    minimum_size: float | Mapping[str, float] | None = None
    release_mortality: float = 0.0
    stay_closed: bool = False
    mixed: str = "weakest"
    index_lags: Mapping[str, int] | None = None
    reopen_share: float | None = None
    spread: str | None = None
    start: Start | Mapping[str, Start] | None = None
    adjust: Adjust | Mapping[str, Adjust] | None = None
    zoning: Zoning | Mapping[str, Zoning] | None = None

    def __post_init__(self) -> None:
        self._check_parts()
        check_whole("data_lag", self.data_lag, 0, MOST_YEARS)
        if self.index_lags is not None:
            if not isinstance(self.index_lags, Mapping):
                raise InputError(
                    f"index_lags go by name, as in {{'survey': 0}}, not {self.index_lags!r}"
                )
            for name, lag in self.index_lags.items():
                check_whole(f"the lag of {name!r}", lag, 0, MOST_YEARS)
            settle(self, index_lags=dict(self.index_lags))
        check_choice("spread", self.spread, (None, "even", "season"))
        check_whole("interval", self.interval, 1)
        check_choice("fallback", self.fallback, ("last_advice", "close"))
        check_choice("mixed", self.mixed, ("weakest", "each"))
        for name in ("decision_steps", "closed_steps"):
            if np.ndim(getattr(self, name)) != 1:
                raise InputError(f"{name} must be a list of steps, not {getattr(self, name)!r}")
            settle(self, **{name: tuple(getattr(self, name))})
        for step in self.closed_steps:
            check_whole("closed_steps", step)
        # A closed season may run over the new year, and be written in that order.
        settle(self, closed_steps=tuple(sorted(self.closed_steps)))
        self._check_measures()
        for start in _each(self.start):
            if not isinstance(start, Start):
                raise InputError(f"start must be an mse.Start, not {start!r}")
        for zoning in _each(self.zoning):
            if not isinstance(zoning, Zoning):
                raise InputError(f"zoning must be an mse.Zoning, not {zoning!r}")
            if zoning.shares and self.shares:
                raise InputError("a quota is shared among fleets or among areas, not both")
        for adjust in _each(self.adjust):
            check_built(adjust)
            if not callable(adjust):
                raise InputError(f"adjust is a function of an estimate and a quota, not {adjust!r}")
        if self.max_change is not None:
            check_range("max_change", self.max_change, at_least=0)
            if np.shape(self.max_change) not in ((), (2,)):
                raise InputError("max_change is one share, or a pair: down and up")
            check_range("max_change, a share,", np.ravel(self.max_change)[0], at_most=1)
        if self.lapse_below is not None:
            check_level("lapse_below", self.lapse_below, self.lapse_measure)
            if self.max_change is None:
                raise InputError("lapse_below needs a max_change to lapse")
        if self.reopen_share is not None:
            check_number("reopen_share", self.reopen_share, at_least=0, at_most=1)
            if self.max_change is None:
                raise InputError("reopen_share needs a max_change to override")
        if self.floor is not None:
            check_number("floor", self.floor, at_least=0)
        if self.cap is not None:
            check_number("cap", self.cap, at_least=self.floor or 0)

    def _check_measures(self) -> None:
        if self.max_effort is not None:
            check_number("max_effort", self.max_effort, at_least=0)
        if self.shares is not None:
            if not isinstance(self.shares, Mapping):
                raise InputError(
                    f"shares go by fleet, as in {{'trawl': 0.6, ...}}: {self.shares!r}"
                )
            check_range("shares", list(self.shares.values()), at_least=0)
            if abs((total := sum(self.shares.values())) - 1) > 1e-9:
                raise InputError(f"shares must sum to 1, not {total:g}")
            settle(self, shares=dict(self.shares))
        check_number("release_mortality", self.release_mortality, at_least=0, at_most=1)
        if (size := self.minimum_size) is not None:
            for one in size.values() if isinstance(size, Mapping) else [size]:
                check_number("minimum_size", one, at_least=0)
        elif self.release_mortality:
            raise InputError("release_mortality needs a minimum_size")
        check_choice("stay_closed", self.stay_closed, (True, False))
        if self.stay_closed and len(self.decision_steps) == 1:
            raise InputError("stay_closed needs more than one of decision_steps")

    def _check_parts(self) -> None:
        if isinstance(self.estimator, Mapping):
            settle(self, estimator=ByStock(dict(self.estimator)))
        rules = list(self.rule.values()) if isinstance(self.rule, Mapping) else [self.rule]
        given = self.estimator
        estimators = list(given.estimators.values()) if isinstance(given, ByStock) else [given]
        for part in (*rules, *estimators):
            check_built(part)
        if any(_is_estimator(r) and not callable(r) for r in rules) or any(
            map(_is_our_rule, estimators)
        ):
            raise InputError(
                "a procedure takes a rule and then an estimator, as in "
                "Procedure(SprRate(0.4), CatchAtAge())"
            )
        if not rules or not all(map(callable, rules)):
            raise InputError(f"a rule is a function of an estimate, not {self.rule!r}")
        for estimator in estimators:
            if not _is_estimator(estimator) and not callable(estimator):
                raise InputError(
                    "an estimator is like CatchAtAge(), or a function of observations, not "
                    f"{estimator!r}"
                )


def strategy_of(procedure: Procedure) -> Strategy:
    """The procedure as the loop runs it."""
    given = dict(vars(procedure))
    if isinstance(procedure.estimator, ByStock):
        given["estimator"] = procedure.estimator.estimators
    by_stock = {k: given[k] for k in _BY_STOCK if isinstance(given[k], Mapping)}

    def management(stock: str | None) -> Management:
        own = given | {name: values.get(stock) for name, values in by_stock.items()}
        own["index_lags"] = procedure.index_lags or {}
        own["shares"] = tuple((procedure.shares or {}).items()) if own["rule"] is not None else ()
        zoning = own["zoning"] or Zoning()
        own["closed_areas"], own["displaced"] = tuple(zoning.closed.items()), zoning.displaced  # type: ignore[union-attr]
        own["area_shares"] = tuple(zoning.shares.items()) if own["rule"] is not None else ()
        own["regulations"] = Regulations(*(own[name] for name in Regulations._fields))
        return Management(**{f.name: own[f.name] for f in fields(Management)})

    named = {stock: management(stock) for values in by_stock.values() for stock in values}
    return Strategy(management(None), named, procedure.mixed == "weakest")


def _each(part: object) -> list[object]:
    """A setting that may go by stock."""
    return list(part.values()) if isinstance(part, Mapping) else [part] * (part is not None)


def _is_estimator(part: object) -> bool:
    return isinstance(part, Estimator | PerfectInformation | Shortcut)


def _is_our_rule(part: object) -> bool:
    return type(part).__module__.startswith("harvest_rules.")
