"""What areas cost: the loop, and making a stock ready for it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import mse
from benchmarks.loop import YEARS, simulate
from benchmarks.measures import Row, hake, in_turn, seconds, shortcut

REPLICATES = 2000


def rows() -> Iterator[Row]:
    whole = mse.load_stock("chilean_hake")

    def loop(areas: int) -> float:
        return 1e6 * seconds(lambda: simulate(studies[areas])) / (REPLICATES * YEARS)

    def ready(areas: int) -> float:
        return seconds(lambda: _divided(whole, areas).reference_points())

    studies = {
        areas: replace(hake(shortcut(), REPLICATES), scenarios={"base": _divided(whole, areas)})
        for areas in (1, 2, 5, 10)
    }
    for study in studies.values():
        simulate(study)
    # Mortality and catch grow in proportion to the areas, and that is the target.
    for more, fewer in ((2, 1), (5, 2), (10, 2)):
        times = in_turn(5, lambda: (loop(more), loop(fewer)))  # noqa: B023
        detail = "{:.3g} µs against {:.3g} µs a replicate-year".format(*times)
        name = f"The shortcut loop with {more} areas over {fewer}"
        yield Row(name, times[0] / times[1], more / fewer, True, detail)
    times = in_turn(3, lambda: (ready(10), ready(2)))
    detail = f"{times[0]:.3g} s against {times[1]:.3g} s, for {whole.draws:,} draws"
    yield Row("History and reference points, 10 areas over 2", times[0] / times[1], 5, True, detail)


def _divided(stock: mse.Stock, areas: int) -> mse.Stock:
    """Unevenly fished, and with fish moving between every pair of areas."""
    if areas == 1:
        return stock
    uneven = mse.by(np.linspace(0.5, 1.5, areas), "area")
    fleets = [replace(f, selectivity=f.selectivity[..., None, :] * uneven) for f in stock.fleets]
    names = [f"area {i}" for i in range(areas)]
    return replace(stock, areas=mse.Areas(names, staying=0.8), fleets=tuple(fleets))
