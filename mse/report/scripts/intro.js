// A minute's introduction, for someone who has never heard of any of this.

import { study } from "report/data";
import { add, el } from "report/dom";
import { t } from "report/words";

const STEPS = ["rule", "test", "futures", "choose"];

function draw(root) {
  const step = (name) =>
    el(
      "li",
      {},
      el("b", {}, t(`intro.${name}`)),
      " ",
      t(`intro.${name}.text`, { count: study.replicates }),
    );
  add(
    root,
    el("ol", { class: "steps" }, STEPS.map(step)),
    el("p", { class: "how" }, t("intro.limits")),
  );
}

export default { id: "intro", fold: "explain", always: true, uses: [], draw };
