// Overtakes against N: what each lock claims, what is possible, and what was observed.
import { logAxis, threadsAxis } from "./axes.js";
import { addChart } from "./charts.js";
import { addFigure, cleared, themed } from "./dom.js";
import { countText, exactText, threadsText } from "./format.js";
import { failureNotes, lockTag, seriesStyle } from "./locks.js";
import { cellOf, report } from "./model.js";
import { labelled, oversubscription } from "./painters.js";
import { sortableTable } from "./table.js";

/** @typedef {import("./model.js").View} View */
/** @typedef {import("./charts.js").Series} Series */

/** @param {number} n */
function paperBound(n) {
  return [0, 0, 2, 4][n] ?? (n - 1) * (n - 2);
}

/** @param {string} label @param {number[]} counts @param {(n: number) => number} bound @param {number[]} borderDash @returns {Series} */
function boundCurve(label, counts, bound, borderDash) {
  const most = Math.max(...counts);
  const data = [];
  for (let n = Math.min(...counts); n < most; n = Math.ceil(n * 1.05)) data.push({ x: n, y: bound(n) });
  data.push({ x: most, y: bound(most) });
  const colour = themed("ink");
  return {
    label,
    data,
    colour,
    borderColor: colour,
    borderDash,
    borderWidth: 1.5,
    showLine: true,
    pointStyle: "line",
    pointRadius: data.length > 1 ? 0 : 30,
    order: 1,
  };
}

/** @param {View} view @param {number} lock @returns {Series[]} */
function observedSeries(view, lock) {
  const cells = view.sweep.map((group) => cellOf(group, lock));
  const isUnmarked = cells.some((cell) => cell?.overtakes && !cell.overtakes.fromRequest);
  const series = [
    countSeries(
      view,
      lock,
      cells.map((cell) => cell?.overtakes?.max),
      isUnmarked,
    ),
  ];
  const early = cells.map((cell) => cell?.withEarlyWait);
  return early.some((count) => count !== undefined)
    ? [...series, countSeries(view, lock, early, true)]
    : series;
}

/** @param {View} view @param {number} lock @param {(number | undefined)[]} counts @param {boolean} fromCall @returns {Series} */
function countSeries(view, lock, counts, fromCall) {
  const name = report.locks[lock];
  const data = view.sweep.map(({ threads }, index) => ({
    x: threads,
    y: counts[index] ?? null,
    tip: `${name}, N = ${threads}: ${exactText(counts[index] ?? 0)} observed, from the ${fromCall ? "call" : "request"}`,
  }));
  return {
    ...seriesStyle(lock, fromCall),
    data,
    borderDash: fromCall ? [5, 4] : [],
    mark: fromCall ? " *" : "",
  };
}

/** Under the chosen conditions: with readers, the worse of the two roles. @param {View} view */
function worstCasesOf({ run, conditions }) {
  return run.worstCases.map((worst) => {
    const readers = conditions.values.read_percent ? worst.reader_overtakes : null;
    if (!readers) return worst;
    const isWorse = readers.unbounded || (worst.max !== null && (readers.max ?? 0) > worst.max);
    return isWorse || conditions.values.read_percent === 100 ? { ...worst, ...readers } : worst;
  });
}

/** The N of the bound and of the claims. @param {View} view @param {number} threads */
function builtFor(view, threads) {
  return Number(view.conditions.values.capacity ?? threads);
}

/** Set a little to the right of N, and apart, so that equal ones show. @param {View} view @param {number} infinity @returns {Series[]} */
function possibleSeries(view, infinity) {
  if (view.conditions.values.capacity) return [];
  const decided = worstCasesOf(view).filter(
    (worst) => worst.unbounded !== null && view.locks.includes(worst.lock),
  );
  return [...new Set(decided.map((worst) => worst.lock))].map((lock) => {
    const data = decided
      .filter((worst) => worst.lock === lock)
      .map((worst) => {
        const equals = decided.filter((other) => other.threads === worst.threads && other.max === worst.max);
        const step = Math.min(
          0.012 * Math.log2(view.sweep[view.sweep.length - 1].threads),
          0.11 / equals.length,
        );
        return {
          x: worst.threads * (1 + step * (1 + equals.indexOf(worst))),
          y: worst.max ?? infinity,
          tip: `${report.locks[lock]}, N = ${worst.threads}: ${worst.max ?? "unbounded overtakes"} possible`,
        };
      });
    return {
      ...seriesStyle(lock),
      data,
      showLine: false,
      pointStyle: "star",
      pointRadius: 6,
      borderWidth: 1.5,
    };
  });
}

