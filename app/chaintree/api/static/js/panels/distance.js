// How a forecaster's errors and its intervals' coverage change with the distance ahead.

import { Chart, Legend } from "../charts/chart.js";
import { dots, line, rule } from "../charts/marks.js";
import { padded } from "../charts/scale.js";
import { comparison } from "../comparators.js";
import { count, isolated, number, percent } from "../format.js";
import { term, titleOf } from "../glossary.js";
import { COVERAGE } from "../service.js";
import { spanOf, unitFor } from "../steps.js";
import { panel } from "./panel.js";

const TOO_EARLY = "This appears once some forecasts have been followed by real values.";
const OFF_CENTRE = "A quantile aims off centre, so this measure flatters the naive rules.";
const MOST_DOTS = 32;
// A point that rests on fewer forecasts would be mostly noise, so it takes in the next distances.
const LEAST_FORECASTS = 100;
// The coverage chart goes down to this at least, so that chance does not look like a cliff.
const LOW_COVERAGE = 0.6;

const ERROR_CURVES = [
  { kind: "naive", field: "naive_rmse", title: titleOf("last_value") },
  { kind: "seasonal", field: "seasonal_naive_rmse", title: titleOf("seasonal_naive") },
  { kind: "prediction", field: "rmse", title: "This model" },
];
const COVERAGE_CURVE = { kind: "prediction", field: "coverage", title: "In the interval" };

export function errorByDistancePanel() {
  const title = "Error by distance";
  const chart = new Chart(title);
  const legend = new Legend({
    prediction: "This model",
    naive: term("last_value"),
    seasonal: term("seasonal_naive"),
  });
  const { element, explain, showBody } = panel("distance", title, [chart.element, legend.element]);

  function update({ by_steps: all, series }, { spec }) {
    const { step } = series;
    const rows = pooled(all);
    showBody(rows.length > 0);
    if (!rows.length) return explain(TOO_EARLY);
    const curves = ERROR_CURVES.filter(({ field }) => rows.some((row) => row[field] !== null));
    const largest = Math.max(...curves.flatMap(({ field }) => rows.map((row) => row[field])));
    const unit = spec.target ? `, in ${isolated(spec.target)}` : "";
    const remark = spec.quantile && spec.quantile !== 0.5 ? OFF_CENTRE : againstNaive(rows, curves);
    explain(`The typical miss (RMSE)${unit}${pooling(series)}. ${remark}`.trim());
    const kinds = curves.map(({ kind }) => kind);
    legend.show({ naive: kinds.includes("naive"), seasonal: kinds.includes("seasonal") });
    const y = { domain: [0, padded([0, largest || 1])[1]] };
    chart.show(() => plot(rows, step, curves, y, number));
  }

  return { element, update };
}

export function coverageByDistancePanel() {
  const title = "Coverage by distance";
  const chart = new Chart(title);
  const legend = new Legend({ prediction: term("coverage"), aim: "The aim" });
  const { element, explain, showBody } = panel("distance", title, [chart.element, legend.element]);

  function update({ by_steps: all, series }) {
    const { step } = series;
    const rows = pooled(all).filter(({ coverage }) => coverage !== null);
    showBody(rows.length > 0);
    if (!rows.length) return explain(TOO_EARLY);
    const worst = rows.reduce((low, row) => (row.coverage < low.coverage ? row : low));
    explain(
      `The share of real values that the ${percent(COVERAGE)} interval held${pooling(series)}. ` +
        `It is lowest ${ahead(worst, step)}, at ${percent(worst.coverage)}.`,
    );
    const least = Math.max(Math.min(LOW_COVERAGE, worst.coverage - 0.05), 0);
    const y = { domain: [least, 1], label: ({ value }) => percent(value) };
    chart.show(() => plot(rows, step, [COVERAGE_CURVE], y, percent, COVERAGE));
  }

  return { element, update };
}

const pooling = (series) =>
  series.count > 1 ? `, pooled over all ${count(series.count)} series` : "";

/** Runs of distances, each with enough forecasts, as one row that stands at the run's middle. */
function pooled(bySteps) {
  const runs = [];
  for (const row of bySteps) {
    // The next step matters most, and stands alone.
    if (runs.length < 2 || forecastsIn(runs.at(-1)) >= LEAST_FORECASTS) runs.push([]);
    runs.at(-1).push(row);
  }
  if (runs.length > 2 && forecastsIn(runs.at(-1)) < LEAST_FORECASTS)
    runs.at(-2).push(...runs.pop());
  return runs.map((run) => ({
    first: run[0].steps,
    last: run.at(-1).steps,
    steps: (run[0].steps + run.at(-1).steps) / 2,
    n: forecastsIn(run),
    coverage: meanOf(run, "coverage", 1),
    ...Object.fromEntries(ERROR_CURVES.map(({ field }) => [field, meanOf(run, field, 2)])),
  }));
}

const forecastsIn = (rows) => rows.reduce((sum, { n }) => sum + n, 0);

/** The mean of a field over the rows' forecasts, or with `power` 2 its root mean square. */
function meanOf(rows, field, power) {
  const known = rows.filter((row) => row[field] !== null);
  if (!known.length) return null;
  const [size, total] = [Math.max(...known.map((row) => row[field])) || 1, forecastsIn(known)];
  const mean = known.reduce((sum, row) => sum + (row.n * (row[field] / size) ** power) / total, 0);
  return size * Math.min(mean, 1) ** (1 / power);
}

function ahead({ first, last }, step) {
  if (first === last) return `${spanOf(last, step)} ahead`;
  // "2 to 5 days" names its unit once.
  const span = `${spanOf(first, step)} to ${spanOf(last, step)}`;
  return `${span.replace(/^(\S+) (\w+?)s? to (\S+ \2s)$/, "$1 to $3")} ahead`;
}

function againstNaive(rows, curves) {
  // Each distance counts once, however many of its forecasts were judged.
  const even = rows.map((row) => ({ ...row, n: row.last - row.first + 1 }));
  const [ours, ...rules] = curves.toReversed().map(({ field }) => meanOf(even, field, 2));
  const ratio = ours / Math.min(...rules);
  if (!rules.length || !(ratio >= 0)) return "";
  return `Over all these distances, it is ${comparison(ratio)} that of the better naive rule.`;
}

function plot(rows, step, curves, y, written, aim) {
  const { name, size } = unitFor(rows.at(-1).last, step);
  return {
    x: { domain: [0, size * rows.at(-1).last], whole: true, title: `${name}s ahead` },
    y,
    points: rows.map((row) => [size * row.steps, row[curves.at(-1).field]]),
    marks: (scales) => [
      ...(aim ? [rule(scales.y(aim), scales.box)] : []),
      ...curves.flatMap(({ kind, field }) => {
        const points = rows
          .filter((row) => row[field] !== null)
          .map((row) => [scales.x(size * row.steps), scales.y(row[field])]);
        return [line(kind, points), dots(kind, points.length > MOST_DOTS ? [] : points)];
      }),
    ],
    describe: (index) => ({
      title: ahead(rows[index], step),
      facts: [
        ...curves.toReversed().map(({ title, field }) => [title, written(rows[index][field])]),
        ["Forecasts judged", count(rows[index].n)],
      ],
    }),
  };
}
