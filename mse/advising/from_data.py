"""Managers who have real data in place of simulated ones."""

from typing import Any

import numpy as np

from estimators.estimate import Estimator
from mse.advising.desk import FURTHEST, Desk, Request
from mse.advising.lags import RealData, as_allowed, end_of
from mse.loop.constraints import Quota
from mse.loop.fleets import Fleets
from mse.loop.logbook import Fished, Logbook
from mse.loop.management import Calendar, Management, Turn
from mse.loop.manager import Manager
from operating_models import (
    Assumptions,
    Biology,
    ConstantRecruitment,
    Fleet,
    InputError,
    Observations,
    Recruitment,
    Stock,
)
from operating_models.arrays import Array, ratio
from operating_models.components import check_steps
from operating_models.errors import check_whole
from operating_models.simulation.operating_model import resolve
from operating_models.simulation.regulations import Regulations, regulated


def desk_of_data(
    request: Request, estimator: Any, data: Observations, assumptions: Assumptions | None
) -> Desk:
    management, steps = request.in_force(estimator=estimator), data.steps_per_year
    check_steps("decision_steps, for these data,", management.decision_steps, steps)
    lag, end = management.data_lag, end_of(data.catch) or max(map(end_of, data.sources))
    if not end:
        raise InputError("the data have no catch, index or sample")
    last_year, year = data.first_year + (end - 1) // steps, request.year
    if year is None:  # with no lag, the first such decision that comes after the data
        is_past = management.decision_steps[request.decision] <= (end - 1) % steps
        year = last_year + (lag or is_past)
    check_whole("year", year, data.first_year + 1, last_year + max(lag, FURTHEST))

    class _Late(Calendar):
        """The gap to be crossed begins where the catches end, if that is sooner than it should."""

        def cutoff(self, turn: Turn, lag: int) -> int:
            return min(super().cutoff(turn, lag), end)

    start = (year - data.first_year) * steps
    calendar = _Late(data.first_year, steps, start, 1, management.decision_steps)
    turn = calendar.turns_of(0)[request.decision]
    seen, notes = as_allowed(data, management, Calendar(*calendar), turn)
    fleets = _fleets(data, management, assumptions)
    catch, guessed = _catches(request, data, fleets, calendar, turn)
    logbook = _logbook(catch, fleets, calendar, management, turn)
    if isinstance(estimator, Estimator):
        estimator = estimator.start(assumptions)  # type: ignore[arg-type]
    manager = Manager(management, calendar, fleets, logbook, estimator)
    notes += request.remind(manager, turn)
    return Desk(manager, RealData(seen), turn, notes, guessed)


def _fleets(data: Observations, management: Management, assumptions: Assumptions | None) -> Fleets:
    """Only the season is known of them: that of the last whole year with any catch.

    As in a stock, a step that was then idle counts as it did the year before.
    """
    steps = data.steps_per_year
    years = data.catch.values[0, : data.steps // steps * steps].reshape(-1, steps)
    fished = years[years.sum(axis=1) > 0][-2:]
    season = np.where(fished[-1] > 0, fished[-1], fished[0]) if len(fished) else np.ones(steps)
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


def _catches(
    request: Request, data: Observations, fleets: Fleets, calendar: Calendar, turn: Turn
) -> tuple[Array, int | None]:
    """By step, up to the decision, and the first year in which they are a guess.

    After the data, advice is taken as caught. Where there is none, the year before repeats.
    """
    steps, cutoff = data.steps_per_year, calendar.cutoff(turn, request.management.data_lag)
    catch, guessed = np.full(turn.start, np.nan), None
    catch[: data.steps] = data.catch.values[0, : turn.start]
    usual = np.array([fleets.share_of_year(Turn(0, 0, t, t + 1)) for t in range(steps)])
    for year in range((cutoff - calendar.start) // steps - 1, 0):
        for period in calendar.turns_of(year):
            known, after = request.caught(calendar.year_of(period)), max(period.start, cutoff)
            if known is not None and after < period.stop:
                shares = usual[np.arange(period.start, period.stop) % steps]
                left = known * shares.sum() - np.nansum(catch[max(period.start, 0) : after])
                shares = shares[after - period.start :]
                catch[after : period.stop] = max(left, 0.0) * ratio(
                    shares, shares.sum(), 1 / len(shares)
                )
    for t in np.flatnonzero(np.isnan(catch)):
        catch[t] = catch[t - steps] if t >= steps else 0.0
        if t >= cutoff and guessed is None:
            guessed = data.first_year + int(t) // steps
    return catch, guessed


def _logbook(
    catch: Array, fleets: Fleets, calendar: Calendar, management: Management, turn: Turn
) -> Logbook:
    """The fleets have landed these catches in equal parts, with an effort of 1."""
    count, past, turns = len(fleets.names), slice(calendar.start), calendar.turns()
    landings = np.repeat(catch[None, :, None] / count, count, axis=2)
    usual = np.stack([fleets.pattern_over(Turn(0, 0, t, t + 1)) for t in range(turn.start)], 1)
    fishing, f = usual * fleets.recent_f, fleets.recent_f
    book = Logbook(fleets, calendar, management, landings[:, past], fishing[:, past], f[0], np.nan)
    for earlier in turns[: turns.index(turn)]:
        span = slice(earlier.start, earlier.stop)
        quota = Quota(taken := landings[:, span].sum(axis=1), taken + np.inf)
        fished = Fished(landings[:, span], fishing[:, span], f, np.zeros(1, bool), np.zeros(1))
        book.note(quota, quota, fished, earlier)
    return book
