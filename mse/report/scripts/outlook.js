// What a rule would mean for those who fish, and what its mean catch could hide.

import { metricOf, study } from "report/data";
import { isBlind, reliesOn } from "report/descriptions";
import { VERDICTS, judge, shared } from "report/objectives";
import { byYear, measure } from "report/scores";
import {
  casesOf,
  partOf,
  rules,
  shares,
  sharedYears,
  stocks,
  sum,
  yearsOf,
} from "report/selection";
import { state } from "report/state";
import { mixture } from "report/statistics";

// Beyond these, the answer does not name a rule without saying so.
const WORTH_SAYING = { closure: 0.1, jump: 1.5, cut: 0.6, risk: 0.1, swings: 0.3 };
const STARTS_LOW = 0.9; // the share of futures that are below the limit in the first year

/** [weight, part] for each chosen scenario, where `pick` takes a case's series. */
export const weighed = (rule, stock, pick) =>
  shares(stock).flatMap((weight, place) =>
    weight ? [[weight, pick(partOf(rule, stock).series[place])]] : [],
  );

/** The same for the catch of all the stocks together. */
function totals(rule) {
  if (!rule.totals) return weighed(rule, stocks()[0], (series) => series.outlook);
  const weights = study.scenarios.map(({ name }) => {
    const stock = stocks().find((one) => casesOf(one).some(({ fishery }) => fishery === name));
    return stock ? shares(stock)[stock.cases.findIndex(({ fishery }) => fishery === name)] : 0;
  });
  return weights.flatMap((weight, i) => (weight ? [[weight / sum(weights), rule.totals[i]]] : []));
}

export const meanOf = (parts, name) => sum(parts.map(([w, part]) => w * (part[name] ?? NaN)));

/** The median and the middle 50% and 90%, over the futures of all the parts. */
export const spreadOf = (parts, name) =>
  [0.05, 0.25, 0.5, 0.75, 0.95].map((p) =>
    mixture(
      parts.map(([weight, part]) => [weight, part[name]]),
      study.outlook.probabilities,
      p,
    ),
  );

/** The first years and the long run, as calendar years or else as years of management. */
export function horizons() {
  const { first, aligned } = sharedYears();
  const lengths = stocks().flatMap((stock) => casesOf(stock).map((one) => yearsOf(one).length));
  const [count, { early, late }] = [Math.min(...lengths), study.outlook];
  const years = (from, to) => [from, to].map((place) => place + (aligned ? first : 1));
  return {
    aligned,
    uneven: new Set(lengths).size > 1,
    next: years(0, 0),
    early: years(0, Math.min(early, count) - 1),
    late: years(Math.min(Math.max(early, count - late), count - 1), count - 1),
  };
}

const higher = (a, b) => (b.value > a.value ? b : a);

function worstOver(rule, id) {
  const each = stocks().map((stock) => ({ stock, ...measure(rule, stock, id, { years: null }) }));
  return each.reduce(higher);
}

/** The reported catch of a stock in an average year. */
export const reported = (rule, stock) =>
  measure(rule, stock, "mean_catch", { years: null }).value -
  meanOf(
    weighed(rule, stock, (series) => series.outlook),
    "hidden",
  );

/** In the worst year. Where a stock starts below its limit under every rule, that of the long run. */
function riskOf(rule) {
  const each = stocks().map((stock) => ({
    stock,
    years: byYear(rule, stock, "p_ssb_below_limit"),
  }));
  const worst = (pick) =>
    each.map(({ stock, years }) => ({ stock, value: pick(years) })).reduce(higher);
  const start = worst((years) => years[0]);
  if (start.value < STARTS_LOW) return worstOver(rule, "p_ssb_below_limit_max");
  const [first, last] = horizons().late;
  return { ...worst((years) => Math.max(...years.slice(first - last - 1))), start: start.value };
}

/** A rule that is given the truth, among others that are not, shows a best that nobody can adopt. */
function isYardstick({ settings }) {
  const seesTruth = reliesOn("PerfectInformation");
  const isReal = (other) => !isBlind(other.settings) && !seesTruth(other.settings);
  return seesTruth(settings) && study.procedures.some(isReal);
}

