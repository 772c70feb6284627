// The selectors and the legend.
import { refreshEmphasis } from "./charts.js";
import { cleared, element } from "./dom.js";
import { exactText } from "./format.js";
import { lockTag } from "./locks.js";
import { choice, locksOf, report } from "./model.js";

/** @typedef {(changed?: string) => void} Redraw */

/** @param {string} key @param {string[]} texts @param {number} selected @param {(index: number) => void} choose */
function selector(key, texts, selected, choose) {
  const select = document.createElement("select");
  select.append(...texts.map((text) => new Option(text)));
  select.id = `choose-${key}`;
  select.selectedIndex = selected;
  select.onchange = () => choose(select.selectedIndex);
  return element("label", {}, `${key.replace(/_ns$/, "").replaceAll("_", " ")} `, select);
}

/** @param {import("./model.js").View | undefined} view @param {Redraw} redraw */
export function drawSelectors(view, redraw) {
  const parent = cleared("selectors");
  if (report.runs.length > 1) {
    parent.append(
      selector(
        "machine",
        report.runs.map((run) => run.label),
        choice.run,
        (index) => {
          choice.run = index;
          redraw();
        },
      ),
    );
  }
  if (!view) return;
  const counts = view.sweep.map(
    (group) => `${group.threads}${group.oversubscribed ? " (oversubscribed)" : ""}`,
  );
  parent.append(
    selector("threads", counts, view.sweep.indexOf(view.group), (index) => {
      choice.threads = view.sweep[index].threads;
      redraw();
    }),
  );
  for (const [key, chosen] of Object.entries(view.conditions.values)) {
    const values = [...new Set(view.run.conditions.map((conditions) => conditions.values[key]))];
    if (values.length === 1) continue;
    const texts = values.map((value) =>
      key.endsWith("_ns") ? `${exactText(Number(value))} ns` : String(value ?? "none"),
    );
    parent.append(
      selector(key, texts, values.indexOf(chosen), (index) => {
        choice.values[key] = values[index];
        redraw(key);
      }),
    );
  }
}

/** @param {?number} lock */
function bringForward(lock) {
  choice.focus = lock !== null && choice.hidden.has(lock) ? null : lock;
  refreshEmphasis();
}

/** @param {import("./model.js").View} view @param {Redraw} redraw */
export function drawLegend(view, redraw) {
  const locks = locksOf(view.sweep);
  /** @param {string} id @param {Node | string} content @param {number[]} hidden */
  const button = (id, content, hidden) =>
    element(
      "button",
      {
        id,
        type: "button",
        onclick: () => {
          choice.hidden = new Set(hidden);
          choice.focus = null;
          redraw();
        },
      },
      content,
    );
  const toggles = locks.map((lock) => {
    const isShown = !choice.hidden.has(lock);
    const others = [...choice.hidden].filter((other) => other !== lock);
    const toggle = button(`lock-${lock}`, lockTag(lock), isShown ? [...others, lock] : others);
    toggle.ariaPressed = String(isShown);
    toggle.onpointerenter = () => bringForward(lock);
    toggle.onpointerleave = () => bringForward(null);
    return toggle;
  });
  cleared("legend").append(
    ...toggles,
    button("show-all", "Show all", []),
    button("hide-all", "Hide all", locks),
  );
}
