"""`mse reference-points`."""

from typing import Annotated

import typer

from mse.cli.output import CsvFlag, print_csv, print_table, say
from operating_models.loading import load_stock

_MEANINGS = {
    "f01": "yield per recruit rises at a tenth of its first slope",
    "fmax": "yield per recruit peaks",
    "f20": "20% of unfished spawning per recruit",
    "f30": "30% of unfished spawning per recruit",
    "f40": "40% of unfished spawning per recruit",
    "fb20": "equilibrium at 20% of static B0",
    "fb40": "equilibrium at 40% of static B0",
    "fmsy": "equilibrium yield peaks",
    "msy": "that yield, in tonnes a year",
    "bmsy": "spawning output at FMSY",
    "b0": "static unfished spawning output",
    "r0": "unfished recruits a year",
}


def reference_points(
    source: Annotated[str, typer.Argument(help="A shipped stock's name.")],
    csv: CsvFlag = False,
) -> None:
    """Print a stock's reference points. Every F is per year."""
    stock = load_stock(source)
    points = stock.reference_points()
    missing = points.isna().mean()
    # A point that does not exist lies above any that does, so it counts towards the median.
    medians = points.fillna(float("inf")).median().replace(float("inf"), float("nan"))
    if csv:
        print_csv(medians.rename_axis("name").reset_index(name="value"))
    else:
        title = f"{stock.name}: F per year, spawning output in {stock.biology.spawning_unit}"
        if stock.draws > 1:
            title += f"; medians of {stock.draws:,} draws"
        rows = ([name, value, _MEANINGS[str(name)]] for name, value in medians.items())
        print_table(title, ["name", "value", "meaning"], rows)
    for name, share in missing[missing > 0].items():
        say(f"{name} does not exist" + (f" in {share:.1%} of draws." if share < 1 else "."))
