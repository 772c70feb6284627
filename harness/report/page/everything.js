// The table of every cell of every run.
import { cleared } from "./dom.js";
import { countText, estimateText, exactText, percentText, timeText } from "./format.js";
import { report } from "./model.js";
import { sortableTable } from "./table.js";

/** @typedef {{run: import("./model.js").Run, group: import("./model.js").Group, cell: import("./model.js").Cell}} Row */
/** @typedef {import("./table.js").Column<Row>} CellColumn */

/** @param {string} name @param {(cell: Row["cell"]) => number | null | undefined} read @param {(value: number) => string} say @returns {CellColumn} */
function numberColumn(name, read, say = exactText) {
  return {
    name,
    read: ({ cell }) => {
      const value = read(cell);
      return value === undefined || value === null ? {} : { value, content: say(value) };
    },
  };
}

/** @param {"acquire" | "release"} side */
function latencyColumns(side) {
  const percentiles = [0.5, 0.99, 0.999].map((fraction) =>
    numberColumn(
      `${side} p${100 * fraction}`,
      (cell) => cell[side]?.at[report.fractions.indexOf(fraction)],
      timeText,
    ),
  );
  return [
    ...percentiles,
    numberColumn(`${side} max`, (cell) => (cell.isProgram ? null : cell[side]?.max), timeText),
  ];
}

export function drawEverything() {
  const rows = report.runs.flatMap((run) =>
    run.groups.flatMap((group) => group.cells.map((cell) => ({ run, group, cell }))),
  );
  const counters = [...new Set(rows.flatMap(({ cell }) => Object.keys(cell.counters ?? {})))];
  /** @type {CellColumn[]} */
  const columns = [
    { name: "lock", isText: true, read: ({ cell }) => ({ value: report.locks[cell.lock] }) },
    {
      name: "threads",
      read: ({ group }) => ({
        value: group.threads,
        content: `${group.oversubscribed ? "oversubscribed, " : ""}${group.threads}`,
      }),
    },
    {
      name: "verdict",
      isText: true,
      read: ({ cell }) => ({ value: cell.verdict, tone: cell.tone, title: cell.details.join("; ") }),
    },
    {
      name: rows.some(({ run, group }) => run.conditions[group.conditions].values.unit) ? "figure" : "ops/s",
      read: ({ cell: { throughput } }) =>
        throughput
          ? {
              value: throughput.median,
              content: countText(throughput.median),
              title: estimateText(throughput, countText),
            }
          : {},
    },
    numberColumn("low", (cell) => cell.throughput?.low, countText),
    numberColumn("high", (cell) => cell.throughput?.high, countText),
    numberColumn(
      "Jain",
      (cell) => cell.jain?.median,
      (value) => value.toFixed(3),
    ),
    {
      name: "overtakes",
      read: ({ cell: { overtakes } }) =>
        overtakes
          ? {
              value: overtakes.max,
              content: `${overtakes.fromRequest ? "" : "*"}${exactText(overtakes.max)}`,
            }
          : {},
    },
    numberColumn("bound", (cell) => cell.overtakes?.reference),
    ...latencyColumns("acquire"),
    ...latencyColumns("release"),
    ...(rows.some(({ cell }) => cell.fromArrival)
      ? [numberColumn("from arrival p99", (cell) => cell.fromArrival?.p99, timeText)]
      : []),
    numberColumn("bytes per lock", (cell) => cell.bytes),
    numberColumn("across nodes", (cell) => cell.crossNode, percentText),
    ...counters.map((name) => numberColumn(name, (cell) => cell.counters?.[name], countText)),
    numberColumn("repetitions", (cell) => cell.repetitions),
    { name: "details", isText: true, read: ({ cell }) => ({ value: cell.details.join("; ") }) },
  ];
  if (
    report.runs.length > 1 ||
    report.runs[0].conditions.length > 1 ||
    report.runs[0].conditions[0]?.values.unit
  ) {
    columns.splice(2, 0, {
      name: "conditions",
      isText: true,
      read: ({ run, group }) => ({ value: run.conditions[group.conditions].text }),
    });
  }
  if (report.runs.length > 1)
    columns.splice(2, 0, { name: "run", isText: true, read: ({ run }) => ({ value: run.label }) });
  cleared("everything").append(sortableTable(rows, columns));
}
