"""Whole runs that write their results: more workers, and more replicates."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import mse
from benchmarks.measures import Row, assessed, hake, in_turn, peak_memory, seconds, shortcut


def rows() -> Iterator[Row]:
    turns = [(_alone(10_000), _alone(100_000)) for _ in range(3)]
    few, many = sorted(turns, key=lambda turn: turn[1][0] / turn[0][0])[1]
    detail = f"{many[0]:.3g} s against {few[0]:.3g} s"
    yield Row("Time of 100,000 replicates over 10,000", many[0] / few[0], 11, True, detail)
    detail = f"{many[1] / 1e6:.0f} MB against {few[1] / 1e6:.0f} MB, for the whole process"
    yield Row("Peak memory of the same", many[1] / few[1], 1.3, True, detail)


def worker_rows() -> Iterator[Row]:
    yield _two_workers("catch-at-age", hake(assessed(), 2000), 1.8)
    yield _two_workers("shortcut", hake(shortcut(), 40_000), 1.6)
    in_python = mse.Procedure(mse.ConstantRate(0.1), mse.PerReplicate(_in_python))
    yield _two_workers("an estimator in plain Python", hake(in_python, 500), 1.7)


def _in_python(observations: mse.Observations, assumptions: mse.Assumptions) -> float:
    """About 3 ms of arithmetic, as a small model's fit might be."""
    return 7e5 + sum(i * i % 7 for i in range(60_000))


def _run(experiment: mse.Experiment, workers: int, summarise: bool = False) -> None:
    with (
        TemporaryDirectory() as folder,
        experiment.run(
            Path(folder, "results.h5"), workers=workers, processes="auto", progress=False
        ) as results,
    ):
        if summarise:
            results.summary()


def _two_workers(name: str, experiment: mse.Experiment, target: float) -> Row:
    def elapsed(workers: int) -> float:
        return seconds(lambda: _run(experiment, workers), time.perf_counter)

    _run(hake(experiment.procedures["rule"], 2), 1)
    one, two = in_turn(3, lambda: (elapsed(1), elapsed(2)))
    detail = f"{one:.3g} s against {two:.3g} s, for {experiment.replicates:,} replicates"
    return Row(f"One worker over two, {name}", one / two, target, False, detail)


def _alone(replicates: int) -> tuple[float, float]:
    """The seconds and peak bytes of a run and its summary, in a process of their own."""
    command = [sys.executable, "-m", "benchmarks.scale", str(replicates)]
    elapsed, peak = subprocess.check_output(command).split()
    return float(elapsed), float(peak)


if __name__ == "__main__":
    # Imports and loading the kernels would hide the growth in time, so a tiny run goes first.
    _run(hake(shortcut(), 2), 1, summarise=True)
    study = hake(shortcut(), int(sys.argv[1]))
    print(seconds(lambda: _run(study, 1, summarise=True), time.perf_counter), peak_memory())
