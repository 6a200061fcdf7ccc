// A model's latest predictions, beside what happened.

import { Chart, Legend } from "../charts/chart.js";
import { localPlace } from "../charts/dates.js";
import {
  drawable,
  forecastFacts,
  forecastMarks,
  INTERVAL_NAME,
  valuesOf,
} from "../charts/forecast.js";
import { arrows, dots, rings } from "../charts/marks.js";
import { isOutside, padded, resolution, usualExtent } from "../charts/scale.js";
import { html } from "../dom.js";
import { asSent, count, moment } from "../format.js";
import { term, titleOf } from "../glossary.js";
import { panel } from "./panel.js";

const PIXELS_A_ROW = { joined: 6, apart: 9 };
// A line through shuffled rows would be a scribble. Two thresholds keep the chart from flickering.
const [JOIN_BELOW, PART_ABOVE] = [0.6, 0.8];
const LEAST_ROWS_JOINED = 20;
// Rows go on a date axis if their usual gap is this share of their mean gap. A batch would clump.
const STEADY_SHARE = 0.5;
const LEAST_SECONDS = 60;

export function outcomesPanel() {
  const title = "Predictions";
  const chart = new Chart("Recent predictions");
  const caption = html(
    "p",
    { class: "footnote" },
    "What the model said before it saw each of the latest rows' values, beside what happened.",
  );
  const legend = new Legend({
    prediction: "Predicted",
    interval: term("interval", INTERVAL_NAME),
    actual: "Happened",
    missed: "Outside the interval",
    anomaly: term("anomaly"),
    beyond: "Off the chart",
  });
  const body = [chart.element, legend.element, caption];
  const { element, explain, showBody } = panel("outcomes", title, body);
  let [isJoined, all, kinds] = [false, [], new Map()];

  function update(outcomes, { spec }) {
    showBody(outcomes.length > 0);
    if (!outcomes.length) return explain("Predictions appear here once their labels have come.");
    explain("");
    all = drawable(outcomes, spec);
    isJoined =
      all.length >= LEAST_ROWS_JOINED && jumpiness(all) < (isJoined ? PART_ABOVE : JOIN_BELOW);
    draw();
  }

  function markAnomalies(anomalies) {
    kinds = new Map(anomalies.map(({ n, kind }) => [n, kind]));
    if (all.length) draw();
  }

  function draw() {
    chart.show((width) => {
      const rows = all
        .slice(-Math.ceil(width / PIXELS_A_ROW[isJoined ? "joined" : "apart"]))
        .map((row) => ({ ...row, anomaly: kinds.get(row.n) }));
      const domain = padded(usualExtent(rows.flatMap((row) => [row.y, ...valuesOf(row)])));
      const hasIntervals = rows.some(({ interval }) => interval);
      const hasBeyond = rows.some((row) => kindOf(row, domain) === "beyond");
      const anomaly = rows.some((row) => row.anomaly);
      legend.show({ interval: hasIntervals, missed: hasIntervals, anomaly, beyond: hasBeyond });
      return plot(rows, domain, isJoined);
    });
  }

  return { element, update, markAnomalies };
}

/** The usual gap between neighbouring labels over that between any two: about 1 if shuffled. */
function jumpiness(rows) {
  const medianGap = (partnerOf) => {
    const gaps = rows.map(({ y }, index) => Math.abs(y - rows[partnerOf(index) % rows.length].y));
    return gaps.sort((a, b) => a - b)[Math.floor(gaps.length / 2)];
  };
  return medianGap((index) => index + 1) / medianGap((index) => 2 * index + 1);
}

function kindOf({ y, interval }, domain) {
  if (isOutside(y, domain)) return "beyond";
  return interval && isOutside(y, interval) ? "missed" : "actual";
}

function cameSteadily(rows) {
  const gaps = rows.slice(1).map(({ time }, index) => time - rows[index].time);
  const span = rows.at(-1).time - rows[0].time;
  const usual = gaps.sort((a, b) => a - b)[Math.floor(gaps.length / 2)];
  return span >= LEAST_SECONDS && gaps[0] >= 0 && usual >= (STEADY_SHARE * span) / gaps.length;
}

function plot(outcomes, domain, isJoined) {
  const [step, dates] = [resolution(domain), cameSteadily(outcomes)];
  const rows = outcomes.map((row) => ({ ...row, at: dates ? localPlace(row.time) : row.n }));
  const [first, last] = [rows[0].at, rows.at(-1).at];
  return {
    x: dates
      ? { domain: [first, last], dates, title: "time learned" }
      : { domain: [first - 1, last + 1], whole: true, title: "row" },
    y: { domain },
    points: rows.map(({ at, y }) => [at, y]),
    marks(scales) {
      const pixels = (some) => some.map(({ at, y }) => [scales.x(at), scales.y(y)]);
      const labels = (kind) => pixels(rows.filter((row) => kindOf(row, domain) === kind));
      return [
        ...forecastMarks(rows, scales, isJoined),
        dots("actual", labels("actual")),
        dots("missed", labels("missed")),
        arrows("beyond", labels("beyond"), scales.box),
        ...rings("anomaly", pixels(rows.filter((row) => row.anomaly))),
      ];
    },
    describe(index) {
      const row = rows[index];
      const happened = ["Happened", asSent(row.y, step)];
      const facts = [happened, ...forecastFacts(row, step), ["Learned", moment(row.time)]];
      if (row.anomaly) facts.push([titleOf("anomaly"), titleOf(row.anomaly)]);
      return { title: `Row ${count(row.n)}`, facts };
    },
  };
}
