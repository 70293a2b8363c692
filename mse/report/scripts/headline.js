// The first sentences of the answer, from the rules as `outlook` assessed and ranked them.

import { flagText } from "report/cards";
import { el } from "report/dom";
import { objectives } from "report/objectives";
import { tonnes } from "report/phrases";
import { difference } from "report/scores";
import { stocks } from "report/selection";
import { list, nameOf, t } from "report/words";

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
      ? t(`answer.only.${all[0].verdict}`, { ...blanks, name: nameOf(all[0].rule) })
      : t(`answer.${kind}`, blanks);
  const rest = passing.length ? aboutBest(passing) : aboutNearest(all);
  if (close.length && all.length > 1) rest.push(t("answer.close", { count: close.length }));
  return [
    el("p", { class: "headline" }, first),
    el("p", { class: "lead" }, rest.filter(Boolean).join(" ")),
  ];
}

const about = ({ rule, total, flags }) => ({
  name: nameOf(rule),
  catch: t(stocks().length > 1 ? "answer.total" : "answer.tonnes", { catch: tonnes(total) }),
  flags: list(flags.map(flagText)),
});

/** A rule that fails is never named, or it would be taken for the winner. */
function aboutNearest([nearest, next]) {
  if (nearest.verdict === "fail") return [t("answer.rethink")];
  if (nearest.verdict !== "close") return [];
  return [
    next && t("answer.nearest", about(nearest)),
    nearest.flags.length > 0 && t("answer.but", about(nearest)),
  ];
}

/** No rule is named for its mean catch without what that mean hides. */
function aboutBest([best, ...others]) {
  const [richest] = others.toSorted((a, b) => b.total - a.total);
  const beaten = richest?.total > best.total;
  const tied =
    richest &&
    !beaten &&
    stocks().length === 1 &&
    !difference(best.rule, richest.rule, stocks()[0], "mean_catch", null).clear;
  const kind = beaten ? "steady" : richest ? "best" : "sole";
  return [
    t(`answer.${kind}`, about(best)),
    best.flags.length > 0 && t("answer.but", about(best)),
    tied && t("answer.tied", about(richest)),
    beaten && t("answer.richer", about(richest)),
  ];
}
