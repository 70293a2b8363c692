"""Peruvian anchoveta: a fixed escapement against a constant rate, across recruitment regimes."""

import mse

survey = mse.Shortcut(sigma=0.2, rho=0.0)  # a new acoustic estimate each year
regimes = ("high", "middle", "low")
rates = {f"{percent}%": mse.ConstantRate(percent / 100) for percent in (30, 40, 50)}
escapements = {f"escapement {mt} Mt": mse.Escapement(mt * 1e6) for mt in (7, 9, 11)}

TITLE = "Peruvian anchoveta: escapement against constant rate"
labels = {
    TITLE: {"es": "Anchoveta peruana: escape o tasa de explotación constante"},
    "switching": {"en": "switching regimes", "es": "regímenes alternantes"},
    "high": {"en": "high regime", "es": "régimen alto"},
    "middle": {"en": "middle regime", "es": "régimen medio"},
    "low": {"en": "low regime", "es": "régimen bajo"},
    "9 Mt, any effort": {"es": "9 Mt, sin tope de esfuerzo"},
    **{name: {"es": name.replace("escapement", "escape de")} for name in escapements},
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios={
        name: mse.load_stock("peru_anchoveta", regime=name) for name in ("switching", *regimes)
    },
    stress_tests=regimes,
    managers_believe="switching",
    procedures={
        # The fleet is held to its recent effort.
        name: mse.Procedure(rule, survey, max_effort=1)
        for name, rule in (rates | escapements).items()
    }
    | {"9 Mt, any effort": mse.Procedure(mse.Escapement(9e6), survey)},
    objectives=[mse.Objective("p_ssb_below_limit", at_most=0.05)],
    years=30,
    replicates=1000,
    seed=1,
    labels=labels,
)
