// The history of a series or a total, its forecast and the band around it, on a date axis.

import { html, svg } from "../dom.js";
import { asSent } from "../format.js";
import { term, titleOf } from "../glossary.js";
import { lengthOf } from "../steps.js";
import { Chart, Legend } from "./chart.js";
import { instantOf, placesOf, writtenTime } from "./dates.js";
import { drawable, forecastFacts, forecastMarks, INTERVAL_NAME, valuesOf } from "./forecast.js";
import { arrows, brokenLine, dots, rings } from "./marks.js";
import { extent, isOutside, padded, resolution, usualExtent } from "./scale.js";

// The history shown, in horizons: on a wide chart, and on one that is under NARROW pixels.
const [HORIZONS_BACK, NARROW_HORIZONS_BACK, NARROW] = [3, 1.5, 480];
const [LEAST_HISTORY, MOST_HISTORY] = [24, 336];
// The line goes on over a weekend, but breaks at a gap of more steps than this.
const LONGEST_JOIN = 3.5;
// A history keeps its values in single precision.
const ROUNDING = 1e-6;

/** How many past values go with a forecast of so many steps. */
export const historyFor = (steps, horizons = HORIZONS_BACK) =>
  Math.min(Math.max(Math.round(horizons * steps), LEAST_HISTORY), MOST_HISTORY);

export function timeline(label) {
  const chart = new Chart(label);
  const legend = new Legend({
    actual: "Happened",
    prediction: "Forecast",
    interval: term("interval", INTERVAL_NAME),
    anomaly: term("anomaly"),
    beyond: "Off the chart",
  });

  /** `anomalies` are those of this series. */
  function show(forecast, step, spec, anomalies = []) {
    const [past, future] = rowsOf(forecast, step, spec, anomalies);
    chart.show((width) => {
      const back = historyFor(future.length, width < NARROW ? NARROW_HORIZONS_BACK : HORIZONS_BACK);
      const shown = past.slice(-back);
      const domain = domainOf(shown, future);
      legend.show({
        interval: future.some(({ interval }) => interval),
        anomaly: shown.some(({ anomaly }) => anomaly),
        beyond: shown.some(({ y }) => isOutside(y, domain)),
      });
      return plot(shown, future, domain, step);
    });
  }

  return { element: html("div", { class: "timeline" }, chart.element, legend.element), show };
}

function rowsOf({ history, times, predictions, intervals }, step, spec, anomalies) {
  const places = placesOf([...history.times, ...times], step);
  const byTime = new Map(anomalies.map((anomaly) => [instantOf(anomaly.time), anomaly]));
  const past = history.times.map((time, i) => {
    const [y, found] = [history.values[i], byTime.get(instantOf(time))];
    // A value that has been corrected since is no anomaly.
    const stands = found?.y != null && Math.abs(found.y - y) <= ROUNDING * Math.abs(y);
    return { time, at: places[i], y, anomaly: stands ? found : null };
  });
  const future = times.map((time, i) => ({
    time,
    at: places[past.length + i],
    prediction: predictions[i],
    interval: intervals?.[i],
  }));
  return [past, drawable(future, spec)];
}

/** All of the forecast, and of the history all but a few far values. */
function domainOf(past, future) {
  const expected = future.flatMap(valuesOf);
  const usual = usualExtent([...past.map(({ y }) => y), ...expected]);
  return padded(extent([...usual, ...expected]));
}

function unbrokenRuns(past, step) {
  const longest = step ? LONGEST_JOIN * lengthOf(step) : Infinity;
  const runs = [];
  past.forEach((row, index) => {
    if (!index || row.at - past[index - 1].at > longest) runs.push([]);
    runs.at(-1).push(row);
  });
  return runs;
}

function pastFacts({ y, anomaly }, digits) {
  const happened = ["Happened", asSent(y, digits)];
  if (!anomaly) return [happened];
  const said = forecastFacts({ prediction: anomaly.prediction }, digits);
  return [happened, ...said, [titleOf("anomaly"), titleOf(anomaly.kind)]];
}

function plot(past, future, domain, step) {
  const rows = [...past, ...future];
  return {
    x: { domain: [rows[0].at, rows.at(-1).at], dates: true, step },
    y: { domain },
    points: rows.map(({ at, y, prediction }) => [at, y ?? prediction]),
    marks(scales) {
      const { x, y, box } = scales;
      const pixels = (run) => run.map((row) => [x(row.at), y(row.y)]);
      const latest = past.slice(-1);
      const origin = x((latest[0] ?? future[0]).at);
      // The forecast sets out from the latest value, which is certain.
      const start = latest.map((row) => ({
        at: row.at,
        prediction: row.y,
        interval: future[0].interval && [row.y, row.y],
      }));
      const size = { width: box.right - origin, height: box.bottom - box.top };
      return [
        svg("rect", { class: "future", x: origin, y: box.top, ...size }),
        ...forecastMarks([...start, ...future], scales, true),
        brokenLine("actual", unbrokenRuns(past, step).map(pixels)),
        dots("actual latest", pixels(latest)),
        arrows("beyond", pixels(past.filter((row) => isOutside(row.y, domain))), box),
        ...rings("anomaly", pixels(past.filter((row) => row.anomaly))),
      ];
    },
    describe(index) {
      const [row, digits] = [rows[index], resolution(domain)];
      return {
        title: writtenTime(row.time, step),
        facts: index < past.length ? pastFacts(row, digits) : forecastFacts(row, digits),
      };
    },
  };
}