function flagsOf({ rule, next, today, closure, risk, total, verdict, inSeason }) {
  const swingOf = (stock) => measure(rule, stock, "catch_variability", { years: null }).value;
  const swings = sum(stocks().map((stock) => swingOf(stock) * reported(rule, stock))) / total;
  const change = next[2] / today;
  const forOthers = () => judge(rule, stocks(), state.scenario, shared()).verdict;
  return [
    verdict === "pass" && state.goals.length && forOthers() !== "pass" && { kind: "eased" },
    isYardstick(rule) && { kind: "truth" },
    !inSeason && closure.value >= WORTH_SAYING.closure && { kind: "closure", share: closure.value },
    risk.value >= WORTH_SAYING.risk && { kind: risk.start ? "low" : "risk", share: risk.value },
    today > 0 && change >= WORTH_SAYING.jump && { kind: "jump", catch: next[2], today },
    change <= WORTH_SAYING.cut && { kind: "cut", catch: next[2], today },
    swings >= WORTH_SAYING.swings && { kind: "swings", share: swings },
  ].filter(Boolean);
}

export function assess(rule) {
  const parts = totals(rule);
  const one = {
    rule,
    ...Object.fromEntries(["next", "early", "late", "bad"].map((k) => [k, spreadOf(parts, k)])),
    isQuota: parts.every(([, part]) => part.isQuota),
    inForce: parts.every(([, part]) => part.inForce),
    wait: parts[0][1].wait,
    today: meanOf(parts, "today"),
    hidden: meanOf(parts, "hidden"),
    total: sum(stocks().map((stock) => reported(rule, stock))),
    closure: worstOver(rule, "p_closure_any"),
    // Such a rule ends the season by closing it, which costs no year's fishing.
    inSeason: rule.settings.decision_steps.length > 1 && spreadOf(parts, "bad")[0] > 0,
    risk: riskOf(rule),
    ...judge(rule),
  };
  return { ...one, flags: flagsOf(one) };
}

/** How far a rule is on the wrong side of its worst objective, as a share of the bound. */
export const miss = ({ checks }) =>
  Math.max(
    ...checks.map(({ objective: { at_most: most, at_least: least }, found: { value } }) => {
      const over = most === null ? least - value : value - most;
      return Math.max(over / (Math.abs(most ?? least) || 1), 0) || 0;
    }),
  );

const GRAVITY = { truth: 20, eased: 20, closure: 3, risk: 3, low: 3 };

const trouble = ({ flags }) => sum(flags.map(({ kind }) => GRAVITY[kind] ?? 1));

/** The room's rules, the most defensible first. A preview is on one screen, and is not among them. */
export function ranked() {
  const rank = ({ verdict }) => VERDICTS.indexOf(verdict);
  return rules()
    .filter((rule) => !rule.ownLook)
    .map(assess)
    .sort(
      (a, b) =>
        rank(a) - rank(b) || miss(a) - miss(b) || trouble(a) - trouble(b) || b.total - a.total,
    );
}

/** The study's own metrics. */
export const ownMetrics = () =>
  study.metrics.filter(({ id }) => metricOf(id).own && !metricOf(id).of).map(({ id }) => id);

export const FLEET_COLUMNS = ["early", "late", "earlyRate", "lateRate"];

/** A fleet that a scenario lacks catches nothing there, and has no catch rate. */
export function fleetsOf(rule, stock) {
  const parts = weighed(rule, stock, (series) => series.fleets);
  const names = [...new Set(parts.flatMap(([, fleets]) => fleets.map(({ name }) => name)))];
  return names.map((name) => {
    const find = (fleets) => fleets.find((one) => one.name === name) ?? { early: 0, late: 0 };
    const own = parts.map(([weight, fleets]) => [weight, find(fleets)]);
    return {
      name,
      ...Object.fromEntries(FLEET_COLUMNS.map((column) => [column, meanOf(own, column)])),
    };
  });
}
