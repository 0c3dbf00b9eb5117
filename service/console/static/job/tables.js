// The tables of a result's clusters and of its candidates.

import { h } from "../dom.js";
import { columnFormat, counted, duration, percent } from "../format.js";
import { table } from "../widgets.js";

// More cells than this would stall the page.
const MOST_ROWS = 500;
const MOST_COLUMNS = 64;

/** Returns a table's column: its heading, and a function that makes the cell for a row number. */
function numberColumn(
  name,
  values,
  { digits, format = columnFormat(values, digits), style = "number" } = {},
) {
  return {
    heading: h(`th.${style}`, {}, h("span.name", { title: name }, name)),
    cell: (row) => h(`td.${style}`, {}, format(values[row])),
  };
}

const twoPlaces = (value) => value?.toFixed(2) ?? "";
const headingsOf = (columns) => columns.map(({ heading }) => heading);
const cellsOf = (columns, row) => columns.map(({ cell }) => cell(row));

/** Returns a note on what a table leaves out, if anything, given a count for each noun. */
function leftOut(counts) {
  const parts = Object.entries(counts).filter(([, count]) => count > 0);
  const listed = parts.map(([noun, count]) => counted(count, `more ${noun}`)).join(" and ");
  return listed && h("p.muted", {}, `The result’s JSON has the rest: ${listed}.`);
}

export function clusterTable({ centers, columns: names, sizes, cluster_sse: errors, stability }) {
  const total = sizes.reduce((sum, size) => sum + size);
  const largest = Math.max(...sizes);
  const shown = centers.slice(0, MOST_ROWS);
  const bar = (row) => h("progress", { max: largest, value: sizes[row], "aria-hidden": true });
  const columns = [
    {
      heading: h("th", {}, "Cluster"),
      cell: (row) => h("th", { scope: "row" }, h("span.cluster-number", {}, row)),
    },
    numberColumn("Rows", sizes),
    {
      heading: h("th.share", {}, "Share"),
      cell: (row) => h("td.share", {}, bar(row), percent(sizes[row] / total)),
    },
    ...(stability ? [numberColumn("Stability", stability, { format: twoPlaces })] : []),
    numberColumn("SSE", errors, { style: "number.last-before-center" }),
    ...names.slice(0, MOST_COLUMNS).map((name, position) =>
      numberColumn(
        name,
        shown.map((center) => center[position]),
      ),
    ),
  ];
  const rows = shown.map((_, row) => h("tr", {}, cellsOf(columns, row)));
  return [
    table("Clusters", headingsOf(columns), rows),
    leftOut({ cluster: centers.length - MOST_ROWS, column: names.length - MOST_COLUMNS }),
  ];
}

export function candidateTable(result, selectBy) {
  const isWinner = (candidate) =>
    ["k", "init", "algorithm"].every((name) => candidate[name] === result[name]);
  const ran = result.candidates.filter(({ runs }) => runs > 0);
  if (ran.every(({ k }) => k === ran[0].k)) {
    ran.sort(
      (a, b) => a.sse.min - b.sse.min || isWinner(b) - isWinner(a) || a.sse.mean - b.sse.mean,
    );
  }
  const shown = ran.filter((candidate, rank) => rank < MOST_ROWS || isWinner(candidate));
  const figure = (name, value, options) => numberColumn(name, shown.map(value), options);
  const scored = ran.some(({ score, sse }) => score !== sse.min);
  const scoreName = result.k_choice ? "evidence" : selectBy;
  const measures = Object.keys(ran[0].metrics).filter((name) => name !== scoreName);
  const yesOrNo = (value) => (value ? "yes" : "no");
  const chosenTag = (row) => isWinner(shown[row]) && h("span.tag", {}, "chosen");
  const columns = [
    {
      heading: h("th", {}, "Init"),
      cell: (row) => h("th", { scope: "row" }, shown[row].init, chosenTag(row)),
    },
    { heading: h("th", {}, "Algorithm"), cell: (row) => h("td", {}, shown[row].algorithm) },
    figure("k", ({ k }) => k),
    ...(scored ? [figure(scoreName, ({ score }) => score)] : []),
    ...(result.k_choice ? [figure("Gaps", ({ separated }) => separated, { format: yesOrNo })] : []),
    figure("Best SSE", ({ sse }) => sse.min, { digits: 6 }),
    figure("Mean SSE", ({ sse }) => sse.mean, { digits: 6 }),
    ...measures.map((name) => figure(name, ({ metrics }) => metrics[name]?.best)),
    ...("success_rate" in ran[0]
      ? [figure("Success", ({ success_rate: rate }) => rate, { format: percent })]
      : []),
    figure("Runs", ({ runs }) => runs),
    figure("Time per run", ({ seconds }) => seconds.mean, { format: duration }),
  ];
  const rows = shown.map((candidate, row) =>
    h(isWinner(candidate) ? "tr.winner" : "tr", {}, cellsOf(columns, row)),
  );
  return [
    table("Candidates", headingsOf(columns), rows),
    leftOut({ candidate: ran.length - shown.length }),
  ];
}
