// How catch and stock spread over the futures, a box for each rule.

import { yearsText } from "report/cards";
import {
  TARGET,
  axis,
  faded,
  fontSize,
  frame,
  largest,
  plain,
  plot,
  rule,
  scaleFor,
} from "report/charts";
import { csvButton, described } from "report/csv";
import { look } from "report/data";
import { add, choice, stockChoice, toolbar } from "report/dom";
import { spreadOf, weighed } from "report/outlook";
import { SCORED, rules, shownStock } from "report/selection";
import { state } from "report/state";
import { nameOf, t } from "report/words";

const title = (name) =>
  t(`boxes.${name}`, {
    years: !["bad", "next"].includes(name) && yearsText(name === "status" ? "late" : name),
  });

function draw(root) {
  const [stock, name] = [shownStock(), state.box];
  const options = ["next", "early", "late", "bad", "status"].map((one) => [one, title(one)]);
  add(root, toolbar(stockChoice("boxes"), choice("box", t("trajectories.show"), options, name)));
  const spreads = rules().map((one) =>
    spreadOf(
      weighed(one, stock, (series) => series.outlook),
      name,
    ),
  );
  const { factor, unit } = scaleFor(largest(spreads), name === "status" ? "" : "t");
  const place = frame(root, null, title(name) + (unit && ` (${unit})`));
  place.style.height = `${(2.4 * rules().length + 3) * fontSize()}px`;
  const room = Math.round(place.clientWidth / 2.6 / (0.55 * fontSize()));
  const short = (text) => (text.length > room ? `${text.slice(0, room - 1)}…` : text);
  const traces = rules().map((one, i) => {
    const [lowerfence, q1, median, q3, upperfence] = spreads[i].map((value) => [value / factor]);
    const { colour } = look(one);
    const style = { line: { color: colour }, fillcolor: faded(colour, 0.3), width: 0.65 };
    return {
      type: "box",
      orientation: "h",
      y: [i],
      lowerfence,
      q1,
      median,
      q3,
      upperfence,
      ...style,
      hoverinfo: "x",
    };
  });
  plot(place, t("boxes.title"), traces, {
    xaxis: axis({ rangemode: "tozero", nticks: place.clientWidth < 500 ? 3 : 7 }),
    yaxis: axis({
      range: [rules().length - 0.5, -0.5],
      tickvals: rules().map((_, i) => i),
      ticktext: rules().map((one) => plain(short(nameOf(one)))),
      showgrid: false,
    }),
    shapes: name === "status" ? [rule("x", 1, TARGET)] : [],
  });
  const heads = ["5%", "25%", "50%", "75%", "95%"];
  const rows = () =>
    rules().map((one, i) => ({
      ...described(stock, one),
      quantity: title(name),
      ...Object.fromEntries(heads.map((head, q) => [head, spreads[i][q]])),
    }));
  add(root, csvButton("spread", rows));
}

export default { id: "boxes", fold: "technical", uses: [...SCORED, "stock", "box", "width"], draw };
