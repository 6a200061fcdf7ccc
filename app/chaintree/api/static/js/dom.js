// Building and updating elements. Strings only ever become text nodes, never markup.

const SVG = "http://www.w3.org/2000/svg";

export const html = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS(SVG, tag), attributes, children);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Leaves equal text alone, so that a selection survives and screen readers stay quiet. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Makes `element` hold `children()`, and rebuilds them only when `state` differs from the last. */
export function whenChanged(element, children) {
  let shown;
  return (...state) => {
    if (shown === JSON.stringify(state)) return;
    shown = JSON.stringify(state);
    element.replaceChildren(...children(...state));
  };
}

/** Users' text, which can neither reorder nor widen what is around it. */
export const verbatim = (text) => html("span", { class: "verbatim" }, text);

/**
 * Returns a function that makes `parent` show a list of items, each with a unique `name`.
 * `create(item)` gives `{element, update(item)}`. Elements are reused, so they keep their focus.
 */
export function keyedList(parent, create) {
  const parts = new Map();
  return (items) => {
    const wanted = new Set(items.map((item) => item.name));
    for (const [name, part] of parts) {
      if (wanted.has(name)) continue;
      part.element.remove();
      parts.delete(name);
    }
    let next = parent.firstElementChild;
    for (const item of items) {
      if (!parts.has(item.name)) parts.set(item.name, create(item));
      const { element, update } = parts.get(item.name);
      update?.(item);
      if (element === next) next = next.nextElementSibling;
      else parent.insertBefore(element, next);
    }
  };
}

export function isOnScreen(element) {
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > Math.max(top, 0) && top < window.innerHeight;
}
