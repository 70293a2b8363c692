"""Five kinds of harvest rule on Chilean hake, with an assessment refitted every year."""

from dataclasses import replace

import mse

base = mse.load_stock("chilean_hake")  # as in the 1997 report: recruits ignore spawners
ricker = replace(
    mse.load_stock("chilean_hake", recruitment="ricker"),
    implementation=mse.Implementation(cv=0.1),  # the catch misses the quota by about a tenth
)
# After 2002 the real stock fell by two thirds, while predation by jumbo squid rose.
squid = mse.stresses.MortalityJump(2, 2003, duration=7)(ricker)

assessment = mse.CatchAtAge()

TITLE = "Five harvest rules for Chilean hake"
labels = {
    TITLE: {"es": "Cinco reglas de control de captura para la merluza común"},
    "base": {"en": "recruits as in the report", "es": "reclutas según el informe"},
    "ricker": {"en": "recruits follow spawners", "es": "reclutas según los desovantes"},
    "squid": {"en": "jumbo squid", "es": "jibia"},
    "85 kt": {"en": "Fixed quota of 85 kt", "es": "Cuota fija de 85 kt"},
    "10%": {"en": "Rate of 10%", "es": "Tasa del 10%"},
    "15% with threshold": {"es": "15% con umbral"},
    "escapement": {"en": "Escapement", "es": "Escape"},
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios={"base": base, "ricker": ricker, "squid": squid},
    stress_tests=["squid"],
    managers_believe="base",
    procedures={
        "85 kt": mse.Procedure(mse.ConstantCatch(85_000)),
        "10%": mse.Procedure(mse.ConstantRate(0.10), assessment),
        "15% with threshold": mse.Procedure(
            mse.Threshold(mse.ConstantRate(0.15), limit=0.2, trigger=0.4), assessment
        ),
        "escapement": mse.Procedure(mse.Escapement(8.7e13), assessment),
        "F40%": mse.Procedure(mse.SprRate(0.40), assessment),
    },
    objectives=[
        mse.Objective("p_ssb_below_limit_max", at_most=0.05),
        mse.Objective("p_f_above_f20_max", at_most=0.1),  # the report's
    ],
    years=20,
    replicates=400,
    seed=1,
    labels=labels,
)
