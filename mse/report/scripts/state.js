// What the reader has picked. It lives in the address, so a link opens the same view.

import { RISKS, SCORES, metricOf, msyIsBelowLimit, study } from "report/data";

const reference = study.scenarios.filter((scenario) => !scenario.stress);
const names = study.scenarios.map((scenario) => scenario.name);

const ownRisks = study.objectives.filter((o) => o.at_most !== null && metricOf(o.metric)?.risk);
const [ownRisk] = ownRisks;

/** The study's own objective on a risk, in that meaning or else in another. */
export const objectiveOn = (id) =>
  ownRisks.find(({ metric }) => metric === id) ??
  ownRisks.find(({ metric }) => metricOf(metric).id === metricOf(id).id);

/** The study's objective that the reader's accepted risk takes the place of, if it has one. */
export const replaced = () => objectiveOn(state.risk) ?? ownRisk;

const oneOf = (choices) => (value) => choices.includes(value);
const isText = (value) => typeof value === "string";
const isAmount = (value) => Number.isFinite(value) && value >= 0;
const listOf = (check, length) => (value) =>
  Array.isArray(value) && value.every(check) && value.length === (length ?? value.length);

// Each choice's first value, and the test that a value from an address must pass.
const CHOICES = {
  lang: [document.documentElement.lang, oneOf(["en", "es"])],
  hidden: [[], listOf(isText)],
  // "" stands for the weighted reference set.
  scenario: [reference.some((s) => s.weight) ? "" : names[0], oneOf(["", ...names])],
  weights: [study.scenarios.map((s) => s.weight), listOf(isAmount, names.length)],
  period: [null, listOf(Number.isInteger, 2)],
  risk: [ownRisk?.metric ?? "p_ssb_below_limit", (id) => isText(id) && metricOf(id)?.risk],
  accept: [ownRisk?.at_most ?? (study.objectives.length ? 1 : 0.05), (p) => isAmount(p) && p <= 1],
  stock: [study.stocks[0].name, oneOf(study.stocks.map((stock) => stock.name))],
  drawn: [names[0], oneOf(names)],
  x: ["", oneOf(SCORES)],
  y: ["mean_catch", oneOf(SCORES)],
  sort: ["", oneOf(["rule", ...SCORES])],
  descending: [false, oneOf([true, false])],
  allScores: [false, oneOf([true, false])],
  variable: ["spawning_output", oneOf(Object.keys(study.stocks[0].cases[0].history))],
  yearly: ["", oneOf(RISKS)],
  // Against an MSY that lies below the limit, unsafe rules would look healthy.
  kobe: [
    study.stocks.some((stock) => stock.cases.some((one) => msyIsBelowLimit(stock, one)))
      ? "target"
      : "msy",
    oneOf(["msy", "target"]),
  ],
  first: ["", isText],
  second: ["", isText],
  matrix: ["", oneOf(SCORES)],
};

const initial = Object.fromEntries(Object.entries(CHOICES).map(([key, [value]]) => [key, value]));
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

function fromAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const found = { ...initial };
  for (const [key, [first, allowed]] of Object.entries(CHOICES)) {
    if (!address.has(key)) continue;
    try {
      const value = isText(first) ? address.get(key) : JSON.parse(address.get(key));
      if (allowed(value)) found[key] = value;
    } catch {
      // A damaged link still opens, with this choice as it first was.
    }
  }
  return found;
}

function toAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  for (const [key, value] of Object.entries(state)) {
    if (same(value, initial[key])) address.delete(key);
    else address.set(key, isText(value) ? value : JSON.stringify(value));
  }
  try {
    history.replaceState(null, "", `#${address}`);
  } catch {
    // Mail previews forbid this, and browsers limit how often; the page works without it.
  }
}

export const state = fromAddress();

export function update(changes) {
  const keys = Object.keys(changes).filter((key) => !same(changes[key], state[key]));
  Object.assign(state, changes);
  toAddress();
  dispatchEvent(new CustomEvent("report:change", { detail: keys }));
}

function replace(choices) {
  update(choices);
  dispatchEvent(new CustomEvent("report:change", { detail: ["everything"] }));
}

export const reset = () => replace({ ...initial, lang: state.lang });

addEventListener("hashchange", () => replace(fromAddress()));
