"""The state-space likelihood and its derivatives. See docs/estimators/state-space.md.

Apart from the walk of F, the model is a list of terms of one form. A term has one or more parts,
each the logarithm of some fish of one age and year,

    l = ln N + offset + a parameter + ln(the share alive at some time) [+ ln F]

and m = ln sum exp(l) is the logarithm of them all. The term's cost is

    w (m - datum - a state)^2 / 2 + sum count (m - l)

The first half is a lognormal datum or a step of survival, and the second a multinomial sample.
"""

import math
from typing import NamedTuple

from estimators.fitting import laplace
from estimators.fitting.banded import add_pair, entry
from estimators.fitting.densities import keep_within
from estimators.fitting.optimiser import likelihood
from estimators.state_space.walk import Walk, add_walk, add_walk_traces, subtract_walk_mixed
from operating_models.arrays import Array
from operating_models.numerics.compiled import implements, inner, kernel
from operating_models.numerics.elementary import exp, log

# Columns of the tables in `Terms`. A place of -1 means none.
FIRST_PART, TARGET, SD = range(3)
DATUM, PRECISION, SIZE = range(3)
CELL, NUMBERS, FISHING, SHIFT = range(4)
OFFSET, TIMING, CAUGHT = range(3)
# Rows of `cells`: F, Z, then ln of the mean share alive and its three derivatives by ln F.
_F, _Z, _MEAN = range(3)
# Columns of `parts`: l, its three derivatives by ln F, and its share of the sum.
_L, _D1, _D2, _D3, _SHARE = range(5)


class Terms(NamedTuple):
    places: Array  # (term + 1, 3): its first part, its state and its log sd
    data: Array  # (replicate, term, 3); w is the precision over the square of the sd
    part_places: Array  # (part, 4): its year and age as one number, ln N, ln F and its parameter
    part_values: Array  # (part, 3); a negative timing is the year's mean, and caught is 0 or 1
    counts: Array  # (replicate, part)


class Work(NamedTuple):
    cells: Array  # (6, cell)
    parts: Array  # (part, 5)
    terms: Array  # (term, 2): w, and the residual
    parameters: Array  # (2, parameter + 1): x and exp(-2 x), ending with those of none
    at: Array  # the states of one term: each part's ln N and ln F, then its own
    local: Array  # (3, those states)


class Problem(NamedTuple):
    states: laplace.States
    terms: Terms
    walk: Walk
    natural_mortality: Array  # (cell,)
    fishing_at: Array  # (cell,), the place of its ln F among the states
    fished: Array  # (replicate, cell), 0 where F is known to be
    constant: Array  # (replicate,), of the normal densities
    bounds: Array  # (parameter, low and high)
    priors: Array  # (prior, 4): a parameter, another to subtract or -1, the mean, the precision
    work: Work


@inner(inline=False)
def _fill_cells(cells: Array) -> None:
    fishing, total, mean = cells[_F], cells[_Z], cells[_MEAN]
    first, second, third = cells[_MEAN + 1], cells[_MEAN + 2], cells[_MEAN + 3]
    for c in range(len(fishing)):
        f, z = fishing[c], total[c]
        survived, over = exp(-z), 1 / z
        odds = survived / (1 - survived)
        h0, h1 = log((1 - survived) * over), odds - over
        h2, h3 = over * over - odds * (1 + odds), odds * (1 + odds) * (1 + 2 * odds) - 2 * over**3
        if z < 0.01:  # the series, where those differences lose their digits
            h0, h1 = z * (z * (1 / 24 - z * z / 2880) - 0.5), z * (1 / 12 - z * z / 720) - 0.5
            h2, h3 = 1 / 12 - z * z / 240, -z / 120
        mean[c], first[c] = h0, h1 * f
        second[c], third[c] = (h2 * f + h1) * f, ((h3 * f + 3 * h2) * f + h1) * f


@inner(inline=False)
def _fill_parts(terms: Terms, work: Work, u: Array) -> None:
    cells, parts = work.cells, work.parts
    for j in range(len(parts)):
        places, values = terms.part_places[j], terms.part_values[j]
        c, timing = places[CELL], values[TIMING]
        if timing < 0:
            alive, d1 = cells[_MEAN, c], cells[_MEAN + 1, c]
            d2, d3 = cells[_MEAN + 2, c], cells[_MEAN + 3, c]
        else:
            alive = -timing * cells[_Z, c]
            d1 = d2 = d3 = -timing * cells[_F, c]
        level = u[places[NUMBERS]] + values[OFFSET] + work.parameters[0, places[SHIFT]]
        parts[j, _L] = level + alive + values[CAUGHT] * u[places[FISHING]]
        parts[j, _D1], parts[j, _D2], parts[j, _D3] = d1 + values[CAUGHT], d2, d3
        parts[j, _SHARE] = 1.0


