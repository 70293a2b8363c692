"""The stocks that ship with the package."""

from collections.abc import Callable

from operating_models.stock import Stock
from operating_models.stocks import ecuador_data_poor, small_pelagics
from operating_models.stocks.chilean_hake import chilean_hake
from operating_models.stocks.dorado import dorado
from operating_models.stocks.peru_anchoveta import peru_anchoveta

# The first line of each builder's docstring is what `mse stock` lists.
SHIPPED: dict[str, Callable[..., Stock]] = {
    "chilean_hake": chilean_hake,
    **{name: getattr(small_pelagics, name) for name in small_pelagics.ASSESSMENTS},
    "peru_anchoveta": peru_anchoveta,
    "dorado": dorado,
    **{f"ecuador_{name}": ecuador_data_poor.builder(name) for name in ecuador_data_poor.LIFE},
}
