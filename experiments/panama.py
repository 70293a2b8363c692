"""Panama's two small pelagics: which procedure is safe, whether or not the survey is right?"""

import mse


def fishery(account: str) -> mse.Fishery:
    names = ("panama_anchoveta", "panama_arenque")
    return mse.Fishery([mse.load_stock(name, account=account, draws=60) for name in names])


rule = mse.ReferenceF("fb60")  # the F that gives 60% of B0
# The report's own settings: MESTOCK's model, priors on growth and on the survey's q, and blocks.
priors = {"linf": 0.1, "k": 0.1, "first_length": 0.1, "sd_slope": 0.2, "catchability": 0.1}
report = {"recruitment": "independent", "reweight": False, "catchability": 1.0, "estimate": priors}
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

TITLE = "Panama's small pelagics, when the survey and the fishery disagree"
labels = {
    TITLE: {"es": "Pelágicos pequeños de Panamá, cuando el crucero y la pesquería discrepan"},
    "base": {"en": "the survey is right", "es": "el crucero acierta"},
    "no survey": {"en": "the fishery is right", "es": "la pesquería acierta"},
    "2023 effort": {"es": "esfuerzo de 2023"},
    "half the effort": {"es": "la mitad del esfuerzo"},
    "F60%, survey left out": {"es": "F60%, sin usar el crucero"},
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios={"base": fishery("base"), "no survey": fishery("no_survey")},
    managers_believe="base",
    # The fleet fishes the two in different seasons, so each has its own quota.
    procedures={
        "2023 effort": mse.Procedure(mse.ConstantEffort(1), mixed="each"),
        "half the effort": mse.Procedure(mse.ConstantEffort(0.5), mixed="each"),
        "F60%": mse.Procedure(rule, refit, mixed="each"),
        # With so long a lag, no survey ever reaches the assessment.
        "F60%, survey left out": mse.Procedure(
            rule, refit, mixed="each", index_lags={"acoustic": 100}
        ),
    },
    objectives=[mse.Objective("p_ssb_below_limit", at_most=0.05)],
    years=10,
    replicates=60,
    seed=1,
    labels=labels,
)
