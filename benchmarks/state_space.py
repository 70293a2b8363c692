"""Warm state-space refits against TMB with random effects, on data of North Sea cod's size."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import mse
from benchmarks.against_tmb import compare, compiled, their_fits
from benchmarks.measures import Refit, Row, Watched
from estimators.state_space import kernel
from validation.state_space import assumptions, simulated

AGES, REPLICATES, YEARS = 6, 16, range(52, 56)
TARGETS = {"plain": 50, "preconditioned": None}


def rows() -> Iterator[Row]:
    library, data = compiled("state_space"), simulated(YEARS[-1], AGES, REPLICATES, surveys=2)[1]

    def refits(keep: bool) -> list[Refit]:
        watched = Watched(mse.StateSpace(), keep)
        assess = watched.start(assumptions(AGES))
        for years in range(YEARS.start - 1, YEARS.stop):
            assess(data.before(years))
        if keep and len(watched.log) != len(YEARS) + 1:
            raise SystemExit("Our fits were not logged once a year.")
        return watched.log

    kept = refits(keep=True)
    problems = [
        _problem(data.replicate(r).before(years), refit, r) | {"first": refit is kept[0]}
        for r in range(REPLICATES)
        for years, refit in enumerate(kept, YEARS.start - 1)
    ]
    warm = [refit for _ in range(5) for refit in refits(keep=False)[1:]]
    peer = their_fits(library, problems)
    warm += [refit for _ in range(5) for refit in refits(keep=False)[1:]]
    yield from compare("state-space refit", kept, warm, peer, TARGETS)


def _problem(data: mse.Observations, refit: Refit, r: int) -> dict[str, Any]:
    """The template takes the observations as one list, and places among our parameters."""
    model: Any = mse.StateSpace().start(assumptions(AGES))
    problem: kernel.Problem = model.pose(data)
    layout = model.layout
    year, age = (v.ravel() for v in np.indices((data.steps, AGES)))
    listed = [
        {
            "log_observed": np.log(series.at_age[0, year, age]),
            "year": year,
            "age": age,
            "q_at": places.catchability[age],
            "sd_at": places.sd[age],
            "timing": np.full(len(age), series.timing or 0.0),
        }
        for series, places in zip(data.sources, layout.sources, strict=True)
    ]
    given = {name: np.concatenate([each[name] for each in listed]) for name in listed[0]} | {
        "natural_mortality": problem.natural_mortality.reshape(-1, AGES).T,
        "f_key": layout.f_state,
        "process_at": [layout.f_sd[0], *layout.process_sd[:2], layout.correlation],
    }
    fits, states = refit.fits, refit.problem.states.best[r].reshape(data.steps, -1).T
    ours = {"optimum": fits.parameters[r], "value": fits.value[r], "tolerance": fits.tolerance}
    # TMB is even given the states at the optimum to start from.
    return {"data": given, "start": refit.start[r], "states": states} | ours
