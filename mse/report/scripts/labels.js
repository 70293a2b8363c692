// Names beside points, placed so that none overlaps another. One with no room is left to the legend.

import { fontSize, plain } from "report/charts";
import { look } from "report/data";
import { nameOf } from "report/words";

const ruler = document.createElement("canvas").getContext("2d");
const SIDES = [
  [1, -1],
  [1, 1],
  [-1, -1],
  [-1, 1],
  [1, 0],
  [-1, 0],
  [0, -1],
  [0, 1],
];

const overlap = (a, b) =>
  Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;

/** How far a point is from the edge of a box. */
const distance = (point, box) =>
  Math.hypot(
    Math.max(0, Math.abs(point.x - box.x) - box.width / 2),
    Math.max(0, Math.abs(point.y - box.y) - box.height / 2),
  );

/** The line from a point to the middle of its name, as a row of dots. */
const leader = (from, to) =>
  Array.from({ length: 24 }, (_, i) => ({
    x: from.x + ((to.x - from.x) * i) / 24,
    y: from.y + ((to.y - from.y) * i) / 24,
    width: 1,
    height: 1,
  }));

const CROWD = 9;

/** The class of a figure that will have names beside these points. */
export const roomFor = (points) => (points.length > CROWD ? "chart tall" : "chart");

/** A layout for `points` ({rule, x, y}, the first named first) within fixed ranges and margins. */
export function labelled(place, points, xRange, yRange, left) {
  const size = fontSize();
  const margin = { l: left * size, r: 1.5 * size, t: 10, b: 2.2 * size, autoexpand: false };
  const width = place.clientWidth - margin.l - margin.r;
  const height = place.clientHeight - margin.t - margin.b;
  const share = (value, [low, high]) => (value - low) / (high - low);
  const spots = points.map(({ x, y }) => ({
    x: width * share(x, xRange),
    y: height * (1 - share(y, yRange)),
    width: size,
    height: size,
  }));
  ruler.font = `${size}px ${getComputedStyle(place).fontFamily}`;
  // Among many points, only a leader line says whose name is whose.
  const gaps = points.length > CROWD ? [1.1, 2, 3.2] : [0.7, 1.8, 3];
  const [names, leaders] = [[], []];
  const isFree = (box) =>
    Math.abs(box.x - width / 2) < (width - box.width) / 2 &&
    Math.abs(box.y - height / 2) < (height - box.height) / 2 &&
    ![...spots, ...names, ...leaders].some((other) => overlap(box, other));
  // A name that is clearly nearer to another mark would be read as that one's.
  const isClear = (box, own) =>
    spots.every((spot) => distance(spot, box) > Math.min(distance(own, box) - 4, 1.5 * size)) &&
    !leader(own, box).some((dot) => names.some((name) => overlap(dot, name)));
  const annotations = points.flatMap(({ rule, x, y }, i) => {
    const { colour } = look(rule);
    // Beside marks that touch, a frame of its colour says whose a name is.
    const touches = spots.some((spot, j) => j !== i && distance(spot, spots[i]) < 1.5 * size);
    const text = { width: ruler.measureText(nameOf(rule)).width + 6, height: 1.25 * size };
    const boxes = gaps.flatMap((gap) =>
      SIDES.map(([across, down]) => ({
        ...text,
        far: gap > 1,
        x: spots[i].x + across * (text.width / 2 + gap * size),
        y: spots[i].y + down * (text.height / 2 + (across ? gap - 0.4 : gap) * size),
      })),
    );
    const open = boxes.filter((one) => isFree(one) && isClear(one, spots[i]));
    const isNearest = (one) => spots.every((s) => distance(s, one) >= distance(spots[i], one));
    const box = open.find(isNearest) ?? open[0];
    if (!box) return [];
    names.push(box);
    if (box.far) leaders.push(...leader(spots[i], box));
    const arrowcolor = box.far ? colour : "rgba(0,0,0,0)";
    const [ax, ay] = [box.x - spots[i].x, box.y - spots[i].y];
    return {
      x,
      y,
      ax,
      ay,
      arrowcolor,
      arrowwidth: 1,
      standoff: size / 2,
      bgcolor: "rgba(255,255,255,0.7)",
      bordercolor: touches ? colour : "rgba(0,0,0,0)",
      borderpad: 0,
      text: plain(nameOf(rule)),
    };
  });
  return { margin, annotations };
}
