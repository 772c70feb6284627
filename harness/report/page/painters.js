// What Chart.js does not draw: intervals, labels beside the data, and marks on an axis.
import { faded, themed } from "./dom.js";
import { drawMarker, emphasisOf } from "./locks.js";
import { choice } from "./model.js";

/** @typedef {import("./charts.js").Painter} Painter */
/** @typedef {import("./charts.js").Series} Series */

const labelPitch = 13;

/** @param {CanvasRenderingContext2D} context @param {number[][]} points */
export function strokeThrough(context, ...points) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  context.stroke();
}

/** @param {Series} series */
function opacityOf(series) {
  return series.lock === undefined ? 1 : emphasisOf(series.lock);
}

/** @param {Series[]} all @returns {Painter} */
export function whiskers(all) {
  return ({ ctx, scales }) => {
    for (const series of all) {
      ctx.strokeStyle = faded(series.colour ?? "", 0.55 * opacityOf(series));
      for (const { x, y, low, high, left, right } of series.data) {
        if (y === null) continue;
        const at = (/** @type {number} */ a, /** @type {number} */ b) => [
          scales.x.getPixelForValue(a),
          scales.y.getPixelForValue(b),
        ];
        strokeThrough(ctx, at(x, low ?? y), at(x, high ?? y));
        strokeThrough(ctx, at(left ?? x, y), at(right ?? x, y));
      }
    }
  };
}

/** The more there are, the fainter, so that they do not hide the lines. @param {Series[]} all @returns {Painter} */
export function bands(all) {
  return ({ ctx, scales }) => {
    for (const series of all) {
      const opacity =
        series.lock === choice.focus ? 0.25 : Math.min(0.14, 1 / all.length) * opacityOf(series);
      ctx.fillStyle = faded(series.colour ?? "", opacity);
      series.data.slice(1).forEach((to, index) => {
        const from = series.data[index];
        if (from.low === undefined || to.low === undefined) return;
        ctx.beginPath();
        for (const [x, y = 0] of [
          [from.x, from.low],
          [to.x, to.low],
          [to.x, to.high],
          [from.x, from.high],
        ]) {
          ctx.lineTo(scales.x.getPixelForValue(x ?? 0), scales.y.getPixelForValue(y));
        }
        ctx.fill();
      });
    }
  };
}

/** Moves labels apart, keeping their order. @param {number[]} wanted ascending @param {number} top @param {number} bottom */
function spreadOut(wanted, top, bottom) {
  /** @type {{first: number, count: number}[]} */
  const blocks = [];
  for (const y of wanted) {
    let block = { first: y, count: 1 };
    for (;;) {
      block.first = Math.max(top, Math.min(block.first, bottom - (block.count - 1) * labelPitch));
      const above = blocks.at(-1);
      if (!above || above.first + above.count * labelPitch <= block.first) break;
      const count = above.count + block.count;
      block = {
        first: (above.first * above.count + (block.first - above.count * labelPitch) * block.count) / count,
        count,
      };
      blocks.pop();
    }
    blocks.push(block);
  }
  return blocks.flatMap(({ first, count }) =>
    Array.from({ length: count }, (_, i) => first + i * labelPitch),
  );
}

/** @param {Series} series */
function lastFigure({ data }) {
  return data.filter((point) => point.y !== null).at(-1);
}

/** Says so where a series stops short, or its label would pass for a figure at the last N. @param {Series} series */
function labelOf(series) {
  const { label = "", mark = "", data } = series;
  const last = lastFigure(series);
  const end = last && last !== data.at(-1) ? ` (N = ${last.x})` : "";
  return `${label.length > 20 ? `${label.slice(0, 19)}…` : label}${mark}${end}`;
}

/** Names each series beside its last point, so that no reader depends on colour. @param {Series[]} all @returns {Painter} */
function endLabels(all) {
  return ({ ctx, scales, chartArea }) => {
    const ends = all.flatMap((series) => {
      const last = lastFigure(series);
      return last
        ? [{ series, x: scales.x.getPixelForValue(last.x), y: scales.y.getPixelForValue(last.y ?? 0) }]
        : [];
    });
    ends.sort((a, b) => a.y - b.y);
    spreadOut(
      ends.map((end) => end.y),
      chartArea.top,
      chartArea.bottom,
    ).forEach((y, index) => {
      const { series, ...end } = ends[index];
      ctx.globalAlpha = Math.max(0.25, opacityOf(series));
      ctx.strokeStyle = faded(series.colour ?? "", 0.45);
      ctx.setLineDash([1, 2]);
      strokeThrough(ctx, [end.x + 5, end.y], [chartArea.right, end.y], [chartArea.right + 14, y]);
      if (series.lock !== undefined) drawMarker(ctx, series.lock, chartArea.right + 20, y, 4.5);
      else strokeThrough(ctx, [chartArea.right + 14, y], [chartArea.right + 25, y]);
      ctx.fillStyle = themed("ink");
      ctx.fillText(labelOf(series), chartArea.right + 28, y);
    });
  };
}

/** The parts of a plot whose series are named at its right. @param {Series[]} named */
export function labelled(named, height = 340) {
  const longest = Math.max(0, ...named.map((series) => labelOf(series).length));
  return {
    height: Math.max(height, named.length * labelPitch + 90),
    margin: 32 + 6.2 * longest,
    over: [endLabels(named)],
  };
}

/** Shades the thread counts above the CPUs. @param {import("./model.js").View} view @returns {Painter} */
export function oversubscription({ run, sweep }) {
  return ({ ctx, scales, chartArea }) => {
    const first = sweep.find((group) => group.oversubscribed);
    if (!first) return;
    const cpus = run.cpus !== null && run.cpus < first.threads ? run.cpus : first.threads - 1;
    const left = Math.max(chartArea.left, scales.x.getPixelForValue(cpus + 0.25));
    ctx.fillStyle = faded(themed("faint"), 0.09);
    ctx.fillRect(left, chartArea.top, chartArea.right - left, chartArea.height);
    ctx.fillStyle = themed("faint");
    ctx.fillText("oversubscribed", left + 4, chartArea.bottom - 9);
  };
}

/** @param {"x" | "y"} axis @param {number} value @param {string} text @returns {Painter} */
export function guideLine(axis, value, text = "") {
  return ({ ctx, scales, chartArea: { left, right, top, bottom } }) => {
    const at = scales[axis].getPixelForValue(value);
    ctx.strokeStyle = ctx.fillStyle = themed("ink");
    ctx.setLineDash([4, 3]);
    strokeThrough(ctx, axis === "x" ? [at, top] : [left, at], axis === "x" ? [at, bottom] : [right, at]);
    ctx.textAlign = at > (left + right) / 2 ? "right" : "left";
    ctx.fillText(` ${text} `, at, top - 4);
  };
}

/** Crosses for what has no figure. @param {import("./charts.js").Point[]} data @returns {Series} */
export function crosses(data, colour = themed("alarm")) {
  return {
    type: "scatter",
    data,
    pointStyle: "crossRot",
    pointRadius: 6,
    borderWidth: 2,
    borderColor: colour,
    clip: false,
  };
}
