// One series' forecast: its next value, its chart, and any reason to doubt it.

import { writtenTime } from "../charts/dates.js";
import { historyFor, timeline } from "../charts/timeline.js";
import { html, keyedList, setText, whenChanged } from "../dom.js";
import { isolated } from "../format.js";
import { keepInAddress } from "../route.js";
import { horizonsFor, spanOf } from "../steps.js";
import { doubtList } from "./doubts.js";
import { expectation } from "./expectation.js";
import { covariatesOf } from "./features.js";
import { panel } from "./panel.js";
import { isSameKey, seriesName } from "./series-name.js";

const NAMED_COVARIATES = 3;

export function forecastPanel(firstSteps, onChoice) {
  const chart = timeline("History and forecast");
  const [next, doubts] = [expectation(), doubtList()];
  const name = html("h3", { class: "chosen" });
  const showName = whenChanged(name, (key, features) => seriesName(key, features, true));
  const footnote = html("p", { class: "footnote" });
  const select = html("select", { "aria-label": "How far ahead to forecast" });
  const showOptions = keyedList(select, ({ name, steps }) => ({
    element: html("option", { value: steps }, name),
  }));
  const choice = html("label", { class: "choice" }, "for", select);
  const body = [name, next.element, doubts.element, chart.element, footnote];
  const { element, explain, showBody } = panel("forecast", "Forecast", body, choice);
  let [chosenSteps, drawn, anomalies] = [Number(firstSteps), null, []];

  select.addEventListener("change", () => {
    chosenSteps = Number(select.value);
    keepInAddress("steps", select.value);
    onChoice();
  });

  /** Offers the horizons that suit the step, and returns how much to ask for. */
  function extentFor(step) {
    const offered = horizonsFor(step);
    const steps = offered.includes(chosenSteps) ? chosenSteps : offered[1];
    showOptions(offered.map((steps) => ({ name: spanOf(steps, step), steps })));
    if (Number(select.value) !== steps) select.value = steps;
    return { steps, history: historyFor(steps) };
  }

  function draw() {
    const { series, step, spec } = drawn;
    const own = anomalies.filter(({ key }) => isSameKey(key, series.key));
    chart.show(series, step, spec, own);
  }

  function update({ forecasts: [series], step, notices = [] }, model) {
    const { spec } = model;
    const first = { prediction: series.predictions[0], interval: series.intervals?.[0] };
    showBody(true);
    explain("");
    showName(series.key, spec.series);
    name.hidden = !spec.series.length;
    next.update(first, `expected for ${writtenTime(series.times[0], step)}`, spec);
    // This chart never gives future covariates, and its footnote says so.
    doubts.update(notices.filter(({ kind }) => kind !== "missing_feature"));
    setText(footnote, noteOnCovariates(model));
    drawn = { series, step, spec };
    draw();
  }

  function markAnomalies(all) {
    anomalies = all;
    if (drawn) draw();
  }

  function showNone(reason) {
    showBody(false);
    explain(reason);
  }

  return { element, extentFor, update, markAnomalies, showNone };
}

function noteOnCovariates(model) {
  const names = covariatesOf(model).map(({ name }) => isolated(name));
  if (!names.length) return "";
  const listed = names.length > NAMED_COVARIATES ? "the other features" : names.join(", ");
  return (
    `Future values of ${listed} are taken as unknown here, which widens the interval. ` +
    "Try some under Effects."
  );
}
