"""Five kinds of harvest rule on Chilean hake, with an assessment refitted every year."""

import mse

assessment = mse.CatchAtAge()

TITLE = "Five harvest rules for Chilean hake"
labels = {
    TITLE: {"es": "Cinco reglas de control de captura para la merluza común"},
    "85 kt": {"en": "Fixed quota of 85 kt", "es": "Cuota fija de 85 kt"},
    "10%": {"en": "Rate of 10%", "es": "Tasa del 10%"},
    "15% with threshold": {"es": "15% con umbral"},
    "escapement": {"en": "Escapement", "es": "Escape"},
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios={"base": mse.load_stock("chilean_hake")},
    procedures={
        "85 kt": mse.Procedure(mse.ConstantCatch(85_000)),
        "10%": mse.Procedure(mse.ConstantRate(0.10), assessment),
        "15% with threshold": mse.Procedure(
            mse.Threshold(mse.ConstantRate(0.15), limit=0.2, trigger=0.4), assessment
        ),
        "escapement": mse.Procedure(mse.Escapement(8.7e13), assessment),
        "F40%": mse.Procedure(mse.SprRate(0.40), assessment),
    },
    years=20,
    replicates=1000,
    seed=1,
    labels=labels,
)
