"""The checks that a stock's parts fit together."""

import numpy as np

from operating_models.areas import Areas, names_of, within
from operating_models.arrays import by, check_axes
from operating_models.components import Tonnes, arrays_of, check_fits, check_steps
from operating_models.errors import InputError, check_choice, check_number, check_range, check_whole
from operating_models.sampling import measures_lengths
from operating_models.simulation.inputs import arrays_by_draw, named_parts
from operating_models.simulation.operating_model import OperatingModel
from operating_models.stock_recruit import CONSTANT
from operating_models.variability import Variability

BASES = ("assessment", "reconstruction", "illustration")


def check(stock: OperatingModel) -> None:
    try:
        for part in (_check_settings, _check_shapes, _check_sampling, _check_dynamics):
            part(stock)
    except InputError as error:
        raise InputError(f"stock {stock.name!r}: {error}") from None


def _check_settings(stock: OperatingModel) -> None:
    check_whole("first_year", stock.first_year)
    check_choice("basis", stock.basis, BASES)
    check_choice("unfished_recruits", stock.unfished_recruits, (None, "same", "curve"))
    check_number("max_f", stock.max_f, above=0)
    for name in ("limit", "target"):
        if not isinstance(level := getattr(stock, name), Tonnes):
            if np.asarray(level).dtype.kind in "iuf" and np.max(level) > 100:
                raise InputError(
                    f"{name} is a share of B0; for an amount, give mse.Tonnes({np.max(level):g})"
                )
            check_range(name, level, at_least=0, at_most=1)
        elif stock.biology.fecundity is not None and stock.biology.spawning_unit != "t":
            unit = stock.biology.spawning_unit
            raise InputError(f"{name} cannot be in tonnes, as spawning output is in {unit}")
    if not isinstance(stock.areas, Areas | None):
        raise InputError(
            f"areas must be such as mse.Areas(['north', 'south']), not {stock.areas!r}"
        )
    if not isinstance(stock.variability, Variability | None):
        raise InputError(f"variability must be an mse.Variability, not {stock.variability!r}")
    check_range("initial_numbers", stock.initial_numbers, at_least=0)
    check_range("initial_depletion", stock.initial_depletion, above=0)
    check_range("process_error", stock.process_error, at_least=0)
    names = [part.name for part in named_parts(stock)]
    if not stock.fleets or len(set(names)) < len(names):
        raise InputError(f"it needs a fleet, and a name for each fleet and index, not {names}")


def _check_shapes(stock: OperatingModel) -> None:
    steps = stock.biology.steps_per_year
    if stock.steps % steps:
        raise InputError(f"recruits cover {stock.steps} steps, not whole years of {steps}")
    for fleet in stock.fleets:
        if (length := fleet.fishing.shape[1]) < stock.steps or length % steps:
            raise InputError(f"{fleet.name} fishes in {length} steps; history has {stock.steps}")
    for part in filter(
        None,
        (stock, stock.sampling, stock.variability, stock.areas, stock.biology, *named_parts(stock)),
    ):
        check_fits(stock.biology, part)
        for name, values in arrays_of(part).items():
            check_axes(name, values, area=len(names_of(stock.areas)))
    for part in named_parts(stock):
        within(by(1.0), part.areas, stock.areas)
    if stock.variability and stock.variability.area_sd and not stock.areas:
        raise InputError("area_sd needs a stock with areas")
    if stock.initial_numbers.shape[1:3] != (1, 1):
        raise InputError("initial_numbers go by draw, sex, area and age only")
    for name, values in arrays_by_draw(stock).items():
        if len(values) not in (1, stock.draws):
            raise InputError(f"{name} has {len(values)} draws, but others have {stock.draws}")
        if values.ndim >= 5 and 1 < values.shape[1] < stock.years:
            raise InputError(f"{name} covers {values.shape[1]} years; history has {stock.years}")
    if stock.recent.stop > stock.years:
        raise InputError(f"recent_years must end by {stock.last_year}: {stock.recent_years}")
    if isinstance(stock.reference_years, str):
        check_choice("reference_years, if not (first, last),", stock.reference_years, ["each"])
    elif stock.reference_years is not None:
        stock.span("reference_years", stock.reference_years)
    for name in ("biology_years", "selectivity_years"):
        if (years := getattr(stock.variability, name, None)) and stock.span(
            name, years
        ).stop > stock.years:
            raise InputError(f"{name} must end by {stock.last_year}: {years}")
    in_tonnes = [isinstance(level, Tonnes) for level in (stock.limit, stock.target)]
    if all(in_tonnes) and stock.target.amount < stock.limit.amount:
        raise InputError(f"target must be at least the limit, {stock.limit.amount:g} t")
    if any(in_tonnes):
        return
    limit, target = np.broadcast_arrays(stock.limit, stock.target)
    if (low := target < limit).any():
        raise InputError(
            f"target must be at least {limit[low][0]:g} and at most 1, not {target[low][0]:g}"
        )


def _check_sampling(stock: OperatingModel) -> None:
    biology, real = stock.biology, stock.observations
    for index in stock.sampling.indices:
        check_steps(f"{index.name}'s steps", index.steps, biology.steps_per_year)
    if measures_lengths(stock.sampling) and (biology.length is None or biology.length_sd is None):
        raise InputError("length samples need the biology's length and length_sd")
    if biology.length is None and any(i.measure == "length" for i in stock.sampling.indices):
        raise InputError("an index of mean length needs the biology's length")
    if real is None:
        return
    ours = (stock.first_year, biology.steps_per_year, stock.steps, 1)
    if (real.first_year, real.steps_per_year, real.steps, real.replicates) != ours:
        raise InputError("observations must be one replicate over exactly the history's steps")
    for series in real.sources:
        if series.at_age is not None and series.at_age.shape[2] != len(biology.ages):
            raise InputError(f"{series.name}: at_age needs {len(biology.ages)} ages")
    bins = stock.sampling.length_bins
    if not (bins is None or real.length_bins is None or np.array_equal(bins, real.length_bins)):
        raise InputError("the observations and the sampling plan have different length_bins")


def _check_dynamics(stock: OperatingModel) -> None:
    model = stock.model
    if not model.pattern[:, -model.steps :].any(axis=(1, 2)).all():
        raise InputError("F would always be 0: no fleet selects the females that define it")
    if not (model.curve[:, 1] > 0).all():
        raise InputError("no recruit lives to spawn")
    if (
        model.lag == 0
        and model.curve_kind != CONSTANT
        and model.fecundity[..., :: model.ages].any()
    ):
        raise InputError("with a recruitment lag of 0, the first age cannot be mature")
