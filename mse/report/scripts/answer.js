// The answer in plain words: which rules meet the objectives, what each catches, and its risk.

import { cautions } from "report/cautions";
import { csvButton, row } from "report/csv";
import { metricOf, study } from "report/data";
import { ruleText } from "report/descriptions";
import { add, badge, el, note, ruleName } from "report/dom";
import { VERDICTS, judge, objectives, riskObjective } from "report/objectives";
import {
  eventOf,
  objectiveText,
  odds,
  periodText,
  scenarioText,
  scoreName,
  withError,
} from "report/phrases";
import { difference, measure } from "report/scores";
import { SCORED, rules, shares, stocks, sum } from "report/selection";
import { ownRisk, state } from "report/state";
import { capital, list, number, percent, t } from "report/words";

const IN_PYTHON = { close: "too close to call" };

function assess(rule) {
  const { metric, years } = riskObjective();
  const byStock = stocks().map((stock) => ({
    stock,
    catch: measure(rule, stock, "mean_catch"),
    risk: measure(rule, stock, metric, { years }),
  }));
  return { rule, byStock, total: sum(byStock.map((one) => one.catch.value)), ...judge(rule) };
}

const tonnes = (value) => number(value, 3, true);

function headline(all) {
  const [passing, close] = ["pass", "close"].map((v) => all.filter((one) => one.verdict === v));
  const blanks = {
    count: passing.length,
    total: all.length,
    goal: t("goal", { count: objectives().length }),
  };
  let kind = passing.length === all.length ? "all" : "some";
  if (!passing.length) kind = close.length ? "unclear" : "none";
  const first =
    all.length === 1
      ? t(`answer.only.${all[0].verdict}`, { ...blanks, name: all[0].rule.name })
      : t(`answer.${kind}`, blanks);
  const rest = [];
  if (passing.length) rest.push(...aboutBest(passing));
  if (close.length) rest.push(t("answer.close", { count: close.length }));
  return [
    el("p", { class: "headline" }, first),
    rest.length > 0 && el("p", { class: "lead" }, rest.join(" ")),
  ];
}

function aboutBest([best, next]) {
  const mixed = best.byStock.length > 1;
  const worst = best.byStock.reduce((a, b) => (b.risk.value > a.risk.value ? b : a));
  const blanks = {
    name: best.rule.name,
    catch: t(mixed ? "answer.total" : "answer.tonnes", { catch: tonnes(best.total) }),
    event: eventOf(state.risk),
    odds: odds(state.risk, worst.risk),
    stock: worst.stock.name,
  };
  const tied = next && !mixed && !difference(best.rule, next.rule, worst.stock, "mean_catch").clear;
  return [
    t(next ? "answer.best" : "answer.sole", blanks),
    tied && t("answer.tied", { name: next.rule.name }),
    t(mixed && worst.risk.value > 0 ? "answer.risk.stock" : "answer.risk", blanks),
  ].filter(Boolean);
}

/** What keeps a rule from passing, unless that is only the one risk that its row shows. */
function reasons({ checks }) {
  const missed = checks.filter(({ verdict }) => verdict !== "pass");
  if (checks.length === 1 || !missed.length) return null;
  const texts = [...new Set(missed.map(({ objective }) => objective.metric))].map((id) => {
    const own = missed.filter(({ objective }) => objective.metric === id);
    const name = metricOf(id) ? scoreName(id, false) : id;
    return stocks().length > 1
      ? `${name}: ${list([...new Set(own.map(({ stock }) => stock.name))])}`
      : name;
  });
  return el("small", {}, texts.join("; "));
}

function outcome(one, most) {
  const bar = (kind, share) =>
    el("span", {
      class: `bar ${kind}`,
      style: `--share:${percentOf(share)}`,
      "aria-hidden": "true",
    });
  const name = stocks().length > 1 && el("span", { class: "stock" }, one.stock.name);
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

function ranking(all) {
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
        el("small", {}, ruleText(one.rule.settings.rule)),
      ),
      el("div", {}, badge(one.verdict), reasons(one)),
      el(
        "div",
        {},
        one.byStock.map((part) => outcome(part, most)),
      ),
    ),
  );
  return el(
    "div",
    { class: mixed ? "ranking mixed" : "ranking" },
    head,
    el("div", { role: "list" }, entries),
  );
}

function terms() {
  const stock = stocks()[0];
  const weights = shares(stock);
  const parts = stock.cases.flatMap(({ fishery }, i) =>
    weights[i] ? `${fishery} ${percent(weights[i])}` : [],
  );
  const own = ownRisk && ownRisk.metric === state.risk && ownRisk.at_most === state.accept;
  const standard =
    !study.objectives.length && state.risk === "p_ssb_below_limit" && state.accept === 0.05;
  const origin = standard
    ? "terms.default"
    : !own && (ownRisk || state.accept < 1) && "terms.reader";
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
    .sort((a, b) => rank(a) - rank(b) || b.total - a.total);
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

export default { id: "answer", always: true, uses: SCORED, draw };
