// Creates the page's charts, and disposes of them.
import { element, themed } from "./dom.js";

/**
 * @typedef {{x: number, y: ?number, tip?: string, low?: number, high?: number, left?: number, right?: number}} Point
 * @typedef {{data: Point[], label?: string, lock?: number, colour?: string, mark?: string} & Record<string, unknown>} Series
 * @typedef {(chart: import("chart.js").Chart) => void} Painter
 * @typedef {object} Plot
 * @property {string} title for those who cannot see it
 * @property {number} height
 * @property {Series[]} series
 * @property {object} x
 * @property {object} y
 * @property {Painter[]} [under]
 * @property {Painter[]} [over]
 * @property {number} [margin] on the right, for labels
 * @property {"bar" | "scatter"} [type]
 * @property {"x" | "y"} [indexAxis]
 */

/** @type {import("chart.js").Chart[]} */
const liveCharts = [];

export function resetCharts() {
  for (const chart of liveCharts.splice(0)) chart.destroy();
  Chart.defaults.color = themed("faint");
  Chart.defaults.borderColor = themed("rule");
  Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
}

export function refreshEmphasis() {
  for (const chart of liveCharts) {
    if (chart.data.datasets.length > 1) chart.update();
  }
}

/** @param {Painter[] | undefined} painters @returns {Painter} */
function paintAll(painters = []) {
  return (chart) => {
    for (const paint of painters) {
      chart.ctx.save();
      chart.ctx.font = `11px ${Chart.defaults.font.family}`;
      chart.ctx.textBaseline = "middle";
      paint(chart);
      chart.ctx.restore();
    }
  };
}

/** @param {HTMLElement} parent @param {Plot} plot */
export function addChart(parent, plot) {
  const canvas = element("canvas", { role: "img", ariaLabel: plot.title });
  const frame = element("div", { className: "plot" }, canvas);
  frame.style.height = `${plot.height}px`;
  // On a phone it scrolls sideways, or the labels would leave no room for the data.
  if (plot.margin) frame.style.minWidth = `${plot.margin + 290}px`;
  parent.append(element("div", { className: "sideways" }, frame));
  const tooltip = {
    filter: (/** @type {{raw: Point}} */ item) => item.raw.tip !== undefined,
    callbacks: { title: () => "", label: (/** @type {{raw: Point}} */ item) => item.raw.tip },
  };
  const configuration = {
    type: plot.type ?? "scatter",
    data: { datasets: plot.series },
    options: {
      animation: false,
      maintainAspectRatio: false,
      indexAxis: plot.indexAxis ?? "x",
      interaction: { mode: "nearest", intersect: false },
      layout: { padding: { top: 10, right: plot.margin ?? 8 } },
      scales: { x: plot.x, y: plot.y },
      plugins: { legend: { display: false }, tooltip },
    },
    plugins: [
      { id: "painters", beforeDatasetsDraw: paintAll(plot.under), afterDatasetsDraw: paintAll(plot.over) },
    ],
  };
  // Chart.js's types know neither our axis nor our fields.
  liveCharts.push(new Chart(canvas, /** @type {never} */ (configuration)));
}
