// The views in their order on the page.

import answer from "report/answer";
import areas, { hasAreas } from "report/areas";
import assumptions from "report/assumptions";
import boxes from "report/boxes";
import choices from "report/choices";
import duel from "report/duel";
import fleets from "report/fleets";
import intro from "report/intro";
import kobe from "report/kobe";
import masthead from "report/masthead";
import matrix from "report/matrix";
import quadrants from "report/quadrants";
import risk from "report/risk";
import shapes from "report/shapes";
import story from "report/story";
import table from "report/table";
import tradeoff from "report/tradeoff";
import trajectories from "report/trajectories";
import { addView } from "report/views";

export { showViews as start } from "report/views";

const FIRST = [masthead, choices, intro, story, answer, tradeoff, trajectories];
const TECHNICAL = [table, boxes, fleets, risk, kobe, quadrants, shapes, duel, matrix, assumptions];
for (const view of [...FIRST, ...TECHNICAL]) addView(view);
if (hasAreas) addView(areas, { after: "trajectories" });
