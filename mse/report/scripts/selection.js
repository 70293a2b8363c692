// The reader's choices as rules, stocks, scenarios and years. A case is a stock in a scenario.

import { study } from "report/data";
import { state } from "report/state";

/** What the verdicts on the room's rules depend on. */
export const JUDGED = ["procedures", "hidden", "scenario", "weights", "goals", "agreed"];

/** What every score depends on. */
export const SCORED = [...JUDGED, "preview", "period"];

/** What every figure of one scenario depends on. */
export const DRAWN = [
  ...JUDGED.filter((key) => key !== "goals"),
  "preview",
  "stock",
  "drawn",
  "width",
];

/** By scenario: the reader's, or else the room's, or else the study's. */
export function weights() {
  const agreed = new Map(Object.entries(study.agreed.weights ?? {}));
  return state.weights ?? study.scenarios.map(({ name, weight }) => agreed.get(name) ?? weight);
}

const scenarioAt = new Map(study.scenarios.map(({ name }, place) => [name, place]));

export const partOf = (rule, stock) => rule.stocks[study.stocks.indexOf(stock)];

export const rules = () => study.procedures.filter(({ name }) => !state.hidden.includes(name));

export const isStress = (name) => study.scenarios[scenarioAt.get(name)].stress;

/** The weight of each of a stock's cases. They sum to 1, unless there are none. */
export function shares(stock, scenario = state.scenario) {
  const all = weights();
  const own = stock.cases.map(({ fishery }) => {
    if (scenario) return Number(fishery === scenario);
    return isStress(fishery) ? 0 : all[scenarioAt.get(fishery)];
  });
  const total = sum(own);
  return own.map((weight) => (total ? weight / total : 0));
}

/** Whether these are the shares that the study itself gave, for which Python pooled some scores. */
export function areStudys(stock, given) {
  const own = stock.cases.map(({ fishery }) => study.scenarios[scenarioAt.get(fishery)]);
  const total = sum(own.map(({ weight, stress }) => (stress ? 0 : weight)));
  return own.every(
    ({ weight, stress }, i) => Math.abs(given[i] - (stress ? 0 : weight / total)) < 1e-9,
  );
}

export function casesOf(stock, scenario = state.scenario) {
  const own = shares(stock, scenario);
  return stock.cases.filter((_, place) => own[place]);
}

export const stocks = () => study.stocks.filter((stock) => casesOf(stock).length);

export const shownStock = () => stocks().find(({ name }) => name === state.stock) ?? stocks()[0];

export const drawnCases = () => casesOf(shownStock()).filter(({ drawn }) => drawn);

/** Futures of different scenarios are not blended, so figures over time show one. */
export function drawnCase() {
  const cases = drawnCases();
  return cases.find(({ fishery }) => fishery === state.drawn) ?? cases[0];
}

export function seriesOf(rule) {
  const stock = shownStock();
  return partOf(rule, stock).series[stock.cases.indexOf(drawnCase())];
}

export const yearsOf = ({ first_year: first, last_year: last }) =>
  Array.from({ length: last - first + 1 }, (_, i) => first + i);

/** The years that all the chosen scenarios have; `aligned` if they have no others. */
export function sharedYears() {
  const cases = stocks().flatMap((stock) => casesOf(stock));
  const first = Math.max(...cases.map((one) => one.first_year));
  const last = Math.min(...cases.map((one) => one.last_year));
  return { first, last, aligned: cases.every((one) => one.first_year === first) };
}

const places = new Map(study.periods.spans.map((span, place) => [String(span), place]));

export const placeOf = (years) => places.get(String(years));

/** The chosen [first, last] years, or null for each scenario's whole run. */
export function period() {
  if (!state.period || !placeOf(state.period)) return null;
  const { first, last } = sharedYears();
  return first <= state.period[0] && state.period[1] <= last ? state.period : null;
}

export const sum = (values) => values.reduce((total, value) => total + value, 0);
