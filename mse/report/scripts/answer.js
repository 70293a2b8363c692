// The answer in plain words: which rules meet the objectives, what each catches, and its risk.

import { cautions } from "report/cautions";
import { csvButton, row } from "report/csv";
import { study } from "report/data";
import { add, el, note } from "report/dom";
import { byRisk, headline } from "report/headline";
import { VERDICTS, judge, objectives, riskObjective } from "report/objectives";
import { objectiveText, periodText, scenarioText } from "report/phrases";
import { ranking } from "report/ranking";
import { measure } from "report/scores";
import { SCORED, casesOf, rules, shares, stocks, sum } from "report/selection";
import { replaced, state } from "report/state";
import { percent, t } from "report/words";

const IN_PYTHON = { close: "too close to call" };

function assess(rule) {
  const { metric, years } = riskObjective();
  const byStock = stocks().map((stock) => ({
    stock,
    catch: measure(rule, stock, "mean_catch"),
    risk: measure(rule, stock, metric, { years }),
  }));
  const worst = byStock.reduce((a, b) => (b.risk.value > a.risk.value ? b : a));
  return {
    rule,
    byStock,
    worst,
    total: sum(byStock.map((one) => one.catch.value)),
    ...judge(rule),
  };
}

/** What "limit" and "target" mean, where the objectives use them and every case agrees. */
function levels() {
  const cases = stocks().flatMap((stock) => casesOf(stock));
  const used = (name) =>
    objectives().some(({ metric }) => metric.startsWith(`p_ssb_below_${name}`));
  return ["limit", "target"].filter(used).map((name) => {
    const measure = (one) => (one.dynamic_b0 ? "dynamic_depletion" : "depletion");
    const texts = new Set(
      cases.map((one) => t(`level.${measure(one)}`, { level: percent(one[name]) })),
    );
    return texts.size === 1 && `${t(`terms.${name}`, { level: [...texts][0] })} `;
  });
}

function terms() {
  const stock = stocks()[0];
  const weights = shares(stock);
  const parts = stock.cases.flatMap(({ fishery }, i) =>
    weights[i] ? `${fishery} ${percent(weights[i])}` : [],
  );
  const own = replaced() && replaced().metric === state.risk && replaced().at_most === state.accept;
  const standard =
    !study.objectives.length && state.risk === "p_ssb_below_limit" && state.accept === 0.05;
  const origin = standard
    ? "terms.default"
    : !own && (replaced() || state.accept < 1) && "terms.reader";
  return el(
    "div",
    { class: "terms" },
    el("b", {}, t("terms", { count: objectives().length })),
    el(
      "ul",
      {},
      objectives().map((objective) => el("li", {}, objectiveText(objective))),
    ),
    note(
      origin && `${t(origin)} `,
      levels(),
      t("terms.view", { period: periodText(), scenarios: scenarioText() }),
      parts.length > 1 && ` (${parts.join(", ")})`,
      ".",
    ),
  );
}

const verdictRows = (all) =>
  all.flatMap(({ rule, checks }) =>
    checks.map(({ stock, objective, found, verdict }) => ({
      ...row(stock, rule, { metric: objective.metric }, found, { years: objective.years }),
      at_most: objective.at_most ?? NaN,
      at_least: objective.at_least ?? NaN,
      verdict: IN_PYTHON[verdict] ?? verdict,
    })),
  );

function draw(root) {
  root.querySelector("h2").classList.add("quiet");
  if (!rules().length || !stocks().length) {
    add(
      root,
      el("p", { class: "headline" }, t(rules().length ? "answer.weightless" : "answer.empty")),
    );
    return;
  }
  const rank = ({ verdict }) => VERDICTS.indexOf(verdict);
  const all = rules()
    .map(assess)
    .sort((a, b) => rank(a) - rank(b) || (rank(a) && byRisk(a, b)) || b.total - a.total);
  const warnings = cautions().map(({ serious, text }) =>
    el("li", { class: serious && "serious" }, text),
  );
  add(
    root,
    headline(all),
    el(
      "div",
      { class: "context" },
      terms(),
      warnings.length > 0 && el("ul", { id: "cautions" }, warnings),
    ),
    ranking(all),
    note(t("answer.guide")),
    csvButton("verdicts", () => verdictRows(all)),
  );
  announcer.textContent = root.querySelector(".headline").textContent;
}

// Screen readers hear the new answer when a control changes it.
const announcer = document.body.appendChild(el("p", { class: "unseen", role: "status" }));

export default { id: "answer", always: true, uses: [...SCORED, "width"], draw };
