// One score for every rule in every scenario, stress tests included.

import { shader, signs } from "report/cells";
import { csvButton, row } from "report/csv";
import { study } from "report/data";
import {
  add,
  badge,
  el,
  note,
  ruleName,
  scoreChoice,
  stockChoice,
  table,
  toolbar,
} from "report/dom";
import { judge, mainRisk } from "report/objectives";
import { periodText } from "report/phrases";
import { measure } from "report/scores";
import { SCORED, isStress, rules, shares, shownStock } from "report/selection";
import { state } from "report/state";
import { label, percent, t } from "report/words";

function draw(root) {
  const [stock, id] = [shownStock(), state.matrix || mainRisk()];
  const weights = shares(stock, "");
  const columns = stock.cases
    .map(({ fishery }, place) => ({
      drawn: stock.cases[place].drawn,
      scenario: fishery,
      name: label(fishery),
      detail: isStress(fishery)
        ? t("matrix.stress")
        : t("matrix.weight", { share: percent(weights[place]) }),
    }))
    .filter(({ drawn }) => drawn);
  if (weights.filter(Boolean).length > 1)
    columns.push({ scenario: "", name: t("matrix.weighted") });
  const scores = rules().map((rule) =>
    columns.map(({ scenario }) => measure(rule, stock, id, { scenario })),
  );
  const cell = shader(id, scores.flat());
  const body = rules().map((rule, i) => [
    ruleName(rule),
    ...columns.map(({ scenario }, j) =>
      cell(scores[i][j], badge(judge(rule, [stock], scenario).verdict, true)),
    ),
  ]);
  const heads = columns.map(({ name, detail }) =>
    el("th", { scope: "col" }, name, el("small", {}, detail)),
  );
  const rows = () =>
    rules().flatMap((rule, i) =>
      columns.map(({ scenario }, j) =>
        row(stock, rule, { metric: id }, scores[i][j], { scenario }),
      ),
    );
  add(
    root,
    toolbar(stockChoice("matrix"), scoreChoice("matrix", t("score"), id)),
    table(t("matrix.title"), [t("rule"), ...heads], body, "scores"),
    note(
      t("matrix.period", { period: periodText() }),
      " ",
      signs(),
      study.brief && ` ${t("brief")}`,
      stock.cases.length === 1 && ` ${t("matrix.single")}`,
    ),
    csvButton("scenarios", rows),
  );
}

export default {
  id: "matrix",
  fold: "technical",
  uses: [...SCORED, "stock", "matrix", "allScores"],
  draw,
};
