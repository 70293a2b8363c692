// Each rule's verdict, catch and risk, as `answer` assessed and ordered them.

import { metricOf } from "report/data";
import { procedureText } from "report/descriptions";
import { badge, el, ruleName } from "report/dom";
import { judge, objectives } from "report/objectives";
import { eventOf, odds, scoreName, tonnes, withError } from "report/phrases";
import { stocks } from "report/selection";
import { state } from "report/state";
import { onPaper } from "report/views";
import { capital, t } from "report/words";

/** Which objectives keep a rule from passing, where there are several. */
function reasons({ checks }) {
  const missed = checks.filter(({ verdict }) => verdict !== "pass");
  if (objectives().length === 1 || !missed.length) return null;
  const ids = [...new Set(missed.map(({ objective }) => objective.metric))];
  const names = ids.map((id) => (metricOf(id) ? scoreName(id, false) : id));
  return el("small", {}, `${t("answer.because")} ${names.join("; ")}`);
}

function outcome(rule, one, most) {
  const bar = (kind, share) =>
    el("span", {
      class: `bar ${kind}`,
      style: `--share:${percentOf(share)}`,
      "aria-hidden": "true",
    });
  const { verdict } = judge(rule, [one.stock]);
  const name =
    stocks().length > 1 && el("span", { class: "stock" }, badge(verdict, true), one.stock.name);
  return el(
    "div",
    { class: "outcome" },
    name,
    el(
      "div",
      { class: "catch" },
      el("b", {}, t("answer.yearly", { catch: tonnes(one.catch.value) })),
      bar("solid", one.catch.value / most),
    ),
    el(
      "div",
      { class: "odds" },
      el("b", {}, capital(odds(state.risk, one.risk))),
      el(
        "span",
        { class: "pair" },
        bar("twenty", one.risk.value),
        el("small", {}, withError(state.risk, one.risk)),
      ),
    ),
  );
}

const percentOf = (share) => `${(100 * (share || 0)).toFixed(1)}%`;

// A long list starts folded, so that the figures are not pages away.
const [FOLD_ABOVE, FOLD_TO] = [10, 6];
let unfolded = false;

export function ranking(all) {
  const shown = all.length > FOLD_ABOVE && !onPaper() ? FOLD_TO : all.length;
  const most = Math.max(...all.flatMap(({ byStock }) => byStock.map((one) => one.catch.value)));
  const mixed = stocks().length > 1;
  const heads = [
    mixed && t("stock"),
    t("metric.mean_catch"),
    t("answer.how_often", { event: eventOf(state.risk) }),
  ];
  const head = el(
    "div",
    { class: "entry heads" },
    el("span", {}, t("rule")),
    el("span"),
    el(
      "div",
      { class: "outcome" },
      heads.map((text) => text && el("span", {}, text)),
    ),
  );
  const entries = all.map((one) =>
    el(
      "div",
      { class: "entry", role: "listitem", "data-verdict": one.verdict },
      el(
        "div",
        {},
        el("h3", {}, ruleName(one.rule)),
        el("small", {}, procedureText(one.rule.settings)),
      ),
      el("div", {}, badge(one.verdict), reasons(one)),
      el(
        "div",
        {},
        one.byStock.map((part) => outcome(one.rule, part, most)),
      ),
    ),
  );
  return el(
    "div",
    { class: mixed ? "ranking mixed" : "ranking" },
    head,
    el("div", { role: "list" }, entries.slice(0, shown)),
    shown < all.length &&
      el(
        "details",
        { open: unfolded, ontoggle: (event) => (unfolded = event.target.open) },
        el("summary", { id: "more-rules" }, t("answer.more", { count: all.length - shown })),
        el("div", { role: "list" }, entries.slice(shown)),
      ),
  );
}
