"""Rebuild Ecuador's four main small pelagics to 40% of B0, under one purse-seine fleet."""

import numpy as np

import mse

NAMES = ("ecuador_botella", "ecuador_macarela", "ecuador_chuhueco", "ecuador_pinchagua")


def fishery(recruitment: str) -> mse.Fishery:
    stocks = [mse.load_stock(name, recruitment=recruitment) for name in NAMES]
    # Recruitment is as correlated as it was in the years that all four assessments cover.
    recruits = [stock.history().query("time >= 1998")["recruits"] for stock in stocks]
    return mse.Fishery(stocks, np.corrcoef(np.log(recruits)))


rule = mse.ReferenceF("fb40")  # the F that gives 40% of B0
assessment = mse.Shortcut(sigma=0.2, rho=0.5)  # an assumed error, in place of four refits

TITLE = "Ecuador's small pelagics: rebuilding four stocks under one fleet"
labels = {
    TITLE: {"es": "Pelágicos pequeños de Ecuador: recuperar cuatro stocks con una flota"},
    "all years": {"en": "recruitment of all years", "es": "reclutamiento de todos los años"},
    "recent years": {"en": "recent recruitment", "es": "reclutamiento reciente"},
    "no fishing": {"es": "sin pesca"},
    "2017 effort": {"es": "esfuerzo de 2017"},
    "half the effort": {"es": "la mitad del esfuerzo"},
    "macarela as indicator": {"es": "macarela como indicador"},
    "weakest stock": {"es": "el stock más débil"},
    "a quota for each": {"es": "una cuota por especie"},
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios={"all years": fishery("all"), "recent years": fishery("recent")},
    managers_believe="all years",
    procedures={
        "no fishing": mse.Procedure(mse.ConstantEffort(0)),
        "2017 effort": mse.Procedure(mse.ConstantEffort(1)),
        "half the effort": mse.Procedure(mse.ConstantEffort(0.5)),
        "macarela as indicator": mse.Procedure({"ecuador_macarela": rule}, assessment),
        "weakest stock": mse.Procedure(rule, assessment),
        "a quota for each": mse.Procedure(rule, assessment, mixed="each"),
    },
    objectives=[
        mse.Objective("p_ssb_below_target", at_most=0.5),
        mse.Objective("p_ssb_below_limit", at_most=0.1),
    ],
    years=20,
    replicates=1000,
    seed=1,
    labels=labels,
)
