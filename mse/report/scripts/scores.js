// A score for any period and weights, from the totals and errors of `mse.report.moments`.

import { metricOf, study } from "report/data";
import {
  areStudys,
  casesOf,
  isStress,
  partOf,
  period,
  placeOf,
  shares,
  sum,
  yearsOf,
} from "report/selection";
import { state } from "report/state";
import { interval, unseen } from "report/statistics";

const NONE = { value: NaN, error: NaN, low: NaN, high: NaN };

/** The score of the case at `place`. */
function caseValue(rule, stock, place, metric, years) {
  const scores = partOf(rule, stock).scores[metric.id];
  const { first_year: start, last_year: end } = stock.cases[place];
  const [first, last] = years ?? [start, end];
  if (first < start || last > end || scores.missing?.[place] === 1) return NaN;
  if (metric.meaning === "_any") return scores.breached[placeOf(years)][place] / rule.replicates;
  const [values, weights] = [scores.values, scores.weights].map((totals) =>
    totals[place].slice(first - start, last - start + 1).map((total) => total ?? NaN),
  );
  const ratio = (value, weight) => (weight ? value / weight : (metric.empty ?? NaN));
  if (metric.meaning === "_max") return Math.max(...values.map((v, i) => ratio(v, weights[i])));
  return ratio(sum(values), sum(weights));
}

/** The error of a weighted sum, from a row of standard errors and then correlations. */
function weightedError(row, stock, weights) {
  if (row === 0) return 0;
  const parts = weights.map((weight, place) => weight && weight * (row[place] ?? NaN));
  // A large grid has no correlations. For other weights than the study's, this is the most it can be.
  if (study.brief) return areStudys(stock, weights) ? (row.at(-1) ?? NaN) : sum(parts);
  const weighed = parts.filter((_, place) => !isStress(stock.cases[place].fishery));
  let [variance, next] = [sum(parts.map((part) => part * part)), parts.length];
  weighed.forEach((a, i) => {
    for (const b of weighed.slice(i + 1)) variance += 2 * a * b * row[next++];
  });
  return Math.sqrt(Math.max(variance, 0));
}

function weighted(weights, valueAt) {
  return weights.some(Boolean) ? sum(weights.map((w, place) => w && w * valueAt(place))) : NaN;
}

/** The number of years of which a case's score is the worst. */
function yearsCompared(one, metric, years) {
  const [first, last] = years ?? [one.first_year, one.last_year];
  return metric.meaning === "_max" ? last - first + 1 : 1;
}

/** Python pooled it for the study's weights. For others, it lies among the scenarios' own. */
function quantile(rule, stock, id, years, weights) {
  const known = partOf(rule, stock).quantiles;
  const { scores } = known.find((one) => one.id === id && `${one.years}` === `${years}`) ?? {};
  const pooled = areStudys(stock, weights);
  const rows = pooled
    ? [scores?.at(-1)]
    : weights.flatMap((w, place) => (w ? [scores?.[place]] : []));
  if (!rows.length || rows.some((row) => !row || row[0] === null)) return NONE;
  const column = (i) => rows.map((row) => row[i] ?? NaN);
  return {
    value: pooled ? rows[0][0] : weighted(weights, (place) => scores[place][0]),
    error: Math.max(...column(1)),
    low: Math.min(...column(2)),
    high: Math.max(...column(3)),
  };
}

/** `Scorer.measure`: the value, its standard `error`, and the `low` and `high` of its interval. */
export function measure(rule, stock, id, { years = period(), scenario = state.scenario } = {}) {
  const [metric, weights, cases] = [
    metricOf(id),
    shares(stock, scenario),
    casesOf(stock, scenario),
  ];
  const { replicates } = rule;
  const unlike = id === "mean_ssb" && new Set(cases.map((one) => one.spawning_unit)).size > 1;
  if (metric?.quantile) return { ...quantile(rule, stock, id, years, weights), replicates };
  if (!metric || unlike || placeOf(years) === undefined) return { ...NONE, replicates };
  const value = weighted(weights, (place) => caseValue(rule, stock, place, metric, years));
  if (Number.isNaN(value)) return { ...NONE, replicates };
  const row = partOf(rule, stock).scores[metric.id].errors[metric.meaning][placeOf(years)];
  const error = replicates > 1 ? weightedError(row, stock, weights) : NaN;
  const worstOf = Math.max(...cases.map((one) => yearsCompared(one, metric, years)));
  const [low, high] = interval(value, error, replicates, metric.risk, worstOf);
  // Each scenario's worst year is biased upward, and biases do not average out as errors do.
  const alone = (place) => {
    const [own, spread] = [
      caseValue(rule, stock, place, metric, years),
      row && (row[place] ?? NaN),
    ];
    const count = yearsCompared(stock.cases[place], metric, years);
    return interval(own, replicates > 1 ? spread : NaN, replicates, metric.risk, count)[0];
  };
  const biased = worstOf > 1 && cases.length > 1 ? weighted(weights, alone) : low;
  return { value, error, low: Math.min(low, biased), high, replicates, worstOf };
}

/** A score in each year of management that all have, to weigh scenarios that start apart. */
export function byYear(rule, stock, id) {
  const length = Math.min(...casesOf(stock).map((one) => yearsOf(one).length));
  const [metric, weights] = [metricOf(id), shares(stock)];
  return Array.from({ length }, (_, i) =>
    weighted(weights, (place) => {
      const year = stock.cases[place].first_year + i;
      return caseValue(rule, stock, place, metric, [year, year]);
    }),
  );
}

/** One rule's score minus another's. Unless `paired`, the error is the most that it could be. */
export function difference(first, second, stock, id, years = period()) {
  const [a, b] = [first, second].map((rule) => measure(rule, stock, id, { years }));
  const against = (rule, other) =>
    partOf(rule, stock).paired.find(([name]) => name === other.name)?.[1][id]?.[placeOf(years)];
  const row = against(first, second) ?? against(second, first);
  const paired = row !== undefined && first.replicates > 1;
  const value = a.value - b.value;
  const error = paired ? weightedError(row, stock, shares(stock)) : a.error + b.error;
  // Futures in which the risks differ may be missing, and either worst year may be chance.
  const missed = metricOf(id).risk ? unseen(Math.min(a.replicates, b.replicates)) : 0;
  const half = Math.hypot(study.z[a.worstOf - 1] * error, missed);
  const [low, high] = [value - half, value + half];
  const rounding = 1e-9 * Math.max(Math.abs(a.value), Math.abs(b.value));
  return { value, error, low, high, paired, clear: low > rounding || high < -rounding };
}
