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
    """An estimator that fits one biomass to catches and indices, with no ages.

    Each year B' = B + r B (1 - (B/K)^(n-1)) / (n-1) - catch, and the indices are lognormal about B.
    Its F is the catch over the biomass, so it cannot be compared with an age-structured F.

    Parameters
    ----------
    curve
        "schaefer" (n = 2), "fox" (n = 1) or "pella-tomlinson".
    shape
        Pella and Tomlinson's n. By default it is estimated.
    initial_depletion
        The first biomass over K: a number, or "estimate". By default it is 1, unless an index of
        known catchability sets the scale, when it is estimated.
    process_sd
        The sd of yearly deviations of ln B. Above 0, the indices need stated CVs.
    fmsy_prior
        The median of a lognormal prior on FMSY. By default a table has no prior. In the loop it is
        (1 - exp(-2M)) / 2, the share that a year's fishing takes when F equals M.
    fmsy_cv
        That prior's CV. None turns it off, so that the loop fits as a table is fitted.
    estimate_cv
        Whether each index's CV is rescaled to its residuals. By default, only for a table with no
        CVs.
    indices
        The names of those to fit. By default all.
    timing
        When in its step a table's index is taken, from 0 to 1. None is the mean over the step.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.ReferenceF("fmsy", 0.75), mse.SurplusProduction(curve="fox"))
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
