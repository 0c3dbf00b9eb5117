// Makes a control for any option, from its schema in the service's OpenAPI document.
import { h } from "../dom.js";
import { field, select, withCode } from "../widgets.js";

const YES_OR_NO = [
  ["true", "Yes"],
  ["false", "No"],
];

const isNumber = ({ type }) => type === "number" || type === "integer";
const alternatives = (schema) => schema.anyOf ?? [schema];

function controlFor(name, schema) {
  const choices = schema.type === "boolean" ? YES_OR_NO : schema.enum?.map((each) => [each, each]);
  if (choices) return select([["", "Default"], ...choices], { name });
  if (isNumber(schema)) {
    const { minimum: min, maximum: max } = schema;
    const step = schema.type === "integer" ? 1 : "any";
    return h("input", { name, type: "number", min, max, step, placeholder: "Default" });
  }
  const placeholder = { array: "[…], as JSON", object: "{…}, as JSON" }[schema.type] ?? "Default";
  return h("input", { name, placeholder, autocapitalize: "none", spellcheck: false });
}

/**
 * Converts a control's text to the option's value. Text that should be JSON but is not is sent as
 * it is, or as a list of one, for the service to accept or to explain.
 */
function valueOf(text, schema) {
  if (schema.type === "string") return text;
  if (isNumber(schema)) return Number(text);
  try {
    return JSON.parse(text);
  } catch {
    return alternatives(schema).every(({ type }) => type === "array") ? [text] : text;
  }
}

/** Returns controls for the options in the spec's schema `request` whose names pass `wanted`. */
export function specFields(spec, request, wanted) {
  const options = Object.entries(spec.components.schemas[request].properties)
    .filter(([name]) => wanted(name))
    .map(([name, schema]) => ({ name, schema, control: controlFor(name, schema) }));
  return {
    elements: options.map(({ name, schema, control }) =>
      field(name, control, withCode(schema.description ?? "")),
    ),
    values: () =>
      Object.fromEntries(
        options
          .filter(({ control }) => control.value.trim())
          .map(({ name, schema, control }) => [name, valueOf(control.value.trim(), schema)]),
      ),
  };
}
