// The room's candidates, kept in step with the server. Only confirmed ones have numbers.

import { putProcedure, removeProcedure } from "report/data";
import { clear, draft, giveWay } from "workshop/draft";
import { announce, asTrouble, ask } from "workshop/server";

const [BUSY, IDLE] = [400, 1500]; // milliseconds between looks

export const room = { candidates: [], offline: null, trouble: null };

export const isUnderWay = ({ status }) => ["waiting", "running"].includes(status);

export const isDraft = ({ design }) => JSON.stringify(design) === JSON.stringify(draft.design);

export const confirmedDraft = () => room.candidates.find((one) => one.key && isDraft(one));

// A rule that is already confirmed must not be shown a second time, with rougher numbers.
addEventListener("report:change", ({ detail }) => {
  if (detail.includes("draft") && draft.pending && confirmedDraft()) clear();
});

const shown = new Map(); // the key of the numbers on the page, by name

async function showConfirmed(candidates) {
  for (const [name, key] of shown) {
    if (candidates.some((one) => one.name === name && one.key === key)) continue;
    shown.delete(name);
    removeProcedure(name);
  }
  for (const one of candidates.filter(({ name, key }) => key && !shown.has(name))) {
    const procedure = await (await ask("GET", `candidates/${one.id}`)).json();
    shown.set(one.name, one.key);
    giveWay(one.name, () => putProcedure(procedure, "live.tag"));
    if (isDraft(one)) clear();
  }
}

const outline = () =>
  JSON.stringify([room.offline?.code, room.candidates.map((one) => ({ ...one, progress: 0 }))]);

let [timer, turn] = [null, Promise.resolve()];

async function look() {
  clearTimeout(timer);
  const before = outline();
  try {
    const candidates = await (await ask("GET", "candidates")).json();
    await showConfirmed(candidates);
    Object.assign(room, { candidates, offline: null });
  } catch (error) {
    if (error.code !== "gone") room.offline = asTrouble(error);
  }
  const busy = room.candidates.some(isUnderWay);
  if (outline() !== before) announce("candidates");
  else if (busy) announce("progress");
  timer = setTimeout(refresh, busy ? BUSY : IDLE);
}

/** One look at a time, so that an old answer never follows a new one. */
export const refresh = () => (turn = turn.then(look));

/** Resolves to the trouble, if there was any. */
export async function change(method, path, body) {
  try {
    await ask(method, path, { body });
  } catch (error) {
    return asTrouble(error);
  }
  await refresh();
  return null;
}
