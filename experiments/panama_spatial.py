"""An illustration: what if Panama's adult arenque move offshore, out of the fleet's reach?

No data say that they do. The areas, and the shares of fish in them, are invented.
"""

from dataclasses import replace
from typing import Any

import numpy as np

import mse

assessed = mse.load_stock("panama_arenque", draws=100)
landings = assessed.history()["catch"].to_numpy().reshape(-1, 4).sum(axis=1)
mature = assessed.biology.maturity.mean(axis=0).ravel()


def with_offshore(share: float) -> mse.Stock:
    """As they mature, fish leave the nursery, and this share of them go offshore for good."""
    nursery, offshore = 0.7 * (1 - mature), share * mature
    shares = mse.by(np.array([nursery, 1 - nursery - offshore, offshore]), "area", "age")
    return replace(
        assessed,
        areas=mse.Areas(["nursery", "grounds", "offshore"], shares, staying=1.0),
        fleets=[replace(assessed.fleets[0], areas=["nursery", "grounds"])],  # surveys see all
        observations=None,  # the past data are simulated too, so that they show this structure
        basis="illustration",
    ).taking(landings)


def grounds_depleted(o: Any) -> np.ndarray:
    """The spawners on the fishing grounds are under 30% of what they would be unfished."""
    grounds = o.area.index("grounds")
    return o.area_spawning_output[..., grounds] < 0.3 * o.area_dynamic_b0[..., grounds]


rule = mse.ReferenceF("fb60")  # the F that gives 60% of B0
# The report's model, blocks and prior on the survey's q. Growth is known, but not the areas.
blocks = (2016.5, 2017.25, 2021, 2021.5, 2022.75)
refit = mse.CatchAtLength(
    recruitment="independent",
    reweight=False,
    recruitment_sd=0.4,
    fleet_blocks=blocks,
    survey_blocks=(2018, 2019, 2021, 2022),
    catchability=1.0,
    estimate={"catchability": 0.1},
)
closed = mse.Zoning(closed=["nursery"])

TITLE = "An illustration: Panama's arenque, if adults move offshore"
DEPLETED = {"en": "Risk of depleting the fishing grounds", "es": "Riesgo de agotar los caladeros"}
labels = {
    TITLE: {"es": "Una ilustración: el arenque de Panamá, si los adultos se van mar afuera"},
    "no adults offshore": {"es": "ningún adulto mar afuera"},
    "a third offshore": {"es": "un tercio mar afuera"},
    "two thirds offshore": {"es": "dos tercios mar afuera"},
    "nursery": {"es": "zona de crianza"},
    "grounds": {"en": "fishing grounds", "es": "caladeros"},
    "offshore": {"es": "mar afuera"},
    "2023 effort": {"es": "esfuerzo de 2023"},
    "F60%, perfect information": {"es": "F60%, información perfecta"},
    "F60%, refitted": {"es": "F60%, con evaluación"},
    "F60%, refitted, nursery closed": {"es": "F60%, con evaluación y zona de crianza cerrada"},
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios={
        "no adults offshore": with_offshore(0),
        "a third offshore": with_offshore(1 / 3),
        "two thirds offshore": with_offshore(2 / 3),
    },
    managers_believe=assessed,  # one area
    procedures={
        "2023 effort": mse.Procedure(mse.ConstantEffort(1)),
        "F60%, perfect information": mse.Procedure(rule),
        "F60%, refitted": mse.Procedure(rule, refit),
        # The closure changes what sizes are caught, so the assessment starts a new block.
        "F60%, refitted, nursery closed": mse.Procedure(
            rule, replace(refit, fleet_blocks=(*blocks, 2024)), zoning=closed
        ),
    },
    metrics={"p_grounds_depleted": mse.Metric(grounds_depleted, "lower", DEPLETED)},
    objectives=[
        mse.Objective("p_ssb_below_limit", at_most=0.05),
        mse.Objective("p_grounds_depleted", at_most=0.05),
    ],
    years=10,
    replicates=100,
    seed=1,
    labels=labels,
)
