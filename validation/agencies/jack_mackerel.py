"""SPRFMO's ten candidate procedures for jack mackerel, on the indices to 2024."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from validation.figures import Figure

# Before and after the limit on change, in thousands of tonnes.
PUBLISHED = {
    "MP29": (1128.100, 1177.25), "MP43": (856.550, 1108), "MP32": (889.044, 1177.25),
    "MP44": (550.587, 1108), "MP18": (952.603, 1177.25), "MP24": (1277.846, 1277.846),
    "MP31": (1096.213, 1177.25), "MP23": (854.254, 1177.25), "MP35": (746.909, 1177.25),
    "MP36": (1048.173, 1177.25),
}  # fmt: skip
UNROUNDED = {"MP29": 2.125, "MP32": 1.421875}  # triggers


@dataclass(frozen=True)
class PowerRamp(mse.IndexHockeyStick):
    def __call__(self, estimate):
        level = estimate.combined_index(self.reference_years, self.years, self.indices)
        x = np.maximum(level - self.limit, 0) / (self.trigger - self.limit)
        below = self.minimum + (self.catch - self.minimum) * x**2.5
        return np.where(x < 1, below, self.catch * (0.2 + 0.8 * x) ** 0.6)


def rule_of(row):
    index = (2019, 2023), row.window_years, row.indices.split(" + ")
    if row.hcr == "slope.hcr":
        return lambda estimate: 821.875 * estimate.combined_index(*index)
    kind = PowerRamp if row.hcr == "powerramp.hcr" else mse.IndexHockeyStick
    return kind(row.target, UNROUNDED.get(row.cmp_id, row.trigger), row.lim, row.min, *index)


def figures(outside: Path) -> Iterator[Figure]:
    folder = outside / "sprfmo_jack_mackerel_cmp"
    for row in pd.read_csv(folder / "cmp_registry.csv").itertuples():
        limit = 1 - row.dlow, row.dupp - 1
        procedure = mse.Procedure(rule_of(row), mse.NoModel(), max_change=limit)
        advice = mse.advise(procedure, folder / "indices.csv", 2025, last_advice=row.initial)
        ours, theirs = (advice.steps["advice of the rule"], advice.catch), PUBLISHED[row.cmp_id]
        said = ("{:,.3f}; {:,.3f}".format(*pair) for pair in (theirs, ours))
        label = f"Jack mackerel, {row.cmp_id}: before and after the limit"
        yield Figure(label, *said, bool(np.allclose(ours, theirs, rtol=0, atol=5e-4)))
