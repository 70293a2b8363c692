// What the draft gives, beside its sliders, and how much of its run that rests on.

import { facts } from "report/cards";
import { metricOf, study } from "report/data";
import { badge, el, ruleName } from "report/dom";
import { boundOf, isPartial } from "report/objectives";
import { assess } from "report/outlook";
import { amount, scoreName, unitOf } from "report/phrases";
import { stocks } from "report/selection";
import { label, t } from "report/words";
import { confirmedDraft } from "workshop/candidates";
import { clear, draft, preview } from "workshop/draft";
import offer from "workshop/offer";

const named = (name) => study.procedures.find((one) => one.name === name);

/** Each objective's score for the stock that does worst, and the range that it may still move in. */
function ranges({ checks }) {
  const side = ({ objective, found }) => found.value * (objective.at_most === null ? -1 : 1);
  const ordered = checks.toSorted((a, b) => side(a) - side(b));
  const worst = new Map(ordered.map((check) => [check.objective, check]));
  const items = [...new Set(checks.map(({ objective }) => objective))]
    .filter(({ metric }) => metricOf(metric))
    .map((objective) => {
      const { found, verdict, stock } = worst.get(objective);
      const { metric, at_most: most } = objective;
      const text = (value) => `${amount(metric, value)}\u00a0${unitOf(metric)}`.trim();
      const blanks = {
        name: scoreName(metric, false) + (stocks().length > 1 ? `, ${label(stock.name)}` : ""),
        low: text(found.value >= 0 ? Math.max(found.low, 0) : found.low),
        high: text(found.high),
        bound: `${most === null ? "≥" : "≤"}\u00a0${text(boundOf(objective))}`,
      };
      return el("li", {}, badge(verdict, true), t("live.range", blanks));
    });
  return el("ul", { class: "ranges" }, items);
}

function progress(rule) {
  const blanks = { count: rule.replicates, total: study.replicates };
  const growing = rule.replicates < offer.replicates;
  const words = t(isPartial(rule) ? (growing ? "live.some" : "live.capped") : "live.all", blanks);
  return el(
    "div",
    { id: "live-futures", class: "pair", "data-count": rule.replicates },
    el("small", {}, words),
    growing && el("progress", { value: rule.replicates / offer.replicates, "aria-label": words }),
  );
}

export function outcome() {
  const confirmed = confirmedDraft();
  const rule = named(confirmed?.name) ?? named(draft.shown);
  const waiting = draft.pending && !confirmed;
  const working = el("p", { class: "working" }, t("live.working"));
  const trouble = draft.trouble && el("p", { class: "warning" }, draft.trouble.text);
  let [content, verdict] = [trouble || (waiting && working), null];
  if (rule && stocks().length) {
    const one = assess(rule);
    verdict = waiting ? "pending" : one.verdict;
    content = [
      el("div", { class: "judged" }, el("h3", {}, ruleName(rule)), badge(verdict)),
      progress(rule),
      facts(one),
      el("div", {}, ranges(one)),
      trouble,
      waiting && working,
    ];
  }
  const start = { id: "live-try", class: "main", onclick: () => preview() };
  content ||= el("button", start, t("live.try"));
  const attributes = {
    id: "live-outcome",
    class: rule && !isPartial(rule) && !waiting ? "whole" : "partial",
    "data-verdict": verdict,
    "aria-busy": String(waiting),
  };
  return el("div", attributes, content);
}

export const clearButton = () =>
  draft.shown && el("button", { id: "live-clear", onclick: clear }, t("live.clear"));
