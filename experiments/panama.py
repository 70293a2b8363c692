"""Panama's two small pelagics, fished for 60% of dynamic B0: what is the acoustic survey worth?"""

from dataclasses import replace

import mse


def without_survey(stock: mse.Stock) -> mse.Stock:
    """The surveys so far still count, but there are no more."""
    plan = stock.sampling
    indices = [replace(i, every=1000) if i.name == "acoustic" else i for i in plan.indices]
    return replace(stock, sampling=replace(plan, indices=indices))


stocks = [mse.load_stock(name) for name in ("panama_anchoveta", "panama_arenque")]
scenarios, weights = mse.grid(
    mse.Fishery(stocks),
    {
        "survey": {"yearly": None, "none": mse.Fishery([without_survey(s) for s in stocks])},
        "CPUE": {"proportional": None, "hyperstable": mse.stresses.HyperstableCpue(0.5)},
    },
)

rule = mse.ReferenceF("fb60")  # the F that gives 60% of B0
# The report's own settings: MESTOCK's model, a prior on the survey's q, and its blocks.
report = {"recruitment": "independent", "reweight": False}
report |= {"catchability": 1.0, "estimate": {"catchability": 0.1}}
refit = {
    "panama_anchoveta": mse.CatchAtLength(
        recruitment_sd=0.6,
        fleet_blocks=(2019.25, 2019.5, 2020.25, 2021.25),
        survey_blocks=(2018, 2022, 2023),
        **report,
    ),
    "panama_arenque": mse.CatchAtLength(
        recruitment_sd=0.4,
        fleet_blocks=(2016.5, 2017.25, 2021, 2021.5, 2022.75),
        survey_blocks=(2018, 2019, 2021, 2022),
        **report,
    ),
}

TITLE = "Panama's small pelagics, with and without the acoustic survey"
labels = {
    TITLE: {"es": "Pelágicos pequeños de Panamá, con y sin el crucero acústico"},
    "survey": {"en": "Acoustic survey", "es": "Crucero acústico"},
    "survey=yearly": {"en": "a yearly survey", "es": "crucero anual"},
    "survey=none": {"en": "no more surveys", "es": "sin más cruceros"},
    "CPUE=proportional": {"en": "CPUE follows the stock", "es": "CPUE proporcional"},
    "CPUE=hyperstable": {"en": "CPUE hides a decline", "es": "CPUE hiperestable"},
    "2023 effort": {"es": "esfuerzo de 2023"},
    "F60%, perfect information": {"es": "F60%, información perfecta"},
    "F60%, refitted": {"es": "F60%, con evaluación"},
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios=scenarios,
    weights=weights,
    managers_believe="survey=yearly, CPUE=proportional",
    # The fleet fishes the two in different seasons, so each has its own quota.
    procedures={
        "2023 effort": mse.Procedure(mse.ConstantEffort(1), mixed="each"),
        "F60%, perfect information": mse.Procedure(rule, mixed="each"),
        "F60%, refitted": mse.Procedure(rule, refit, mixed="each"),
    },
    objectives=[mse.Objective("p_ssb_below_limit", at_most=0.05)],
    years=10,
    replicates=100,
    seed=1,
    labels=labels,
)
