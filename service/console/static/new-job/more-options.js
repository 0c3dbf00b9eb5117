// The form's last section, which keeps every option of a job within the console's reach.

import { h } from "../dom.js";
import { disclosure } from "../widgets.js";
import { readingNames } from "./reading.js";
import { specFields } from "./spec-field.js";

/** Returns controls for every option of a job but those in `controlled`, which the steps have. */
export function moreOptions(spec, controlled) {
  const names = readingNames(spec);
  const general = specFields(spec, "JobRequest", (name) => ![...controlled, ...names].includes(name));
  // An upload has its own controls for reading, so these are shown only for a `source`.
  const reading = specFields(spec, "JobRequest", (name) => names.includes(name));
  const forSource = h("div.fields", { hidden: true }, reading.elements);
  const hasSource = () => "source" in general.values();
  return {
    hasSource,
    element: h(
      "section.card.more-options",
      { oninput: () => (forSource.hidden = !hasSource()) },
      disclosure("More options", h("div.fields", {}, general.elements), forSource),
    ),
    fields: () => ({ ...general.values(), ...(hasSource() && reading.values()) }),
  };
}
