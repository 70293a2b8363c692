"""Everything that users' programs can reach, a line for each thing that could break."""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path
from unittest import mock

import typer

import mse
from estimators.cpue import CpueIndex
from estimators.fit.plots import FitPlots
from mse import cli, scripts
from mse.advising.recommendation import Recommendation
from mse.design.tuning import Tuning
from mse.failures import Failure
from mse.metrics import METRICS
from mse.plots import Plots
from mse.running.forecast import Forecast
from mse.variables import VARIABLES
from mse.workshop import routes
from operating_models.curve_fits import CurveFits
from operating_models.stocks import SHIPPED

# Users are handed these, and never build them.
RETURNED = (CpueIndex, Failure, FitPlots, Forecast, Plots, Tuning, Recommendation, CurveFits)
READERS = {"at_age_tables": "at_age"} | {n: n for n in ("lowestoft", "mestock", "stock_synthesis")}


def surface():
    for name in mse.__all__:
        yield from public(name, getattr(mse, name))
    for kind in RETURNED:
        yield from members(kind.__name__, kind)
    for name, build in SHIPPED.items():
        yield from call(f"load_stock: {name}", build)
    for name, module in READERS.items():
        read = import_module(f"operating_models.readers.{module}").read_stock
        yield from call(f"load_stock: {name}", read, skip=1)
    yield from (f"study: {name}" for name in scripts.shipped())
    yield from (f"metric: {name}" for name in METRICS)
    yield from (f"variable: {name}" for name in VARIABLES)
    yield from commands()
    yield from workshop_routes()


def public(name, thing):
    if inspect.ismodule(thing):
        for inner in thing.__all__:
            yield from public(f"{name}.{inner}", getattr(thing, inner))
    elif inspect.isclass(thing) and issubclass(thing, Exception):
        yield f"{name} is a {thing.__base__.__name__}"
    else:
        yield from call(name, thing)
        if inspect.isclass(thing):
            yield from members(name, thing)


def members(name, kind):
    given = set(inspect.signature(kind).parameters) if kind not in RETURNED else set()
    found = set(dir(kind)) - set(dir(tuple) if issubclass(kind, tuple) else ())
    if dataclasses.is_dataclass(kind):
        found = (found | {field.name for field in dataclasses.fields(kind)}) - given
    elif "__init__" in vars(kind):
        assigned = r"self\.(\w+)(?=[^=(\n]*= )"
        found |= set(re.findall(assigned, inspect.getsource(kind.__init__)))
    for member in sorted(found):
        if not member.startswith("_"):
            method = inspect.getattr_static(kind, member, None)
            if inspect.isfunction(method):
                yield from call(f"{name}.{member}", method, skip=1)
            else:
                yield f"{name}.{member}"


def call(name, function, skip=0):
    """A positional parameter has its place, so that only one added at the end changes no line."""
    yield f"{name}()"
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    for place, parameter in enumerate(parameters, 1):
        said = str(parameter.replace(annotation=parameter.empty))
        said = re.sub(r"=\(?([A-Z]\w*)\(.*", r"=\1", said)  # a component has its own lines
        positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        yield f"{name}({place}: {said})" if positional else f"{name}({said})"


def commands():
    for name, command in typer.main.get_command(cli.build_app(cli.COMMANDS)).commands.items():
        yield f"mse {name}"
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for place, argument in enumerate(arguments, 1):
            yield f"mse {name} argument {place}" + " (optional)" * (not argument.required)
        for option in (p for p in command.params if p.param_type_name == "option"):
            for flag in (*option.opts, *option.secondary_opts):
                yield f"mse {name} {flag}" + " VALUE" * (0 if option.is_flag else option.nargs)
    yield from (f"mse assess {name}" for name in import_module("mse.cli.assess").METHODS)


def workshop_routes():
    with (
        mock.patch.object(routes, "live_page", return_value=("", "")),
        mock.patch.object(routes, "Guard", lambda app, *_: app),
    ):
        app = routes.application(None, Path("study"))
    for route in app.routes:
        yield from (f"{method} {route.path}" for method in sorted(route.methods - {"HEAD"}))
