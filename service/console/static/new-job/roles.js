// Roles are the uses of a column other than being clustered: row names, classes and weights.

import { h } from "../dom.js";
import { disclosure, field, select } from "../widgets.js";

export const ROLES = {
  id_column: ["Row names", "Shown beside the labels."],
  label_column: ["Known classes", "To measure the clusters against."],
  weight_column: ["Row weights", "2 counts a row twice."],
};

/** Returns the controls that pick a column for each role. `start` has the initial choices. */
export function rolePicker(columns, start = {}) {
  const choices = [["", "None"], ...columns.map(({ name }, position) => [position, name])];
  const roles = Object.keys(ROLES).map((role) => {
    const control = select(choices, { name: role });
    control.selectedIndex = 1 + columns.findIndex(({ name }) => name === start[role]);
    return [role, control];
  });
  const controls = roles.map(([role, control]) => field(ROLES[role][0], control, ROLES[role][1]));
  const fields = () =>
    Object.fromEntries(
      roles
        .filter(([, control]) => control.value)
        .map(([role, control]) => [role, columns[control.value].name]),
    );
  return {
    element: disclosure("Row names, known classes and weights", h("div.fields", {}, controls)),
    fields,
    /** Returns a map from the name of each column that has a role to that role, in words. */
    taken: () => new Map(Object.entries(fields()).map(([role, name]) => [name, ROLES[role][0]])),
  };
}
