// Keeps a model's anomalies fresh. It reads them all each time, as `forget` may take some away.

import { MOST_ANOMALIES } from "../panels/anomalies.js";
import { readReport } from "../service.js";
import { COSTLY, Report } from "./report.js";

/** Gives `refresh(model, isVisible, signal)`, which passes any news to `show(anomalies, model)`. */
export function anomalyReport(name, show) {
  const report = new Report(COSTLY);
  let wasAnomalous = false;

  return (model, isVisible, signal) => {
    // That status sends the reader to the list, which must not lag behind it.
    const isAnomalous = model.status.state === "anomalous";
    if (isAnomalous && !wasAnomalous) report.forget();
    wasAnomalous = isAnomalous;
    return report.refresh(JSON.stringify(model), isVisible, async () => {
      const { anomalies } = await readReport(name, "anomalies", signal, { limit: MOST_ANOMALIES });
      show(anomalies, model);
    });
  };
}
