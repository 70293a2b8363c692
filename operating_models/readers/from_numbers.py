"""A stock from an assessment's numbers, F and biology at age."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from operating_models.arrays import Array, by, ratio
from operating_models.components import Biology, Fleet, Recruitment
from operating_models.conditioning.choices import with_choices, with_limit
from operating_models.errors import InputError, check_choice, check_range
from operating_models.readers.departures import TOLERANCE, by_series, check_alive
from operating_models.simulation.inputs import Origin
from operating_models.stock import Stock
from operating_models.stock_recruit import ConstantRecruitment, Curve
from operating_models.tables.quantities import FISH, HEADINGS, KILOGRAMS, WEIGHTS, AtAge
from operating_models.tables.zeros import without_false_zeros

REQUIRED = ("numbers", "fishing_mortality", "natural_mortality", "weight", "maturity")
RECENT_YEARS = 3  # whose means hold in the future, as in ICES forecasts

Arrays = Mapping[str, Array]  # each (draw, year, sex, age)
Reader = TypeVar("Reader", bound=Callable[..., Stock])


class Options(NamedTuple):
    """What a user may choose of any such stock. docs/reference/formats/tables.md explains each."""

    name: str | None = None
    steepness: float | None = None
    f_ages: tuple[float, float] | None = None
    recent_years: tuple[int, int] | None = None
    plus_group: bool = True
    process_error: bool = True
    curve: str | type[Curve] | None = None
    recruitment_years: tuple[int, int] | None = None
    limit_tonnes: float | None = None


def takes_options(read: Reader) -> Reader:
    """Spell out a reader's `**options` in its signature, by which `load_stock` checks them."""
    signature = inspect.signature(read)
    *own, _ = signature.parameters.values()
    shared = [
        p.replace(kind=p.KEYWORD_ONLY) for p in inspect.signature(Options).parameters.values()
    ]
    read.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    return read


def stock_from(
    found: Mapping[str, AtAge],
    options: Options,
    *,
    source: str,
    format: str,
    default_name: str,
    omitted: Sequence[str],
    catch_numbers: AtAge | None = None,
    own_curve: Callable[[Stock], tuple[Stock, str]] | None = None,
) -> Stock:
    """Only the first year's numbers and each year's recruits are copied; the rest is replayed.

    A source that has its `own_curve` gives it to the stock, and says what it is.
    """
    name, steepness, f_ages, recent_years, plus_group, process_error = options[:6]
    name = name or default_name
    for quantity in REQUIRED:
        if quantity not in found:
            others = ", ".join(HEADINGS[quantity].split(", ")[:3])
            raise InputError(
                f"{source}: a stock needs {quantity} at age (also read as {others}); "
                f"found {', '.join(found) or 'no quantity at age'}"
            )
    check_choice("plus_group", plus_group, (True, False))
    check_choice("process_error", process_error, (True, False))
    if f_ages is not None:
        check_pair("f_ages", f_ages)
    if recent_years is not None:
        check_pair("recent_years", recent_years)
    years, ages = span(found)
    arrays, number_unit = _arrays(found, years, ages)
    numbers, first, last = arrays["numbers"], int(years[0]), int(years[-1])
    recruits, notes = numbers[..., 0].sum(axis=2), list(omitted)
    if last + 1 in found["numbers"].years:  # type: ignore[operator]
        notes.append(f"the numbers of {last + 1}, a year with no F")
    if (lag := recruitment_lag(arrays, ages)) > ages[0]:
        notes.append("recruits that spawn in their own year (their parents are last year's)")
    reported = _reported(arrays, ages, f_ages)
    if catch_numbers is not None:
        landed = catch_numbers.over(years, ages) * arrays["landed_share"] * arrays["landed_weight"]
        reported["catch"] = landed.sum(axis=(2, 3))
    try:
        if not recruits.any(axis=1).all():
            raise InputError(f"numbers at age {ages[0]:g}, the recruits, are 0 in every year")
        female = numbers[..., 0, 0].sum() / recruits.sum() if numbers.shape[2] > 1 else 0.5
        stock = Stock(
            name=name,
            first_year=first,
            biology=biology_from(arrays, ages, plus_group, number_unit),
            fleets=(fleet_from(arrays),),
            recruitment=Recruitment(
                ConstantRecruitment(recruits.mean(axis=1)), lag=lag, female_share=float(female)
            ),
            initial_numbers=_on_axes(numbers[:, :1]),
            recruits=recruits,
            recent_years=recent_years or (max(last - RECENT_YEARS + 1, first), last),
            f_ages=f_ages,
            max_f=max(3.0, float(np.ceil(arrays["fishing_mortality"].max()))),
            source=format,
            origin=Origin(format, reported, tuple(notes)),
        )
        if process_error and by_series(stock)["ssb"].largest > TOLERANCE:
            stock = replace(stock, process_error=_on_axes(_process_error(arrays, plus_group)))
        check_alive(stock)
        if own_curve:
            stock, said = own_curve(stock)
            return with_limit(stock, options.limit_tonnes, said)
        return with_choices(
            stock,
            curve=options.curve,
            steepness=steepness,
            recruitment_years=options.recruitment_years,
            limit_tonnes=options.limit_tonnes,
        )
    except InputError as error:
        cause = str(error).removeprefix(f"stock {name!r}: ")
        raise InputError(f"{source}: {cause}") from None


