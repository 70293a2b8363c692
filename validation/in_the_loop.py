"""The default assessments in the loop, on every stock that we can load: F40% for ten years."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mse
from operating_models.stocks import SHIPPED
from validation import OUTSIDE, synthesis
from validation.catch_at_age import DIAZ
from validation.imports import load_quietly

YEARS, REPLICATES, FAR = 10, 30, 0.3
METHODS: dict[str, Any] = {
    "`CatchAtAge`": mse.CatchAtAge(),
    "Díaz et al.": mse.CatchAtAge(**DIAZ),
    "`StateSpace`": mse.StateSpace(),
}
_MANY_AGES, _FEW_REPLICATES = 15, 4  # a state-space refit's cost grows fast with the ages
_NO_STATE_SPACE = (
    "test_regime", "test_ricker", "test_settle_age1", "test_shepherd", "test_spawn_july",
    "test_three_area", "test_three_area_nomove", "test_two_morph_seas_areas",
)  # fmt: skip
_OTHERS = (
    "eqsim_saithe", "flr_herring_northsea", "hake_chile_1940_2022", "ices_sam_mack",
    "ices_sam_nscod", "ices_vpa_her_irlw", "ifop_anchoveta_cba2023", "ifop_anchoveta_centrosur",
    "jjm_jack_mackerel", "sam_nscod_default", "xsa_ple4",
)  # fmt: skip


class Found(NamedTuple):
    error: float  # the median over replicates and years, of estimated over true biomass less 1
    failed: float
    warned: bool


def stocks(outside: Path) -> Iterator[tuple[str, mse.Stock]]:
    yield from ((name, mse.load_stock(name)) for name in SHIPPED)
    for name, path in (synthesis.reports(outside) | {n: outside / n for n in _OTHERS}).items():
        if name != "r4ss_vignette":  # too old a version to read
            yield name, load_quietly(path)


def measure(stock: mse.Stock, method: Any) -> Found | None:
    """None if the method does not suit the stock's data."""
    procedures = {"F40%": mse.Procedure(mse.SprRate(0.4), method)}
    slow = isinstance(method, mse.StateSpace) and len(stock.biology.ages) > _MANY_AGES
    replicates = _FEW_REPLICATES if slow else REPLICATES
    experiment = mse.Experiment({"stock": stock}, procedures, years=YEARS, replicates=replicates)
    with warnings.catch_warnings(action="ignore"):
        try:
            results = experiment.run(progress=False, workers=1)
        except mse.InputError:
            return None
    data = results.data
    return Found(
        float(np.nanmedian(data["estimated_biomass"] / data["true_biomass"])) - 1,
        float(data["fit_failed"].mean()),
        any("estimated biomass is out" in warning for warning in results.warnings),
    )


def _simulated(stock: mse.Stock) -> mse.Stock:
    return replace(stock, observations=None)


def _with_indices(stock: mse.Stock, **changes: Any) -> mse.Stock:
    indices = [replace(index, **changes) for index in stock.sampling.indices]
    return replace(_simulated(stock), sampling=replace(stock.sampling, indices=indices))


def _surveyed(**survey: Any) -> Callable[[mse.Stock], mse.Stock]:
    def change(stock: mse.Stock) -> mse.Stock:
        indices = [*stock.sampling.indices, mse.Index("added", cv=0.2, **survey)]
        return replace(stock, sampling=replace(stock.sampling, indices=indices))

    return change


# Tried in turn on a stock that is far out, until one halves its error and brings it in.
CAUSES: dict[str, Callable[[mse.Stock], mse.Stock]] = {
    "Its real indices disagree with its own history. With simulated ones": _simulated,
    "Its CPUE is hyperstable. With a proportional one": lambda stock: _with_indices(
        stock, hyperstability=1.0, real_hyperstability=None
    ),
    "Old fish escape its gears. With a survey that ages all fish": _surveyed(age_samples=100),
    "Its data do not show its size. With a survey of known catchability": _surveyed(
        catchability=1.0, catchability_cv=0.1
    ),
}


def cause(stock: mse.Stock, error: float) -> str:
    for words, change in CAUSES.items():
        found = measure(change(stock), mse.CatchAtAge())
        if found and abs(found.error) <= min(FAR, abs(error) / 2):
            return f"{words}: {found.error:+z.0%}"
    return "Not traced"


def _cell(found: Found | None) -> str:
    if found is None:
        return ""
    said = f"{found.error:+z,.0%}" if found.error < 99 else "over +9,900%"
    if abs(found.error) > FAR:
        said = f"**{said}**" + ("" if found.warned else ", no warning")
    return said + (f" ({found.failed:.1%} fail)" if found.failed else "")


def _summary(label: str, rows: list[list[Found | None]]) -> Iterator[str]:
    columns = [np.abs([f.error for f in column if f]) for column in zip(*rows, strict=True)]
    medians = (f"{np.median(errors):.0%}" for errors in columns)
    yield f"| **{label}: median size** | {' | '.join(medians)} | |"
    counts = (f"{(errors > FAR).sum()} of {len(errors)}" for errors in columns)
    yield f"| **{label}: past {FAR:.0%}** | {' | '.join(counts)} | |"


def rows(outside: Path) -> Iterator[str]:
    yield f"| Stock | {' | '.join(METHODS)} | Why `CatchAtAge` is far out |"
    yield "|---" * (len(METHODS) + 2) + "|"
    found = {}
    for name, stock in stocks(outside):
        skipped = mse.StateSpace if name in _NO_STATE_SPACE else ()
        row = [None if isinstance(m, skipped) else measure(stock, m) for m in METHODS.values()]
        own, *_ = found[name] = row
        why = cause(stock, own.error) if own and abs(own.error) > FAR else ""
        yield f"| `{name}` | {' | '.join(map(_cell, found[name]))} | {why} |"
    yield from _summary("All", list(found.values()))
    fitted = [row for name, row in found.items() if not name.startswith("test_")]
    yield from _summary("Without `test_`", fitted)


if __name__ == "__main__":
    for row in rows(OUTSIDE):
        print(row, flush=True)
