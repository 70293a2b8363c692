// The record of a workshop's decision: one page, which no reader's choice can change.

import { facts, flagText, reasons, yearsText } from "report/cards";
import { cautions } from "report/cautions";
import { study } from "report/data";
import { knowledgeText, wholeText } from "report/descriptions";
import { add, badge, el, note, ruleName, table } from "report/dom";
import { languages } from "report/masthead";
import { ranked } from "report/outlook";
import { chance, tonnes } from "report/phrases";
import { state } from "report/state";
import { terms } from "report/terms";
import { capital, day, label, nameOf, t } from "report/words";

const MOST_ROWS = 9; // the other rules are only named, so that it stays one page
const part = (name, ...content) => [el("h2", {}, t(`record.${name}`)), content];

function considered(all, chosen) {
  const room = MOST_ROWS - 1 - (study.stocks.length > 2 ? 2 : 0);
  const others = all.filter((one) => one !== chosen);
  const shown = all.filter((one) => one === chosen || others.indexOf(one) < room);
  const heads = [
    t("rule"),
    t("record.verdict"),
    `${yearsText("next", chosen.wait)} (t)`,
    ...["early", "late"].map((name) => `${yearsText(name)} (t)`),
    t("card.closure"),
    t("card.risk"),
  ];
  const rows = shown.map((one) => [
    ruleName(one.rule),
    badge(one.verdict),
    ...["next", "early", "late"].map((name) => tonnes(one[name][2])),
    chance(one.closure.value, one.rule.replicates),
    chance(one.risk.value, one.rule.replicates),
  ]);
  const rest = others.slice(room);
  const named = [...new Set(rest.map(({ verdict }) => verdict))].map((verdict) => {
    const names = rest.filter((one) => one.verdict === verdict).map(({ rule }) => nameOf(rule));
    return `${t(`verdict.${verdict}`)}: ${names.join("; ")}. `;
  });
  return [table(t("record.considered"), heads, rows, "figures"), rest.length > 0 && note(named)];
}

function quotas({ stock, biomass, advice }) {
  const cells = advice.map(([low, middle, high]) => [
    tonnes(middle),
    high - low > 0.02 * middle && el("small", {}, `${tonnes(low)}–${tonnes(high)}`),
  ]);
  const whose = study.stocks.length > 1 ? `${label(stock)}: ` : "";
  const heads = [capital(whose + t("record.biomass")), ...biomass.map(tonnes)];
  return table(t("record.quotas"), heads, [[t("record.advice"), ...cells]], "figures quotas");
}

function draw() {
  const { chosen: name, date, present, dissent, basis } = study.decision;
  const all = ranked();
  const chosen = all.find(({ rule }) => rule.name === name);
  const { settings } = chosen.rule;
  const against = [...reasons(chosen), ...chosen.flags.map((flag) => capital(flagText(flag)))];
  const made = {
    date: day(study.created),
    count: study.replicates,
    seed: study.seed,
    version: study.versions["fisheries-mse"],
    folder: study.folder,
    basis,
  };
  document.documentElement.lang = state.lang;
  document.title = `${t("record.title")}: ${label(study.title) || t("title")}`;
  const page = el(
    "main",
    { id: "record" },
    el(
      "div",
      { class: "pair screen" },
      languages(),
      el("button", { onclick: () => print() }, t("record.print")),
    ),
    el("h1", {}, t("record.title")),
    el("p", { class: "how" }, `${label(study.title) || t("title")} · ${day(date)}`),
    present && el("p", { class: "typed" }, el("b", {}, `${t("record.present")}: `), present),
    terms(),
    part(
      "chosen",
      el(
        "div",
        { class: "judged" },
        el("h3", { id: "chosen" }, ruleName(chosen.rule)),
        badge(chosen.verdict),
      ),
      el("p", {}, `${wholeText(settings)}. ${knowledgeText(settings)}. `),
      facts(chosen),
      against.length > 0 && el("p", { class: "why" }, `${against.join(". ")}.`),
    ),
    part("quotas", study.quotas.map(quotas), note(t("record.quotas.how"))),
    part("considered", considered(all, chosen)),
    part("dissent", el("p", { id: "dissent", class: "typed" }, dissent || t("record.no_dissent"))),
    part(
      "basis",
      note(cautions(chosen.rule).map(({ text }) => `${text} `)),
      note(t("record.made", made), " ", t("answer.guide.short")),
    ),
  );
  document.body.replaceChildren();
  add(document.body, page).setAttribute("aria-busy", false);
}

export function start() {
  document.documentElement.classList.add("record");
  addEventListener("report:change", draw);
  draw();
}
