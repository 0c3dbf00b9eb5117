// Every element is made here. Strings become text nodes, so nothing is ever parsed as markup.

const shown = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/**
 * Creates an element, as in h("a.button", { href }, "Text"). `role` and names with a hyphen, such
 * as "aria-label", are set as attributes, and the rest as properties. Children may be nested in
 * arrays, and falsy ones other than 0 are left out.
 */
export function h(selector, properties = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  element.append(...shown(children));
  for (const [name, value] of Object.entries(properties)) {
    if (value === undefined) continue;
    if (name.includes("-") || name === "role") element.setAttribute(name, value);
    else element[name] = value;
  }
  return element;
}

/** Replaces an element's children, which are given as for `h`. */
export function fill(element, ...children) {
  element.replaceChildren(...shown(children));
}
