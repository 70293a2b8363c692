// Intervals, verdicts and the Pareto front. Each mirrors Python, and is tested against it.

import { study } from "report/data";

/** The 95% bound on a kind of future that none of the replicates met. */
export const unseen = (replicates) => 1 - 0.05 ** (1 / replicates);

function wilson(p, size, z) {
  const pull = (z * z) / size;
  return (p + pull / 2 + z * Math.sqrt((p * (1 - p) + pull / 4) / size)) / (1 + pull);
}

/** The exact binomial lower limit, by Paulson's approximation. */
function clopperPearson(count, size, z) {
  const rest = size - count + 1;
  const [a, b] = [1 / (9 * count), 1 / (9 * rest)];
  if (1 - a <= z * Math.sqrt(a)) return 0;
  const spread = z * Math.sqrt(a * (1 - b) ** 2 + b * (1 - a) ** 2 - a * b * z * z);
  const odds = count * (((1 - a) ** 2 - a * z * z) / ((1 - a) * (1 - b) + spread)) ** 3;
  return odds / (odds + rest);
}

/** `mse.scoring.scores.interval`. */
export function interval(value, error, replicates, isRisk, worstOf = 1) {
  const [below, above] = [study.z[worstOf - 1], study.z[0]];
  if (!isRisk || Number.isNaN(value)) return [value - below * error, value + above * error];
  const low = value * (1 - unseen(replicates));
  const high = value + (1 - value) * unseen(replicates);
  if (!(value > 0 && value < 1 && error > 0)) return [low, high];
  const size = (value * (1 - value)) / error ** 2;
  const few = worstOf > 1 ? clopperPearson(value * size, size, below) : low;
  return [
    Math.min(low, few, wilson(value, size, -below)),
    Math.max(high, wilson(value, size, above)),
  ];
}

/** `Objective.verdict`. */
export function verdict(objective, { value, low, high }) {
  if (Number.isNaN(value)) return "undefined";
  const bound = objective.at_most ?? objective.at_least;
  const ends = [low, high].map((end) => {
    const over = objective.at_most === null ? bound - end : end - bound;
    return Math.abs(over) <= 1e-9 * Math.abs(bound) ? 0 : over;
  });
  if (ends.every((over) => over <= 0)) return "pass";
  return ends.every((over) => over > 0) ? "fail" : "close";
}

/** The quantile `p` of [weight, quantiles] pairs, each table being at the `probabilities`. */
export function mixture(parts, probabilities, p) {
  if (!parts.length || parts.some(([, table]) => !table)) return NaN;
  const below = (table, x) => {
    const i = table.findLastIndex((value) => value <= x);
    if (i < 0 || i === table.length - 1) return Number(i >= 0);
    const along = (x - table[i]) / (table[i + 1] - table[i]);
    return probabilities[i] + along * (probabilities[i + 1] - probabilities[i]);
  };
  const reaches = (x) => parts.reduce((total, [w, table]) => total + w * below(table, x), 0) >= p;
  let low = Math.min(...parts.map(([, table]) => table[0]));
  let high = Math.max(...parts.map(([, table]) => table.at(-1)));
  if (reaches(low)) return low;
  for (let halving = 0; halving < 40; halving++) {
    const middle = (low + high) / 2;
    [low, high] = reaches(middle) ? [low, middle] : [middle, high];
  }
  return high;
}

/** `mse.scoring.pareto.on_front`: rows of gains, where higher is better. */
export function onFront(gains) {
  const beats = (a, b) =>
    a.every((gain, i) => gain - b[i] >= -1e-9 * Math.abs(b[i])) &&
    a.some((gain, i) => gain - b[i] > 1e-9 * Math.abs(b[i]));
  return gains.map((row) => !row.some(Number.isNaN) && !gains.some((other) => beats(other, row)));
}
