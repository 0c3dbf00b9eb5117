// The small elements that the console's pages share.

import { fill, h } from "./dom.js";

let lastId = 0;
export const uniqueId = () => `id-${++lastId}`;

export function card(title, { aside, step } = {}, ...children) {
  const id = uniqueId();
  const number = step && h("span.step", { "aria-hidden": true }, step);
  return h(
    "section.card",
    { "aria-labelledby": id },
    h("header", {}, number, h("h2", { id }, title), aside && h("div.actions", {}, aside)),
    children,
  );
}

export const button = (text, onclick, style = "button") =>
  h(`button.${style}`, { type: "button", onclick }, text);

/**
 * Returns a button for a slow task. It ignores clicks meanwhile, and shows a failure in `errors`.
 */
export function taskButton(text, task, errors, style) {
  const element = button(
    text,
    async () => {
      if (element.hasAttribute("aria-busy")) return;
      element.setAttribute("aria-busy", true);
      fill(errors);
      try {
        await task();
      } catch (error) {
        fill(errors, errorNotice("That did not work", error.message));
      } finally {
        element.removeAttribute("aria-busy");
      }
    },
    style,
  );
  return element;
}

/** Returns a control with its label and, if given, a hint. */
export function field(label, control, hint) {
  control.id = uniqueId();
  const note = hint && h("small", { id: uniqueId() }, hint);
  if (note) control.setAttribute("aria-describedby", note.id);
  return h("div.field", {}, h("label", { htmlFor: control.id }, label), control, note);
}

/** Returns a drop-down list. `choices` are [value, text] pairs. */
export const select = (choices, properties = {}) =>
  h(
    "select",
    properties,
    choices.map(([value, text]) => h("option", { value }, text)),
  );

/** Returns a row of radio buttons for [value, text] pairs, with the first one chosen. */
export function segmented(label, choices, onchange) {
  const name = uniqueId();
  const radio = (value, checked) =>
    h("input", { type: "radio", name, checked, onchange: () => onchange(value) });
  return h(
    "div.segmented",
    { role: "radiogroup", "aria-label": label },
    choices.map(([value, text], index) => h("label", {}, radio(value, index === 0), text)),
  );
}

export const disclosure = (summary, ...children) =>
  h("details", {}, h("summary", {}, summary), h("div.stack", {}, children));

/** Returns a table that scrolls inside its card, by keyboard too. */
export const table = (label, headings, rows) =>
  h(
    "div.scroller",
    { tabIndex: 0, role: "group", "aria-label": label },
    h(
      "table",
      { "aria-label": label },
      h("thead", {}, h("tr", {}, headings)),
      h("tbody", {}, rows),
    ),
  );

export const loading = (text) => h("p.loading", { role: "status" }, text);

/** Turns the names that a service's message has in backticks into <code> elements. */
export const withCode = (message) =>
  message.split(/`([^`]+)`/).map((part, index) => (index % 2 ? h("code", {}, part) : part));

export const errorNotice = (title, message, retry) =>
  h(
    "div.notice.error",
    { role: "alert" },
    h("strong", {}, title),
    h("p", {}, withCode(message)),
    retry && button("Try again", retry, "link"),
  );

export const warningNotice = (warnings) =>
  warnings.length > 0 &&
  h(
    "div.notice.warning",
    {},
    h("strong", {}, "Worth knowing"),
    h(
      "ul",
      {},
      warnings.map(({ message }) => h("li", {}, withCode(message))),
    ),
  );

export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
