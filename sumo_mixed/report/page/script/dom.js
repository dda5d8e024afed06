// Text only ever enters the page as text nodes, so no name can become markup.

/**
 * @template {Element} T
 * @param {ParentNode} parent
 * @param {string} selector
 * @param {new () => T} kind
 * @returns {T}
 */
export function find(parent, selector, kind) {
  const found = parent.querySelector(selector);
  if (!(found instanceof kind)) throw new Error(`the page lacks ${selector}`);
  return found;
}

/**
 * @param {string} tag
 * @param {(Node | string)[]} children
 */
export function make(tag, children = [], className = "") {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * @param {Element} key
 * @param {string[][]} entries Each has its words and, unless it is a heading, its colour.
 */
export function fillKey(key, entries) {
  const items = entries.map(([words, colour]) => {
    if (!colour) return make("strong", [words]);
    const swatch = make("i");
    swatch.style.background = colour;
    return make("span", [swatch, words]);
  });
  key.replaceChildren(...items);
}
