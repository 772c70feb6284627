// Who got the lock how often, and at what price in throughput.
import { linearAxis, logAxis } from "./axes.js";
import { addChart } from "./charts.js";
import { addFigure, cleared, faded, note, themed } from "./dom.js";
import { countText, estimateText, exactText, threadsText } from "./format.js";
import { absenceNote, addCard, failureNotes, lookOf, seriesStyle } from "./locks.js";
import { report } from "./model.js";
import { crosses, guideLine, labelled, strokeThrough, whiskers } from "./painters.js";
import { soundThroughput, throughputAxis } from "./speed.js";

/** @typedef {import("./model.js").View} View */

/** @param {View} view */
export function drawTradeoff(view) {
  const series = view.cells.flatMap((cell) => {
    const speed = soundThroughput(cell);
    if (!speed || !cell.jain) return [];
    const name = report.locks[cell.lock];
    const tip = `${name}: ${estimateText(speed, countText)}; Jain ${cell.jain.median.toFixed(3)}`;
    const point = {
      x: cell.jain.median,
      y: speed.median,
      low: speed.low,
      high: speed.high,
      left: cell.jain.low,
      right: cell.jain.high,
      tip,
    };
    return [
      {
        ...seriesStyle(cell.lock),
        pointRadius: 5,
        data: [point],
        unbeaten: cell.unbeaten,
        mark: cell.unbeaten ? " ◯" : "",
      },
    ];
  });
  const points = series.map(({ data }) => data[0]);
  const front = series.filter((each) => each.unbeaten).map(({ data: [{ x, y }] }) => ({ x, y }));
  const rings = {
    label: "unbeaten",
    data: front,
    pointRadius: 11,
    borderWidth: 1.5,
    borderColor: themed("ink"),
    backgroundColor: "transparent",
    clip: false,
  };
  const leastFair = Math.min(0.9, ...points.map((point) => point.left ?? point.x));
  const figure = addFigure(
    cleared("tradeoff"),
    `${threadsText(view.group.threads)}, ${view.conditions.text}`,
  );
  addChart(figure, {
    title: "Throughput against Jain's index",
    series: [...series, rings],
    x: {
      ...linearAxis("Jain's index (1 is equal shares)", (value) => value.toFixed(2)),
      min: Math.floor(10 * leastFair) / 10,
      max: 1,
    },
    y: throughputAxis(
      points.flatMap((point) => [point.low ?? point.y, point.high ?? point.y]),
      view,
    ),
    under: [whiskers(series)],
    ...labelled(series),
  });
  figure.append(failureNotes([view.group]));
}

/** @param {(number | null)[]} nodes of each bar @returns {import("./charts.js").Painter} */
function nodeLabels(nodes) {
  return ({ ctx, scales, chartArea }) => {
    ctx.strokeStyle = ctx.fillStyle = themed("faint");
    ctx.textAlign = "center";
    for (const node of new Set(nodes)) {
      const [left, right] = [nodes.indexOf(node) - 0.5, nodes.lastIndexOf(node) + 0.5].map((x) =>
        scales.x.getPixelForValue(x),
      );
      strokeThrough(ctx, [left + 2, chartArea.bottom + 8], [right - 2, chartArea.bottom + 8]);
      ctx.fillText(
        `${right - left > 45 ? "node " : ""}${node ?? "?"}`,
        (left + right) / 2,
        chartArea.bottom + 17,
      );
    }
  };
}

/** @param {{counts: number[], nodes: (number | null)[]}} shares */
function shareBars({ counts, nodes }) {
  const equal = counts.reduce((a, b) => a + b) / counts.length || 1;
  const threads = [...counts.keys()].sort((a, b) => (nodes[a] ?? -1) - (nodes[b] ?? -1));
  return threads.map((thread, x) => ({
    x,
    y: counts[thread] / equal,
    node: nodes[thread],
    tip: `thread ${thread}: ${exactText(counts[thread])}`,
  }));
}

/** @param {View} view */
export function drawShares(view) {
  const parent = cleared("shares");
  const bars = view.cells.map((cell) => (cell.shares ? shareBars(cell.shares) : []));
  const highest = bars.flat().reduce((most, bar) => Math.max(most, bar.y), 1.2);
  view.cells.forEach((cell, index) => {
    const card = addCard(parent, cell);
    if (!cell.shares) return card.append(absenceNote(cell.shares));
    const data = bars[index];
    const x = {
      type: "linear",
      offset: false,
      min: -0.5,
      max: data.length - 0.5,
      grid: { display: false, tickLength: 24 },
      ticks: { display: false },
      afterFit: (/** @type {{height: number}} */ axis) => (axis.height = 26),
    };
    addChart(card, {
      title: `Each thread's share under ${report.locks[cell.lock]}`,
      type: "bar",
      height: 140,
      series: [
        { data, backgroundColor: lookOf(cell.lock).colour, categoryPercentage: 1, barPercentage: 0.85 },
        crosses(data.filter((bar) => bar.y < 0.01)),
      ],
      x,
      y: { ...linearAxis("", (value) => `${countText(value)}×`), suggestedMax: highest },
      over: [guideLine("y", 1), nodeLabels(data.map((bar) => bar.node))],
    });
    if (cell.status === "ok" && cell.tone === "alarm") card.append(note(cell.verdict, cell.tone));
  });
}

/** @param {View} view */
export function drawHistograms(view) {
  const parent = cleared("histograms");
  const x = logAxis("overtakes", [
    0,
    ...view.cells.flatMap(({ overtakes }) => (overtakes ? [overtakes.max, overtakes.reference] : [])),
  ]);
  const y = logAxis("", [0, ...view.cells.flatMap((cell) => (cell.bins || []).map(([, count]) => count))]);
  for (const cell of view.cells) {
    const card = addCard(parent, cell);
    if (!cell.bins || !cell.overtakes) {
      card.append(absenceNote(cell.bins ? undefined : cell.bins));
      continue;
    }
    const { reference, fromRequest, max } = cell.overtakes;
    const { colour } = lookOf(cell.lock);
    const data = cell.bins.map(([value, count]) => ({
      x: value,
      y: count,
      tip: `${exactText(count)} with ${value < 16 ? "" : "about "}${exactText(value)}`,
    }));
    /** @type {import("./charts.js").Painter} */
    const stems = ({ ctx, scales, chartArea }) => {
      ctx.strokeStyle = fromRequest ? colour : faded(colour, 0.6);
      ctx.lineWidth = 2;
      ctx.setLineDash(fromRequest ? [] : [3, 2]);
      for (const point of data) {
        const at = scales.x.getPixelForValue(point.x);
        strokeThrough(ctx, [at, chartArea.bottom], [at, scales.y.getPixelForValue(point.y)]);
      }
    };
    addChart(card, {
      title: `Overtakes per acquisition under ${report.locks[cell.lock]}`,
      height: 170,
      series: [
        { ...seriesStyle(cell.lock, !fromRequest), showLine: false, pointRadius: 2.5, borderWidth: 1, data },
      ],
      x,
      y,
      under: [stems],
      over: [guideLine("x", reference, `bound ${exactText(reference)}`)],
    });
    card.append(note(`at most ${exactText(max)}${fromRequest ? "" : ", counted from the call"}`));
    if (cell.withEarlyWait !== undefined) card.append(note(`${exactText(cell.withEarlyWait)} from the call`));
  }
}
