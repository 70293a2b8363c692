"""Alaska's tier 3 on Aleutian Islands pollock (the standard projection model's example)."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mse
from validation.figures import Figure, amount


def figures(outside: Path) -> Iterator[Figure]:
    text = (outside / "npfmc_tier3_ai_pollock" / "AI20_m1.dat").read_text()
    blocks = [block.split() for block in text.split("#")[2:]]
    given = {name: np.array(values, dtype=float) for name, *values in blocks}
    recruits = given["R"].mean()
    stock = mse.Stock(
        name="pollock",
        first_year=2020,
        biology=mse.Biology(
            ages=range(1, 16),
            natural_mortality=given["M"],
            weight=given["wtage_sp"],
            maturity=given["pmat"] / 2,  # half are female
            spawning_time=7 / 12,
        ),
        fleets=[mse.Fleet(fishing=[0.02], selectivity=given["sel"], weight=given["wtage_fsh"])],
        recruitment=mse.Recruitment(mse.ConstantRecruitment(recruits)),
        initial_numbers=given["N"],
        recruits=given["N"][:1],
    ).taking([3.205])

    abc, ofl = (
        mse.advise(mse.Procedure(mse.Tier3(spr, limit=limit, recruits=recruits)), stock, 2021)
        for spr, limit in ((0.4, 0.2), (0.35, 0.0))
    )
    for label, published, ours in (
        ("F40%", 0.272039, abc.steps["highest f"]),
        ("F35%", 0.334037, ofl.steps["highest f"]),
        ("B100%", 169.979, abc.steps["b100"]),
        ("ABC for 2021", 45.1972, abc.catch),
        ("OFL for 2021", 54.1234, ofl.catch),
    ):
        yield amount(f"Pollock: {label}", published, ours, 1e-5)
