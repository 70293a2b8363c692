// Scores, risks and objectives in plain words.

import { metricOf, study } from "report/data";
import { casesOf, period, sharedYears, shownStock, stocks } from "report/selection";
import { unseen } from "report/statistics";
import { capital, has, number, percent, span, t, tOr } from "report/words";

const SHARES = [
  "catch_variability",
  "catch_shortfall",
  "catch_forgone",
  "fit_failure_rate",
  "estimate_bias",
  "estimate_error",
];

export const isShare = (id) => metricOf(id).risk || SHARES.includes(id);

export const amount = (id, value) => (isShare(id) ? percent(value) : number(value));

export const tonnes = (value) => number(value, 3, true);

export function unitOf(id) {
  if (id === "mean_ssb") return tOr("unit", casesOf(shownStock())[0].spawning_unit);
  return ["mean_catch", "mean_biomass"].includes(id) ? "t" : "";
}

export const baseName = (id) => tOr("metric", metricOf(id).id);

export function scoreName(id, withUnit = true) {
  const { risk, meaning } = metricOf(id);
  const detail = risk ? t(`meaning${meaning}`) : withUnit && unitOf(id);
  return detail ? `${baseName(id)} (${detail})` : baseName(id);
}

function bound(replicates) {
  const scale = 10 ** (1 - Math.floor(Math.log10(unseen(replicates))));
  return percent(Math.ceil(unseen(replicates) * scale) / scale);
}

/** A score's Monte Carlo error, or the upper bound of a risk that was never seen. */
export function errorText(id, { value, error, replicates }) {
  if (Number.isNaN(value)) return "";
  if (value === 0 && metricOf(id).risk) return `< ${bound(replicates)}`;
  return `± ${isShare(id) ? percent(error) : number(error, 2)}`;
}

export const withError = (id, found) =>
  Number.isNaN(found.value) ? "" : `${amount(id, found.value)} (${errorText(id, found)})`;

/** As in "about 1 year in 20". */
export function odds(id, { value, replicates }) {
  const { meaning } = metricOf(id);
  if (Number.isNaN(value)) return t("odds.undefined");
  if (value === 0) return t("odds.never", { count: replicates });
  if (value >= 0.95) return t(`odds${meaning}.${value < 1 - 1e-9 ? "nearly" : "always"}`);
  const [count, of] = value > 0.28 ? [Math.round(10 * value), 10] : [1, Math.round(1 / value)];
  return t(`odds${meaning}`, { count, of: number(of, 2, true) });
}

export function eventOf(id) {
  const name = metricOf(id).id;
  return has(`event.${name}`) ? t(`event.${name}`) : t("event.own", { name });
}

export function periodText(years = period()) {
  const { first, last, aligned } = sharedYears();
  return years || aligned ? span(years ?? [first, last]) : t("period.own");
}

export function objectiveText({ metric, at_most: most, at_least: least, years }) {
  if (!metricOf(metric)) return metric;
  const blanks = {
    bound: `${amount(metric, most ?? least)} ${unitOf(metric)}`.trim(),
    period: periodText(years),
  };
  if (metricOf(metric).risk && most !== null) {
    const key = `objective.risk${metricOf(metric).meaning}`;
    return capital(t(key, { ...blanks, event: eventOf(metric) }));
  }
  const name = scoreName(metric, false);
  return t(most === null ? "objective.least" : "objective.most", { ...blanks, name });
}

export function scenarioText() {
  const cases = stocks().flatMap((stock) => casesOf(stock));
  const names = [...new Set(cases.map((one) => one.fishery))];
  if (names.length > 1) return t("scenarios.weighted", { count: names.length });
  const { name, stress } = study.scenarios.find((scenario) => scenario.name === names[0]);
  return t(stress ? "scenarios.stress" : "scenarios.single", { name });
}
