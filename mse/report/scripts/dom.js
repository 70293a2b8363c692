// Elements and controls. Text only ever becomes text nodes, so a user's name cannot be markup.

import { SCORES, look, metricOf, study } from "report/data";
import { objectives } from "report/objectives";
import { scoreName } from "report/phrases";
import { drawnCase, drawnCases, shownStock, stocks } from "report/selection";
import { state, update } from "report/state";
import { label, nameOf, t } from "report/words";

/** `el("p", {class: "note", onclick}, "text", child)`. Whatever is null or false is left out. */
export function el(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if ((value ?? false) !== false) node.setAttribute(name, value === true ? "" : value);
  }
  return add(node, ...children);
}

export function add(node, ...children) {
  node.append(...children.flat(Infinity).filter((child) => (child ?? false) !== false));
  return node;
}

/** A labelled menu of [value, text]. Its `id` lets it keep the focus when it is drawn again. */
export function menu(id, text, options, chosen, pick) {
  const onchange = (event) => pick(options[event.target.selectedIndex][0]);
  const items = options.map(([value, words]) =>
    el("option", { value, selected: value === chosen }, words),
  );
  return el(
    "label",
    { class: "field" },
    el("span", {}, text),
    el("select", { id, onchange }, items),
  );
}

/** A menu for one choice of the state. */
export const choice = (key, text, options, chosen, id = `pick-${key}`) =>
  menu(id, text, options, chosen, (value) => update({ [key]: value }));

/** A short menu, unless the reader has asked for every score. */
export function scoreChoice(key, text, chosen) {
  const options = usualScores(chosen).map((id) => [id, scoreName(id)]);
  return choice(key, text, options, chosen);
}

const USUAL = [
  "mean_catch",
  "catch_variability",
  "mean_biomass",
  "p_ssb_below_limit",
  "p_ssb_below_limit_max",
  "p_ssb_below_target",
  "p_closure_any",
];

export function usualScores(...more) {
  const wanted = [...USUAL, ...more, ...objectives().map(({ metric }) => metric)];
  const own = (id) => metricOf(id).own && !metricOf(id).meaning;
  return SCORES.filter((id) => state.allScores || wanted.includes(id) || own(id));
}

const byName = (names) => names.map((name) => [name, label(name)]);

export function stockChoice(view) {
  const names = stocks().map(({ name }) => name);
  const id = `${view}-stock`;
  return (
    study.stocks.length > 1 && choice("stock", t("stock"), byName(names), shownStock().name, id)
  );
}

export function caseChoice(view) {
  const names = drawnCases().map(({ fishery }) => fishery);
  const id = `${view}-drawn`;
  return (
    study.scenarios.length > 1 &&
    choice("drawn", t("drawn"), byName(names), drawnCase().fishery, id)
  );
}

export const toolbar = (...controls) => el("div", { class: "toolbar" }, controls);

export const note = (...text) => el("p", { class: "note" }, text);

export function ruleName(rule) {
  const { colour, symbol } = look(rule);
  const mark = el("span", { class: `mark ${symbol}`, style: `background:${colour}` });
  const tag = rule.note && el("span", { class: "tag" }, t(rule.note));
  return el("span", { class: "rule" }, mark, el("span", {}, nameOf(rule), tag));
}

export const legend = (rules, ...more) =>
  el(
    "ul",
    { class: "legend" },
    [...rules.map(ruleName), ...more].map((key) => key && el("li", {}, key)),
  );

/** An entry of a legend for a line or a band. */
export const key = (kind, text) =>
  el("span", { class: "rule" }, el("span", { class: `key ${kind}` }), text);

const SIGNS = { pass: "✓", close: "≈", pending: "…", undefined: "?", fail: "✕" };

export function badge(verdict, short = false) {
  const text = t(`verdict.${verdict}`);
  const sign = el("span", { "aria-hidden": "true" }, SIGNS[verdict]);
  const attributes = { class: `badge ${verdict}`, title: short && text };
  return el("span", attributes, sign, el("span", { class: short && "unseen" }, text));
}

/** A table that scrolls sideways, by keyboard too, where the screen is narrow. */
export function table(title, heads, rows, kind = "") {
  const head = el(
    "tr",
    {},
    heads.map((h) => (h instanceof Node ? h : el("th", { scope: "col" }, h))),
  );
  const body = rows.map(([name, ...cells]) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, name),
      cells.map((c) => (c?.tagName === "TD" ? c : el("td", {}, c))),
    ),
  );
  return el(
    "div",
    { class: "scroller", tabindex: 0, role: "region", "aria-label": title },
    el("table", { class: kind }, el("thead", {}, head), el("tbody", {}, body)),
  );
}
