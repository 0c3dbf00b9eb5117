// One row of the column picker, which stands for one column of the data.

import { h } from "../dom.js";
import { number } from "../format.js";
import { select } from "../widgets.js";

const USES = {
  number: ["number", "category", "latitude", "longitude"],
  mixed: ["number", "category"],
  boolean: ["category", "number"],
  text: ["category", "number"],
  date: ["category", "number"],
};

// A mixed column holds numbers and, most likely, a typo. It starts ticked, so that the service's
// error names the cell.
const isPlainNumber = ({ type, row_names, parent }) =>
  ["number", "mixed"].includes(type) && !row_names && !parent;

/** Returns a map from each column's name to what a job's options cluster it as. */
export function usesIn({ columns = [], category_columns = [], geo_columns = [] }) {
  return new Map([
    ...columns.map((name) => [name, "number"]),
    ...category_columns.map((name) => [name, "category"]),
    ...geo_columns.map((name, index) => [name, ["latitude", "longitude"][index]]),
  ]);
}

/**
 * Returns the controls for whether and how a column is clustered. `chosen`, from `usesIn`, gives
 * the initial choice; if it is empty, a column starts ticked if it holds numbers. `setAsideAs` is
 * the service's reason for leaving the column out, if it did.
 */
export function columnRow(column, chosen, setAsideAs) {
  const { name, type, min, max, empty } = column;
  const uses = USES[type] ?? [];
  const startsTicked = chosen.size ? chosen.has(name) : isPlainNumber(column);
  const box = h("input", { type: "checkbox", checked: startsTicked, disabled: !uses.length });
  const use = select(
    uses.map((each) => [each, each]),
    { "aria-label": `Cluster ${name} as`, value: chosen.get(name) ?? uses[0] },
  );
  const reason = h("span.muted");
  let hasRole = false;

  return {
    name,
    box,
    use: () => box.checked && use.value,

    /**
     * Refreshes the row. `role` is the column's other use, if it has one, which keeps it from being
     * clustered. `ticked`, if given, ticks or clears its box.
     */
    update(role, ticked) {
      box.disabled = !uses.length || Boolean(role);
      if (box.disabled) box.checked = false;
      else box.checked = hasRole ? startsTicked : (ticked ?? box.checked);
      hasRole = Boolean(role);
      use.hidden = !box.checked;
      reason.hidden = box.checked;
      reason.textContent = role ?? (setAsideAs ? `Set aside: ${setAsideAs}` : "Left out");
    },

    element: () =>
      h(
        "tr",
        {},
        h("th", { scope: "row" }, h("label.tick", {}, box, h("span.name", { title: name }, name))),
        h("td.use", {}, use, reason),
        h("td", {}, h(`span.tag.${type}-type`, {}, type)),
        [min, max, empty].map((value) => h("td.number", {}, number(value))),
      ),
  };
}
