"""Do hake rules tuned to a 5% risk keep it when the world is not as they were tuned for?

Run this file with Python to tune the rules again.
"""

from dataclasses import replace

import mse

hake, refit = mse.load_stock("chilean_hake"), mse.CatchAtAge()

scenarios, weights = mse.grid(
    hake,
    {
        "recruits": {
            "report": None,
            "ricker": mse.load_stock("chilean_hake", recruitment="ricker"),
        },
        "M": {"steady": None, "jump": mse.stresses.MortalityJump(1.25, 2003)},
        "catch": {"reported": None, "hidden": mse.stresses.UnreportedCatch(0.2)},
    },
    weights={"M": {"steady": 3, "jump": 1}},
)
# After 2002 the real stock fell by two thirds, while predation by jumbo squid rose.
stress_tests = {"squid": mse.stresses.MortalityJump(2, 2003, duration=7)(hake)}

TITLE = "Chilean hake: tuned rules in worlds they were not tuned for"
labels = {
    TITLE: {"es": "Merluza común: reglas ajustadas, en mundos para los que no se ajustaron"},
    "recruits": {"en": "Recruitment", "es": "Reclutamiento"},
    "recruits=report": {"en": "recruits as in the report", "es": "reclutas según el informe"},
    "recruits=ricker": {"en": "recruits follow spawners", "es": "reclutas según los desovantes"},
    "M": {"en": "Natural mortality", "es": "Mortalidad natural"},
    "M=steady": {"en": "steady mortality", "es": "mortalidad estable"},
    "M=jump": {"en": "higher mortality", "es": "mayor mortalidad"},
    "catch": {"en": "Catch", "es": "Captura"},
    "catch=reported": {"en": "all catch reported", "es": "toda la captura declarada"},
    "catch=hidden": {"en": "hidden catch", "es": "captura no declarada"},
    "squid": {"en": "jumbo squid", "es": "jibia"},
    "constant catch": {"es": "captura constante"},
    "constant rate": {"es": "tasa constante"},
    "threshold": {"es": "umbral"},
    "escapement": {"es": "escape"},
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios=scenarios | stress_tests,
    weights=weights,
    stress_tests=list(stress_tests),
    managers_believe=hake,
    procedures={
        "constant catch": mse.Procedure(mse.ConstantCatch(72_800)),
        "constant rate": mse.Procedure(mse.ConstantRate(0.21), refit),
        "threshold": mse.Procedure(mse.Threshold(mse.ConstantRate(0.3), 0.1, 0.23), refit),
        "escapement": mse.Procedure(mse.Escapement(4.25e13), refit),
    },
    objectives=[mse.Objective("p_ssb_below_limit_max", at_most=0.05)],
    years=20,
    replicates=300,
    seed=1,
    labels=labels,
)

if __name__ == "__main__":
    base = replace(experiment, scenarios={"base": hake}, weights={}, stress_tests=())
    for procedure, parameter, between, replicates in (
        ("constant catch", "catch", (55_000, 85_000), 1000),
        ("constant rate", "rate", (0.13, 0.25), 500),
        ("threshold", "trigger", (0.2, 0.44), 500),
        ("escapement", "escapement", (3e13, 6e13), 500),
    ):
        sized = replace(base, replicates=replicates)
        print(mse.tune(sized, procedure, parameter, between, tolerance=0.02), flush=True)
