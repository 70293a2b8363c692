"""What the jack mackerel model prints of the future: its curve, its MSY and its forecast."""

from dataclasses import replace

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.deviations import Lognormal
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.errors import InputError
from operating_models.readers.admb.assessment import Assessment
from operating_models.readers.admb.report import Report
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import BevertonHolt, Ricker

_ROUNDING = 1e-3
_MSY_COLUMNS = {"msy": 7, "bmsy": 9, "b0": 10}  # of msy_mt


class PrintedCurve:
    """S/R is a straight line in S for Beverton-Holt, and its logarithm is for Ricker."""

    def __init__(self, report: Report, tonnes: float) -> None:
        self.kind: type[BevertonHolt | Ricker] | None = None
        self.names = report.numbered("stock_Rec_Curve")
        table = report.block(self.names[0]) if len(self.names) == 1 else None
        sigma = report.block("sigmar")
        if not (table and sigma) or (points := table.numbers()).shape[1] != 2:
            return
        spawners, recruits = points[((points > 1e-30) & (points < 1e30)).all(axis=1)].T
        if len(np.unique(spawners)) < 10:
            return
        self.sigma, self.tonnes = float(sigma.numbers()[0, 0]), tonnes
        for kind, y in ((BevertonHolt, spawners / recruits), (Ricker, np.log(spawners / recruits))):
            line = np.polynomial.Polynomial.fit(spawners, y, 1)
            miss = np.abs(line(spawners) - y) / (y if kind is BevertonHolt else 1)
            if miss.max() < _ROUNDING and line(spawners.max()) > line(0):
                self.kind, self.intercept, self.slope = kind, line(0), line.deriv()(0)
                return

    def __call__(self, stock: Stock) -> tuple[Stock, str]:
        """R0 and steepness are where the curve meets the unfished stock's spawners per recruit."""
        unfished = equilibrium(resolve(stock).recent_model, np.zeros(stock.draws))
        per_recruit = float(unfished.spawning_per_recruit[0]) / self.tonnes
        level = per_recruit if self.kind is BevertonHolt else np.log(per_recruit)
        if (b0 := (level - self.intercept) / self.slope) <= 0:
            raise InputError(
                "on its stock-recruit curve, not even an unfished stock replaces itself"
            )
        at_a_fifth = self.intercept + self.slope * b0 / 5
        if self.kind is BevertonHolt:
            steepness = min(per_recruit / 5 / at_a_fifth, 1.0)
        else:
            steepness = per_recruit / 5 / np.exp(at_a_fifth)
        curve = (self.kind or Ricker)(float(b0 / per_recruit), float(steepness))
        name = "Ricker" if self.kind is Ricker else "Beverton-Holt"
        recruitment = replace(stock.recruitment, curve=curve, deviations=Lognormal(self.sigma))
        said = f"its own {name} curve, steepness {steepness:.3g}, and sigma {self.sigma:g}"
        return replace(stock, recruitment=recruitment), said


def stated_future(fit: Assessment, stock: Stock, tonnes: float) -> dict[str, Array]:
    """As `future_check` takes it. Only the first draw is the report's own estimate."""
    last, found = fit.report.years[-1], {}
    table = _table(fit.report, "msy_mt", 12)
    if len(table) and table[-1, 0] == last:
        found = {name: table[-1, column] for name, column in _MSY_COLUMNS.items()}
    # Its first forecast goes on with the last year's F, and gives only the total catch.
    ssb, catch = (_table(fit.report, name, 2) for name in ("SSB_fut_1", "Catch_fut_1"))
    if len(ssb) == len(catch) > 0 and ssb[0, 0] == last + 1 and stock.draws == 1:
        by_fleet = resolve(stock).past.landings[0, stock.steps - 1]
        found["forecast"] = ssb[:, 1]
        found["landings"] = np.outer(catch[:, 1], ratio(by_fleet, by_fleet.sum()))
    unknown = stock.draws - 1
    return {
        name: tonnes * np.array([values, *[values * np.nan] * unknown])
        for name, values in found.items()
    }


def _table(report: Report, name: str, columns: int) -> Array:
    """A report whose extras are odd still has its history, so these are empty and no error."""
    try:
        table = block.numbers() if (block := report.block(name)) else np.empty((0, 0))
    except InputError:
        table = np.empty((0, 0))
    return table if table.shape[1] >= columns and (np.abs(table) < 1e30).all() else table[:0]
