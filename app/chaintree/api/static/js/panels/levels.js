// A prediction for each of some names, such as a category's levels: a bar with its interval.

import { valuesOf } from "../charts/forecast.js";
import { extent, linearScale, resolution } from "../charts/scale.js";
import { html, keyedList, setText, verbatim } from "../dom.js";
import { range, resolved } from "../format.js";

/** With `onChoice(name)`, the names are buttons. */
export function levelList(label, onChoice) {
  const element = html("ul", { class: "levels", tabindex: 0, "aria-label": label });
  const show = keyedList(element, (point) => level(point, onChoice));

  /** `points` are `[{x, prediction, interval}, …]`, where `x` is the name. */
  function update(points, chosen) {
    const values = extent(points.flatMap(valuesOf));
    const toPercent = linearScale(extent([0, ...values]), [0, 100]);
    const shared = { toPercent, step: resolution(values), chosen };
    show(points.map((point) => ({ ...point, ...shared, name: String(point.x) })));
  }

  return { element, update };
}

function level({ name }, onChoice) {
  const [bar, whisker] = [html("span", { class: "prediction" }), html("span", { class: "actual" })];
  const [value, ends] = [html("span"), html("small")];
  const text = name.trim() ? verbatim(name) : html("em", {}, "blank");
  const title = onChoice ? html("button", { type: "button", class: "pick" }, text) : text;
  const element = html(
    "li",
    {},
    title,
    html("span", { class: "track" }, bar, whisker),
    html("span", { class: "value" }, value, ends),
  );
  if (onChoice) element.addEventListener("click", () => onChoice(name));

  function update({ prediction, interval, toPercent, step, chosen }) {
    stretch(bar, [0, prediction].map(toPercent));
    whisker.hidden = !interval;
    if (interval) stretch(whisker, interval.map(toPercent));
    setText(value, resolved(prediction, step));
    setText(ends, interval ? range(interval, step) : "");
    if (onChoice) title.setAttribute("aria-pressed", name === chosen);
  }

  return { element, update };
}

function stretch({ style }, ends) {
  const [low, high] = extent(ends);
  [style.left, style.width] = [`${low}%`, `${high - low}%`];
}
