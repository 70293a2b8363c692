// The rule on this participant's sliders, its preview and its tuning. Nobody else sees it.

import { putProcedure, removeProcedure, study } from "report/data";
import { bare, objectives } from "report/objectives";
import { objectiveText } from "report/phrases";
import { isStress, weights } from "report/selection";
import { state } from "report/state";
import { t } from "report/words";
import offer from "workshop/offer";
import { Trouble, announce, asTrouble, ask, lines } from "workshop/server";

const LOOK = { colour: "#000000", symbol: "star", dash: "solid" };
const PAUSE = 120; // milliseconds that a slider must rest
const RETRY = 1500;

const { kinds } = offer.setups[0];

export const draft = {
  design: structuredClone((kinds.find(({ start }) => start.kind === "rate") ?? kinds[0]).start),
  name: "", // as typed, for the candidate that it may become
  shown: null, // its name among the study's procedures
  pending: false,
  trouble: null,
  tuning: null, // {progress} while under way, then the server's last line
};

export const setupOf = ({ like }) => offer.setups.find(({ name }) => name === like);

export const kindOf = (design) =>
  setupOf(design)?.kinds.find(({ start }) => start.kind === design.kind);

export const valueOf = ({ values }, { parameter, stock }) =>
  stock === null ? values[parameter] : values[parameter]?.[stock];

export function setValue({ values }, { parameter, stock }, value) {
  values[parameter] = stock === null ? value : { ...values[parameter], [stock]: value };
}

/** As near to `wanted` as this study's sliders can be set. */
export function nearest(wanted) {
  const setup = setupOf(wanted) ?? offer.setups[0];
  const { start, sliders } = kindOf({ ...wanted, like: setup.name }) ?? setup.kinds[0];
  const within = (value, { low, high }) => Math.min(Math.max(value, low), high);
  const design = structuredClone(start);
  for (const slider of sliders) {
    const value = valueOf(wanted, slider);
    if (Number.isFinite(value)) setValue(design, slider, within(value, slider));
  }
  design.max_change = wanted.max_change && within(wanted.max_change, offer.maxChange);
  design.max_change ||= null;
  return design;
}

let [data, timer, previewing, tuning] = [];

/** Its name says that it is a preview, so that no figure or CSV file can show it as more. */
function show(procedure) {
  let name = t("live.draft");
  while (study.procedures.some((one) => one.name === name && name !== draft.shown)) name += "*";
  if (draft.shown && !(procedure && name === draft.shown)) removeProcedure(draft.shown);
  if (Boolean(procedure) !== Boolean(draft.shown)) announce("shown");
  [data, draft.shown] = [procedure, procedure ? name : null];
  if (procedure) putProcedure({ ...procedure, name }, null, LOOK);
}

/** Step aside for a candidate that someone gave the same name. */
export function giveWay(name, put) {
  const [procedure, clash] = [data, draft.shown === name];
  if (clash) show(null);
  put();
  if (clash) show(procedure);
}

function stopPreview() {
  clearTimeout(timer);
  previewing?.abort();
}

/** The true run's replicates beyond `after`, part by part until there are no more. */
async function fetchPreview(after = 0) {
  const { signal } = (previewing = new AbortController());
  let procedure = null;
  try {
    const answer = await ask("POST", "preview", { body: draft.design, signal, query: { after } });
    procedure = await answer.json();
    draft.trouble = null;
  } catch (error) {
    if (!signal.aborted) draft.trouble = asTrouble(error);
  }
  if (signal.aborted) return;
  const again = ["busy", "offline"].includes(draft.trouble?.code);
  draft.pending = again && !after;
  if (again) timer = setTimeout(fetchPreview, RETRY, after);
  else if (procedure?.replicates < offer.replicates) fetchPreview(procedure.replicates);
  if (!(again && after)) show(procedure);
  announce("draft");
}

/** The design has changed: whatever was asked about the last one is dropped. */
export function preview(tuned = null) {
  stopPreview();
  tuning?.abort();
  Object.assign(draft, { pending: true, trouble: null, tuning: tuned });
  timer = setTimeout(fetchPreview, PAUSE);
  announce("draft", "tuning");
}

export function clear() {
  stopPreview();
  Object.assign(draft, { pending: false, trouble: null });
  show(null);
  announce("draft");
}

/** Put a design on the sliders. */
export function load(design, tuned = null) {
  draft.design = nearest(design);
  preview(tuned);
  announce("design");
}

function question() {
  const byScenario = study.scenarios.map(({ name }, place) => {
    if (state.scenario) return Number(name === state.scenario);
    return isStress(name) ? 0 : weights()[place];
  });
  return { objectives: objectives().map(bare), weights: byScenario };
}

export const goals = () => objectives().map(objectiveText);

export function stopTuning() {
  tuning?.abort();
  draft.tuning = null;
  announce("tuning");
}

let asked;

export async function tune() {
  const { signal } = (tuning = new AbortController());
  asked = JSON.stringify(question());
  draft.tuning = { progress: null };
  announce("tuning");
  try {
    const body = { design: draft.design, ...question(), clearly: true };
    for await (const line of lines(await ask("POST", "tune", { body, signal }))) {
      if (line.error) throw new Trouble(line);
      if (line.design) return load(line.design, line);
      draft.tuning = line;
      announce("design" in line ? "tuning" : "progress");
    }
    if (!("design" in draft.tuning)) throw new Trouble({ error: "offline" });
  } catch (error) {
    if (signal.aborted) return;
    draft.tuning = { trouble: asTrouble(error) };
    announce("tuning");
  }
}

addEventListener("report:change", ({ detail }) => {
  if (detail.includes("lang") && data) show(data);
  // A tuning answers the question that was asked, not the one now on the page.
  if (draft.tuning && asked !== JSON.stringify(question())) stopTuning();
});
