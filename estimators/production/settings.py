"""The settings of `SurplusProduction`."""

from dataclasses import dataclass

from estimators.fitting.method import Method
from estimators.fitting.settings import check_kinds, settle_indices
from operating_models.errors import InputError, check_choice, check_range

SHAPES = {"schaefer": 2.0, "fox": 1.0, "pella-tomlinson": None}
# K is in units of the largest yearly catch. Beyond r = 2 the yearly model oscillates.
BOUNDS = {"K": (1.0, 1000.0), "r": (0.005, 2.0), "initial depletion": (0.01, 2.0), "n": (0.2, 8.0)}


@dataclass(frozen=True, kw_only=True)
class SurplusProduction(Method):
    """B' = B + r B (1 - (B/K)^(n-1)) / (n-1) - catch, with lognormal indices of B.

    `curve` is "schaefer" (n = 2), "fox" (n = 1) or "pella-tomlinson", whose n is `shape`, or is
    estimated. `initial_depletion`, the first B over K, is a number or "estimate". By default it is
    estimated if an index of known catchability sets the scale, and is otherwise 1. With a
    `process_sd`, each year's ln B has a deviation of its own.

    `fmsy_prior` is the median of a prior on Fmsy with the CV `fmsy_cv`. By default it comes from M
    where there are assumptions, as in the loop; with neither, or with `fmsy_cv=None`, there is no
    prior. `estimate_cv` rescales each index's CV to its residuals; by default only a table with no
    CVs has that done. `indices` names those to fit. `timing` is when in its step a table's index
    is taken: 0 is the start, and None the mean.
    """

    curve: str = "schaefer"
    shape: float | None = None
    initial_depletion: float | str | None = None
    process_sd: float = 0.0
    fmsy_prior: float | None = None
    fmsy_cv: float | None = 0.5
    estimate_cv: bool | None = None
    indices: tuple[str, ...] | None = None
    timing: float | None = 0.0

    def __post_init__(self) -> None:
        check_kinds(self)
        check_choice("curve", self.curve, SHAPES)
        check_range("process_sd", self.process_sd, at_least=0)
        for name, (low, high) in (
            ("shape", BOUNDS["n"]),
            ("initial_depletion", BOUNDS["initial depletion"]),
            ("fmsy_prior", BOUNDS["r"]),
            ("fmsy_cv", (0.001, 100)),
            ("timing", (0, 1)),
        ):
            value = getattr(self, name)
            if value is not None and (name, value) != ("initial_depletion", "estimate"):
                check_range(name, value, at_least=low, at_most=high)
        if self.process_sd and self.estimate_cv:
            raise InputError("with a process_sd, an estimated CV falls to zero; state the CVs")
        if self.shape is not None and SHAPES[self.curve]:
            raise InputError(f"a shape needs curve='pella-tomlinson', not {self.curve!r}")
        if self.fmsy_prior is not None and self.fmsy_cv is None:
            raise InputError("fmsy_prior needs an fmsy_cv")
        settle_indices(self)
