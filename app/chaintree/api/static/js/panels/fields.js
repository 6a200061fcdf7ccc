// The fields of a form that stands for a row. A field never moves under the user's hands.

import { html, keyedList, setText } from "../dom.js";
import { counted } from "../format.js";
import { featureField } from "./field.js";

const FIRST_SHOWN = 8;

export function fieldSet() {
  const fields = new Map(); // in the order first seen
  const [first, rest] = [html("div", { class: "fields" }), html("div", { class: "fields" })];
  const restTitle = html("summary");
  const more = html("details", {}, restTitle, rest);
  const [showFirst, showRest] = [first, rest].map((parent) => keyedList(parent, (field) => field));

  // The browser cannot point at a faulty field that is folded away.
  rest.addEventListener("invalid", () => (more.open = true), true);

  /** Shows a field for each of `[{name, type, levels, isRequired?}, …]`. */
  function describe(features) {
    const names = new Set(features.map((feature) => feature.name));
    for (const known of fields.keys()) if (!names.has(known)) fields.delete(known);
    for (const feature of features) {
      if (!fields.has(feature.name)) fields.set(feature.name, featureField(feature.name));
      fields.get(feature.name).describe(feature);
    }
    const all = [...fields.values()];
    showRest(all.slice(FIRST_SHOWN));
    showFirst(all.slice(0, FIRST_SHOWN));
    setText(restTitle, counted(all.length - FIRST_SHOWN, "more feature"));
    more.hidden = all.length <= FIRST_SHOWN;
  }

  /** Fills the fields named in a Map. Those that the user has typed in stay, unless `overrules`. */
  function suggest(values, overrules = false) {
    for (const [name, value] of values) fields.get(name)?.suggest(value, overrules);
  }

  /** The row, without the fields that are empty. */
  function values() {
    const pairs = [...fields.values()].map((field) => [field.name, field.value()]);
    return Object.fromEntries(pairs.filter(([, value]) => value !== null));
  }

  return { element: html("div", { class: "field-set" }, first, more), describe, suggest, values };
}
