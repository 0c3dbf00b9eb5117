// Shows how the service read a file, and lets the user have it read differently.

import { h } from "../dom.js";
import { counted } from "../format.js";
import { button, disclosure, field, select } from "../widgets.js";
import { specFields } from "./spec-field.js";

const DELIMITERS = {
  ",": "commas",
  ";": "semicolons",
  "\t": "tabs",
  " ": "spaces",
  "|": "bars",
  "\x01": "Ctrl-A",
};

/** Returns a list of short phrases that say how the service read a file. */
export function readingFacts(reading) {
  const { format, compression, encoding, delimiter, decimal, header, sheet } = reading;
  const facts = [
    format?.toUpperCase(),
    compression,
    encoding,
    sheet !== undefined && `sheet “${sheet}”`,
    delimiter && `split at ${DELIMITERS[delimiter] ?? `“${delimiter}”`}`,
    decimal && (decimal === "," ? "decimal comma" : "decimal point"),
    header === false && "no header row",
    header && (reading.header_rows ? `${reading.header_rows} header rows` : "header row"),
    reading.sparse_columns && counted(reading.stored_cells, "stored cell"),
    reading.empty_values && `also empty: ${reading.empty_values.join(", ")}`,
    reading.skipped_lines > 0 && `${counted(reading.skipped_lines, "line")} skipped`,
    reading.blank_rows > 0 &&
      `${counted(reading.blank_rows, "blank row")} ${reading.blank_rows_kept ? "kept" : "skipped"}`,
    reading.transpose && "transposed",
  ];
  return h(
    "ul.chips",
    { "aria-label": "How the file was read" },
    facts.map((fact) => fact && h("li", {}, fact)),
  );
}

const OF_A_DATASET = ["data", "name", "ttl_seconds"];

/** Returns the names of the options for reading a file, which go with the upload, not the job. */
export const readingNames = (spec) =>
  Object.keys(spec.components.schemas.DatasetRequest.properties).filter(
    (name) => !OF_A_DATASET.includes(name),
  );

/** Returns controls that override the service's guesses. `onApply` reads the file again. */
export function readingOptions(spec, onApply) {
  const guess = ["", "Guess"];
  const delimiters = ["comma", "semicolon", "tab", "space", "|"].map((name) => [name, name]);
  const controls = {
    delimiter: select([guess, ...delimiters]),
    decimal: select([guess, [".", "Point: 1.5"], [",", "Comma: 1,5"]]),
    header: select([guess, ["true", "Yes"], ["false", "No"]]),
    header_rows: h("input", { inputMode: "numeric", placeholder: "Guess" }),
    skip_rows: h("input", { inputMode: "numeric", placeholder: "Guess" }),
    empty_values: h("input", { placeholder: "withheld, -999" }),
    encoding: h("input", { placeholder: "Guess" }),
    sheet: h("input", { placeholder: "Guess" }),
  };
  const lacksControl = (name) => !OF_A_DATASET.includes(name) && !(name in controls);
  const others = specFields(spec, "DatasetRequest", lacksControl);
  // In the form, an option's name belongs to the one control that is sent with the job.
  for (const each of others.elements) each.querySelector("[name]").removeAttribute("name");
  const element = disclosure(
    "Read it differently",
    h(
      "div.fields.narrow",
      {},
      field("Delimiter", controls.delimiter),
      field("Decimal mark", controls.decimal),
      field("Header row", controls.header),
      field("Rows in the header", controls.header_rows),
      field("Lines to skip", controls.skip_rows),
      field("More empty values", controls.empty_values),
      field("Encoding", controls.encoding),
      field("Sheet", controls.sheet),
      others.elements,
    ),
    h("div", {}, button("Read again", onApply)),
  );
  element.onkeydown = (event) => {
    if (event.key !== "Enter" || event.target.tagName !== "INPUT") return;
    event.preventDefault(); // Enter would otherwise submit the form, and run the job.
    onApply();
  };
  return {
    element,
    /** Returns the options that are set, as [name, value] pairs. A list repeats its name. */
    values: () => [
      ...Object.entries(controls).flatMap(([name, { value }]) =>
        (name === "empty_values" ? value.split(",") : [value])
          .map((item) => [name, item.trim()])
          .filter(([, item]) => item),
      ),
      ...Object.entries(others.values()).flatMap(([name, value]) =>
        [value].flat().map((item) => [name, item]),
      ),
    ],
  };
}
