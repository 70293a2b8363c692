"""What the closed loop costs on one core, beside its fits and beside a bare projection."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import mse
from benchmarks import bare
from benchmarks.measures import Row, Watched, assessed, hake, in_turn, seconds, shortcut
from mse.experiment import plan_of
from mse.running.batches import divide, simulate_batch
from operating_models.arrays import Array
from validation.catch_at_age import DIAZ

YEARS = 20


def rows() -> Iterator[Row]:
    yield _against_fits()
    yield _against_bare()
    yield _length_against_age()
    yield _default_against_diaz()


def simulate(experiment: mse.Experiment) -> list[dict[str, Array]]:
    """Every batch of a run, as a worker does them, in this thread."""
    plan = plan_of(experiment)
    batches = divide(plan, lambda *_: [range(experiment.replicates)], 1, None)
    return [simulate_batch(plan, batch)[0] for batch in batches]


def _against_fits(replicates: int = 500) -> Row:
    watched = Watched(mse.CatchAtAge())
    experiment = hake(assessed(watched), replicates, YEARS)

    def pair() -> tuple[float, float]:
        watched.log.clear()
        whole = seconds(lambda: simulate(experiment))
        return whole, sum(refit.optimising for refit in watched.log)

    simulate(replace(experiment, replicates=2))
    whole, fits = np.array(in_turn(5, pair)) * 1e6 / (replicates * YEARS)
    detail = f"{whole:.0f} µs against {fits:.0f} µs a replicate-year"
    return Row("The closed loop over its fits", whole / fits, 1.3, True, detail)


def _against_bare(replicates: int = 10_000) -> Row:
    experiment = hake(shortcut(), replicates, YEARS)
    arguments = bare.prepare(mse.load_stock("chilean_hake"), replicates, YEARS, rate=0.1)
    records = simulate(experiment)
    names = ("biomass", "spawning_output", "f", "catch")
    for name, theirs in zip(names, bare.project(*arguments), strict=True):
        gap = np.concatenate([record[name] for record in records]).mean(axis=1) - theirs.mean(
            axis=1
        )
        if not abs(gap.mean()) < 5 * gap.std() / np.sqrt(replicates):
            raise SystemExit(f"The bare projection disagrees with the loop on the mean {name}.")

    def pair() -> tuple[float, float]:
        return seconds(lambda: simulate(experiment)), seconds(lambda: bare.project(*arguments))

    ours, least = np.array(in_turn(9, pair)) * 1e6 / (replicates * YEARS)
    detail = f"{ours:.3g} µs against {least:.3g} µs a replicate-year"
    return Row("The shortcut loop over a bare projection", ours / least, 3, True, detail)


def _length_against_age(replicates: int = 32) -> Row:
    by_length, by_age = Watched(mse.CatchAtLength()), Watched(mse.CatchAtAge())
    of_age = hake(assessed(by_age), replicates, 27)
    of_length = replace(
        hake(assessed(by_length), replicates, YEARS),
        scenarios={"base": mse.load_stock("panama_arenque")},
    )

    def warm(experiment: mse.Experiment, watched: Watched, first: int) -> float:
        watched.log.clear()
        simulate(experiment)
        return float(np.mean([refit.fitting for refit in watched.log[first:]])) / replicates

    warm(replace(of_length, years=2), by_length, 1)
    length, age = in_turn(9, lambda: (warm(of_length, by_length, 1), warm(of_age, by_age, 6)))
    sizes = [watched.log[-1].parameters for watched in (by_length, by_age)]
    detail = (
        f"{1e3 * length:.3g} ms against {1e3 * age:.3g} ms; "
        f"up to {sizes[0]} parameters against {sizes[1]}"
    )
    return Row(
        "A quarterly catch-at-length refit over catch-at-age", length / age, 25, True, detail
    )


def _default_against_diaz(replicates: int = 64) -> Row:
    def warm(method: mse.CatchAtAge) -> float:
        watched = Watched(method)
        simulate(hake(assessed(watched), replicates, YEARS))
        return float(np.mean([refit.fitting for refit in watched.log[1:]])) / replicates

    default, diaz = in_turn(9, lambda: (warm(mse.CatchAtAge()), warm(mse.CatchAtAge(**DIAZ))))
    detail = f"{1e3 * default:.3g} ms against {1e3 * diaz:.3g} ms"
    return Row(
        "The default catch-at-age refit over Díaz et al.'s", default / diaz, 1.5, True, detail
    )