@inner()
def _gather(terms: Terms, work: Work, i: int) -> int:
    """List a term's states, and the slope of its residual by each. Gives how many there are."""
    slope, n = work.local[0], 0
    for j in range(terms.places[i, FIRST_PART], terms.places[i + 1, FIRST_PART]):
        work.at[n], work.at[n + 1] = terms.part_places[j, NUMBERS], terms.part_places[j, FISHING]
        slope[n], slope[n + 1] = work.parts[j, _SHARE], work.parts[j, _SHARE] * work.parts[j, _D1]
        n += 2
    work.at[n], slope[n] = terms.places[i, TARGET], -1.0
    return n + 1 if work.at[n] >= 0 else n


@inner(inline=False)
def _add_terms(
    terms: Terms, work: Work, r: int, u: Array, slope: Array, band: Array, exact: bool
) -> float:
    parts, value = work.parts, 0.0
    for i in range(len(work.terms)):
        data, target = terms.data[r, i], terms.places[i, TARGET]
        size = data[SIZE]
        if data[PRECISION] == 0 and size == 0:
            continue
        first, stop = terms.places[i, FIRST_PART], terms.places[i + 1, FIRST_PART]
        m = parts[first, _L]
        if stop > first + 1:
            total = 0.0
            for j in range(first, stop):
                m = max(m, parts[j, _L])
            for j in range(first, stop):
                parts[j, _SHARE] = exp(parts[j, _L] - m)
                total += parts[j, _SHARE]
            for j in range(first, stop):
                parts[j, _SHARE] /= total
            m += math.log(total)
        w = data[PRECISION] * work.parameters[1, terms.places[i, SD]]
        miss = m - data[DATUM] - (u[target] if target >= 0 else 0.0)
        work.terms[i, 0], work.terms[i, 1] = w, miss
        value += w * miss * miss / 2 + (work.parameters[0, terms.places[i, SD]] if w > 0 else 0.0)
        pull = w * miss + size
        # How much the curvature among the parts counts: a sample's is positive, a residual's not.
        bend = 0.0 if stop == first + 1 else pull if exact else size
        for j in range(first, stop):
            n, g = terms.part_places[j, NUMBERS], terms.part_places[j, FISHING]
            share, d1, count = parts[j, _SHARE], parts[j, _D1], terms.counts[r, j]
            value += count * (m - parts[j, _L])
            net = pull * share - count
            slope[n] += net
            slope[g] += net * d1
            own = share * (bend + share * (w - bend))
            band[n, 0] += own
            band[n, g - n] += own * d1
            band[g, 0] += own * d1 * d1 + (net * parts[j, _D2] if exact else 0.0)
            for k in range(first, j):
                other, e1 = (w - bend) * share * parts[k, _SHARE], parts[k, _D1]
                n2, g2 = terms.part_places[k, NUMBERS], terms.part_places[k, FISHING]
                band[n2, n - n2] += other
                band[n, g2 - n] += other * e1
                band[n2, g - n2] += other * d1
                add_pair(band, g, g2, other * d1 * e1 * (2 if g == g2 else 1))
            if target >= 0:
                add_pair(band, n, target, -w * share)
                add_pair(band, g, target, -w * share * d1 * (2 if g == target else 1))
        if target >= 0:
            slope[target] -= w * miss
            band[target, 0] += w
    return value


@implements(laplace.joint, Problem)
@inner(inline=False)
def _joint(p: Problem, r: int, x: Array, u: Array, slope: Array, band: Array, exact: bool) -> float:
    work = p.work
    for i in range(len(x)):
        work.parameters[0, i], work.parameters[1, i] = x[i], math.exp(-2 * x[i])
    for c in range(len(p.fishing_at)):
        f = work.cells[_F, c] = p.fished[r, c] * exp(u[p.fishing_at[c]])
        work.cells[_Z, c] = f + p.natural_mortality[c]
    _fill_cells(work.cells)
    _fill_parts(p.terms, work, u)
    value = _add_terms(p.terms, work, r, u, slope, band, exact)
    return value + add_walk(p.walk, x, u, slope, band) + p.constant[r]


