"""Dorado: close the season on a fixed date, or when a depletion estimate reaches an escapement?"""

import mse

usual = mse.ConstantEffort(1)
depletion = mse.Depletion(natural_mortality=1.0)

# Steps are months from October. The fleet keeps its usual effort until it is stopped, and the
# escapement is the tonnes alive on 1 May.
monthly = {"decision_steps": range(7), "data_lag": 0, "max_effort": 1, "stay_closed": True}

TITLE = "Dorado: an in-season closure against a fixed season"
labels = {
    TITLE: {"es": "Dorado: cierre durante la temporada o temporada fija"},
    "until April": {"es": "hasta abril"},
    "until March": {"es": "hasta marzo"},
    "until February": {"es": "hasta febrero"},
    "close at 30 kt": {"es": "cierre en 30 kt"},
    "close at 35 kt": {"es": "cierre en 35 kt"},
    "30 kt, perfect information": {"es": "30 kt, información perfecta"},
    "M": {"en": "Natural mortality", "es": "Mortalidad natural"},
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios={
        f"M={m}": mse.load_stock("dorado", natural_mortality=m, draws=400) for m in (0.5, 1.0, 1.5)
    },
    managers_believe="M=1.0",
    procedures={
        "until April": mse.Procedure(usual),
        "until March": mse.Procedure(usual, closed_steps=(6,)),
        "until February": mse.Procedure(usual, closed_steps=(5, 6)),
        "close at 30 kt": mse.Procedure(mse.Escapement(30_000), depletion, **monthly),
        "close at 35 kt": mse.Procedure(mse.Escapement(35_000), depletion, **monthly),
        "30 kt, perfect information": mse.Procedure(mse.Escapement(30_000), **monthly),
    },
    objectives=[mse.Objective("p_ssb_below_limit", at_most=0.05)],
    years=10,
    replicates=400,
    seed=1,
    labels=labels,
)
