// Scores, risks and objectives in plain words.

import { metricOf } from "report/data";
import { casesOf, period, sharedYears, shownStock } from "report/selection";
import { state } from "report/state";
import { unseen } from "report/statistics";
import { capital, has, label, number, percent, span, t, tOr } from "report/words";

const SHARES = [
  "catch_variability",
  "catch_shortfall",
  "catch_forgone",
  "fit_failure_rate",
  "estimate_bias",
  "estimate_error",
  "quota_change",
];

/** The metric itself, of which `id` may be a quantile. */
const baseOf = (id) => metricOf(metricOf(id).of ?? id);

export const isShare = (id) =>
  baseOf(id).risk || (!baseOf(id).own && SHARES.includes(baseOf(id).id));

/** A user's text, or text by language. */
const inLanguage = (words) =>
  typeof words === "string" ? words : words && (words[state.lang] ?? Object.values(words)[0]);

export const amount = (id, value) => (isShare(id) ? percent(value) : number(value));

export const tonnes = (value) => number(value, 3, true);

export function unitOf(score) {
  const { id, own, unit } = baseOf(score);
  if (own) return inLanguage(unit) ?? "";
  if (id === "mean_ssb") return tOr("unit", casesOf(shownStock())[0].spawning_unit);
  return ["mean_catch", "mean_biomass", "catch_rate"].includes(id) ? "t" : "";
}

export function baseName(score) {
  const [{ id, own, label: words }, { quantile }] = [baseOf(score), metricOf(score)];
  const name = own ? inLanguage(words) || label(id) : tOr("metric", id);
  if (!quantile) return name;
  const blanks = { name: has(`yearly.${id}`) ? t(`yearly.${id}`) : name, share: percent(quantile) };
  return t(quantile === 0.5 ? "quantile.median" : "quantile", blanks);
}

/** How a chance is counted. The highest year of a good thing is not its worst. */
export function meaningOf(id) {
  const { meaning, better } = metricOf(id);
  return t(meaning === "_max" && better > 0 ? "meaning_max.good" : `meaning${meaning}`);
}

export function scoreName(id, withUnit = true) {
  const detail = metricOf(id).risk ? meaningOf(id) : withUnit && unitOf(id);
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

/** A share of futures, for lay readers. One that was never seen is not said to be impossible. */
export function chance(share, replicates = Infinity) {
  if (share < 0.01 && unseen(replicates) > 0.01)
    return `<\u00a0${percent(Math.ceil(100 * (share + unseen(replicates))) / 100)}`;
  if (share < 0.01) return `<\u00a0${percent(0.01)}`;
  return percent(
    share > 0.99 && share < 1 - 1e-9 ? 0.99 : Number(share?.toFixed(share < 0.1 ? 3 : 2)),
  );
}

export function eventOf(id) {
  const name = metricOf(id).id;
  return has(`event.${name}`) ? t(`event.${name}`) : t("event.own", { name: baseName(id) });
}

export function periodText(years = period()) {
  const { first, last, aligned } = sharedYears();
  return years || aligned ? span(years ?? [first, last]) : t("period.own");
}

export function objectiveText({ metric, at_most: most, at_least: least, years = null }) {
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