@implements(laplace.add_traces, Problem)
@inner(inline=False)
def _add_traces(p: Problem, r: int, x: Array, u: Array, s: Array, d_u: Array, d_x: Array) -> None:
    """A term's Hessian is w d d' + pull M, with d the slope of its residual and M m's Hessian.

    So its trace with S is w `spread` + pull `bent`, where `spread` is d' S d and `bent` tr(S M).
    """
    terms, work, parts = p.terms, p.work, p.work.parts
    at, slope, pushed, within = work.at, work.local[0], work.local[1], work.local[2]
    for i in range(len(work.terms)):
        size = terms.data[r, i, SIZE]
        if terms.data[r, i, PRECISION] == 0 and size == 0:
            continue
        first, count = terms.places[i, FIRST_PART], _gather(terms, work, i)
        w, miss, inner_count = work.terms[i, 0], work.terms[i, 1], count // 2 * 2
        pull, spread, bent, mean_own, mean_push = w * miss + size, 0.0, 0.0, 0.0, 0.0
        for e in range(count):
            of_mean = 0.0  # S times the slope of m
            for f in range(inner_count):
                of_mean += entry(s, at[e], at[f]) * slope[f]
            of_miss = of_mean - (entry(s, at[e], at[count - 1]) if count % 2 else 0.0)
            spread, pushed[e] = spread + slope[e] * of_miss, w * of_miss - pull * of_mean
            if e < inner_count:
                bent, mean_push = bent - slope[e] * of_mean, mean_push + slope[e] * pushed[e]
        for e in range(0, inner_count, 2):
            n, g, part = at[e], at[e + 1], parts[first + e // 2]
            within[e + 1] = entry(s, n, g) + part[_D1] * entry(s, g, g)
            within[e] = entry(s, n, n) + part[_D1] * (entry(s, n, g) + within[e + 1])
            within[e] += part[_D2] * entry(s, g, g)
            mean_own += part[_SHARE] * within[e]
        bent += mean_own
        for e in range(0, inner_count, 2):
            j, g = first + e // 2, at[e + 1]
            part, sampled = parts[j], terms.counts[r, j]
            share = part[_SHARE]
            along = pushed[e] + part[_D1] * pushed[e + 1] - mean_push
            along = share * (along + (w * bent + pull * (within[e] - mean_own)) / 2)
            d_u[at[e]] += along
            d_u[g] += along * part[_D1] + share * part[_D2] * (pushed[e + 1] + pull * within[e + 1])
            d_u[g] += (pull * share - sampled) * part[_D3] * entry(s, g, g) / 2
            if terms.part_places[j, SHIFT] >= 0:
                d_x[terms.part_places[j, SHIFT]] += along + pull * share - sampled
        if count % 2:
            d_u[at[count - 1]] -= w * bent / 2
        if terms.places[i, SD] >= 0 and w > 0:
            d_x[terms.places[i, SD]] += 1 - w * (miss * (miss + bent) + spread)
    add_walk_traces(p.walk, x, u, s, d_x)


@implements(laplace.subtract_mixed, Problem)
@inner(inline=False)
def _subtract_mixed(p: Problem, r: int, x: Array, u: Array, v: Array, d_x: Array) -> None:
    terms, parts, moved = p.terms, p.work.parts, p.work.local[0]
    for i in range(len(p.work.terms)):
        size, target = terms.data[r, i, SIZE], terms.places[i, TARGET]
        if terms.data[r, i, PRECISION] == 0 and size == 0:
            continue
        first, stop = terms.places[i, FIRST_PART], terms.places[i + 1, FIRST_PART]
        w, miss, mean = p.work.terms[i, 0], p.work.terms[i, 1], 0.0
        for j in range(first, stop):
            places = terms.part_places[j]
            moved[j - first] = v[places[NUMBERS]] + parts[j, _D1] * v[places[FISHING]]
            mean += parts[j, _SHARE] * moved[j - first]
        change = mean - (v[target] if target >= 0 else 0.0)
        for j in range(first, stop):
            if terms.part_places[j, SHIFT] >= 0:
                both = w * change + (w * miss + size) * (moved[j - first] - mean)
                d_x[terms.part_places[j, SHIFT]] -= parts[j, _SHARE] * both
        if terms.places[i, SD] >= 0:
            d_x[terms.places[i, SD]] += 2 * w * miss * change
    subtract_walk_mixed(p.walk, x, u, v, d_x)


@likelihood(Problem)
def negative_log_likelihood(p: Problem, r: int, x: Array, gradient: Array) -> float:
    value = laplace.marginal(p, r, x, gradient)
    for i in range(len(x)):
        value += keep_within(x, gradient, i, p.bounds[i, 0], p.bounds[i, 1])
    for k in range(len(p.priors)):
        i, other, precision = int(p.priors[k, 0]), int(p.priors[k, 1]), p.priors[k, 3]
        miss = x[i] - (x[other] if other >= 0 else 0.0) - p.priors[k, 2]
        value += precision * miss * miss / 2
        gradient[i] += precision * miss
        if other >= 0:
            gradient[other] -= precision * miss
    return value


@kernel()
def fill_states(problem: Problem, x: Array, noise: Array, out: Array) -> None:
    laplace.fill_states(problem, x, noise, out)
