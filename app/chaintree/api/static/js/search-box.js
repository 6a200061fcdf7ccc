// A search field whose text is kept in the address.

import { html } from "./dom.js";
import { keepInAddress } from "./route.js";

const TYPING_PAUSE_MS = 150;

/** Typing sends `pages` back to the first, and a pause in it calls `onSearch`. */
export function searchBox(label, text, longest, pages, onSearch) {
  const input = html("input", {
    type: "search",
    value: text.slice(0, longest),
    maxlength: longest,
    placeholder: label,
    "aria-label": label,
    autocapitalize: "off",
    spellcheck: "false",
  });
  let pause;
  input.addEventListener("input", () => {
    keepInAddress("search", input.value);
    pages.reset();
    clearTimeout(pause);
    pause = setTimeout(onSearch, TYPING_PAUSE_MS);
  });
  return input;
}
