"""The hake report's strategies, had they been used since 1968 or 1982 (Payá et al. 1997)."""

import mse

hake, report = mse.load_stock("chilean_hake"), mse.load_experiment("hake_1997")
catches = {f"{kt} kt": mse.Procedure(mse.ConstantCatch(kt * 1000)) for kt in (60, 70, 72, 75)}

TITLE = "Chilean hake: history replayed under the strategies of the 1997 report"
labels = {
    TITLE: {"es": "Merluza común: la historia con las estrategias del informe de 1997"},
    **report.labels,
    "from 1968": {"es": "desde 1968"},
    "from 1982": {"es": "desde 1982"},
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios={"from 1968": hake, "from 1982": hake},
    start_year={"from 1968": 1968, "from 1982": 1982},
    end_year=1995,
    managers_believe="each",
    procedures={**catches, **report.procedures},
    objectives=[
        mse.Objective("p_shortfall_any", at_most=0.1),
        mse.Objective("p_f_above_f20", at_most=0.1),
    ],
    years=28,
    replicates=1000,
    seed=1,
    labels=labels,
)
