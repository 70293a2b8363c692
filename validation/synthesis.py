"""Stock Synthesis reports: each import's past and future, and a test of each stated cause.

A cause is confirmed by taking it away, with figures from other tables of the report, and finding
that the departure goes with it.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import mse
from operating_models.arrays import Array
from operating_models.components import NearTerm
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.readers import departures, future_check
from operating_models.readers.stock_synthesis.assessment import Assessment
from operating_models.readers.stock_synthesis.report import Report, Table
from operating_models.simulation.future import of_curve
from operating_models.simulation.operating_model import resolve
from operating_models.tables.text import read_text
from validation.imports import load_quietly

Test = Callable[[mse.Stock, Assessment], dict[str, float]]
POINTS = future_check.POINTS


def reports(outside: Path) -> dict[str, Path]:
    folders = [*(outside / "ss3_gallery").iterdir(), *outside.glob("ss3_*")]
    found = {f.name.removeprefix("ss3_"): next(f.glob("Report.sso*"), None) for f in folders}
    return {name: path for name, path in sorted(found.items()) if path}


def _departures(stock: mse.Stock, *names: str) -> dict[str, float]:
    return {k: v.departure for k, v in future_check.by_quantity(stock).items() if k in names}


def _with_future(stock: mse.Stock, **values: Array) -> mse.Stock:
    assert stock.origin
    return replace(stock, origin=replace(stock.origin, future={**stock.origin.future, **values}))


def _at_its_spr(stock: mse.Stock, source: Assessment) -> dict[str, float]:
    spr = np.array([float(source.report.setting("SPR_MSY")[0])])
    return _departures(_with_future(stock, spr=spr), "msy", "bmsy")


def _rows(source: Assessment, table: Table, year: int, seasons: bool = True) -> Array:
    """By (1, season, sex, 1, age), for reports that have one morph of each sex."""
    axes = {"yr": [year], **({"seas": source.seasons} if seasons else {})}
    grid = table.grid(
        table.trailing(source.ages, gaps=True), sparse=True, **axes, morph=source.morphs
    )
    return np.nan_to_num(grid.reshape(1, -1, source.sexes, 1, source.ages))


def _as_benchmark(stock: mse.Stock, source: Assessment) -> mse.Stock:
    """A stock of one year with the rows that the report keeps for its benchmarks, and its R0."""
    year, steps = source.years[0] - 3, len(source.seasons)

    def rows(factor: str, fleet: int | None = None) -> Array:
        return source.on_axes(_rows(source, source.factor(factor, fleet), year, fleet is not None))

    mortality = stock.biology.natural_mortality[:, -1:]
    if table := source.report.optional("Natural_Mortality_Bmark", "bio_pattern", "sex", "seas"):
        values = table.grid(
            table.trailing(source.ages), seas=source.seasons, sex=range(1, source.sexes + 1)
        )
        values[..., -1] = values[..., -2]  # the last age is printed as 0
        mortality = source.on_axes(values[None, :, :, None])
    biology = mse.Biology(
        ages=stock.biology.ages, sexes=source.sexes, steps_per_year=steps, weight=1.0, maturity=1.0,
        natural_mortality=mortality, fecundity=rows("Fecund")[:, :, :, :1],
        spawning_steps=stock.biology.spawning_steps, spawning_time=stock.biology.spawning_time,
    )  # fmt: skip
    own = [
        mse.Fleet(
            name=str(k), fishing=np.ones(steps), selectivity=rows("F", k), weight=rows("bodywt", k)
        )
        for k in sorted(set(source.factor("F").whole("fleet")))
    ]
    curve = replace(stock.recruitment.curve, b0=None)  # type: ignore[call-arg]
    assert stock.origin
    future = {k: v for k, v in stock.origin.future.items() if k != "forecast"}
    return mse.Stock(
        name="benchmark", first_year=year, biology=biology, fleets=tuple(own), initial_numbers=1.0,
        recruitment=replace(stock.recruitment, curve=curve, near_term=None),
        recruits=np.ones(steps), origin=replace(stock.origin, future=future),
    )  # fmt: skip


def _benchmark(stock: mse.Stock, source: Assessment) -> dict[str, float]:
    return _departures(_as_benchmark(stock, source), *POINTS)


def _benchmark_fleets(stock: mse.Stock, source: Assessment) -> dict[str, float]:
    """Our areas and movement, with the F and weights that the benchmarks give each fleet."""
    fleets = []
    for k, fleet in enumerate(stock.fleets, 1):
        f, weight = (
            source.on_axes(_rows(source, source.factor(name, k), source.years[0] - 3))
            for name in ("F", "bodywt")
        )
        fleets.append(replace(fleet, fishing=np.ones(stock.steps), selectivity=f, weight=weight))
    return _departures(replace(stock, fleets=tuple(fleets)), *POINTS)


def _years(first: int | None = None, last: int | None = None) -> Test:
    def test(stock: mse.Stock, source: Assessment) -> dict[str, float]:
        years = first or stock.first_year, last or stock.last_year
        return _departures(replace(stock, reference_years=years), *POINTS)

    return test


def _early_benchmark(stock: mse.Stock, source: Assessment) -> dict[str, float]:
    """3.30.11 keeps no F for its benchmarks, and prints their fecundity as zeros."""
    fecundity = source.on_axes(source.mean(source.in_last_year("mat*fecund")))
    curve = replace(stock.recruitment.curve, b0=None)  # type: ignore[call-arg]
    biology = replace(stock.biology, maturity=1.0, fecundity=fecundity)
    stock = replace(stock, biology=biology, recruitment=replace(stock.recruitment, curve=curve))
    fleets = []
    for k, fleet in enumerate(stock.fleets, 1):
        seen, weight = (
            _rows(source, source.factor(name, k), source.years[0] - 3)
            for name in ("Asel2", "bodywt")
        )
        fleets.append(
            replace(fleet, selectivity=source.on_axes(seen), weight=source.on_axes(weight))
        )
    return _departures(replace(stock, fleets=tuple(fleets)), *POINTS)


def _misplaced_power(stock: mse.Stock, source: Assessment) -> dict[str, float]:
    """The curve's inverse is (1 - x / z)^(1 / beta). The report's BMSY is 1 - x / z^(1 / beta)."""
    r0, b0, _, beta = resolve(stock).model.curve[0]
    spr, bmsy, msy = (
        float(source.report.setting(k)[0]) for k in ("SPR_MSY", "SSB_MSY", "Ret_Catch_MSY")
    )
    depletion = 1 + np.log(spr) / (source.parameter("SR_surv_zfrac") * np.log(b0 / r0)) ** (
        1 / beta
    )
    stock = _as_benchmark(stock, source)
    points = resolve(stock).references
    flat = replace(stock, recruitment=replace(stock.recruitment, curve=mse.ConstantRecruitment(r0)))
    catch = equilibrium(resolve(flat).references.model, points[f"f{100 * spr:.6f}"]).catch[0]
    recruits = of_curve(
        resolve(stock), np.arange(1), np.array([[depletion]]) * resolve(stock).model.curve[0, 1]
    )
    return {"msy": catch * recruits.item() / msy - 1, "bmsy": depletion * b0 / bmsy - 1}


def _kept_apart(first: int, last: int, shares: tuple[float, ...] = ()) -> Test:
    """Yield per spawner at the source's SPR, with each area and morph followed on its own.

    All fleets keep their relative F of those years. The areas' `shares` of the recruits are by
    default the first year's.
    """

    def test(stock: mse.Stock, source: Assessment) -> dict[str, float]:
        fleets = sorted(set(source.factor("dead_nums").whole("fleet")))
        years = slice(first - source.years[0], last + 1 - source.years[0])

        def by_area(factor: str) -> Array:
            """Summed over its fleets, by (area, morph, season, age)."""
            total = np.zeros((len(source.areas), *source.virgin.shape))
            for k in fleets:
                table, f = source.factor(factor, k), source.series(f"f:_{k}", gaps=True)[years]
                values = table.trailing(source.ages)
                rows = table.grid(values, morph=source.morphs, seas=source.seasons)
                area = source.areas.index(int(source.fleets[k].area))
                total[area] += rows * (f.mean(axis=0) * source.durations)[:, None]
            return total

        dead, landed = by_area("dead_nums"), by_area("sel*ret*wt")
        m = source.in_last_year("m")[:, 0] * source.durations[:, None]
        table = source.factor("Fecund").where("yr", last)
        fecundity = table.grid(table.trailing(source.ages), sparse=True, morph=source.morphs)
        recruits = np.array(shares or source.numbers[:, :, 0, :, 0].sum(axis=(1, 2)))
        steps, spawns = len(source.seasons), stock.biology.spawning_steps[0]

        def state(level: float) -> tuple[float, float]:
            z, spawning, catch = m + level * dead, 0.0, 0.0
            per_fish = level * landed * -np.expm1(-z) / z
            for morph, (settles, start) in source.settlements.items():
                alive = recruits * source.virgin[morph, start, settles]
                for step in range(settles * steps + start, 200 * steps):
                    age, season = min(step // steps, source.ages - 1), step % steps
                    if season == spawns and source.sex[morph] == 0:
                        spawning += alive.sum() * fecundity[morph, age]
                    catch += alive @ per_fish[:, morph, season, age]
                    alive = alive * np.exp(-z[:, morph, season, age])
            return spawning, catch

        assert stock.origin
        spr = float(source.report.setting("SPR_MSY")[0])
        spawning, catch = state(brentq(lambda x: state(x)[0] / state(0.0)[0] - spr, 0, 50))
        msy, bmsy = (stock.origin.future[name][0] for name in ("msy", "bmsy"))
        return {"msy": bmsy * catch / spawning / msy - 1}

    return test


def _forecast_m(stock: mse.Stock, source: Assessment) -> dict[str, float]:
    past = stock.biology.natural_mortality
    ahead = source.on_axes(source.mean(source.in_last_year("m")))
    biology = replace(stock.biology, natural_mortality=np.concatenate([past, ahead], axis=1))
    return _departures(replace(stock, biology=biology), "forecast")


def _forecast_fecundity(stock: mse.Stock, source: Assessment) -> dict[str, float]:
    years = [*source.years, *source.forecast_years]
    rows = np.concatenate([_rows(source, source.factor("Fecund"), y, False) for y in years])
    rows[..., 0] *= bool(stock.recruitment.lag)
    biology = replace(stock.biology, maturity=1.0, fecundity=source.on_axes(rows))
    return _departures(replace(stock, biology=biology), "forecast")


def _padded_spawners(stock: mse.Stock, source: Assessment) -> dict[str, float]:
    """Our projection with the recruits that the curve gives for 0.1 more spawning output."""
    assert stock.origin
    r0, b0, h, _ = resolve(stock).model.curve[0]
    future, recruitment = dict(stock.origin.future), stock.recruitment
    for _ in range(len(source.forecast_years)):
        depletion = (future_check.projected(stock, future) + 0.1) / b0
        mean = r0 * 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)
        stock = replace(stock, recruitment=replace(recruitment, near_term=NearTerm(mean=mean)))
    return _departures(stock, "forecast")


_BENCHMARK = "its benchmarks average other years' biology, and keep R0"
_NO_PEAK = "yield goes on rising past the F at which its search stopped"
_OTHER_MIX = "its benchmarks have another mix of fleets than its last three years"
CAUSES: dict[str, list[tuple[str, Test]]] = {
    "anchovy_cadiz_seasonal": [
        ("its forecast has other fecundity", _forecast_fecundity),
        ("its benchmarks have other weights and seasons of fishing", _benchmark),
    ],
    "cl_anchoveta": [(_NO_PEAK, _at_its_spr)],
    "cl_hake_jjm22": [
        ("its benchmarks have another fecundity, selectivity and weight", _early_benchmark)
    ],
    "cl_hake_mod5": [(_NO_PEAK, _at_its_spr)],
    "goa_pcod": [(_BENCHMARK, _benchmark)],
    "herring_sd3031": [(_BENCHMARK, _benchmark)],
    "mako": [("its MSY is no equilibrium of its own curve", _misplaced_power)],
    "pac_hake_2020": [("its benchmarks have the first year's biology", _years(last=1966))],
    "pecl_anchovy_A": [("it keeps apart two birth seasons that we pool", _kept_apart(2017, 2017))],
    "red_snapper": [
        (
            "its benchmarks have other years' recruits by area and fleets, and scale bycatch",
            # The shares are its RECRUITMENT_DIST_BENCHMARK. The years are the best of six tried.
            _kept_apart(2011, 2016, shares=(0.376569, 0.623431)),
        ),
    ],
    "test_m_block": [
        ("its forecast returns to the earlier M", _forecast_m),
        (_BENCHMARK, _benchmark),
    ],
    "test_regime": [("it adds 0.1 to a spawning output of 0.2", _padded_spawners)],
    "test_three_area": [(_OTHER_MIX, _benchmark_fleets)],
    "test_three_area_nomove": [(_OTHER_MIX, _benchmark_fleets)],
}


WITH_AREAS = (
    "red_snapper", "swordfish_io_4area", "test_three_area", "test_three_area_nomove",
    "test_two_morph_seas_areas",
)  # fmt: skip


def table_of_areas(outside: Path) -> str:
    rows = ["| Report | Areas | History, in the worst area | MSY | MSY, with the areas summed |"]
    rows.append("|---" * 5 + "|")
    for name in WITH_AREAS:
        kept, summed = (load_quietly(reports(outside)[name], areas=a) for a in ("keep", "sum"))
        found = departures.by_series(kept)
        each = [found[area].largest for area in departures.spawning_by_area(kept)]
        msy = [f"{_departures(stock, 'msy')['msy']:+z.2%}" for stock in (kept, summed)]
        rows.append(f"| `{name}` | {len(each)} | {max(each):.3%} | {' | '.join(msy)} |")
    return "\n".join(rows)


def table(outside: Path) -> str:
    rows = [
        "| Report | Version | History | Forecast | B0 | MSY | BMSY "
        "| Cause, and the departure without it |",
        "|---" * 8 + "|",
    ]
    for name, path in reports(outside).items():
        try:
            stock = load_quietly(path)
        except mse.InputError as error:
            rows.append(f"| `{name}` |{' |' * 6} Refused: {str(error).split(': ')[1]} |")
            continue
        assert stock.origin
        found = _departures(stock, *future_check.NAMES)
        cells = [
            f"`{name}`",
            stock.origin.format.split()[-1][:7].rstrip("."),
            f"{departures.by_series(stock)['ssb'].largest:.2%}",
        ]
        for quantity in future_check.NAMES:
            said = f"{found[quantity]:+z.1%}" if quantity in found else ""
            cells.append(
                f"**{said}**" if abs(found.get(quantity, 0)) > future_check.TOLERANCE else said
            )
        tested = []
        for cause, test in CAUSES.get(name, ()):
            left = test(stock, Assessment(Report(read_text(path))))
            tested.append(f"{cause[0].upper()}{cause[1:]}: {max(map(abs, left.values())):.1%}")
        rows.append(f"| {' | '.join([*cells, '. '.join(tested)])} |")
    return "\n".join(rows)
