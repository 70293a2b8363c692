// The answer in plain words, what it rests on, and each rule's card.

import { cards } from "report/cards";
import { cautions } from "report/cautions";
import { csvButton, row } from "report/csv";
import { study } from "report/data";
import { add, el, note } from "report/dom";
import { headline } from "report/headline";
import { ranked } from "report/outlook";
import { JUDGED, stocks } from "report/selection";
import { reset, state } from "report/state";
import { terms } from "report/terms";
import { day, label, t } from "report/words";

const verdictRows = (all) =>
  all.flatMap(({ rule, checks }) =>
    checks.map(({ stock, objective, found, verdict }) => ({
      ...row(stock, rule, { metric: objective.metric }, found, { years: objective.years }),
      at_most: objective.at_most ?? NaN,
      at_least: objective.at_least ?? NaN,
      verdict,
    })),
  );

/** This screen's answer may differ from everybody else's. */
function ownView() {
  const { goals, scenario, weights, hidden } = state;
  const parts = { goals: goals.length, scenario, weights, hidden: hidden.length };
  const own = Object.keys(parts).filter((part) => parts[part]);
  const blanks = { parts: own.map((part) => t(`own.${part}`)).join(", ") };
  return (
    own.length > 0 &&
    el(
      "p",
      { id: "own-view", class: "banner" },
      t("own", blanks),
      el("button", { id: "own-reset", class: "screen", onclick: reset }, t("choices.reset")),
    )
  );
}

export function decided() {
  const { chosen, date, outdated } = study.decision ?? {};
  const text = chosen && t("decided", { name: label(chosen), date: day(date) });
  return (
    text && el("p", { class: "banner decided" }, text, outdated && ` ${t("decided.outdated")}`)
  );
}

function draw(root) {
  root.querySelector("h2").classList.add("unseen");
  const all = stocks().length ? ranked() : [];
  if (!all.length) {
    const text = t(stocks().length ? "answer.empty" : "answer.weightless");
    return add(root, ownView(), el("p", { class: "headline" }, text));
  }
  const warnings = cautions(all[0].rule).map(({ serious, text }) =>
    el("li", { class: serious && "serious" }, text),
  );
  add(
    root,
    decided(),
    ownView(),
    headline(all),
    el(
      "div",
      { class: "context" },
      terms(),
      warnings.length > 0 && el("ul", { id: "cautions" }, warnings),
    ),
    cards(all),
    note(t("answer.guide"), stocks().length > 1 && ` ${t("answer.guide.mixed")}`),
    csvButton("verdicts", () => verdictRows(all)),
  );
  const said = root.querySelector(".headline").textContent;
  if (announcer.textContent !== said) announcer.textContent = said;
}

// Screen readers hear the new answer when a control changes it.
const announcer = document.body.appendChild(el("p", { class: "unseen", role: "status" }));

export default { id: "answer", always: true, uses: [...JUDGED, "decision", "paper"], draw };