def without_underflow(values: Array) -> Array:
    """What is left of a cohort fished out is 0; dividing by it would overflow."""
    return np.where(np.abs(values) < 1e-100, 0.0, values)


def recruitment_lag(arrays: Arrays, ages: Array) -> int:
    """The age of recruitment, but 1 if fish of age 0 spawn, as none can be its own parent."""
    return max(int(ages[0]), int(arrays["maturity"][..., 0].any()))


def check_pair(name: str, pair: object) -> None:
    check_range(name, pair)
    if np.shape(pair) != (2,):  # type: ignore[call-overload]
        raise InputError(f"{name} must be (first, last), not {pair!r}")


def span(found: Mapping[str, AtAge]) -> tuple[Array, Array]:
    """The years and ages of the numbers, less a last year that has survivors but no F."""
    numbers, f = found["numbers"], found["fishing_mortality"]
    if numbers.years is None or numbers.ages is None:
        raise InputError(f"{numbers.source}: numbers need a year and an age")
    years, ages = numbers.years, numbers.ages
    for what, labels in (("year", years), ("age", ages)):
        if len(labels) < 2:
            raise InputError(f"{numbers.source}: numbers need two or more {what}s")
        if (gaps := ~np.isclose(np.diff(labels), 1)).any():
            before, after = labels[gaps.argmax() :][:2]
            raise InputError(
                f"{numbers.source}: {what}s must be one year apart, but {what} {after:g} follows "
                f"{before:g}"
            )
    last_f = f.over(years[-1:], ages)
    others_end = any(b.years is not None and b.years[-1] < years[-1] for b in found.values())
    if np.isnan(last_f).all() or (others_end and not last_f.any()):
        years = years[:-1]
    if f.years is not None and (late := f.years[f.years > numbers.years[-1]]).size:
        raise InputError(
            f"{numbers.source}: numbers end in {years[-1]:g}, but fishing_mortality goes on to "
            f"{late[-1]:g}; is the file cut off?"
        )
    return years, ages


def _arrays(found: Mapping[str, AtAge], years: Array, ages: Array) -> tuple[Arrays, str]:
    """Every quantity over the same draws, years and ages, with numbers times weight in tonnes."""
    drawn = [block for block in found.values() if block.draws and len(block.draws) > 1]
    arrays = {}
    for name, block in found.items():
        if block in drawn and block.draws != drawn[0].draws:
            raise InputError(f"{block.source}: {name} and {drawn[0].name} have different draws")
        if block.ages is not None and block.ages[-1] > ages[-1]:
            raise InputError(
                f"{block.source}: {name} goes to age {block.ages[-1]:g}, but numbers to "
                f"{ages[-1]:g}; give them the same plus group"
            )
        if block.values.shape[2] > found["numbers"].values.shape[2]:
            raise InputError(f"{block.source}: {name} goes by sex, so numbers must too")
        optional = name in (*WEIGHTS[1:], "landed_share")
        arrays[name] = block.over(years, ages) if optional else block.complete(years, ages)
    numbers, weight = found["numbers"], found["weight"]
    units = numbers.unit or "thousands", weight.unit or "kg"
    if units != ("thousands", "kg") and not (numbers.unit and weight.unit):
        raise InputError(
            f"{numbers.source}: give the units of both numbers and weight, as in "
            "'numbers (millions)' and 'weight (g)'; with neither they are thousands and kg"
        )
    for name in set(WEIGHTS) & set(arrays):
        arrays[name] = arrays[name] * FISH[units[0]] * KILOGRAMS[found[name].unit or units[1]]
    arrays = without_false_zeros(arrays, years, ages, weight.source)
    return with_catch_defaults(arrays), units[0]


