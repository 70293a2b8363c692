"""How a stock's future varies from year to year, other than by its recruits."""

from dataclasses import dataclass

import numpy as np

from operating_models.arrays import ShortRepr, Values, settle
from operating_models.components import settle_on_axes
from operating_models.errors import InputError, check_number, check_scale, check_whole


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Variability(ShortRepr):
    """Each replicate's own future biology, selectivity and survival.

    Reference points and estimators keep to the means of the stock's recent years.

    Parameters
    ----------
    biology_years
        Each future year takes its weights, maturity, fecundity, lengths and M from one year drawn
        among these, (first, last).
    selectivity_years
        Each future year takes the fleets' selectivity from a year drawn among these, apart from
        the draw of its biology.
    survival_sd
        Each year's survivors are multiplied by independent lognormal errors of median 1, whose
        logarithms have this sd. It is a number, or goes by draw and by the age that they survive
        from. Those that enter a plus group and those already in it share one error.
    area_sd
        Each future year, each area's share of the recruits is multiplied by its own lognormal
        error of this log sd. The shares are then scaled to sum to 1.

    Examples
    --------
    >>> variability = mse.Variability(biology_years=(2008, 2017), survival_sd=0.1)
    >>> stock = replace(mse.load_stock("ecuador_botella"), variability=variability)
    """

    biology_years: tuple[int, int] | None = None
    selectivity_years: tuple[int, int] | None = None
    survival_sd: Values = 0.0
    area_sd: float = 0.0

    def __post_init__(self) -> None:
        for name in ("biology_years", "selectivity_years"):
            if (years := getattr(self, name)) is not None:
                if np.shape(years) != (2,):
                    raise InputError(f"{name} must be (first, last), not {years!r}")
                check_whole(f"the first of {name}", years[0])
                check_whole(f"the last of {name}", years[1], years[0])
                settle(self, **{name: tuple(years)})
        settle_on_axes(self, "survival_sd")
        check_number("area_sd", self.area_sd, at_least=0)
        check_scale(survival_sd=self.survival_sd, area_sd=self.area_sd)
        if self.survival_sd.shape[1:-1] != (1, 1, 1):
            raise InputError("survival_sd goes by draw and age only")
