// Two rules head to head, on the same futures.

import { csvButton, row } from "report/csv";
import { look, metricOf, study } from "report/data";
import { add, choice, el, note, ruleName, stockChoice, table, toolbar } from "report/dom";
import { amount, isShare, scoreName } from "report/phrases";
import { difference, measure } from "report/scores";
import { SCORED, rules, shownStock } from "report/selection";
import { state } from "report/state";
import { nameOf, number, t } from "report/words";

function pair() {
  const find = (name, among) => among.find((rule) => rule.name === name) ?? among[0];
  const first = find(state.first, rules());
  return [
    first,
    find(
      state.second,
      rules().filter((rule) => rule !== first),
    ),
  ];
}

function rowOf(id, both, gap) {
  const values = both.map((rule) => measure(rule, shownStock(), id).value);
  const bars = both.map((rule, i) => {
    const share = (100 * values[i]) / Math.max(...values, isShare(id) ? 0.1 : 0) || 0;
    const style = `--share:${share.toFixed(1)}%;--fill:${look(rule).colour}`;
    return [el("b", {}, amount(id, values[i])), el("span", { class: "bar solid", style })];
  });
  const size = (value) => (isShare(id) ? number(100 * value, 2) : number(value));
  const blanks = {
    value: (gap.value > 0 ? "+" : "") + size(gap.value),
    low: size(gap.low),
    high: size(gap.high),
  };
  const text = [
    el("b", {}, isShare(id) ? t("duel.points", blanks) : blanks.value),
    el("small", {}, t("duel.interval", blanks)),
  ];
  const winner = both[gap.value * metricOf(id).better > 0 ? 0 : 1];
  const better = el(
    "td",
    { "data-head": t("duel.better") },
    gap.clear ? ruleName(winner) : t("duel.tie"),
  );
  return [scoreName(id), better, ...bars, text];
}

function draw(root) {
  if (rules().length < 2) return add(root, note(t("duel.lonely")));
  const [both, stock] = [pair(), shownStock()];
  const options = (among) => among.map((rule) => [rule.name, nameOf(rule)]);
  const gaps = study.pairedScores.map((id) => [id, difference(...both, stock, id)]);
  const rows = () =>
    gaps.map(([metric, gap]) => row(stock, both[0], { against: both[1].name, metric }, gap));
  const heads = [
    t("score"),
    t("duel.better"),
    ...both.map((rule) => el("th", { scope: "col" }, ruleName(rule))),
    t("duel.gap"),
  ];
  add(
    root,
    toolbar(
      stockChoice("duel"),
      choice("first", t("duel.first"), options(rules()), both[0].name),
      choice(
        "second",
        t("duel.second"),
        options(rules().filter((rule) => rule !== both[0])),
        both[1].name,
      ),
    ),
    table(
      t("duel.title"),
      heads,
      gaps.map(([id, gap]) => rowOf(id, both, gap)),
      "duel",
    ),
    note(t(gaps[0][1].paired ? "duel.paired" : "duel.cautious")),
    csvButton("head_to_head", rows),
  );
}

export default {
  id: "duel",
  fold: "technical",
  uses: [...SCORED, "stock", "first", "second"],
  draw,
};
