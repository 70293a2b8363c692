// The room's candidates, objectives and decision, kept in step with the server.

import { putProcedure, removeProcedure, study } from "report/data";
import { editor } from "report/goals";
import { update } from "report/state";
import { clear, draft, giveWay } from "workshop/draft";
import { announce, asTrouble, ask } from "workshop/server";

const [BUSY, IDLE] = [400, 1500]; // milliseconds between looks

export const room = { candidates: [], facilitator: false, offline: null, trouble: null };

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

let unsaved = 0;

/** What the facilitator sets goes to the room at once, so that no screen can be left behind. */
function share({ goals, weights }) {
  const byName = weights && study.scenarios.map(({ name }, place) => [name, weights[place]]);
  const agreed = {
    objectives: goals ?? study.agreed.objectives,
    weights: byName ? Object.fromEntries(byName) : study.agreed.weights,
  };
  study.agreed = agreed;
  unsaved++;
  announce("agreed");
  turn = turn.then(async () => {
    editor.trouble = await ask("PUT", "objectives", { body: agreed }).then(() => null, asTrouble);
    unsaved--;
    if (!editor.trouble) known = agreed;
    else if (!unsaved) study.agreed = known;
    announce("agreed");
  });
}

let known = study.agreed; // as the server last had it

function follow({ facilitator, agreed, decision }) {
  if (facilitator !== room.facilitator) {
    Object.assign(
      editor,
      facilitator ? { by: "room", save: share } : { by: "reader", save: update },
    );
    if ((room.facilitator = facilitator)) update({ goals: [], weights: null });
    announce("agreed", "decision");
  }
  known = agreed;
  for (const [key, value] of Object.entries(unsaved ? { decision } : { agreed, decision })) {
    if (JSON.stringify(value) === JSON.stringify(study[key] ?? null)) continue;
    study[key] = value;
    announce(key);
  }
}

let [timer, turn] = [null, Promise.resolve()];

async function look() {
  clearTimeout(timer);
  const before = outline();
  try {
    const { candidates, ...standing } = await (await ask("GET", "room")).json();
    await showConfirmed(candidates);
    follow(standing);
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
export async function change(method, path, body, query) {
  try {
    await ask(method, path, { body, query });
  } catch (error) {
    return asTrouble(error);
  }
  await refresh();
  return null;
}
