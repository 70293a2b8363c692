// The first sentences of the answer, from the rules as `answer` assessed and ordered them.

import { el } from "report/dom";
import { objectives } from "report/objectives";
import { eventOf, odds, tonnes } from "report/phrases";
import { difference } from "report/scores";
import { state } from "report/state";
import { t } from "report/words";

export function headline(all) {
  const [passing, close] = ["pass", "close"].map((v) => all.filter((one) => one.verdict === v));
  const blanks = {
    count: passing.length,
    total: all.length,
    goal: t("goal", { count: objectives().length }),
  };
  let kind = passing.length === all.length ? "all" : "some";
  if (!passing.length) kind = all.every((one) => one.verdict === "fail") ? "none" : "unclear";
  if (all.length === 2 && kind !== "some") kind += ".two";
  const first =
    all.length === 1
      ? t(`answer.only.${all[0].verdict}`, { ...blanks, name: all[0].rule.name })
      : t(`answer.${kind}`, blanks);
  const rest = [];
  if (passing.length) rest.push(...aboutBest(passing));
  else if (all.length > 1) rest.push(...aboutSafest(all));
  if (close.length && all.length > 1) rest.push(t("answer.close", { count: close.length }));
  return [
    el("p", { class: "headline" }, first),
    rest.length > 0 && el("p", { class: "lead" }, rest.join(" ")),
  ];
}

export const byRisk = (a, b) => a.worst.risk.value - b.worst.risk.value;

function aboutSafest(all) {
  const [safest] = all.filter(({ worst }) => worst.risk.value >= 0).sort(byRisk);
  return safest ? [t("answer.safest", { name: safest.rule.name }), aboutRisk(safest)] : [];
}

function aboutBest([best, next]) {
  const mixed = best.byStock.length > 1;
  const blanks = {
    name: best.rule.name,
    catch: t(mixed ? "answer.total" : "answer.tonnes", { catch: tonnes(best.total) }),
  };
  const tied =
    next && !mixed && !difference(best.rule, next.rule, best.worst.stock, "mean_catch").clear;
  return [
    t(next ? "answer.best" : "answer.sole", blanks),
    tied && t("answer.tied", { name: next.rule.name }),
    aboutRisk(best),
  ].filter(Boolean);
}

function aboutRisk({ worst, byStock }) {
  const { value, replicates: count } = worst.risk;
  const blanks = { event: eventOf(state.risk), odds: odds(state.risk, worst.risk), count };
  if (Number.isNaN(value)) return "";
  if (value === 0) return t("answer.risk.never", blanks);
  return t(byStock.length > 1 ? "answer.risk.stock" : "answer.risk", {
    ...blanks,
    stock: worst.stock.name,
  });
}
