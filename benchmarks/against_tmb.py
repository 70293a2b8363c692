"""Warm catch-at-age refits against TMB: the same data, starts and tolerance on the gradient."""

import hashlib
import io
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mse
from benchmarks.measures import Refit, Row, Watched, assessed, hake
from mse.experiment import plan_of
from mse.plan import Batch
from mse.running.batches import simulate_batch
from validation.catch_at_age import DIAZ

HERE = Path(__file__).parent
BUILD = HERE.parent / "build" / "benchmarks"
REPLICATES, YEARS = 64, range(35, 56)
SAME_VALUE, SAME_PARAMETER = 1e-4, 1e-2  # what a gradient of 1e-3 leaves open, with room
NEEDS = "R, TMB and a C++ compiler (on Debian: apt install r-base-core r-cran-tmb g++ make)"


def has_tmb() -> bool:
    command = ["Rscript", "-e", "library(TMB)"]
    return bool(shutil.which("Rscript")) and not subprocess.call(command, stderr=subprocess.DEVNULL)


def rows() -> Iterator[Row]:
    library = compiled("catch_at_age")
    refits = _our_fits(keep=True)  # this may compile
    warm = _our_times()
    problems = [
        _problem(refit, r) | {"first": refit is refits[0]}
        for r in range(REPLICATES)
        for refit in refits
    ]
    peer = their_fits(library, problems)
    warm += _our_times()
    yield from compare("warm refit", refits, warm, peer, {"plain": 150, "preconditioned": 20})


def compare(
    what: str, refits: list[Refit], warm: list[Refit], peer: np.ndarray, targets: dict[str, Any]
) -> Iterator[Row]:
    """`refits` are those that TMB repeated, after a first one; `warm` are ours that were timed."""
    value_gap, parameter_gap = peer["value_gap"].max(), peer["parameter_gap"].max()
    if not (value_gap < SAME_VALUE and parameter_gap < SAME_PARAMETER):
        raise SystemExit(f"The optima differ: by {value_gap:g} in value, {parameter_gap:g} in x.")

    replicates = len(refits[0].start)
    ours = np.mean([refit.fitting for refit in warm]) / replicates
    alone = np.mean([refit.optimising for refit in warm]) / replicates
    evaluations = np.mean([refit.fits.evaluations for refit in refits[1:]])
    for kind, name in (
        ("plain", "TMB with nlminb"),
        ("preconditioned", "TMB with last year's Hessian"),
    ):
        theirs = peer[kind].mean() + peer["tape"].mean()
        detail = (
            f"{1e3 * theirs:.3g} ms against {1e3 * ours:.3g} ms; "
            f"{peer[f'{kind}_gradients'].mean():.0f} gradients against {evaluations:.0f}; "
            f"{peer[kind].mean() / alone:.3g} times without taping or our set-up"
        )
        if kind == "plain":
            detail += f"; optima within {value_gap:.0e} in value, {parameter_gap:.0e} in parameters"
        yield Row(f"{name} over our {what}", theirs / ours, targets[kind], False, detail)


def _our_times() -> list[Refit]:
    return [refit for _ in range(5) for refit in _our_fits(keep=False)[1:]]


def _our_fits(keep: bool) -> list[Refit]:
    """A closed loop's fits, from the year before the first that is compared."""
    watched = Watched(mse.CatchAtAge(**DIAZ), keep)
    history = mse.load_stock("chilean_hake").years
    experiment = hake(assessed(watched), REPLICATES, YEARS.stop - history)
    simulate_batch(plan_of(experiment), Batch("base", "rule", range(REPLICATES)))
    refits = watched.log[YEARS.start - 1 - history :]
    if keep and any(refit.fits.failed.any() for refit in refits):
        raise SystemExit("One of our fits did not converge.")
    return refits


def compiled(template: str) -> Path:
    source = (HERE / f"{template}.cpp").read_bytes()
    library = BUILD / hashlib.sha256(source).hexdigest()[:8] / template
    if not library.with_suffix(".so").exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        library.with_suffix(".cpp").write_bytes(source)
        options = 'flags="-O3 -march=native", safebounds=FALSE, framework="TMBad"'
        command = ["Rscript", "-e", f'TMB::compile("{library.name}.cpp", {options})']
        built = subprocess.run(command, cwd=library.parent, capture_output=True, text=True)
        if built.returncode:
            raise SystemExit(f"{built.stderr[-2000:]}\nCompiling the template needs {NEEDS}.")
    return library


def their_fits(library: Path, problems: list[dict[str, Any]]) -> np.ndarray:
    path = BUILD / "problems.R"
    path.write_text("list(" + ",\n".join(map(_in_r, problems)) + ")")
    command = ["Rscript", HERE / "refit.R", library, path]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    path.unlink()
    return np.genfromtxt(io.StringIO(printed), delimiter=",", names=True)


def _problem(refit: Refit, r: int) -> dict[str, Any]:
    problem, sources, fits = refit.problem, refit.problem.sources, refit.fits
    curves = problem.curves
    shared = (
        "weights", "natural_mortality", "ages", "initial_shape", "highest_log_f", "initial_at",
        "f_at",
    )  # fmt: skip
    of_source = curves.mixed[curves.row_of[:, 0], 0]
    data = {name: getattr(problem, name) for name in shared} | {
        "coverage": curves.coverage[of_source],
        "curve_at": curves.places[of_source, 0],
        "curve_priors": np.c_[curves.priors[:2, 0], curves.priors[:2, 1] ** -0.5],
        "recruitment_sd": problem.recruits.sd,
        "recruits_at": problem.recruits.at,
        "log_values": sources.log_values[r],
        "precision": sources.precision[r],
        "counts": problem.counts[r],
        "timing": sources.timing,
        "log_catchability": sources.log_catchability,
        "catchability_precision": sources.catchability_precision,
    }
    ours = {"optimum": fits.parameters[r], "value": fits.value[r], "tolerance": fits.tolerance}
    return {"data": data, "start": refit.start[r]} | ours


def _in_r(value: Any) -> str:
    if isinstance(value, dict):
        return "list(" + ",".join(f"{name}={_in_r(each)}" for name, each in value.items()) + ")"
    array = np.asarray(value, dtype=float)
    numbers = f"c({','.join(map(repr, array.ravel(order='F').tolist()))})"
    return numbers if array.ndim < 2 else f"array({numbers},c{array.shape})"
