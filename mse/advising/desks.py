"""Managers as they stand at a real decision, with real data in place of simulated ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from estimators.estimate import Estimator
from estimators.shortcut import PerfectInformation
from mse.loop.constraints import Quota
from mse.loop.fleets import Fleets
from mse.loop.logbook import Fished, Logbook
from mse.loop.management import Calendar, Management, Scenario, Turn
from mse.loop.manager import Manager, Source
from mse.loop.monitoring import Monitor, manager_of
from mse.loop.truth import Truth
from mse.start import Start
from operating_models import (
    Assumptions,
    Biology,
    ConstantRecruitment,
    Fleet,
    Implementation,
    InputError,
    Lognormal,
    Observations,
    Recruitment,
    Stock,
)
from operating_models.arrays import Array
from operating_models.components import check_steps
from operating_models.errors import check_choice, check_whole
from operating_models.numerics.streams import Stream
from operating_models.observations import Series
from operating_models.simulation.operating_model import resolve
from operating_models.simulation.regulations import Regulations, regulated

PastAdvice = float | Mapping[int, float] | None
_FURTHEST = 10  # years after the data


class Desk(NamedTuple):
    manager: Manager
    source: Source
    turn: Turn
    notes: list[str]
    knows_last: bool  # whether the last advice was given
    guessed: str  # the catches that had to be assumed, if any


class _Real(NamedTuple):
    data: Observations

    def observe(self, turn: Turn) -> Observations:
        return self.data

    def samples(self, turn: Turn) -> Observations:
        return self.data


def desk_of_stock(
    management: Management, stock: Stock, year: int | None, decision: int, advice: PastAdvice
) -> Desk:
    """Each draw of an assessment, carried to the decision with the recruits that it expects."""
    first = stock.last_year + 1
    check_whole("year, after the stock's history,", year := year or first, first, first + _FURTHEST)
    check_steps("decision_steps", management.decision_steps, stock.biology.steps_per_year)
    recruitment = replace(stock.recruitment, deviations=Lognormal(0.0))
    calm = replace(
        stock, recruitment=recruitment, variability=None, implementation=Implementation()
    )
    own = replace(management, estimator=PerfectInformation(), data_lag=1, start=_cycle(management))
    scenario = Scenario((resolve(calm),), np.ones((1, 1)), range(first, year + 1))
    truth = Truth(scenario, 0, own, Stream(1, np.arange(stock.draws)))
    manager, turn = manager_of(truth, own), truth.calendar.turns_of(year - first)[decision]
    known, guessed = _by_year(management, advice, first, year), ""
    for earlier in truth.calendar.turns()[: truth.calendar.turns().index(turn)]:
        catch = np.full((stock.draws, 1), np.nan)
        if (when := first + earlier.year) in known and when < year:
            catch[:] = known[when] * truth.fleets.share_of_year(earlier)
        else:
            catch[:, 0], guessed = manager.logbook.last_catch(earlier), guessed or str(when)
        quota = Quota(catch, catch + np.inf)
        manager.hear(quota, truth.fish(truth.attempt(quota, earlier), earlier), earlier)
    has_last = _recall_advice(manager, turn, advice, management)
    return Desk(manager, Monitor(truth, own), turn, [], has_last, guessed)


def desk_of_data(
    management: Management,
    data: Observations,
    assumptions: Assumptions | None,
    year: int | None,
    decision: int,
    advice: PastAdvice,
) -> Desk:
    steps, lag = data.steps_per_year, management.data_lag
    check_steps("decision_steps, for these data,", management.decision_steps, steps)
    end = _end(data.catch) or max(map(_end, data.sources))
    if not end:
        raise InputError("the data have no catch, index or sample")
    last_year = data.first_year + (end - 1) // steps
    year = year or last_year + (lag or end % steps == 0)
    check_whole("year", year, data.first_year + 1, last_year + max(lag, _FURTHEST))

    class _Known(Calendar):
        def cutoff(self, turn: Turn, lag: int) -> int:
            return min(super().cutoff(turn, lag), end)

    calendar = _Known(
        data.first_year, steps, (year - data.first_year) * steps, 1, management.decision_steps
    )
    turn, notes = calendar.turns_of(0)[decision], list[str]()
    seen = _as_allowed(data, management, Calendar(*calendar), turn, end, notes)
    known = _by_year(management, advice, data.first_year, year)
    fleets = _fleets(data, management, assumptions)
    landings, guessed = _landings(data, known, calendar.cutoff(turn, lag), turn, fleets, calendar)
    usual = np.stack([fleets.pattern_over(Turn(0, 0, t, t + 1)) for t in range(turn.start)], 1)
    fishing, past = usual * fleets.recent_f, slice(calendar.start)
    own = replace(management, start=_cycle(management))
    logbook = Logbook(
        fleets, calendar, own, landings[:, past], fishing[:, past], fleets.recent_f[0], np.nan
    )
    for earlier in calendar.turns()[: calendar.turns().index(turn)]:
        span = slice(earlier.start, earlier.stop)
        quota = Quota(catch := landings[:, span].sum(axis=1), catch + np.inf)
        fished = Fished(
            landings[:, span], fishing[:, span], fleets.recent_f, np.zeros(1, bool), np.zeros(1)
        )
        logbook.note(quota, quota, fished, earlier)
    assessor: Any = management.estimator
    if isinstance(assessor, Estimator):
        assessor = assessor.start(assumptions)  # type: ignore[arg-type]
    manager = Manager(own, calendar, fleets, logbook, assessor)
    has_last = _recall_advice(manager, turn, advice, management)
    return Desk(manager, _Real(seen), turn, notes, has_last, guessed)


def _cycle(management: Management) -> Start:
    return Start(cycle=management.start.cycle if management.start else None)


def _by_year(management: Management, advice: PastAdvice, first: int, year: int) -> dict[int, float]:
    """The yearly catches that are known or were advised. One number stands for every year."""
    known = dict(management.start.catches) if management.start else {}
    if isinstance(advice, Mapping):
        return {**advice, **known}
    if advice is None or len(management.decision_steps) > 1:
        return known
    return dict.fromkeys(range(first, year), advice) | known


def _recall_advice(manager: Manager, turn: Turn, advice: PastAdvice, given: Management) -> bool:
    """Put the last advice where the loop would have written it."""
    book, year, last = manager.logbook, manager.calendar.year_of(turn), advice
    book.advice = []
    if isinstance(advice, Mapping):
        if not (earlier := sorted(when for when in advice if when < year)):
            raise InputError(f"last_advice has no year before {year}")
        if len(given.decision_steps) > 1:
            raise InputError(
                "with several decisions a year, last_advice is this period's, a number"
            )
        book.advice = [np.full(manager.replicates, advice[when]) for when in earlier[:-1]]
        last = advice[earlier[-1]]
    if last is None and given.start and given.start.quota is not None:
        book.refer_to(turn, given.start.quota * (turn.stop - turn.start) / manager.calendar.steps)
    elif last is not None:
        book.refer_to(turn, last)
        book.advice.append(book.last_catch(turn))
    return last is not None


def _end(series: Series) -> int:
    """The step after its last datum."""
    has = ~np.isnan(series.values[0])
    for counts in (series.at_age, series.at_length):
        has = has | (counts is not None and (counts[0] > 0).any(axis=1))
    return int(np.flatnonzero(has)[-1]) + 1 if has.any() else 0


def _as_allowed(
    data: Observations,
    management: Management,
    calendar: Calendar,
    turn: Turn,
    end: int,
    notes: list[str],
) -> Observations:
    """The data that the procedure was evaluated with: none newer than its lags."""
    for name in management.index_lags:
        check_choice("an index given a lag", name, [series.name for series in data.indices])
    sources, newer, steps = [], [], data.steps_per_year
    for series in data.sources:
        lag = management.index_lags.get(series.name, management.data_lag)
        stop = calendar.cutoff(turn, lag)
        stop += lag == 0 and series.name in management.index_lags and series.timing == 0
        cut = {
            n: np.array(v)
            for n in ("values", "at_age", "at_length")
            if (v := getattr(series, n)) is not None
        }
        for name, values in cut.items():
            values[:, stop:] = np.nan if name == "values" else 0.0
        sources.append(replace(series, **cut))  # type: ignore[arg-type]
        if stop < _end(series) and stop < calendar.start:
            newer.append(f"{series.name} after {data.first_year + (stop - 1) // steps}")
    if newer:
        notes.append(f"the procedure's lags leave out {', '.join(newer)}")
    if end < (due := calendar.cutoff(turn, management.data_lag)):
        ends, wanted = (data.first_year + (t - 1) // steps for t in (end, due))
        notes.append(
            f"the data end in {ends}, {due - end} step(s) short of the {wanted} that data_lag="
            f"{management.data_lag} was evaluated with"
        )
    if not (stop := max(map(_end, sources))):
        raise InputError("no data are as old as the procedure's lag; check year")
    return replace(data, catch=sources[0], indices=tuple(sources[1:])).before(stop)


def _fleets(data: Observations, management: Management, assumptions: Assumptions | None) -> Fleets:
    """Only the season is known of them: that of the last whole year with any catch."""
    steps = data.steps_per_year
    years = data.catch.values[0, : data.steps // steps * steps].reshape(-1, steps)
    season = [np.ones(steps), *years[years.sum(axis=1) > 0]][-1]
    shares = management.regulations.shares or management.regulations.area_shares
    names = [name for name, _ in shares] or ["all fleets"]
    fishing = 0.1 * season / season.sum()
    stand_in = Stock(
        name="the stock",
        first_year=data.first_year,
        biology=Biology(
            ages=[1, 2], natural_mortality=1, weight=1, maturity=1, steps_per_year=steps
        ),
        fleets=tuple(Fleet(fishing=fishing, selectivity=1, name=name) for name in names),
        recruitment=Recruitment(ConstantRecruitment(1.0)),
        initial_numbers=1,
        recruits=np.ones(steps),
        max_f=assumptions.max_f if assumptions else 3.0,
    )
    closed = Regulations(management.regulations.closed_steps, shares=tuple(shares))
    return Fleets(regulated(resolve(stand_in), closed, data.first_year), np.arange(1))


def _landings(
    data: Observations,
    known: Mapping[int, float],
    cutoff: int,
    turn: Turn,
    fleets: Fleets,
    calendar: Calendar,
) -> tuple[Array, str]:
    """By (1, step, fleet), up to the decision. After the data, advice is taken as caught."""
    steps, catch, guessed = data.steps_per_year, np.full(turn.start, np.nan), ""
    catch[: data.steps] = data.catch.values[0, : turn.start]
    for t in range(turn.start):
        year = data.first_year + t // steps
        if t >= cutoff and year in known and t < calendar.start:
            catch[t] = known[year] * fleets.share_of_year(Turn(0, 0, t, t + 1))
        elif np.isnan(catch[t]):
            catch[t] = catch[t - steps] if t >= steps else 0.0
            guessed = guessed or (str(year) if t >= cutoff else "")
    return np.repeat(catch[None, :, None] / len(fleets.names), len(fleets.names), axis=2), guessed
