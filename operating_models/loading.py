"""Load a stock: a shipped one by name, or a user's own in whichever format it has."""

import difflib
import inspect
import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from operating_models.conditioning.changes import CHANGES
from operating_models.errors import InputError, UnreadFormat, check_choice, warn
from operating_models.readers import at_age, departures, unread
from operating_models.stock import Stock
from operating_models.stocks import SHIPPED
from operating_models.tables.account import Source, Tables, not_tables

# Modules of `readers`, asked in this order. A file that none claims is read as a table.
_FORMATS = ("saved", "stock_synthesis", "flr", "mestock", "admb", "lowestoft")


def load_stock(source: Source, **options: Any) -> Stock:
    """Load a shipped stock, or import your own assessment.

    The format is told from the contents. An import is replayed on our population model, and gives a
    warning if it departs from its source or leaves something out. See `ImportCheck`.

    Parameters
    ----------
    source
        A shipped stock's name, or the path of a file or folder: Stock Synthesis reports, Lowestoft
        or MESTOCK files, FLR's objects as R saves them, an ADMB report, or a saved stock. Tables at
        age may also be DataFrames or `Tables`, alone or in a list or dict.
    **options
        Those on the page of the stock or the format. Any stock also takes `name`,
        `natural_mortality`, `selectivity`, `steepness`, `sigma` and `rho`, as in `Stock.changed`.

    Examples
    --------
    >>> mse.load_stock("ecuador_botella", steepness=0.7)
    <Stock 'ecuador_botella', 1997-2017, 1 draw(s)>
    """
    if isinstance(source, str) and source in SHIPPED:
        return _build(SHIPPED[source], (), options, source)
    read, name = at_age.read_stock, "the tables"
    if isinstance(source, Tables) and isinstance(source.source, str | os.PathLike):
        name = str(source.source)
        own = None if name in SHIPPED else reader_of(existing_path(name))
        if name in SHIPPED or (own and not own.__module__.endswith("lowestoft")):
            raise not_tables(name)
        read = own or read
    elif isinstance(source, str | os.PathLike):
        source = existing_path(source)
        read, name = reader_of(source) or read, str(source)
    elif reports := _as_reports(source):
        source, name = reports, "the reports"
        read = import_module("operating_models.readers.stock_synthesis").read_stock
    try:
        stock = _build(read, (source,), options, name)
    except InputError as error:
        raise _explained(error, source, read is at_age.read_stock) from None
    for warning in departures.import_warnings(stock):
        warn(f"{name}: {warning}")
    return stock


def _as_reports(source: Any) -> list[Path]:
    """A list of Stock Synthesis reports, which are the draws of one stock."""
    if not (
        isinstance(source, list | tuple) and all(isinstance(s, str | os.PathLike) for s in source)
    ):
        return []
    paths = [existing_path(each) for each in source]
    reader = import_module("operating_models.readers.stock_synthesis")
    return paths if any(reader.recognises(path) for path in paths) else []


def _explained(error: InputError, source: Any, as_table: bool) -> InputError:
    if isinstance(source, Path) and (as_table or isinstance(error, UnreadFormat)):
        error = unread.diagnosis(source, error)
    return InputError(f"{error}\n{unread.READ}") if isinstance(error, UnreadFormat) else error


def existing_path(source: str | os.PathLike[str]) -> Path:
    try:
        if str(source) and (path := Path(source).expanduser()).exists():
            return path
    except (OSError, RuntimeError):
        pass  # too long a name, or an unknown user's home
    close = difflib.get_close_matches(str(source).lower(), SHIPPED, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"those shipped are {', '.join(SHIPPED)}"
    raise InputError(f"there is no file, folder or shipped stock called {str(source)!r}; {hint}")


def reader_of(path: Path) -> Callable[..., Stock] | None:
    """The reader of the assessment program whose files these are, if any."""
    for name in _FORMATS:
        reader = import_module(f"operating_models.readers.{name}")
        if reader.recognises(path):
            return reader.read_stock
    return None


def _build(
    build: Callable[..., Stock], arguments: tuple[Any, ...], options: dict[str, Any], name: str
) -> Stock:
    own = list(inspect.signature(build).parameters)[len(arguments) :]
    for option in options:
        check_choice(f"an option of {name}", option, dict.fromkeys([*own, *CHANGES, "name"]))
    stock = build(*arguments, **{k: v for k, v in options.items() if k in own})
    changes = {k: v for k, v in options.items() if k not in own}
    return stock.changed(**changes) if changes else stock
