"""Plant scientific bugs one at a time, and see whether the tests notice.

    python validation/planted_bugs.py [WORD ...]

Each plant is a substitution of text in a temporary copy of the tree; the checkout is only read.
Words choose the plants whose names hold them. The exit status is 1 if any plant is not caught.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
PARTS = ("mse", "harvest_rules", "estimators", "operating_models", "tests", "validation")


class Plant(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str
    tests: str  # the files that should notice, without their folder, "test_" and ".py"


DYNAMICS, OBSERVER = "operating_models/dynamics/step.py", "operating_models/simulation/observer.py"
DEVIATIONS, ASSEMBLY = "operating_models/deviations.py", "operating_models/dynamics/assembly.py"
MANAGER, PROJECTION = "mse/loop/manager.py", "estimators/fitting/projection.py"
HISTORY, SURVEYS = "estimators/fitting/age_structured.py", "operating_models/simulation/surveys.py"
LOGBOOK, TRUTH = "mse/loop/logbook.py", "mse/loop/truth.py"

# fmt: off
PLANTS = (
    Plant("recruitment lag off by one", ASSEMBLY,
          "round(biology.ages[0] * steps) if", "round(biology.ages[0] * steps) + 1 if",
          "recruitment against_reference"),
    Plant("no bias correction", DEVIATIONS,
          "mean - self.bias_correction * sigma**2 / 2", "mean + 0 * sigma",
          "recruitment"),
    Plant("innovation sd for marginal", DEVIATIONS,
          "sigma * np.sqrt(1 - rho**2) * stream", "sigma * stream",
          "recruitment"),
    Plant("deviations restart from the first of history", DEVIATIONS,
          "arrivals.past[:, -1:] - centre", "arrivals.past[:, :1] - centre",
          "recruitment against_reference"),
    Plant("discards counted as yield", "operating_models/dynamics/yearly.py",
          "by_year(population.landings).sum(axis=2),",
          "by_year(population.landings).sum(axis=2) + by_year(population.discards).sum(axis=2),",
          "dynamics rules against_reference"),
    Plant("discards survive", ASSEMBLY,
          "np.add(*align(a[0], b[0]))", "np.add(*align(a[0], 0 * b[0]))",
          "dynamics properties"),
    Plant("the males' weights in spawning output", ASSEMBLY,
          "product(*factors)[:, :, :, :1]", "product(*factors)[:, :, :, -1:]",
          "against_reference"),
    Plant("the future takes the last year, not the recent mean", ASSEMBLY,
          "values[:, recent].mean(axis=1, keepdims=True)", "values[:, -1:]",
          "dynamics against_reference"),
    Plant("lost plus group", "operating_models/dynamics/cohort.py",
          "out[last] += survivors[last]", "out[last] += 0.0",
          "dynamics"),
    Plant("dynamic B0 counts male recruits", DYNAMICS,
          "step + 1, recruits, older)", "step + 1, recruits / model.sex_shares[0], older)",
          "against_reference"),
    Plant("per-recruit sums ignore fishing before spawning",
          "operating_models/dynamics/equilibrium.py",
          "model.steps)[c] * f\n", "model.steps)[c] * 0.0\n",
          "reference_points"),
    Plant("observation errors have a median of 1", "operating_models/numerics/streams.py",
          "self.normal(first, count) - sigma**2 / 2)", "self.normal(first, count))",
          "observation"),
    Plant("a survey sees the start of the step", SURVEYS,
          "self.alive(step, index.timing, past)", "self.alive(step, 0.0, past)",
          "observation"),
    Plant("unreported catch is reported", OBSERVER,
          "killed / (1 + self.stock.implementation.unreported)", "killed",
          "stresses"),
    Plant("catch data leave out discards", OBSERVER,
          ".sum(axis=1) + population.discards[:, step]", ".sum(axis=1)",
          "science_rules"),
    Plant("all surveys share their errors", SURVEYS,
          'self.stream.named(f"index/{index.name}")', 'self.stream.named("index/survey")',
          "science_rules"),
    Plant("ages are sampled at the start of the step", OBSERVER,
          "alive(step, None)\n            sizes", "alive(step, 0.0)\n            sizes",
          "observation"),
    Plant("peeking a year past the lag", "mse/loop/management.py",
          "- lag + 1) * self.steps", "- lag + 2) * self.steps",
          "information"),
    Plant("perfect information ignores the lag", "mse/loop/monitoring.py",
          "(truth, cutoff, turn, None, None)", "(truth, turn.start, turn, None, None)",
          "information"),
    Plant("estimators assume the first draw's truth", "operating_models/simulation/nominal.py",
          "values[:, : stock.years].mean(axis=0, keepdims=True)", "values[:1, : stock.years]",
          "observation"),
    Plant("the gap's catches are forgotten", LOGBOOK,
          "if entry.stop > cutoff", "if t > cutoff",
          "information against_reference"),
    Plant("the estimator's reference points use its first year", HISTORY,
          "current = last_year_of(model, now)", "current = last_year_of(model, 0)",
          "science_rules"),
    Plant("the estimator's R0 ignores steepness", HISTORY,
          "    advance(model, population, now - 1, now)",
          "    model.curve[:, 0] = recruits.mean(axis=1) * steps\n"
          "    model.curve[:, 1] = model.curve[:, 0] * per_recruit\n"
          "    advance(model, population, now - 1, now)",
          "science_rules"),
    Plant("all replicates take the first draw's reference F", PROJECTION,
          "[name][self._state.draw]", "[name][0 * self._state.draw]",
          "rules against_reference"),
    Plant("limits on change swap up and down", "mse/loop/constraints.py",
          "down, up = np.broadcast_to", "up, down = np.broadcast_to",
          "rules against_reference"),
    Plant("a yearly cap applies whole to each period", "mse/loop/constraints.py",
          "limits.cap * estimate.duration", "limits.cap",
          "science_rules"),
    Plant("one implementation error for all years", TRUTH,
          "[:, turn.start - self.calendar.start, None]", "[:, :1]",
          "rules against_reference"),
    Plant("the strongest stock sets a shared effort", "mse/loop/mixed.py",
          "reduce(np.minimum, stops)", "reduce(np.maximum, stops)",
          "against_reference"),
    Plant("effort is implemented without error", TRUTH,
          "quota.effort * error *", "(quota.effort + 0 * error) *",
          "against_reference"),
    Plant("an effort in the gap is expected to kill nothing", LOGBOOK,
          "pooled = most * rate", "pooled = most * rate * 1e-9",
          "against_reference"),
    Plant("rounding turns into risk", "mse/metrics.py",
          "TOLERANCE = 1e-8", "TOLERANCE = 0.0",
          "rules"),
    Plant("risk 2 needs two breaches", "mse/scoring/scores.py",
          "(values > 0).astype(float)", "(values > 1).astype(float)",
          "comparison"),
    Plant("scenarios' errors are taken as independent", "mse/scoring/scores.py",
          "np.sum([w * part.influence for w, part in pairs], axis=0)",
          "np.sqrt(np.sum([(w * part.influence) ** 2 for w, part in pairs], axis=0))",
          "comparison"),
    Plant("the limit is judged on spawning biomass", "mse/metrics.py",
          "o.spawning_output < o.limit", "o.spawning_biomass < o.limit",
          "scores properties"),
    Plant("the shortcut knows the coming recruits", "mse/loop/true_estimate.py",
          "        elif cutoff == turn.start:", "        if cutoff == turn.start:",
          "against_reference"),
    Plant("areas count equally in the stock's F", ASSEMBLY,
          "if f_weights is None else f_weights",
          "if f_weights is None else 0 * f_weights + 1 / count",
          "areas"),
    Plant("displaced effort vanishes", "operating_models/simulation/zones.py",
          "ratio(whole, left, 1.0)", "ratio(whole, whole, 1.0)",
          "areas"),
)
# fmt: on


def copy_tree(source: Path, target: Path) -> Path:
    """With numba's caches, so that only the kernels that a plant touches are compiled again."""
    for part in (*PARTS, "experiments"):
        shutil.copytree(source / part, target / part)
    shutil.copy(source / "pyproject.toml", target)
    return target


