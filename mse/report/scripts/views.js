// The sections of the page, each drawn again when a choice that it uses changes.

import { add, el } from "report/dom";
import { drawnCases, rules, stocks } from "report/selection";
import { state, update } from "report/state";
import { has, t } from "report/words";

export const views = [];

/**
 * A view has an `id`, the choices that it `uses`, and `draw(root)`, which fills an empty element.
 * Its heading is the string "ID.title" and its reading guide, if it has one, "ID.how". Unless it
 * is shown `always`, it hides while no rule or no scenario is picked. With a `root`, it is drawn
 * there rather than in a section. It goes `after` the view of that id, or last. One in a `fold`
 * is drawn only once the reader opens that.
 */
export function addView(view, { after } = {}) {
  const place = views.findIndex(({ id }) => id === after);
  views.splice(place < 0 ? views.length : place + 1, 0, view);
}

const stale = new Set();
let timer;

const isFolded = ({ fold }) => fold && !state[fold];

const everyStock = ({ uses }) => onPaper() && uses.includes("stock") && stocks().length > 1;

/** Paper has no menu of stocks. */
function drawEach(root, view) {
  const { stock } = state;
  try {
    for (const { name } of stocks()) {
      state.stock = name;
      // The heading goes into the first part, so that no page ends between them.
      const heading = root.querySelectorAll(":scope > :is(h2, .how)");
      view.draw(root.appendChild(el("div", { class: "of-stock" }, [...heading])));
    }
  } finally {
    state.stock = stock;
  }
}

function draw(view) {
  stale.delete(view);
  const { root } = view;
  const focused = root.contains(document.activeElement) && document.activeElement.id;
  const scrolled = [root, ...root.querySelectorAll(".scroller")].map((e) => [
    e.scrollLeft,
    e.scrollTop,
  ]);
  // Holding the height keeps the page from jumping while the section is empty.
  root.style.minHeight = `${root.offsetHeight}px`;
  root.querySelectorAll(".js-plotly-plot").forEach((figure) => Plotly.purge(figure));
  root.replaceChildren();
  root.hidden = !view.always && !(rules().length && stocks().length);
  if (root.tagName === "SECTION") {
    const how = has(`${view.id}.how`) && el("p", { class: "how" }, t(`${view.id}.how`));
    add(root, el("h2", { tabindex: -1 }, t(`${view.id}.title`)), how);
  }
  try {
    const undrawn = !root.hidden && view.uses.includes("drawn") && !drawnCases().length;
    if (undrawn) add(root, el("p", { class: "note" }, t("brief")));
    else if (!root.hidden) (everyStock(view) ? drawEach : view.draw)(root, view);
  } catch (error) {
    // One broken figure must not leave the others showing an earlier choice.
    console.error(error);
    add(root, el("p", { class: "warning" }, t("broken")));
  }
  for (const wide of root.querySelectorAll(".scroller")) {
    if (wide.scrollWidth > wide.clientWidth + 1)
      wide.before(el("p", { class: "note screen" }, t("sideways")));
  }
  root.style.minHeight = "";
  [root, ...root.querySelectorAll(".scroller")].forEach((e, i) =>
    e.scrollTo(...(scrolled[i] ?? [])),
  );
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

function inSight({ root }) {
  const { top, bottom } = root.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

/** One view at a time, those in sight first, so that the controls never wait for the figures. */
function drawNext() {
  const waiting = views.filter((view) => stale.has(view) && !isFolded(view));
  if (waiting.length) draw(waiting.find(inSight) ?? waiting[0]);
  document.body.setAttribute("aria-busy", waiting.length > 1);
  if (waiting.length > 1) timer = setTimeout(drawNext);
}

function refresh(keys) {
  const all = keys.includes("lang") || keys.includes("everything");
  for (const view of views) {
    if (all || view.uses.some((key) => keys.includes(key))) stale.add(view);
  }
  for (const fold of document.querySelectorAll(".fold")) {
    fold.open = state[fold.id];
    fold.firstChild.replaceChildren(t(`${fold.id}.title`), el("small", {}, t(`${fold.id}.how`)));
  }
  document.documentElement.lang = state.lang;
  document.body.setAttribute("aria-busy", true);
  clearTimeout(timer);
  timer = setTimeout(drawNext);
}

export const onPaper = () => document.documentElement.classList.contains("paper");

/** Paper has its own width, and printing does not wait. */
function setPrinting(printing) {
  document.documentElement.classList.toggle("paper", printing);
  const changes = ({ uses }) => ["width", "stock", "paper"].some((key) => uses.includes(key));
  views.filter(changes).forEach((view) => stale.add(view));
  views.filter((view) => stale.has(view) && !isFolded(view)).forEach(draw);
}

export function showViews() {
  const main = document.getElementById("views");
  main.replaceChildren();
  const foldOf = (id) => {
    const ontoggle = ({ target }) => target.open !== state[id] && update({ [id]: target.open });
    const made = () =>
      main.appendChild(el("details", { id, class: "fold", ontoggle }, el("summary")));
    return document.getElementById(id) ?? made();
  };
  for (const view of views) {
    view.root ??= (view.fold ? foldOf(view.fold) : main).appendChild(
      el("section", { id: view.id }),
    );
  }
  let width = innerWidth;
  addEventListener("resize", () => {
    if (width !== innerWidth) refresh(["width"]);
    width = innerWidth;
  });
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  addEventListener("report:change", (event) => refresh(event.detail));
  refresh(["everything"]);
}
