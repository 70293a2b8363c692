// The live sections, around the figure in which a new rule is seen among the others.

import "report/main";
import { addView } from "report/views";
import { builder, parts } from "workshop/builder";
import { refresh } from "workshop/candidates";
import decision from "workshop/decision";
import list from "workshop/list";

for (const view of [builder, ...parts].reverse()) addView(view, { after: "answer" });
addView(list, { after: "tradeoff" });
addView(decision, { after: "trajectories" });

// The browser now has the facilitator's key in a cookie, and the address may be on a projector.
const address = new URL(location);
address.searchParams.delete("facilitator");
history.replaceState(null, "", address);

// Nothing is drawn by the study's objectives while the room has others.
await refresh();