def with_catch_defaults(arrays: Arrays) -> Arrays:
    """Add the catch's weights and landed share, and fill the gaps left where none were caught."""
    filled = dict(arrays)
    for name, default in (
        ("catch_weight", "weight"),
        ("landed_weight", "catch_weight"),
        ("discard_weight", "catch_weight"),
    ):
        given = arrays.get(name, filled[default])
        filled[name] = _fill(given, given > 0, filled[default])
    share = arrays.get("landed_share", np.ones((1, 1, 1, 1)))
    filled["landed_share"] = _fill(share, share >= 0, np.ones(1))
    return filled


def _fill(values: Array, known: Array, default: Array) -> Array:
    """A gap takes its age's mean over the other years, or else the default."""
    count = known.sum(axis=1, keepdims=True)
    mean = ratio(np.where(known, values, 0).sum(axis=1, keepdims=True), count)
    return np.where(known, values, np.where(count > 0, mean, default))


def _on_axes(values: Array) -> Array:
    """On the model's axes, with one value for all draws or years where they agree."""
    for axis in (0, 1):
        if (values == values.take([0], axis)).all():
            values = values.take([0], axis)
    return by(values, "draw", "year", "sex", "age")


def biology_from(
    arrays: Arrays, ages: Array, plus_group: bool = True, number_unit: str = "thousands"
) -> Biology:
    names = ("natural_mortality", "weight", "maturity", "fecundity")
    names += ("spawning_time", "fishing_before_spawning")  # type: ignore[assignment]
    return Biology(
        ages=ages,
        sexes=arrays.get("numbers", arrays["weight"]).shape[2],
        plus_group=plus_group,
        number_unit=number_unit,
        spawning_unit="units of fecundity" if "fecundity" in arrays else "t",
        **{name: _on_axes(arrays[name]) for name in names if name in arrays},  # type: ignore[arg-type]
    )


def fleet_from(arrays: Arrays) -> Fleet:
    f = arrays["fishing_mortality"]
    level = f.max(axis=(2, 3), keepdims=True)
    if not level.any(axis=1).all():
        raise InputError("fishing_mortality is 0 throughout, so there is no selectivity to fish by")
    selectivity = _fill(ratio(f, level), np.broadcast_to(level > 0, f.shape), np.ones(1))
    return Fleet(
        fishing=level[:, :, 0, 0],
        selectivity=_on_axes(selectivity * arrays["landed_share"]),
        discard_selectivity=_on_axes(selectivity * (1 - arrays["landed_share"])),
        weight=_on_axes(arrays["landed_weight"]),
        discard_weight=_on_axes(arrays["discard_weight"]),
    )


def _reported(arrays: Arrays, ages: Array, f_ages: tuple[float, float] | None) -> dict[str, Array]:
    """The source's own series, from its numbers in every year and without our dynamics."""
    numbers, f = arrays["numbers"], arrays["fishing_mortality"]
    timing = arrays.get("spawning_time", 0.0)
    before = arrays["natural_mortality"] * timing
    before = before + f * arrays.get("fishing_before_spawning", timing)
    output = arrays["maturity"] * arrays.get("fecundity", arrays["weight"])
    averaged = None if f_ages is None else (ages >= f_ages[0]) & (ages <= f_ages[1])
    females = f[:, :, 0]
    return {
        "ssb": (numbers * np.exp(-before) * output)[:, :, 0].sum(axis=2),
        "biomass": (numbers * arrays["weight"]).sum(axis=(2, 3)),
        "recruits": numbers[..., 0].sum(axis=2),
        "f": females.max(axis=2)
        if averaged is None
        else ratio(females[..., averaged].sum(axis=2), averaged.sum()),
    }


def _process_error(arrays: Arrays, plus_group: bool) -> Array:
    """The source's numbers over those that its F and M would have left from the year before."""
    numbers = arrays["numbers"]
    survivors = numbers * np.exp(-arrays["fishing_mortality"] - arrays["natural_mortality"])
    expected = survivors[:, :-1, :, :-1].copy()
    expected[..., -1] += plus_group * survivors[:, :-1, :, -1]
    error = np.ones(survivors.shape)
    error[:, :-1, :, :-1] = ratio(numbers[:, 1:, :, 1:], expected, 1.0)
    error[..., -1] = error[..., -2]
    return error
