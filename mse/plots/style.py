"""How a rule looks. It follows from the rule's place in the results, so every figure agrees."""

from typing import NamedTuple

# Okabe and Ito's colours for colour-blind readers, with an indigo in place of their faint yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#332288", "#56b4e9", "#555555")
# Five shapes against eight colours tell forty rules apart.
SYMBOLS = {"circle": "o", "square": "s", "diamond": "D", "triangle-up": "^", "triangle-down": "v"}
DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}

INK, FAINT, LIMIT, TARGET = "#1d2b36", "#8a97a1", "#b3261e", "#2c6e49"
KOBE = (("#f6d5cc", "#fbe8c8"), ("#fcf6d4", "#d9eee3"))  # the quadrants, from the top left
QUADRANTS = ("#3f9b6d", "#f0a24a", "#efdb6b", "#c5453a")  # as in `mse.metrics`, to fill bars


class Look(NamedTuple):
    colour: str
    marker: str
    dash: str


def look(position: int) -> Look:
    markers, dashes = list(SYMBOLS.values()), list(DASHES.values())
    return Look(
        COLOURS[position % len(COLOURS)],
        markers[position % len(markers)],
        dashes[position // len(COLOURS) % len(dashes)],
    )
