// The learned function along one feature.

import { Chart, Legend } from "../charts/chart.js";
import { placesOf, writtenTime } from "../charts/dates.js";
import {
  drawable,
  forecastFacts,
  forecastMarks,
  INTERVAL_NAME,
  valuesOf,
} from "../charts/forecast.js";
import { extent, padded, resolution } from "../charts/scale.js";
import { html, keyedList } from "../dom.js";
import { count, isolated, range, resolved } from "../format.js";
import { term } from "../glossary.js";
import { keepInAddress } from "../route.js";
import { cellAt, cellMarks, cellsUnder, STRIP_HEIGHT } from "./cells.js";
import { levelList } from "./levels.js";
import { panel } from "./panel.js";

const HOURLY = "PT1H";
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

export function curvePanel(feature, onChoice) {
  const title = "Learned function";
  const chart = new Chart(title);
  const levels = levelList("Prediction for each level");
  const legend = new Legend({
    prediction: "Predicted",
    interval: term("interval", INTERVAL_NAME),
    cell: term("best_pruning", "Cells of the best pruning"),
  });
  const select = html("select", { "aria-label": "Feature to draw the function along" });
  const showOptions = keyedList(select, ({ name }) => ({
    element: html("option", { value: name }, name),
  }));
  const choice = html("label", { class: "choice" }, "along", select);
  const body = [chart.element, levels.element, legend.element];
  const { element, explain, showBody } = panel("curve", title, body, choice);

  select.addEventListener("change", () => {
    feature = select.value;
    keepInAddress("feature", feature);
    onChoice();
  });

  /** Offers these features, the most important first, and returns the name of the one to draw. */
  function choose(ranked) {
    showOptions(ranked.toSorted((a, b) => byName(a.name, b.name)));
    choice.hidden = !ranked.length;
    if (!ranked.length) return null;
    // The first choice is kept, or the chart would jump as importances change.
    if (!ranked.some(({ name }) => name === feature)) feature = ranked[0].name;
    if (select.value !== feature) select.value = feature;
    keepInAddress("feature", feature);
    return feature;
  }

  function update(curve, { spec }) {
    showBody(Boolean(curve?.points.length));
    if (!curve) return explain("The function appears once a feature has had a value.");
    if (!curve.points.length) return explain("This feature has no recent value to draw along.");

    const points = drawable(curve.points, spec);
    // A number that is only ever 0 or 1 comes as those two points.
    const isLine = ["number", "datetime"].includes(curve.type) && points.length !== 2;
    // Under auto the cells are one expert's of many, and say little of this curve.
    const cells = isLine && spec.learner === "adaptive" ? cellsUnder(curve) : [];
    [chart.element.hidden, levels.element.hidden] = [!isLine, isLine];
    if (isLine) chart.show(() => plot(curve, points, cells));
    else levels.update(points);
    legend.element.hidden = !isLine;
    legend.show({ interval: points.some(({ interval }) => interval), cell: cells.length > 0 });
    explain(
      `${explanation(curve, spec)} ${isLine ? noteOnCells(cells) : noteOnBars(points)}`.trim(),
    );
  }

  return { element, choose, update };
}

function explanation({ type, held }, { target }) {
  const course = type === "datetime" ? "for the coming week" : "as this feature varies";
  const others = Object.keys(held).length ? ", with the rest as in the latest row" : "";
  return `What the model now predicts${target ? ` of ${isolated(target)}` : ""} ${course}${others}.`;
}

const noteOnBars = (points) =>
  points.some(({ interval }) => interval) ? `The line on a bar is its ${INTERVAL_NAME}.` : "";

function noteOnCells({ length }) {
  if (length < 2) return "";
  return `The best pruning's ${count(length)} cells get finer where the function is rough.`;
}

function plot({ feature, type }, points, cells) {
  const isNumber = type === "number";
  const along = points.map(({ x }) => x);
  const places = isNumber ? along : placesOf(along);
  const rows = points.map((point, index) => ({ ...point, at: places[index] }));
  const across = extent(rows.map(({ at }) => at));
  const domain = padded(extent(rows.flatMap(valuesOf)));
  const xStep = resolution(across) / 2;
  // The features of a list are called 0, 1, 2 …, which under an axis would read as ticks.
  const title = /^\d+$/.test(feature) ? `feature ${feature}` : feature;
  return {
    x: { domain: across, title, dates: !isNumber },
    y: { domain },
    footer: cells.length ? STRIP_HEIGHT : 0,
    points: rows.map(({ at, prediction }) => [at, prediction]),
    marks: (scales) => [
      ...cellMarks(cells, scales),
      ...forecastMarks(rows, scales, rows.length > 1),
    ],
    describe(index) {
      const { at, x } = rows[index];
      const facts = forecastFacts(rows[index], resolution(domain));
      const cell = cellAt(cells, at);
      if (cell) facts.push([`Cell, depth ${cell.depth}`, range([cell.low, cell.high], xStep)]);
      return {
        title: `${title} = ${isNumber ? resolved(x, xStep) : writtenTime(x, HOURLY)}`,
        facts,
      };
    },
  };
}
