// The controls that every view follows. None is rebuilt while it is being dragged or typed in.

import { MEANINGS, RISKS, metricOf, study } from "report/data";
import { add, choice, el, menu, note, ruleName } from "report/dom";
import { baseName } from "report/phrases";
import { period, sharedYears, stocks, sum } from "report/selection";
import { objectiveOn, replaced, reset, state, update } from "report/state";
import { capital, percent, span, t } from "report/words";

const root = document.getElementById("choices");
const wide = matchMedia("(min-width: 1000px)");
const group = (title, ...children) => el("fieldset", {}, el("legend", {}, t(title)), children);

function riskControls() {
  const { id, meaning } = metricOf(state.risk);
  const shown = Number((100 * state.accept).toPrecision(10));
  const shared = { min: 0, value: shown, "aria-label": t("choices.accept") };
  const oninput = ({ target }) => {
    if (!target.validity.valid || target.value === "") return;
    (target === slider ? box : slider).value = target.value;
    update({ accept: Number((target.valueAsNumber / 100).toPrecision(10)) });
  };
  const onchange = () => (box.value = Number((100 * state.accept).toPrecision(10)));
  const slider = el("input", {
    id: "accept",
    type: "range",
    max: shown > 25 ? 100 : 50,
    step: 1,
    ...shared,
    oninput,
  });
  const box = el("input", {
    id: "accept-exact",
    type: "number",
    max: 100,
    step: "any",
    ...shared,
    oninput,
    onchange,
  });
  // A risk that the study has an objective for starts from that objective.
  const pickRisk = (risk) => {
    const own = objectiveOn(risk + meaning);
    update(own ? { risk: own.metric, accept: own.at_most } : { risk: risk + meaning });
  };
  const meanings = MEANINGS.map((m) => [m, capital(t(`meaning${m}`))]);
  return group(
    "choices.accept",
    el("div", { class: "pair" }, slider, box, "%"),
    menu(
      "risk-of",
      t("choices.risk"),
      RISKS.map((r) => [r, baseName(r)]),
      id,
      pickRisk,
    ),
    menu("risk-meaning", t("choices.meaning"), meanings, meaning, (m) => update({ risk: id + m })),
    replaced()?.years && note(t("choices.fixed", { period: span(replaced().years) })),
  );
}

function periodControls() {
  const { first, last, aligned } = sharedYears();
  if (!stocks().length || first > last) return [note(t("period.apart"))];
  const [from, to] = period() ?? (aligned ? [first, last] : [null, null]);
  const options = (years) => [
    ...(aligned ? [] : [[null, t("period.all")]]),
    ...years.filter((year) => year >= first && year <= last).map((year) => [year, String(year)]),
  ];
  const { starts, ends, step } = study.periods;
  const pick = (a, b) => update({ period: aligned && a === first && b === last ? null : [a, b] });
  const whole = () => update({ period: null });
  const pickFrom = (a) => (a === null ? whole() : pick(a, to !== null && to >= a ? to : last));
  const pickTo = (b) => (b === null ? whole() : pick(from !== null && from <= b ? from : first, b));
  return [
    el(
      "div",
      { class: "pair" },
      menu("from", t("period.from"), options(starts), from, pickFrom),
      menu("to", t("period.to"), options(ends), to, pickTo),
    ),
    step > 1 && note(t("period.coarse", { count: step })),
  ];
}

function weightControls(years) {
  const places = study.scenarios.flatMap((scenario, place) => (scenario.stress ? [] : place));
  const outputs = places.map(() => el("output"));
  const showShares = () => {
    const total = sum(places.map((place) => state.weights[place]));
    places.forEach((place, i) => (outputs[i].value = percent(state.weights[place] / total)));
  };
  showShares();
  const rows = places.map((place, i) => {
    const oninput = ({ target }) => {
      if (!target.validity.valid || target.value === "") return;
      update({ weights: state.weights.with(place, target.valueAsNumber) });
      showShares();
      years.replaceChildren();
      add(years, periodControls());
    };
    const onchange = ({ target }) => (target.value = state.weights[place]);
    const attributes = {
      type: "number",
      min: 0,
      max: 1e6,
      step: "any",
      value: state.weights[place],
    };
    const input = el("input", { id: `weight-${place}`, ...attributes, oninput, onchange });
    return el(
      "div",
      { class: "weight" },
      el("label", { for: input.id }, study.scenarios[place].name),
      input,
      outputs[i],
    );
  });
  return [rows, note(t("choices.weights"))];
}

function scenarioControls(years) {
  const weighable = study.scenarios.filter(({ stress }) => !stress).length;
  const options = study.scenarios.map(({ name, stress }) => [
    name,
    stress ? t("stress", { name }) : name,
  ]);
  if (weighable > 1) options.unshift(["", t("choices.weighted")]);
  const chosen =
    state.scenario || (weighable > 1 ? "" : study.scenarios.find((s) => !s.stress)?.name);
  return group(
    "choices.scenarios",
    choice("scenario", t("choices.show"), options, chosen),
    !state.scenario && weighable > 1 && weightControls(years),
  );
}

function ruleControls() {
  const boxes = study.procedures.map((rule, place) => {
    const others = state.hidden.filter((name) => name !== rule.name);
    const onchange = ({ target }) =>
      update({ hidden: target.checked ? others : [...others, rule.name] });
    const checked = !state.hidden.includes(rule.name);
    const box = el("input", { id: `rule-${place}`, type: "checkbox", checked, onchange });
    return el("label", { class: "check" }, box, ruleName(rule));
  });
  const hide = (id, hidden) =>
    el("button", { id: `rules-${id}`, onclick: () => update({ hidden }) }, t(`choices.${id}`));
  const names = study.procedures.map(({ name }) => name);
  return group(
    "choices.rules",
    el("div", { class: "pair" }, hide("all", []), hide("none", names)),
    boxes,
  );
}

// On a phone the answer comes first, so the controls start folded.
let open = wide.matches;

function draw() {
  const years = el("div", {}, periodControls());
  add(
    root,
    el(
      "details",
      { open, ontoggle: (event) => (open = event.target.open) },
      el("summary", { id: "choices-toggle" }, t("choices.title")),
      riskControls(),
      group("choices.period", years),
      study.scenarios.length > 1 && scenarioControls(years),
      ruleControls(),
      el("button", { id: "reset", onclick: reset }, t("choices.reset")),
    ),
  );
}

const uses = ["procedures", "hidden", "scenario", "period", "risk"];

export default { id: "choices", root, always: true, uses, draw };
