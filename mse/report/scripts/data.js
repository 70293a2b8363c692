// The study as Python prepared it, and the procedures added to it since.

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

export const study = await unpack(document.getElementById("payload").textContent);

// A name keeps its place, and so its look, even if its procedure is removed and comes back.
const places = new Map(study.procedures.map((procedure, place) => [procedure.name, place]));

export function look({ name, ownLook }) {
  if (ownLook) return ownLook;
  const { colours, symbols, dashes } = study.looks;
  const place = places.get(name);
  return {
    colour: colours[place % colours.length],
    symbol: symbols[place % symbols.length],
    dash: dashes[Math.floor(place / colours.length) % dashes.length],
  };
}

/**
 * Add what `procedure_data` made, or replace the one of its name. `note` is a key of a string.
 * With an `ownLook`, a {colour, symbol, dash}, it is a preview, and has no part in the answer.
 */
export function putProcedure(procedure, note = null, ownLook = null) {
  if (!ownLook && !places.has(procedure.name)) places.set(procedure.name, places.size);
  const old = study.procedures.findIndex(({ name }) => name === procedure.name);
  study.procedures[old < 0 ? study.procedures.length : old] = { ...procedure, note, ownLook };
  changed(procedure.name, ownLook);
}

export function removeProcedure(name) {
  const old = study.procedures.find((procedure) => procedure.name === name);
  study.procedures = study.procedures.filter((procedure) => procedure !== old);
  changed(name, old?.ownLook);
}

function changed(name, isPreview) {
  // Errors of differences belong to the replicates that they came from.
  for (const stock of study.procedures.flatMap((procedure) => procedure.stocks)) {
    stock.paired = stock.paired.filter(([other]) => other !== name);
  }
  dispatchEvent(
    new CustomEvent("report:change", { detail: [isPreview ? "preview" : "procedures"] }),
  );
}

/** A metric's facts, whether or not its id ends in the meaning of a risk. */
export function metricOf(id) {
  const whole = study.metrics.find((metric) => metric.id === id);
  if (whole) return { ...whole, meaning: "" };
  const risk = study.metrics.find((metric) => metric.risk && metric.id === id.slice(0, -4));
  return risk && MEANINGS.includes(id.slice(-4)) ? { ...risk, meaning: id.slice(-4) } : undefined;
}

export const MEANINGS = ["", "_max", "_any"];

const FIRST = [
  "mean_catch",
  "catch_variability",
  "mean_biomass",
  "p_ssb_below_limit",
  "p_ssb_below_target",
  "p_closure",
];
const ids = [...new Set([...FIRST, ...study.metrics.map((metric) => metric.id)])];

export const RISKS = ids.filter((id) => metricOf(id).risk);
export const SCORES = ids.flatMap((id) => (metricOf(id).risk ? MEANINGS.map((m) => id + m) : id));

/** Judged from the medians of the first year, which the page has over both reference points. */
export function msyIsBelowLimit(stock, one) {
  if (!one.drawn) return false;
  const { series } = study.procedures[0].stocks[study.stocks.indexOf(stock)];
  const { msy, target } = series[stock.cases.indexOf(one)].kobe;
  const [overMsy, overTarget] = [msy, target].map((path) => path.stock[2][0] ?? NaN);
  return (overTarget / overMsy) * one.target < one.limit;
}
