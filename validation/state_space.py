"""`StateSpace` against SAM's own fits of North Sea cod, and on data from its own equations."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mse
from mse.experiment import plan_of
from mse.plan import Batch
from mse.running.batches import simulate_batch
from operating_models.arrays import Array
from validation.figures import Figure, series, value

M = 0.3
ERRORS = {"sd catch": 0.2, "sd sea": 0.25, "sd numbers, age 1": 0.4, "sd F": 0.1, "rho F": 0.7}
_SURVIVAL_SD = 0.15

# By name, the folder of SAM's results and the same configuration in our settings.
CONFIGURATIONS = {
    "SAM's defaults": ("sam_nscod_default", mse.StateSpace(f_ages=(4, 6))),
    "SAM's test": (
        "sam_nscod_default/test_configuration",
        mse.StateSpace(
            f_states=range(6),
            f_sds=[0, 1, 1, 1, 1, 1],
            catchabilities={"IBTS_Q1_gam": range(5), "IBTS_Q3_gam": range(4)},
            observation_sds={
                "catch": [0, 1, 2, 2, 2, 2],
                "IBTS_Q1_gam": [0, 1, 1, 1, 1],
                "IBTS_Q3_gam": [0, 1, 1, 1],
            },
            catch_multiplier_years=range(1993, 2006),
            f_ages=(2, 4),
        ),
    ),
}


def weights(ages: int) -> Array:
    return 0.2 * np.arange(1, ages + 1) ** 1.7


def assumptions(ages: int) -> mse.Assumptions:
    age = np.arange(1, ages + 1)
    maturity = 1.0 * (age > 1)
    return mse.Assumptions(
        mse.Biology(ages=age, natural_mortality=M, weight=weights(ages), maturity=maturity)
    )


def survivors(log_n: Array, f: Array) -> Array:
    left = log_n - f - M
    return np.concatenate([left[..., :-2], np.logaddexp(left[..., -2:-1], left[..., -1:])], axis=-1)


def walk_covariance(states: int, sd: float, rho: float) -> Array:
    return sd**2 * rho ** abs(np.subtract.outer(range(states), range(states)))


def simulated(
    years: int, ages: int = 4, replicates: int = 1, surveys: int = 1
) -> tuple[Array, mse.Observations]:
    """The true spawning biomass, and numbers at age with the `ERRORS`, by the model's equations."""
    random, keys = np.random.default_rng(1), np.arange(ages).clip(max=ages - 2)
    covariance = walk_covariance(ages - 1, ERRORS["sd F"], ERRORS["rho F"])
    steps = random.multivariate_normal(np.zeros(ages - 1), covariance, (replicates, years))
    f = (np.linspace(0.15, 0.5, ages - 1) * np.exp(steps.cumsum(axis=1)))[..., keys]
    log_n = np.tile(7 - 0.5 * np.arange(ages), (replicates, years, 1))
    sds = np.append(ERRORS["sd numbers, age 1"], np.full(ages - 1, _SURVIVAL_SD))
    for y in range(1, years):
        means = np.hstack([log_n[:, y - 1, :1], survivors(log_n[:, y - 1], f[:, y - 1])])
        log_n[:, y] = random.normal(means, sds)
    n, z, weight = np.exp(log_n), f + M, weights(ages)
    caught = n * f / z * -np.expm1(-z) * random.lognormal(0, ERRORS["sd catch"], n.shape)
    indices = []
    for name, timing in (("sea", 0.25), ("autumn", 0.75))[:surveys]:
        seen = 0.01 * n * np.exp(-timing * z) * random.lognormal(0, ERRORS["sd sea"], n.shape)
        indices.append(mse.Series(seen.sum(axis=2), 0.2, name, "numbers", timing, at_age=seen))
    catch = mse.Series(caught @ weight, name="catch", fishery=True, at_age=caught)
    return n[..., 1:] @ weight[1:], mse.Observations(2000, catch, tuple(indices))


def against_sam(outside: Path) -> Iterator[Figure]:
    for name, (folder, method) in CONFIGURATIONS.items():
        fit = mse.assess(method, outside / "ices_sam_nscod")
        theirs = pd.read_csv(outside / folder / "fit.csv", index_col="name")["value"]
        stored, ours = pd.read_csv(outside / folder / "summary.csv"), fit.series
        yield value(f"{name}: marginal likelihood", theirs["marginal_nll"], fit.objective, 1e-3)
        for label, miss in (
            ("spawning biomass", ours["ssb"] / stored["ssb"]),
            ("its standard error", ours["ssb_se"] / ours["ssb"] / stored["ssb_log_se"]),
            ("mean F", ours["f"] / stored["fbar"]),
        ):
            yield series(f"{name}: {label}", "every year", (miss - 1).abs().max(), 1e-3)
        rho = fit.retrospective().attrs["mohn_rho"]["ssb"]
        yield value(f"{name}: Mohn's rho of spawning biomass", theirs["mohn_rho_ssb"], rho, 1e-3, 6)


def on_its_own_cod(outside: Path, replicates: int = 200) -> Iterator[Figure]:
    """Ten years of F40% on the stock that its own fit of cod makes."""
    method = CONFIGURATIONS["SAM's defaults"][1]
    stock = mse.assess(method, outside / "ices_sam_nscod").to_stock(draws=replicates)
    bounds = []

    def rule(estimate: mse.Estimate) -> Any:
        bounds.append([estimate.percentile("biomass", percent) for percent in (10, 50, 90)])
        return mse.SprRate()(estimate)

    procedures = {"rule": mse.Procedure(rule, method)}
    experiment = mse.Experiment({"cod": stock}, procedures, years=10, replicates=replicates)
    record = simulate_batch(plan_of(experiment), Batch("cod", "rule", range(replicates)))[0]
    low, middle, high = np.transpose(bounds, (1, 2, 0))
    true, failed = record["biomass"], record["fit_failed"].mean()
    yield Figure("In the loop: failed fits", "under 1%", f"{failed:.1%}", failed < 0.01)
    yield value(
        "In the loop: median of estimated over true biomass", 1, np.median(middle / true), 0.05
    )
    inside = ((low < true) & (true < high)).mean()
    yield value("In the loop: true biomass between percentiles 10 and 90", 0.8, inside, 0.05)
