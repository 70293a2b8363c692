"""Peruvian anchoveta, managed as it is: two seasons a year, each with a survey before it."""

from dataclasses import replace

import mse


def anchoveta(regime: str) -> mse.Stock:
    stock = mse.load_stock("peru_anchoveta", regime=regime, seasons=2, draws=80)
    # The limit is our assumption: about the mean of the collapse of 1971-1990.
    return replace(stock, limit=mse.Tonnes(2.5e6), target=mse.Tonnes(5e6))


# The model of Díaz et al. (2010), refitted before each season to the survey just made.
assessment = mse.CatchAtAge(
    recruitment="independent", dome_sd=0, change_sd=0, reweight=False, f_priors=False
)
rules = {
    "5 Mt and 35%": mse.Escapement(5e6, at="end", max_rate=0.35),
    "5 Mt alone": mse.Escapement(5e6, at="end"),
    "35% alone": mse.Escapement(0, at="end", max_rate=0.35),
    "4 Mt and 35%": mse.Escapement(4e6, at="end", max_rate=0.35),
}
switching = anchoveta("switching")

TITLE = "Peruvian anchoveta: an escapement and a highest rate, season by season"
labels = {
    TITLE: {"es": "Anchoveta peruana: escape y tasa máxima, temporada a temporada"},
    "switching": {"en": "switching regimes", "es": "regímenes alternantes"},
    "El Niño": {"en": "regimes and El Niño", "es": "regímenes y El Niño"},
    "high": {"en": "high regime", "es": "régimen alto"},
    "low": {"en": "low regime", "es": "régimen bajo"},
    "5 Mt and 35%": {"es": "5 Mt y 35%"},
    "4 Mt and 35%": {"es": "4 Mt y 35%"},
    "5 Mt alone": {"es": "solo 5 Mt"},
    "35% alone": {"es": "solo 35%"},
}

experiment = mse.Experiment(
    title=TITLE,
    scenarios={
        "switching": switching,
        "El Niño": mse.stresses.ElNino(0.3, every=7)(switching),
        "high": anchoveta("high"),
        "low": anchoveta("low"),
    },
    stress_tests=["high", "low"],
    managers_believe="switching",
    procedures={
        name: mse.Procedure(
            rule, assessment, decision_steps=(0, 1), data_lag=0, index_lags={"acoustic": 0}
        )
        for name, rule in rules.items()
    },
    objectives=[mse.Objective("p_ssb_below_limit", at_most=0.05)],
    years=15,
    replicates=80,
    seed=1,
    labels=labels,
)
