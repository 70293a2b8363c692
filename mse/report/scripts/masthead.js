// The title, the size of the run, the language and the way to each section.

import { study } from "report/data";
import { add, el } from "report/dom";
import { state, update } from "report/state";
import { views } from "report/views";
import { t } from "report/words";

const LANGUAGES = { en: "English", es: "Español" };

function goTo(section) {
  section.scrollIntoView();
  section.querySelector("h2").focus({ preventScroll: true });
}

function draw(root) {
  document.title = study.title || t("title");
  const facts = [
    t("count.rules", { count: study.procedures.length }),
    study.stocks.length > 1 && t("count.stocks", { count: study.stocks.length }),
    t("count.scenarios", { count: study.scenarios.length }),
    t("count.futures", { count: study.replicates }),
  ];
  const languages = Object.entries(LANGUAGES).map(([lang, name]) => {
    const pressed = String(lang === state.lang);
    const onclick = () => update({ lang });
    return el("button", { id: `lang-${lang}`, lang, "aria-pressed": pressed, onclick }, name);
  });
  // Buttons rather than links, because the end of the address holds the reader's choices.
  const sections = views
    .filter((view) => view.root.tagName === "SECTION")
    .map((view) =>
      el("button", { id: `go-${view.id}`, onclick: () => goTo(view.root) }, t(`${view.id}.title`)),
    );
  add(
    root,
    el(
      "div",
      {},
      el("h1", {}, document.title),
      el("p", { id: "facts" }, facts.filter(Boolean).join(" · ")),
    ),
    el("div", { class: "languages" }, languages),
    el("nav", { "aria-label": t("sections") }, sections),
  );
}

const root = document.getElementById("masthead");

export default { id: "masthead", root, always: true, uses: ["procedures"], draw };
