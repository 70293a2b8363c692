// What the reader has picked. It lives in the address, so a link opens the same view.

import { RISKS, SCORES, metricOf, msyIsBelowLimit, study } from "report/data";

const reference = study.scenarios.filter((scenario) => !scenario.stress);
const names = study.scenarios.map((scenario) => scenario.name);

const oneOf = (choices) => (value) => choices.includes(value);
const isText = (value) => typeof value === "string";
const isAmount = (value) => Number.isFinite(value) && value >= 0;
const listOf = (check, length) => (value) =>
  Array.isArray(value) && value.every(check) && value.length === (length ?? value.length);

const isYears = listOf(Number.isInteger, 2);

function isGoal(goal) {
  const bounds = [goal?.at_most, goal?.at_least];
  const bounded = bounds.includes(null) && bounds.some(Number.isFinite);
  return bounded && SCORES.includes(goal.metric) && (goal.years === null || isYears(goal.years));
}

// Each choice's first value, and the test that a value from an address must pass.
const CHOICES = {
  lang: [document.documentElement.lang, oneOf(["en", "es"])],
  hidden: [[], listOf(isText)],
  // "" stands for the weighted reference set.
  scenario: [reference.some((s) => s.weight) ? "" : names[0], oneOf(["", ...names])],
  weights: [null, listOf(isAmount, names.length)], // null for the room's or the study's
  period: [null, isYears],
  goals: [[], listOf(isGoal)],
  stock: [study.stocks[0].name, oneOf(study.stocks.map((stock) => stock.name))],
  drawn: [names[0], oneOf(names)],
  x: ["", oneOf(SCORES)],
  y: ["mean_catch", oneOf(SCORES)],
  sort: ["", oneOf(["rule", ...SCORES])],
  descending: [false, oneOf([true, false])],
  allScores: [false, oneOf([true, false])],
  variable: ["spawning_output", oneOf(Object.keys(study.stocks[0].cases[0].history))],
  byArea: ["spawning_output", oneOf(["spawning_output", "biomass", "catch"])],
  yearly: ["", oneOf(RISKS)],
  // Against an MSY that lies below the limit, unsafe rules would look healthy.
  kobe: [
    study.stocks.some((stock) => stock.cases.some((one) => msyIsBelowLimit(stock, one)))
      ? "target"
      : "msy",
    oneOf(["msy", "target"]),
  ],
  explain: [false, oneOf([true, false])],
  technical: [false, oneOf([true, false])],
  told: ["", isText],
  future: [0, oneOf([0, 1, 2])],
  step: [0, (step) => Number.isInteger(step) && step >= 0],
  box: ["late", oneOf(["next", "early", "late", "bad", "status"])],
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
    // A record of a decision reads the same for everybody.
    if (!address.has(key) || (study.quotas && key !== "lang")) continue;
    try {
      const value = isText(first) ? address.get(key) : JSON.parse(address.get(key));
      if (allowed(value)) found[key] = value;
    } catch {
      // A damaged link still opens, with this choice as it first was.
    }
  }
  // The first release's links name one risk and how much of it is accepted.
  const risk = { metric: address.get("risk") ?? "p_ssb_below_limit", at_least: null, years: null };
  const goal = { ...risk, at_most: parseFloat(address.get("accept")) };
  if (!study.quotas && isGoal(goal) && metricOf(goal.metric).risk && goal.at_most <= 1)
    found.goals = [...found.goals, goal];
  return found;
}

function toAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  for (const old of ["risk", "accept"]) address.delete(old);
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

export function reset() {
  const { lang, explain, technical } = state;
  replace({ ...initial, lang, explain, technical });
}

addEventListener("hashchange", () => replace(fromAddress()));
