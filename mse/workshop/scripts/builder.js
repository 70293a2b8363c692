// The section where a participant builds a rule, tunes it and sends it to be confirmed.

import { add, el } from "report/dom";
import { SCORED } from "report/selection";
import { t } from "report/words";
import { change } from "workshop/candidates";
import { draft, goals, kindOf, stopTuning, tune } from "workshop/draft";
import offer from "workshop/offer";
import { clearButton, outcome } from "workshop/outcome";
import { controls } from "workshop/sliders";

// These parts are drawn again on their own, so that no slider is rebuilt in mid-drag.
const [answer, tuning] = [el("div"), el("div", { role: "status" })];

const parameter = () => t(`live.parameter.${kindOf(draft.design).sliders[0].parameter}`);

function tuned({ trouble, design, at_end: atEnd, holds }) {
  if (trouble) return el("p", { id: "live-tuned", class: "note warning" }, trouble.text);
  if (!design) {
    return el(
      "div",
      { id: "live-tuned", class: "note warning" },
      t("live.tuned.none", { parameter: parameter() }),
      el(
        "ul",
        {},
        goals().map((goal) => el("li", {}, goal)),
      ),
    );
  }
  const words = [
    t("live.tuned", { parameter: parameter() }),
    atEnd && t("live.tuned.end"),
    !holds && t("live.tuned.shaky"),
  ];
  return el("p", { id: "live-tuned", class: "note" }, words.filter(Boolean).join(" "));
}

function tuner() {
  if (draft.tuning && "progress" in draft.tuning) {
    const bar = { id: "live-tuning", value: draft.tuning.progress, "aria-label": t("live.tuning") };
    return el(
      "div",
      { class: "pair actions" },
      t("live.tuning"),
      el("progress", bar),
      el("button", { id: "live-tune", onclick: stopTuning }, t("live.cancel")),
    );
  }
  return [
    el(
      "div",
      { class: "pair actions" },
      el("button", { id: "live-tune", onclick: () => tune() }, t("live.tune")),
      clearButton(),
    ),
    draft.tuning && tuned(draft.tuning),
  ];
}

function naming() {
  const said = el("p", { id: "live-said", class: "note", role: "status" });
  const name = el("input", {
    id: "live-name",
    type: "text",
    value: draft.name,
    maxlength: offer.longestName,
    autocomplete: "off",
    oninput: () => (draft.name = name.value),
    onkeydown: ({ key, isComposing }) => key === "Enter" && !isComposing && send(),
  });
  let sending = false;
  async function send() {
    if (sending) return;
    sending = true;
    const trouble = await change("POST", "candidates", { name: draft.name, design: draft.design });
    sending = false;
    said.textContent = trouble ? trouble.text : t("live.sent", { name: draft.name.trim() });
    said.classList.toggle("warning", Boolean(trouble));
    if (trouble) name.focus();
    else draft.name = name.value = "";
  }
  return el(
    "div",
    { class: "naming" },
    el("label", { class: "field" }, el("span", {}, t("live.name")), name),
    el("button", { id: "live-confirm", class: "main", onclick: send }, t("live.confirm")),
    said,
  );
}

export const builder = {
  id: "live",
  always: true,
  uses: ["design"],
  draw: (root) => add(root, controls(), answer, tuning, naming()),
};

export const parts = [
  {
    id: "live-answer",
    root: answer,
    always: true,
    uses: [...SCORED, "draft", "candidates"],
    draw: (root) => add(root, outcome()),
  },
  {
    id: "live-tuner",
    root: tuning,
    always: true,
    uses: ["tuning", "shown"],
    draw: (root) => add(root, tuner()),
  },
];

addEventListener("report:change", ({ detail }) => {
  const bar = detail.includes("progress") && document.getElementById("live-tuning");
  if (bar && Number.isFinite(draft.tuning?.progress)) bar.value = draft.tuning.progress;
});
