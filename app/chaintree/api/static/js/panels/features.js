// Which features matter, and how each was read.

import { count, percent } from "../format.js";
import { panel } from "./panel.js";
import { shareList } from "./shares.js";

export const isUsed = ({ type }) => type !== null && type !== "ignore";

/** The model's features as `[{name, share, type, …}, …]`, the most important first. */
export function rankedFeatures({ importance }, { features }) {
  // A Map, as a feature may be called "constructor".
  const shares = new Map(Object.entries(importance));
  return Object.entries(features)
    .map(([name, report]) => ({ ...report, name, share: shares.get(name) ?? null }))
    .sort((a, b) => (b.share ?? -1) - (a.share ?? -1));
}

/** A forecaster's features whose future values can be given, as `[{name, type, …}, …]`. */
export function covariatesOf({ spec, features }) {
  const pastOnly = Object.keys(spec.features).filter(
    (name) => spec.features[name].known_ahead === false,
  );
  return Object.entries(features)
    .map(([name, report]) => ({ ...report, name }))
    .filter(isUsed)
    .filter(({ name }) => ![spec.time, ...spec.series, ...pastOnly].includes(name));
}

export function featuresPanel() {
  const list = shareList();
  const { element, explain } = panel("features", "Feature importance", [list.element]);

  function update(metrics, model) {
    const features = rankedFeatures(metrics, model);
    explain(
      features.length
        ? "How much the model leans on each feature, that is, each field of a row's x."
        : "No feature has been seen yet.",
    );
    list.update(features.map((feature) => ({ ...feature, note: noteOn(feature, model) })));
  }

  return { element, update };
}

function noteOn({ name, type, rows, unreadable }, { n, spec }) {
  if (type === null) return "no value yet";
  if (type === "ignore") return "ignored";
  const notes = [type];
  if (name === spec.time) notes.push("stands for the series' own past");
  if (spec.series?.includes(name)) notes.push("names the series");
  if (rows < n) notes.push(`in ${percent(rows / n)} of rows`);
  if (unreadable) notes.push(`${count(unreadable)} unreadable`);
  return notes.join(" · ");
}
