"""Small stocks and shortcuts that many tests share."""

import contextlib
import io
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

import mse
from mse import loop
from mse.cli import main
from mse.loop.management import Scenario
from mse.procedure import strategy_of
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.growth import logistic
from operating_models.dynamics.solve_f import fish_at
from operating_models.numerics.streams import Stream
from operating_models.simulation.future import launch
from operating_models.simulation.observer import Observer
from operating_models.simulation.operating_model import resolve

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
KINDS = {
    "annual": {},
    "two sexes": {"sexes": 2},
    "two fleets": {"fleets": 2},
    "seasonal": {"steps": 4},
    "quarterly ages": {"steps": 4, "every_step": True},
    "everything": {"steps": 4, "sexes": 2, "fleets": 2},
}


def make_stock(
    *, steps=1, sexes=1, fleets=1, every_step=False, years=20, f=0.2, sigma=0.4, **changes
):
    """A stock that starts unfished in 2000, with ages 1-8+ (or quarterly ages)."""
    ages = 1 + np.arange(8) / (steps if every_step else 1)
    rank = np.arange(1, 9)
    weight = (1 - np.exp(-0.3 * rank)) ** 3 * np.array([[3.0], [2.2]])[:sexes]
    biology = mse.Biology(
        ages=ages,
        sexes=sexes,
        steps_per_year=steps,
        natural_mortality=mse.by(
            np.array([0.25, 0.35][:sexes]) * (steps if every_step else 1), "sex"
        ),
        weight=mse.by(weight, "sex", "age"),
        maturity=logistic(rank, 3, 1.5),
        spawning_steps=tuple(range(steps)) if every_step else (steps // 2,),
        spawning_time=0.4,
    )
    season = np.tile(np.arange(1, steps + 1) / np.arange(1, steps + 1).sum(), years)
    fishing = f / fleets * season * np.repeat(np.linspace(0.5, 1, years), steps)
    all_fleets = (
        mse.Fleet(name="trawl", fishing=fishing, selectivity=logistic(rank, 2.5, 1.5)),
        mse.Fleet(
            name="net",
            fishing=fishing[::-1],
            selectivity=np.exp(-((rank - 5) ** 2) / 6),
            discard_selectivity=0.3 * (rank < 3),
            weight=1.1 * weight[0],
        ),
    )
    shares = np.full(steps, 1 / steps) if every_step else np.arange(steps) == 0
    stock = mse.Stock(
        name="test",
        first_year=2000,
        biology=biology,
        fleets=all_fleets[:fleets],
        recruitment=mse.Recruitment(
            mse.BevertonHolt(10_000.0, 0.75), mse.Lognormal(sigma, 0.4), shares=tuple(1.0 * shares)
        ),
        initial_numbers=0.0,
        recruits=10_000
        * np.tile(shares, years)
        * np.random.default_rng(1).lognormal(-(sigma**2) / 2, sigma, years * steps),
        sampling=mse.Sampling(indices=(mse.Index(cv=0.15, timing=0.5),)),
    )
    unfished = (
        10_000 * equilibrium(resolve(stock).references.model, np.zeros(1)).numbers_per_recruit[0, 0]
    )
    numbers = mse.by(unfished.reshape(sexes, -1), "sex", "age")
    return replace(stock, **{"initial_numbers": numbers} | changes)


def simulate(fishery, procedure, years, stream):
    """Each stock's record from the loop."""
    scenario = Scenario(tuple(map(resolve, fishery.stocks)), fishery.correlation, years)
    return loop.simulate(scenario, strategy_of(procedure), stream)


def run_loop(stock, procedure, years=5, replicates=4, seed=1, start=None):
    """One stock's record from the loop, without a results file."""
    start = stock.last_year + 1 if start is None else start
    stream = Stream(seed, np.arange(replicates))
    return simulate(mse.Fishery((stock,)), procedure, range(start, start + years), stream)[0]


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def command(*arguments):
    """Run `mse ...` in this process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    argv = mock.patch.object(sys, "argv", ["mse", *map(str, arguments)])
    with argv, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            status = stop.code or 0
    return Ran(status, out.getvalue(), err.getvalue())


def observe(stock, replicates=1, years=0, f=0.3, seed=1):
    """True populations fished at `f` for `years` after history, and all their data."""
    stream, stop = (
        Stream(seed, np.arange(replicates)),
        stock.steps + years * resolve(stock).model.steps,
    )
    truth = launch(resolve(stock), stream, stock.steps, stop)
    fish_at(resolve(stock).model, truth, stock.steps, stop, np.full((replicates, 1), f))
    return truth, Observer(resolve(stock), truth, stream.named("data"), stock.steps).before(stop)
