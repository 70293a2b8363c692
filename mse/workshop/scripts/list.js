// The section that lists the room's candidates, and exports them.

import { study } from "report/data";
import { add, badge, el, note, ruleName } from "report/dom";
import { judge } from "report/objectives";
import { JUDGED, stocks } from "report/selection";
import { state } from "report/state";
import { t } from "report/words";
import { change, isDraft, isUnderWay, room } from "workshop/candidates";
import { clear, load } from "workshop/draft";
import { announce, asTrouble, ask } from "workshop/server";
import { designText } from "workshop/sliders";

async function act(method, path) {
  room.trouble = await change(method, path);
  announce("candidates");
}

function buttons(one) {
  const path = `candidates/${one.id}`;
  const button = (action, onclick, id = action) => {
    const label = `${t(`live.${action}`)}: ${one.name}`;
    const attributes = { id: `${id}-${one.id}`, class: action, "aria-label": label, onclick };
    return el("button", attributes, t(`live.${action}`));
  };
  const edit = () => {
    load(one.design);
    if (one.key && isDraft(one)) clear();
    document.getElementById("live").scrollIntoView();
  };
  const remove = () => confirm(t("live.remove.sure", { name: one.name })) && act("DELETE", path);
  return el(
    "div",
    { class: "pair" },
    isUnderWay(one) &&
      one.removable &&
      button("cancel", () => act("DELETE", `${path}/confirmation`), "run"),
    ["unconfirmed", "stale", "failed"].includes(one.status) &&
      button("again", () => act("POST", `${path}/confirmation`), "run"),
    button("edit", edit),
    one.removable && button("remove", remove),
  );
}

function standing(one, rule) {
  if (rule) return stocks().length > 0 && badge(judge(rule).verdict);
  const words = t(`live.status.${one.status}`, { problem: one.problem });
  const bar = { id: `progress-${one.id}`, value: one.progress, "aria-label": words };
  return [
    el("small", { class: one.problem && "warning" }, words),
    isUnderWay(one) && el("progress", bar),
  ];
}

function entry(one) {
  const rule = one.key && study.procedures.find(({ name }) => name === one.name);
  return el(
    "li",
    { class: "candidate", "data-status": one.status },
    el("h3", {}, rule ? ruleName(rule) : one.name),
    buttons(one),
    el("small", {}, designText(one.design)),
    el("div", { class: "standing" }, standing(one, rule)),
  );
}

let exporting = false;

async function save(path) {
  if (exporting) return;
  [exporting, room.trouble] = [true, null];
  announce("candidates");
  try {
    const answer = await ask("GET", path, { query: { lang: state.lang } });
    const download = answer.headers.get("Content-Disposition").match(/"(.+)"/)[1];
    const href = URL.createObjectURL(await answer.blob());
    el("a", { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    room.trouble = asTrouble(error);
  }
  exporting = false;
  announce("candidates");
}

function draw(root) {
  const trouble = room.offline ?? room.trouble;
  const exporter = (kind, path) =>
    el("button", { id: `export-${kind}`, onclick: () => save(path) }, t(`live.export.${kind}`));
  add(
    root,
    trouble && el("p", { class: "note warning", role: "alert" }, trouble.text),
    room.candidates.length ? el("ul", {}, room.candidates.map(entry)) : note(t("candidates.none")),
    el(
      "div",
      { class: "pair actions" },
      exporter("report", "report.html"),
      exporter("script", "experiment.py"),
      exporting && el("small", { role: "status" }, t("live.exporting")),
    ),
  );
}

export default { id: "candidates", always: true, uses: [...JUDGED, "candidates"], draw };

// Progress moves the bars and nothing else, or a button could vanish under a finger.
addEventListener("report:change", ({ detail }) => {
  for (const one of detail.includes("progress") ? room.candidates : []) {
    document.getElementById(`progress-${one.id}`)?.setAttribute("value", one.progress);
  }
});
