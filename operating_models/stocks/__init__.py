"""The stocks that ship with the package."""

from collections.abc import Callable

from operating_models.stock import Stock
from operating_models.stocks.chilean_hake import chilean_hake

# The first line of each builder's docstring is what `mse stock` lists.
SHIPPED: dict[str, Callable[..., Stock]] = {"chilean_hake": chilean_hake}
