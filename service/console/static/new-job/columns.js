// The pickers that choose which of a dataset's columns to cluster.

import { fill, h } from "../dom.js";
import { counted, number } from "../format.js";
import { button, table } from "../widgets.js";
import { columnRow, usesIn } from "./column-row.js";
import { rolePicker } from "./roles.js";

const FIRST_COLUMNS = 100;
const MIXED_NOTE =
  "A mixed column has a cell that is not clearly a number. Run the job to see which, or untick the column.";

/**
 * Returns the picker for sparse data, whose `count` columns are too many to tick and are all
 * clustered. Its `others`, such as a column of labels, can be given roles.
 */
export function sparsePicker(count, others) {
  const roles = rolePicker(others);
  const note = `All ${counted(count, "sparse column")} will be clustered. For counts of words, scale by tf-idf.`;
  return {
    element: h("div.stack", {}, h("p.muted", {}, note), others.length > 0 && roles.element),
    fields: roles.fields,
  };
}

/**
 * Returns the picker of which columns to cluster, and as what. The second argument, if given, is
 * the dataset's `prepared`, which has the initial choices.
 */
export function columnPicker(columns, { options = {}, set_aside: setAside = {} } = {}) {
  const [chosen, reasons] = [usesIn(options), new Map(Object.entries(setAside))];
  const rows = columns.map((column) => columnRow(column, chosen, reasons.get(column.name)));
  const roles = rolePicker(columns, options);
  const everyBox = h("input", { type: "checkbox", "aria-label": "All columns" });
  const count = h("span", { role: "status" });
  const mixedNote = h("p.notice.warning", {}, MIXED_NOTE);
  const usedAs = (use) => rows.filter((row) => row.use() === use).map(({ name }) => name);
  // Prose is not ticked, but named in `text_columns`.
  const hasProse = "text_columns" in options || [...reasons.values()].includes("prose");
  let changed = false;

  function fault(ticked) {
    const [latitudes, longitudes] = [usedAs("latitude").length, usedAs("longitude").length];
    if (latitudes !== longitudes || latitudes > 1) return "Choose one latitude and one longitude.";
    return ticked || hasProse ? "" : "Tick at least one column.";
  }

  function update(event) {
    changed ||= Boolean(event);
    const taken = roles.taken();
    const all = event?.target === everyBox ? everyBox.checked : undefined;
    for (const row of rows) row.update(taken.get(row.name), all);
    const ticked = rows.filter((row) => row.use()).length;
    everyBox.checked = ticked > 0 && rows.every(({ box }) => box.checked || box.disabled);
    everyBox.indeterminate = ticked > 0 && !everyBox.checked;
    everyBox.setCustomValidity(fault(ticked));
    count.textContent = `${number(ticked)} of ${counted(columns.length, "column")} will be clustered. `;
    mixedNote.hidden = !rows.some((row, j) => columns[j].type === "mixed" && row.use() === "number");
  }

  const listing = h("div");
  const showAll = button("List them all", () => list(columns.length), "link");
  function list(limit) {
    const headings = [
      h("th", {}, h("span.tick", {}, everyBox, "Column")),
      ["Cluster as", "Type"].map((heading) => h("th", {}, heading)),
      ["Lowest", "Highest", "Empty"].map((heading) => h("th.number", {}, heading)),
    ];
    const shown = rows.slice(0, limit).map((row) => row.element());
    fill(listing, table("Columns", headings, shown));
    showAll.hidden = limit >= columns.length;
  }

  const tickedNames = () => rows.filter((row) => row.use()).map(({ name }) => name);
  const stated = () => ({
    ...(tickedNames().length > 0 && { columns: tickedNames() }),
    category_columns: usedAs("category"),
    geo_columns: [...usedAs("latitude"), ...usedAs("longitude")],
    ...roles.fields(),
  });

  list(FIRST_COLUMNS);
  update();
  return {
    element: h(
      "div.stack",
      { onchange: update },
      listing,
      h("p.muted", {}, count, showAll),
      mixedNote,
      roles.element,
    ),
    // If the user changed nothing, send nothing. The service then makes the same choices itself,
    // and the job reports what it left out.
    fields: () => (changed ? stated() : {}),
  };
}
