// One future, a step at a time: the survey, the estimate, the quota, and only then the truth.

import { INK, axis, faded, frame, largest, plot, scaleFor, yearAxis } from "report/charts";
import { look, study } from "report/data";
import { isBlind } from "report/descriptions";
import { add, caseChoice, choice, el, key, legend, stockChoice, toolbar } from "report/dom";
import { tonnes } from "report/phrases";
import { DRAWN, drawnCase, rules, seriesOf, yearsOf } from "report/selection";
import { state, update } from "report/state";
import { has, label, nameOf, percent, signed, t } from "report/words";

const STAGES = ["survey", "estimate", "quota", "truth"];

/** The newest reading that managers have by the year at `place`, against the one before. */
function surveyText({ survey, index }, future, years, place, { settings }) {
  if (isBlind(settings)) return t("story.survey.unused");
  if (!survey) return t("story.survey.none");
  const lag = Math.max(settings.index_lags?.[index] ?? settings.data_lag, 0);
  const seen = survey[future]
    .map((value, i) => ({ value, year: String(years[i]) }))
    .filter(({ value }, i) => value !== null && i <= place - lag);
  const [last, before] = [seen.at(-1), seen.at(-2)];
  if (!last) return t("story.survey.past");
  const blanks = { index: label(index), year: last.year, before: before?.year };
  if (!before?.value) return t("story.survey.first", blanks);
  return t("story.survey.text", { ...blanks, change: signed(last.value / before.value - 1) });
}

function texts(rule, future, years, place) {
  const { story, biomass, catch: taken } = seriesOf(rule);
  const at = (values) => values[future][place];
  const [estimate, quota, truth] = [story.estimate, story.quota, biomass.futures].map(at);
  const [bound, blind] = [study.bounds[at(story.bound)], isBlind(rule.settings)];
  const advised =
    quota === null
      ? t(at(story.effort) === null ? "story.quota.none" : "story.quota.effort", {
          share: percent(at(story.effort)),
        })
      : t("story.quota.text", { catch: tonnes(quota) });
  const seen = estimate !== null && !blind;
  return [
    surveyText(story, future, years, place, rule),
    seen ? t("story.estimate.text", { biomass: tonnes(estimate) }) : t("story.estimate.none"),
    [advised, has(`story.bound.${bound}`) && t(`story.bound.${bound}`)],
    [
      t("story.truth.text", { biomass: tonnes(truth), catch: tonnes(at(taken.futures)) }),
      seen && truth > 0 && t("story.truth.error", { change: signed(estimate / truth - 1) }),
      t(at(story.status) < 1 ? "story.truth.below" : "story.truth.above"),
    ],
  ].map((text) => [text].flat().filter(Boolean).join(" "));
}

function figure(root, rule, future, years, step) {
  const { story, biomass } = seriesOf(rule);
  const lines = [story.estimate, story.quota, biomass.futures].map((values) => values[future]);
  if (isBlind(rule.settings)) lines[0] = [];
  const { factor, unit } = scaleFor(largest(lines), "t");
  // Each line goes only as far as its stage has been told.
  const [estimate, quota, truth] = lines.map((values, i) =>
    values.slice(0, Math.floor((step + 3 - i) / STAGES.length)).map((v) => v && v / factor),
  );
  const { colour } = look(rule);
  const place = frame(root, unit === "t" ? t("story.tonnes") : unit, null, "chart low");
  const traces = [
    { y: quota, type: "bar", width: 0.7, marker: { color: faded(colour, 0.45) } },
    { y: truth, mode: "lines+markers", line: { color: INK, width: 2.5 }, marker: { size: 5 } },
    { y: estimate, mode: "markers", marker: { color: colour, size: 10 } },
  ].map((trace) => ({ x: years, hoverinfo: "skip", ...trace }));
  plot(place, t("story.title"), traces, {
    xaxis: yearAxis(years[0], years.at(-1), place.clientWidth),
    yaxis: axis({ range: [0, (1.08 * largest(lines)) / factor || 1] }),
  });
  const patch = (kind, background, text) =>
    el(
      "span",
      { class: "rule" },
      el("span", { class: kind, style: `background:${background}` }),
      text,
    );
  add(
    root,
    legend(
      [],
      patch("mark circle", colour, t("story.estimate")),
      patch("key patch", faded(colour, 0.45), t("story.quota")),
      key("past", t("story.truth")),
    ),
  );
}

function draw(root) {
  const rule =
    rules().find(({ name }) => name === state.told) ??
    rules().find(({ settings }) => !isBlind(settings)) ??
    rules()[0];
  const years = yearsOf(drawnCase());
  const futures = seriesOf(rule).biomass.futures.map((_, i) => [i, String(i + 1)]);
  const future = Math.min(state.future, futures.length - 1);
  const last = years.length * STAGES.length - 1;
  const step = Math.min(state.step, last);
  const [place, stage] = [Math.floor(step / STAGES.length), step % STAGES.length];
  const move = (name, to, kind) => {
    const attributes = { id: `story-${name}`, class: kind, disabled: to === step };
    return el("button", { ...attributes, onclick: () => update({ step: to }) }, t(`story.${name}`));
  };
  const told = texts(rule, future, years, place).map((text, i) =>
    el(
      "li",
      { class: i > stage && "untold" },
      el("b", {}, t(`story.${STAGES[i]}`)),
      i <= stage && text,
    ),
  );
  const names = rules().map((one) => [one.name, nameOf(one)]);
  add(
    root,
    toolbar(
      choice("told", t("rule"), names, rule.name),
      choice("future", t("story.future"), futures, future),
      stockChoice("story"),
      caseChoice("story"),
    ),
    el(
      "div",
      { class: "pair actions" },
      el("h3", {}, String(years[place])),
      move("back", Math.max(step - 1, 0)),
      move("next", Math.min(step + 1, last), "main"),
      move("year", Math.min(stage === 3 ? step + 4 : step + 3 - stage, last)),
      move("end", last),
    ),
    el("ol", { class: "steps told", role: "status" }, told),
  );
  figure(root, rule, future, years, step);
}

export default { id: "story", fold: "explain", uses: [...DRAWN, "told", "future", "step"], draw };
