// The live sections, around the figure in which a new rule is seen among the others.

import "report/main";
import { addView } from "report/views";
import { builder, parts } from "workshop/builder";
import { refresh } from "workshop/candidates";
import list from "workshop/list";

for (const view of [builder, ...parts].reverse()) addView(view, { after: "answer" });
addView(list, { after: "tradeoff" });
refresh();
