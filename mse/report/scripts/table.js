// Every rule's scores, sortable and shaded.

import { shader, signs } from "report/cells";
import { csvButton, row } from "report/csv";
import { SCORES, metricOf, study } from "report/data";
import {
  add,
  badge,
  el,
  note,
  ruleName,
  stockChoice,
  table,
  toolbar,
  usualScores,
} from "report/dom";
import { judge } from "report/objectives";
import { baseName, meaningOf, unitOf } from "report/phrases";
import { measure } from "report/scores";
import { SCORED, rules, shownStock, stocks } from "report/selection";
import { state, update } from "report/state";
import { locale, nameOf, t } from "report/words";

function heading(id, text, detail) {
  const sorted = state.sort === id;
  const descending = sorted ? !state.descending : metricOf(id)?.better > 0;
  const arrow = el(
    "span",
    { "aria-hidden": "true" },
    sorted ? (state.descending ? " ▼" : " ▲") : "",
  );
  const onclick = () => update({ sort: id, descending });
  return el(
    "th",
    { scope: "col", "aria-sort": sorted && (state.descending ? "descending" : "ascending") },
    el("button", { id: `sort-${id}`, onclick }, text, arrow, el("small", {}, detail)),
  );
}

function sortedRules() {
  if (!state.sort) return rules();
  const sign = state.descending ? -1 : 1;
  if (state.sort === "rule") {
    return rules().sort(
      (a, b) => sign * nameOf(a).localeCompare(nameOf(b), locale(), { numeric: true }),
    );
  }
  const rank = (rule) => {
    const { value } = measure(rule, shownStock(), state.sort);
    return Number.isNaN(value) ? Number.MAX_VALUE : sign * value;
  };
  return rules().sort((a, b) => rank(a) - rank(b));
}

const allRows = () =>
  stocks().flatMap((stock) =>
    sortedRules().flatMap((rule) =>
      SCORES.map((metric) => row(stock, rule, { metric }, measure(rule, stock, metric))),
    ),
  );

function draw(root) {
  const [ids, ordered, stock] = [
    usualScores("p_green", "catch_rate", "estimate_error"),
    sortedRules(),
    shownStock(),
  ];
  const cells = ids.map((id) => {
    const scores = ordered.map((rule) => measure(rule, stock, id));
    const cell = shader(id, scores);
    return scores.map((found) => cell(found));
  });
  const heads = ids.map((id) => {
    return heading(id, baseName(id), metricOf(id).risk ? meaningOf(id) : unitOf(id));
  });
  const rows = ordered.map((rule, i) => [
    el("span", { class: "judged" }, ruleName(rule), badge(judge(rule, [stock]).verdict, true)),
    ...cells.map((column) => column[i]),
  ]);
  const onchange = ({ target }) => update({ allScores: target.checked });
  const box = el("input", {
    id: "all-scores",
    type: "checkbox",
    checked: state.allScores,
    onchange,
  });
  add(
    root,
    toolbar(stockChoice("table"), el("label", { class: "check screen" }, box, t("table.all"))),
    table(t("table.title"), [heading("rule", t("rule")), ...heads], rows, "scores"),
    note(signs(), " ", t("table.meanings"), study.brief && ` ${t("brief")}`),
    csvButton("scores", allRows),
  );
}

export default {
  id: "table",
  fold: "technical",
  uses: [...SCORED, "stock", "sort", "descending", "allScores"],
  draw,
};