/** @param {View} view */
export function drawHeadline(view) {
  const observed = view.locks.flatMap((lock) => observedSeries(view, lock));
  const counts = [...view.sweep, ...view.run.worstCases].map((each) => each.threads);
  const curves = [
    boundCurve("(N−1)(N−2)", counts, (n) => paperBound(builtFor(view, n)), []),
    boundCurve("FIFO, N−1", counts, (n) => n - 1, [2, 3]),
  ];
  const values = [...observed, ...curves].flatMap((series) => series.data.map((point) => point.y ?? 0));
  const y = logAxis("most overtakes", [0, ...values, ...worstCasesOf(view).map((worst) => worst.max ?? 0)]);
  const infinity = 4 * y.max;
  if (worstCasesOf(view).some((worst) => worst.unbounded)) {
    y.max = infinity;
    y.values.push(infinity);
    y.ticks.callback = (value) => (value === infinity ? "∞" : countText(value));
  }
  const figure = addFigure(cleared("headline"), view.conditions.text);
  addChart(figure, {
    title: "The most overtakes against the number of threads",
    series: [...observed, ...possibleSeries(view, infinity), ...curves],
    x: threadsAxis(counts),
    y,
    under: [oversubscription(view)],
    ...labelled([...observed, ...curves], 420),
  });
  figure.append(failureNotes(view.sweep));
}

/** @param {View} view */
export function drawBounds(view) {
  const { run, group, cells } = view;
  const n = builtFor(view, group.threads);
  /** @param {import("./model.js").Cell} cell */
  const possible = (cell) => {
    const worst = worstCasesOf(view).find((each) => each.lock === cell.lock && each.threads === n);
    if (worst?.unbounded) return { value: Infinity, content: "unbounded" };
    if (worst?.unbounded === false) return { value: worst.max };
    return { content: worst ? "undecided" : "not checked", title: worst?.reason ?? "" };
  };
  /** That of the most threads checked, since a run may have more. @param {import("./model.js").Cell} cell */
  const orderings = (cell) => {
    const checks = run.worstCases.filter((each) => each.lock === cell.lock && each.threads <= Math.max(2, n));
    const [value, title] = (checks.at(-1)?.orderings ?? "not checked").split(": ");
    return { value, title, tone: value.startsWith("WRONG") ? "alarm" : "" };
  };
  const caption = `${threadsText(group.threads)}${n === group.threads ? "" : `, in a lock for ${n}`}: the paper's bound is ${exactText(paperBound(n))}`;
  addFigure(cleared("bounds"), caption).append(
    sortableTable(cells, [
      {
        name: "lock",
        isText: true,
        read: (cell) => ({ value: report.locks[cell.lock], content: lockTag(cell.lock) }),
      },
      {
        name: "claimed",
        read: ({ overtakes }) =>
          overtakes?.claimed === null
            ? { value: Infinity, content: "no bound" }
            : { value: overtakes?.claimed },
      },
      { name: "possible", read: possible },
      { name: "orderings (c11)", isText: true, read: orderings },
      {
        name: "observed",
        read: ({ overtakes }) => ({ value: overtakes?.fromRequest ? overtakes.max : null }),
      },
      { name: "from the call", read: ({ overtakes }) => ({ value: overtakes?.fromCall }) },
      { name: "during unlock", read: ({ overtakes }) => ({ value: overtakes?.inUnlock }) },
      { name: "verdict", isText: true, read: (cell) => ({ value: cell.verdict, tone: cell.tone }) },
    ]),
  );
}
