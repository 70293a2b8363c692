"""The settings of `CatchAtLength`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from estimators.fitting.forecast import ShortTermForecast, check_forecast
from estimators.fitting.method import Method
from estimators.fitting.recruits import RECRUITMENT
from estimators.lengths.kernel import GROWTH
from estimators.lengths.life_history import LifeHistory
from operating_models.errors import InputError, check_choice, check_range, check_whole

PARTS = ("peak", "rise", "fall")
SELECTIVITY = tuple(f"{gear}_{part}" for gear in ("fleet", "survey") for part in PARTS)


@dataclass(frozen=True, eq=False, kw_only=True)
class CatchAtLength(LifeHistory, Method):
    """Estimates recruits, each step's F and selectivities from catches, indices and lengths.

    Selectivity is two half-normal curves, with sds `rise` and `fall`, that meet at a `peak`, in
    mean length or, with `selectivity_by="age"`, in years. A new curve begins at each time in
    `fleet_blocks` or `survey_blocks`; the latter may map each survey's name to its own times.
    By default the fleet has a new one for every seven years of lengths; give ``()`` for one curve.
    `catchability` is every survey's q, and a CPUE follows biomass to the power `hyperstability`.
    `estimate` may name any of these, the growth and `natural_mortality`. By default it has the
    peaks and rises. Without `initial_deviations`, the first step's numbers are the unfished ones.

    As in `CatchAtAge`, `recruitment` is "autocorrelated" about the curve, and with `reweight` data
    that the fit cannot follow count for less. MESTOCK's own model, and so the default for its
    files, is ``recruitment="independent", reweight=False`` with the file's blocks.

    `sample_scale` multiplies every sample size, and `cpue_cv` replaces a CPUE's own. A setting
    left as None takes the value of a MESTOCK file, if one is read. `first_year` dates a file that
    only counts its steps.

    `forecast`, a `ShortTermForecast`, says how to get from the last data to the advice period.
    """

    recruitment_sd: float | None = None
    initial_deviations: bool | None = None
    selectivity_by: str = "length"
    fleet_peak: float | None = None
    fleet_rise: float | None = None
    fleet_fall: float | None = None
    fleet_blocks: Sequence[float] | None = None
    survey_peak: float | None = None
    survey_rise: float | None = None
    survey_fall: float | None = None
    survey_blocks: Sequence[float] | Mapping[str, Sequence[float]] | None = None
    catchability: float | None = None
    hyperstability: float | None = None
    sample_scale: float = 1.0
    cpue_cv: float | None = None
    first_year: int | None = None
    recruitment: str | None = None
    reweight: bool | None = None
    forecast: ShortTermForecast | None = None

    _ESTIMABLE: ClassVar[tuple[str, ...]] = (
        *GROWTH, "natural_mortality", "hyperstability", "catchability", *SELECTIVITY,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        check_forecast(self.forecast)
        self._check("recruitment_sd", "catchability", "hyperstability", *SELECTIVITY, above=0)
        self._check("sample_scale", "cpue_cv", above=0)
        check_choice("recruitment", self.recruitment, (None, *RECRUITMENT))
        check_choice("selectivity_by", self.selectivity_by, ("length", "age"))
        if self.first_year is not None:
            check_whole("first_year", self.first_year)
        for times in block_times(self):
            check_range("a block's start", times)
            if np.ndim(times) > 1 or (np.diff(np.atleast_1d(times)) <= 0).any():
                raise InputError(f"blocks must be times in rising order, not {times!r}")


def block_times(settings: CatchAtLength) -> list[Sequence[float]]:
    named = settings.survey_blocks
    surveys = named.values() if isinstance(named, Mapping) else [named]
    return [times for times in (settings.fleet_blocks, *surveys) if times is not None]
