// The panels of a model with `time`. No report is fetched unless the model has changed.

import { html, isOnScreen } from "../dom.js";
import { sentence } from "../format.js";
import { anomaliesPanel } from "../panels/anomalies.js";
import { coverageByDistancePanel, errorByDistancePanel } from "../panels/distance.js";
import { effectsPanel, hasEffects } from "../panels/effects.js";
import { expertsPanel } from "../panels/experts.js";
import { featuresPanel } from "../panels/features.js";
import { figuresPanel } from "../panels/figures.js";
import { forecastPanel } from "../panels/forecast.js";
import { regretPanel } from "../panels/regret.js";
import { seriesPanel } from "../panels/series.js";
import { totalsPanel } from "../panels/totals.js";
import { trialPanel } from "../panels/trial.js";
import { keepInAddress, objectIn } from "../route.js";
import { COVERAGE, forecast, readReport, unlessRefused } from "../service.js";
import { anomalyReport } from "./anomaly-report.js";
import { COSTLY, DEAR, Report } from "./report.js";

export function forecasterPanels({ name, spec }, choices, refreshNow) {
  const [metricsReport, forecastReport] = [new Report(), new Report()];
  // A page of the worst series has the service look at them all.
  const seriesReport = new Report(COSTLY);
  const [totalsReport, effectsReport] = [new Report(DEAR), new Report(DEAR)];
  function fetchAgain(...reports) {
    for (const report of reports) report.forget();
    refreshNow();
  }

  const chart = forecastPanel(choices.get("steps"), () =>
    fetchAgain(forecastReport, totalsReport, effectsReport),
  );
  const table = seriesPanel(name, choices, () => fetchAgain(seriesReport), choose);
  const [figures, anomalies, trial] = [figuresPanel(), anomaliesPanel(choose), trialPanel(name)];
  const effects = effectsPanel(name, choices, () => fetchAgain(effectsReport));
  const totals = totalsPanel(name, spec.series, choices, () => fetchAgain(totalsReport));
  const fromMetrics = [
    errorByDistancePanel(),
    coverageByDistancePanel(),
    regretPanel(),
    featuresPanel(),
    expertsPanel(),
    trial,
  ];
  const refreshAnomalies = anomalyReport(name, (found, model) => {
    anomalies.update(found, model, metrics.series.step);
    chart.markAnomalies(found);
  });
  const hasSeries = spec.series.length > 0;
  let [metrics, chosen, drawn] = [null, hasSeries ? objectIn(choices.get("series")) : {}, null];
  [table.element.hidden, totals.element.hidden] = [!hasSeries, !hasSeries];

  function keep(key) {
    chosen = key;
    keepInAddress("series", JSON.stringify(key));
    forecastReport.forget();
    effectsReport.forget();
  }

  function choose(key) {
    keep(key);
    table.mark(key);
    chart.element.scrollIntoView({ block: "nearest" });
    refreshNow();
  }

  async function showMetrics(model, signal) {
    metrics = await readReport(name, "metrics", signal);
    for (const panel of fromMetrics) panel.update(metrics, model);
  }

  async function showSeries(model, signal) {
    const [first] = await table.load(model, metrics.series.step, signal);
    // The first choice is kept, or the chart would jump as the order changes.
    if (!chosen && first) keep(first.key);
    table.mark(chosen);
  }

  async function showForecast(model, signal) {
    const extent = chart.extentFor(metrics.series.step);
    if (!metrics.series.count) return chart.showNone("A forecast appears with the first rows.");
    if (!chosen) return chart.showNone("Choose a series.");
    const body = { model: name, series: [chosen], coverage: COVERAGE, ...extent };
    const answer = await unlessRefused(forecast(body, signal), ({ message }) =>
      chart.showNone(sentence(message)),
    );
    if (Boolean(answer) !== Boolean(drawn)) effectsReport.forget();
    drawn = answer?.forecasts[0];
    if (!drawn) return;
    chart.update(answer, model);
    trial.follow(drawn);
  }

  async function refresh(model, signal) {
    const version = JSON.stringify(model);
    const isShown = (...panels) => panels.some(({ element }) => isOnScreen(element));
    await metricsReport.refresh(version, true, () => showMetrics(model, signal));
    figures.update(metrics, model); // each time, as it says how long ago the last row came
    effects.element.hidden = !hasEffects(model);
    if (hasSeries) {
      await seriesReport.refresh(version, !chosen || isShown(table), () =>
        showSeries(model, signal),
      );
    }
    await forecastReport.refresh(version, isShown(chart, effects, trial), () =>
      showForecast(model, signal),
    );
    await refreshAnomalies(model, isShown(chart, anomalies), signal);
    // These two are not fetched even once until somebody looks.
    const [seesEffects, seesTotals] = [isShown(effects), isShown(totals)];
    if (seesEffects) {
      await effectsReport.refresh(version, true, () => effects.load(model, drawn, signal));
    }
    if (seesTotals) {
      const { count, step } = metrics.series;
      await totalsReport.refresh(version, true, () =>
        totals.load(model, count, chart.extentFor(step), signal),
      );
    }
  }

  const outlook = html("div", { class: "outlook" }, chart.element, table.element);
  const rest = [figures, anomalies, effects, totals, ...fromMetrics].map((panel) => panel.element);
  return { element: html("div", { class: "panels" }, outlook, ...rest), refresh };
}
