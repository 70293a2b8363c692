"""A Stock Synthesis report's stock-recruit curve, and the recruits that it expected each year."""

import math
import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from operating_models import stock_recruit as curves
from operating_models.arrays import Array, ratio
from operating_models.errors import InputError
from operating_models.readers.stock_synthesis.assessment import Assessment
from operating_models.readers.stock_synthesis.report import number

_PREAMBLE = 500  # the most lines of SPAWN_RECRUIT before its years


class Cohorts(NamedTuple):
    """By year of spawning, through history and the forecast. NaN where the report has no row."""

    spawning: Array
    curve: Array  # recruits, as the next two
    mean: Array  # after any regime or setting of the forecast
    recruits: Array  # after the deviation


def cohorts(source: Assessment, r0: float) -> Cohorts:
    """On the scale of `r0`, which counts fish as they settle. Headings vary, but not in order."""
    years = [*source.years, *source.forecast_years]
    places = {str(year): i for i, year in enumerate(years)}
    rows, scale = np.full((len(years), 7), np.nan), 1.0
    for _, words in islice(source.report.below("SPAWN_RECRUIT"), len(years) + _PREAMBLE):
        if words[0] == "Virg" and len(words) > 2 and number(words[2]) > 0:
            scale = r0 / number(words[2])
        elif words[0] in places and len(words) > 5:
            rows[places[words[0]]] = [number(word) for word in [*words, "", ""][1:8]]
        elif words[0][0].isalpha() and np.isfinite(rows).any():
            break
    spawning, curve, _, adjusted, recruits, _, share = np.where(rows > 0, rows, np.nan).T
    # Early versions show the forecast's mean only after the adjustment for bias.
    bias = np.nan_to_num(share) * min(source.parameter("SR_sigmaR"), 10) ** 2 / 2
    mean = adjusted * np.exp(np.minimum(bias, 50))
    return Cohorts(spawning, scale * curve, scale * mean, scale * recruits)


def read_curve(source: Assessment, r0: float, b0: float) -> curves.Curve | None:
    """Anchored at the virgin state, as in the source, whatever the biology of later years."""
    start = " ".join(
        " ".join(words) for _, words in islice(source.report.below("SPAWN_RECRUIT"), 4)
    )
    if not (found := re.search(r"Function: ([0-9]{1,3})\b|\b([0-9]{1,3}) # SR_Function", start)):
        raise InputError("it has no SPAWN_RECRUIT section that names the stock-recruit function")
    kind = int(found[1] or found[2])
    labels = [label for label in source.parameters if label.startswith("SR_")]
    if len(labels) < 3:
        raise InputError("PARAMETERS lacks the stock-recruit parameters")
    shape, third = (source.parameter(label) for label in labels[1:3])
    if kind == 2:
        return curves.Ricker(r0, 0.2 * math.exp(0.8 * min(shape, 50)), b0)
    if kind == 4:
        return curves.ConstantRecruitment(r0)
    if kind == 5:
        if third > 0:
            source.omitted.append("the hockey stick's lowest recruitment (ours falls to 0)")
        return curves.HockeyStick(r0, shape, b0)
    if kind == 6:
        source.omitted.append("the flat top of the Beverton-Holt curve above B0")
    if kind in (3, 6):
        return curves.BevertonHolt(r0, shape, b0)
    if 0 < third < 50 and 0 < shape < 50:
        if kind == 7 and b0 > r0:  # its shape is a share of the mortality of the young
            return curves.Survival(r0, 0.2 * (b0 / r0) ** (shape * (1 - 0.2**third)), third, b0)
        if kind == 8:  # its shape is stretched so that 1 is the highest possible steepness
            steepness = 0.2 + (shape - 0.2) / 0.8 * (0.2 ** (1 - third) - 0.2)
            return curves.Shepherd(r0, steepness, third, b0)
        if kind == 9:
            return curves.RickerPower(r0, shape, third, b0)
    if steepness_shown := _beverton_holt_steepness(cohorts(source, r0), r0, b0):
        return curves.BevertonHolt(r0, steepness_shown, b0)
    source.omitted.append(
        f"stock-recruit function {kind} (a Beverton-Holt curve is fitted to the history)"
    )
    return None


def _beverton_holt_steepness(classes: Cohorts, r0: float, b0: float) -> float | None:
    """If the expected recruits lie on such a curve, as they do when it is written otherwise."""
    depletion, relative = classes.spawning / b0, classes.curve / r0
    used = (abs(depletion - 1) > 0.05) & (relative > 0)
    d, g = depletion[used], relative[used]
    each = ratio(g * (1 - d), 4 * d + g - 5 * g * d)
    if len(each) < 3 or np.ptp(each) > 0.005 or not 0.2 < np.median(each) < 1.001:
        return None
    return min(float(np.median(each)), 1.0)
