// The title, the size of the run, the language and the way to each section.

import { study } from "report/data";
import { add, el } from "report/dom";
import { state, update } from "report/state";
import { label, t } from "report/words";

const LANGUAGES = { en: "English", es: "Español" };

function goTo(place) {
  if (place.tagName === "DETAILS") place.open = true;
  place.scrollIntoView();
  place.querySelector("summary, h2").focus({ preventScroll: true });
}

export function languages() {
  const buttons = Object.entries(LANGUAGES).map(([lang, name]) => {
    const pressed = String(lang === state.lang);
    const onclick = () => update({ lang });
    return el("button", { id: `lang-${lang}`, lang, "aria-pressed": pressed, onclick }, name);
  });
  return el("div", { class: "languages" }, buttons);
}

function draw(root) {
  document.title = label(study.title) || t("title");
  const facts = [
    t("count.rules", { count: study.procedures.filter((rule) => !rule.ownLook).length }),
    study.stocks.length > 1 && t("count.stocks", { count: study.stocks.length }),
    t("count.scenarios", { count: study.scenarios.length }),
    t("count.futures", { count: study.replicates }),
  ];
  // Buttons rather than links, because the end of the address holds the reader's choices.
  const sections = [...document.getElementById("views").children].map((place) =>
    el("button", { id: `go-${place.id}`, onclick: () => goTo(place) }, t(`${place.id}.title`)),
  );
  add(
    root,
    el(
      "div",
      {},
      el("h1", {}, document.title),
      el("p", { id: "facts" }, facts.filter(Boolean).join(" · ")),
    ),
    languages(),
    el("nav", { "aria-label": t("sections") }, sections),
  );
}

const root = document.getElementById("masthead");

export default { id: "masthead", root, always: true, uses: ["procedures"], draw };
