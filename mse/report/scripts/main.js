// The views in their order on the page.

import answer from "report/answer";
import assumptions from "report/assumptions";
import choices from "report/choices";
import duel from "report/duel";
import kobe from "report/kobe";
import masthead from "report/masthead";
import matrix from "report/matrix";
import risk from "report/risk";
import shapes from "report/shapes";
import table from "report/table";
import tradeoff from "report/tradeoff";
import trajectories from "report/trajectories";
import { addView } from "report/views";

export { showViews as start } from "report/views";

const ORDER = [
  masthead,
  choices,
  answer,
  tradeoff,
  table,
  trajectories,
  risk,
  kobe,
  shapes,
  duel,
  matrix,
  assumptions,
];
for (const view of ORDER) addView(view);
