"""Rebuild Ecuador's four main small pelagics to 40% of B0, under one purse-seine fleet."""

from dataclasses import replace

import numpy as np

import mse

BLOCKS = {  # the years in which the report lets selectivity change
    "ecuador_botella": (2006,),
    "ecuador_macarela": (1989, 1994, 2003),
    "ecuador_chuhueco": (2009,),
    "ecuador_pinchagua": (1983, 1986),
}


def fishery(**options: str) -> mse.Fishery:
    # In many of botella's draws the F of 2017 is above the usual ceiling of 3.
    stocks = [replace(mse.load_stock(name, draws=60, **options), max_f=6) for name in BLOCKS]
    # Recruitment is as correlated as it was in the years that all four assessments cover.
    recruits = [stock.history().query("time >= 1998")["recruits"] for stock in stocks]
    return mse.Fishery(stocks, np.corrcoef(np.log(recruits)))


rule = mse.ReferenceF("fb40")  # the F that gives 40% of B0
assessment = {  # chuhueco's estimates the power of its CPUE, as the report's does
    name: mse.CatchAtLength(
        selectivity_by="age",
        initial_deviations=False,
        fleet_blocks=blocks,
        estimate={"hyperstability": 0.5} if name == "ecuador_chuhueco" else {},
    )
    for name, blocks in BLOCKS.items()
}

TITLE = "Ecuador's small pelagics: rebuilding four stocks under one fleet"
labels = {
    TITLE: {"es": "Pelágicos pequeños de Ecuador: recuperar cuatro stocks con una flota"},
    "all years": {"en": "recruitment of all years", "es": "reclutamiento de todos los años"},
    "recent years": {"en": "recent recruitment", "es": "reclutamiento reciente"},
    "low steepness": {"en": "steepness of 0.6", "es": "escarpamiento de 0,6"},
    "no fishing": {"es": "sin pesca"},
    "2017 effort": {"es": "esfuerzo de 2017"},
    "half the effort": {"es": "la mitad del esfuerzo"},
    "macarela as indicator": {"es": "macarela como indicador"},
    "weakest stock": {"es": "el stock más débil"},
    "a quota for each": {"es": "una cuota por especie"},
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios={
        "all years": fishery(),
        "recent years": fishery(recruitment="recent"),
        "low steepness": fishery(account="low_steepness"),
    },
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
    replicates=60,
    seed=1,
    labels=labels,
)
