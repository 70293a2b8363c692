"""The hake report's own design (Payá et al. 1997): perfect information, 1997-2005."""

import mse

THRESHOLD = 2.6e13  # eggs, 20% of the unfished production

catches = {f"{kt} kt": mse.ConstantCatch(kt * 1000) for kt in (60, 85, 100)}
rates = {f"{percent}%": mse.ConstantRate(percent / 100) for percent in (10, 15, 25)}
thresholds = {
    f"{name} with threshold": mse.Threshold(rate, THRESHOLD, measure="spawning_output")
    for name, rate in rates.items()
}
escapements = {f"escapement {e}e13": mse.Escapement(e * 1e13) for e in (1.3, 2.6, 3.9, 8.7)}

TITLE = "Chilean hake: the strategies of the 1997 report"
labels = {
    TITLE: {"es": "Merluza común: las estrategias del informe de 1997"},
    "report": {"en": "the report's recruitment", "es": "reclutamiento del informe"},
    "ricker": {"en": "Ricker recruitment", "es": "reclutamiento de Ricker"},
    **{name: {"es": name.replace("with threshold", "con umbral")} for name in thresholds},
    **{
        f"escapement {e}e13": {"en": f"escapement of {share}%", "es": f"escape del {share}%"}
        for e, share in (
            (1.3, 10),
            (2.6, 20),
            (3.9, 30),
            (8.7, 67),
        )  # of the report's unfished eggs
    },
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios={
        "report": mse.load_stock("chilean_hake", recruitment="report"),
        # The report's recruitment ignores the spawning stock, which flatters heavy fishing.
        "ricker": mse.load_stock("chilean_hake", recruitment="ricker"),
    },
    stress_tests=["ricker"],
    managers_believe="each",  # the report had perfect information
    procedures={
        name: mse.Procedure(rule)
        for name, rule in (catches | rates | thresholds | escapements).items()
    },
    objectives=[
        mse.Objective("p_f_above_f40_max", at_most=0.1),
        mse.Objective("p_f_above_f20_max", at_most=0.1),
    ],
    years=9,
    replicates=1000,
    seed=1,
    labels=labels,
)
