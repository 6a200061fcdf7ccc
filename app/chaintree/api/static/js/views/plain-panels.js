// The panels of a model without `time`. No report is fetched unless the model has changed.

import { html, isOnScreen } from "../dom.js";
import { anomaliesPanel } from "../panels/anomalies.js";
import { curvePanel } from "../panels/curve.js";
import { expertsPanel } from "../panels/experts.js";
import { featuresPanel, isUsed, rankedFeatures } from "../panels/features.js";
import { figuresPanel } from "../panels/figures.js";
import { outcomesPanel } from "../panels/outcomes.js";
import { regretPanel } from "../panels/regret.js";
import { trialPanel } from "../panels/trial.js";
import { readReport } from "../service.js";
import { anomalyReport } from "./anomaly-report.js";
import { COSTLY, Report } from "./report.js";

export function plainPanels({ name }, choices, refreshNow) {
  const metricsReport = new Report();
  const outcomesReport = new Report();
  // A curve costs the service hundreds of predictions.
  const curveReport = new Report(COSTLY);

  const outcomes = outcomesPanel();
  const figures = figuresPanel();
  const anomalies = anomaliesPanel();
  const regret = regretPanel();
  const curve = curvePanel(choices.get("feature"), () => {
    curveReport.forget();
    refreshNow();
  });
  const features = featuresPanel();
  const experts = expertsPanel();
  const trial = trialPanel(name);
  const inOrder = [outcomes, figures, anomalies, regret, curve, features, experts, trial];
  const refreshAnomalies = anomalyReport(name, (found, model) => {
    anomalies.update(found, model);
    outcomes.markAnomalies(found);
  });
  let metrics;

  async function showMetrics(model, signal) {
    metrics = await readReport(name, "metrics", signal);
    for (const panel of [regret, features, experts, trial]) panel.update(metrics, model);
  }

  async function showOutcomes(model, signal) {
    const { predictions } = await readReport(name, "predictions", signal);
    outcomes.update(predictions, model);
  }

  async function showCurve(model, signal) {
    const feature = curve.choose(rankedFeatures(metrics, model).filter(isUsed));
    curve.update(feature ? await readReport(name, "curve", signal, { feature }) : null, model);
  }

  async function refresh(model, signal) {
    const version = JSON.stringify(model);
    await metricsReport.refresh(version, true, () => showMetrics(model, signal));
    figures.update(metrics, model); // each time, as it says how long ago the last row came
    await Promise.all([
      outcomesReport.refresh(version, isOnScreen(outcomes.element), () =>
        showOutcomes(model, signal),
      ),
      refreshAnomalies(model, [outcomes.element, anomalies.element].some(isOnScreen), signal),
      curveReport.refresh(version, isOnScreen(curve.element), () => showCurve(model, signal)),
    ]);
  }

  const element = html("div", { class: "panels" }, ...inOrder.map((panel) => panel.element));
  return { element, refresh };
}