def first_failure(tree: Path, tests: list[str]) -> str | None:
    """The first test that fails on this tree's own code."""
    program = (
        "import os, sys, mse, pytest; assert mse.__file__.startswith(os.getcwd()), mse.__file__; "
        "sys.exit(pytest.main(sys.argv[1:]))"
    )
    paths = filter(None, [str(tree), os.environ.get("PYTHONPATH")])
    done = subprocess.run(
        [sys.executable, "-c", program, "-xq", "--tb=no", *tests],
        cwd=tree, env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        capture_output=True, text=True,
    )  # fmt: skip
    if done.returncode == 0:
        return None
    if not (failed := re.search(r"^FAILED (\S+?::\w+(?:\[.*?\])?)", done.stdout, re.MULTILINE)):
        sys.exit(f"the tests did not run:\n{done.stdout}{done.stderr}")
    return failed[1]


def files_of(names: str) -> list[str]:
    found = (next((ROOT / "tests").rglob(f"test_{name}.py")) for name in names.split())
    return [str(path.relative_to(ROOT)) for path in found]


def catcher(plant: Plant, clean: Path) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        tree = copy_tree(clean, Path(folder).resolve())
        text = (tree / plant.file).read_text()
        (tree / plant.file).write_text(text.replace(plant.right, plant.wrong))
        return first_failure(tree, files_of(plant.tests))


def main(words: list[str]) -> int:
    plants = [p for p in PLANTS if not words or any(word in p.name for word in words)]
    if not plants:
        sys.exit(f"no plant has any of {words} in its name")
    catchers = []
    with tempfile.TemporaryDirectory() as folder:
        clean = copy_tree(ROOT, Path(folder).resolve())
        for plant in plants:
            if (count := (clean / plant.file).read_text().count(plant.right)) != 1:
                sys.exit(f"{plant.name}: {plant.file} holds its text {count} times, not once")
        first_failure(clean, files_of("information"))  # compiles the kernels once for all
        for plant in plants:
            catchers.append(catcher(plant, clean))
            print(f"{plant.name}: {catchers[-1] or 'SURVIVED'}", flush=True)
        caught = [test for test in catchers if test]
        if caught and (failed := first_failure(clean, sorted(set(caught)))):
            sys.exit(f"{failed} fails even with no bug planted")
    print(f"{len(caught)} of {len(plants)} caught")
    return int(len(caught) < len(plants))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
