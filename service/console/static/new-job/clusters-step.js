// Step 2 of the form: the number of clusters, the scaling, and what to do with empty cells.

import { h } from "../dom.js";
import { card, field, segmented, select } from "../widgets.js";

const SCALINGS = [
  ["", "Default"],
  ["none", "None"],
  ["z-score", "Z-score: mean 0, deviation 1"],
  ["tf-idf", "Tf-idf: for counts of words"],
  ["min-max", "Min-max: from 0 to 1"],
];
const EMPTY_CELLS = [
  ["", "Default"],
  ["drop", "Leave the row out"],
  ["mean", "Use the column’s mean or mode"],
  ["error", "Refuse the job"],
];

export function clustersStep() {
  const k = h("input", {
    name: "k",
    value: "3",
    required: true,
    pattern: " *\\d+([ ,]+\\d+)*[ ,]*",
  });
  const kMax = h("input", { name: "k_max", type: "number", min: 2, placeholder: "As needed" });
  const normalize = select(SCALINGS, { name: "normalize" });
  const missing = select(EMPTY_CELLS, { name: "missing" });
  const kField = field("Number of clusters", k, "One number, or several to compare: 3, 5, 8.");
  const kMaxField = field("Largest k to try", kMax, "Given one, the best silhouette from 2 up wins.");

  function setAutomatic(automatic) {
    kField.hidden = k.disabled = automatic;
    kMaxField.hidden = kMax.disabled = !automatic;
  }
  const mode = segmented(
    "How k is chosen",
    [
      [true, "Find k for me"],
      [false, "Set k"],
    ],
    setAutomatic,
  );
  setAutomatic(true);

  const fields = h(
    "div.fields",
    {},
    kField,
    kMaxField,
    field("Scaling", normalize, "Scale when columns have different units."),
    field("Empty cells", missing),
  );
  return {
    element: card("Clusters", { step: 2, aside: mode }, fields),
    fields: () => ({
      k: k.disabled ? "auto" : k.value.match(/\d+/g).map(Number),
      k_max: k.disabled && kMax.value ? kMax.valueAsNumber : undefined,
      normalize: normalize.value || undefined,
      missing: missing.value || undefined,
    }),
    /** Sets k from a sample's settings, or to automatic if they have none. */
    preset(settings) {
      mode.querySelectorAll("input")[settings.k ? 1 : 0].checked = true;
      setAutomatic(!settings.k);
      k.value = settings.k ?? 3;
    },
    /** Shows what `prepare=auto` chose for the data. */
    prepared(options = {}) {
      normalize.value = options.normalize ?? "";
      missing.value = options.missing ?? "";
    },
  };
}
