// Lists of methods, each with a box to tick.

import { h } from "../dom.js";
import { counted } from "../format.js";
import { uniqueId } from "../widgets.js";

/** Returns an option for a method from /v1/methods: a box to tick, and a line of explanation. */
export function methodOption(method) {
  const { name, summary, recommended, source, max_rows: maxRows } = method;
  const explanation = h("small", { id: uniqueId() }, summary);
  const box = h("input", {
    type: "checkbox",
    "aria-label": name,
    "aria-describedby": explanation.id,
  });
  const tags = [
    method.deterministic === false && "randomized",
    maxRows && `up to ${counted(maxRows, "row")}`,
  ];
  const element = h(
    "label.method",
    { title: source ?? undefined },
    box,
    h(
      "span",
      {},
      recommended && h("span.situation", {}, recommended),
      h(
        "span.method-name",
        {},
        h("strong", {}, name),
        tags.map((tag) => tag && h("span.tag", {}, tag)),
      ),
      explanation,
    ),
  );
  return { method, box, element };
}

export const methodGrid = (options) =>
  h(
    "div.methods",
    {},
    options.map(({ element }) => element),
  );

/** Returns the names of the methods that are ticked. */
export const ticked = (options) =>
  options.filter(({ box }) => box.checked).map(({ method }) => method.name);

/** Ticks the named methods, unless they are disabled, and clears the rest. */
export function tick(options, names) {
  for (const { method, box } of options) box.checked = !box.disabled && names.includes(method.name);
}

/** Returns the options grouped under their families' names, with a box that searches them. */
export function searchableFamilies(options) {
  const families = [...new Set(options.map(({ method }) => method.family))].map((family) => {
    const members = options.filter(({ method }) => method.family === family);
    const element = h("fieldset", {}, h("legend.eyebrow", {}, family), methodGrid(members));
    return { members, element };
  });
  const nothing = h("p.empty", { hidden: true }, "No method matches.");

  function search({ target }) {
    const query = target.value.trim().toLowerCase();
    for (const { method, element } of options) {
      const text = [method.name, method.family, method.summary, method.source].join(" ");
      element.hidden = !text.toLowerCase().includes(query);
    }
    for (const { members, element } of families) {
      element.hidden = members.every((member) => member.element.hidden);
    }
    nothing.hidden = families.some(({ element }) => !element.hidden);
  }

  const label = "Search by name, idea or author";
  const input = h("input", {
    type: "search",
    placeholder: label,
    "aria-label": label,
    oninput: search,
    onkeydown: (event) => event.key !== "Enter", // Enter would run the job.
  });
  return [input, families.map(({ element }) => element), nothing];
}
