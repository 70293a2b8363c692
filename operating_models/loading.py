"""Find a stock by name."""

import inspect
from pathlib import Path
from typing import Any

from operating_models.errors import check_choice
from operating_models.stock import Stock
from operating_models.stocks import SHIPPED


def load_stock(source: str | Path, **options: Any) -> Stock:
    """A shipped stock. `options` are those that its page in the docs lists."""
    check_choice("the stock", source, SHIPPED)
    build = SHIPPED[str(source)]
    for option in options:
        check_choice(f"an option of {source}", option, inspect.signature(build).parameters)
    return build(**options)
