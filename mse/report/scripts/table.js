// Every rule's scores, sortable and shaded.

import { shader, signs } from "report/cells";
import { csvButton, row } from "report/csv";
import { SCORES, metricOf, study } from "report/data";
import { add, badge, el, note, ruleName, stockChoice, table, toolbar } from "report/dom";
import { judge, objectives } from "report/objectives";
import { baseName, unitOf } from "report/phrases";
import { measure } from "report/scores";
import { SCORED, rules, shownStock, stocks } from "report/selection";
import { state, update } from "report/state";
import { has, locale, t } from "report/words";

const USUAL = [
  "mean_catch",
  "catch_variability",
  "mean_biomass",
  "p_ssb_below_limit",
  "p_ssb_below_limit_max",
  "p_ssb_below_limit_any",
  "p_ssb_below_target",
  "p_f_above_f40",
  "p_closure",
  "estimate_error",
];

function columns() {
  const own = study.metrics.map(({ id }) => id).filter((id) => !has(`metric.${id}`));
  const wanted = [...USUAL, ...own, ...objectives().map(({ metric }) => metric)];
  return SCORES.filter((id) => state.allScores || wanted.includes(id));
}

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
    return rules().sort((a, b) => sign * a.name.localeCompare(b.name, locale(), { numeric: true }));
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
  const [ids, ordered, stock] = [columns(), sortedRules(), shownStock()];
  const cells = ids.map((id) => {
    const scores = ordered.map((rule) => measure(rule, stock, id));
    const cell = shader(id, scores);
    return scores.map((found) => cell(found));
  });
  const heads = ids.map((id) => {
    const { risk, meaning } = metricOf(id);
    return heading(id, baseName(id), risk ? t(`meaning${meaning}`) : unitOf(id));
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
    note(signs(), " ", t("table.meanings")),
    csvButton("scores", allRows),
  );
}

export default { id: "table", uses: [...SCORED, "stock", "sort", "descending", "allScores"], draw };
