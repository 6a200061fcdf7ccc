// A series' key as people read it.

import { html, verbatim } from "../dom.js";

export const SEPARATOR = " · ";

export const isSameKey = (one, other) =>
  Boolean(one && other) &&
  Object.keys(one).length === Object.keys(other).length &&
  Object.entries(one).every(([feature, value]) => String(other[feature]) === String(value));

/** Its values in the order of the spec's `features`, each after its feature's name if wanted. */
export function seriesName(key, features, isLabelled) {
  const values = new Map(Object.entries(key));
  return features.flatMap((feature, index) => {
    const value = values.get(feature) ?? "";
    return [
      ...(index ? [SEPARATOR] : []),
      ...(isLabelled ? [html("small", { class: "verbatim" }, feature), " "] : []),
      value.trim() ? verbatim(value) : html("em", {}, "blank"),
    ];
  });
}
