// The section in which the facilitator records the room's decision, and anyone opens the record.

import { decided } from "report/answer";
import { study } from "report/data";
import { add, el, menu, note } from "report/dom";
import { state } from "report/state";
import { nameOf, t } from "report/words";
import { change, room } from "workshop/candidates";
import offer from "workshop/offer";
import { addressOf, announce } from "workshop/server";

const typed = { chosen: "", present: "", dissent: "" };
let trouble = null;

function field(name, rows) {
  const oninput = ({ target }) => (typed[name] = target.value);
  const attributes = { id: `decision-${name}`, rows, maxlength: offer.longest[name], oninput };
  return el(
    "label",
    { class: "field" },
    el("span", {}, t(`decision.${name}`)),
    el("textarea", attributes, typed[name]),
  );
}

async function send() {
  trouble = typed.chosen
    ? await change("POST", "decision", typed, { lang: state.lang })
    : { text: t("decision.unchosen") };
  announce("decision");
}

function form() {
  const rules = study.procedures.filter((rule) => !rule.ownLook);
  if (!rules.some(({ name }) => name === typed.chosen)) typed.chosen = "";
  const options = [["", "…"], ...rules.map((rule) => [rule.name, nameOf(rule)])];
  const pick = (name) => (typed.chosen = name);
  return el(
    "div",
    { class: "screen form" },
    menu("decision-chosen", t("record.chosen"), options, typed.chosen, pick),
    field("present", 2),
    field("dissent", 3),
    el(
      "div",
      { class: "pair actions" },
      el("button", { id: "decide", class: "main", onclick: send }, t("decision.record")),
      trouble && el("small", { class: "warning", role: "alert" }, trouble.text),
    ),
  );
}

function draw(root) {
  const link = { id: "open-record", href: addressOf("record.html"), target: "_blank" };
  add(
    root,
    room.facilitator && form(),
    study.decision
      ? [decided(), el("p", { class: "screen" }, el("a", link, t("decision.open")))]
      : !room.facilitator && note(t("decision.none")),
  );
}

export default { id: "decision", always: true, uses: ["procedures", "decision"], draw };
