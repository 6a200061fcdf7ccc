// A model's latest anomalies, the newest first.

import { writtenTime } from "../charts/dates.js";
import { INTERVAL_NAME } from "../charts/forecast.js";
import { resolution } from "../charts/scale.js";
import { html, keyedList, setText } from "../dom.js";
import { asSent, count, range, resolved } from "../format.js";
import { term } from "../glossary.js";
import { panel } from "./panel.js";
import { seriesName } from "./series-name.js";

// The service keeps so many.
export const MOST_ANOMALIES = 1000;
const [FIRST_SHOWN, MORE_SHOWN] = [5, 50];
const NONE = "None so far. A value that its forecast did not allow for would be listed here.";

/** Calls `onChoice(key)` when an anomaly's series is chosen. */
export function anomaliesPanel(onChoice) {
  const list = html("ol", { class: "events" });
  const showRows = keyedList(list, (anomaly) => anomalyRow(anomaly, onChoice));
  const more = html("button", { type: "button", class: "quiet more" }, "Show older");
  const body = [list, html("div", {}, more)];
  const { element, explain, showBody } = panel("anomalies", "Anomalies", body);
  let [rows, shown] = [[], FIRST_SHOWN];

  function draw() {
    showRows(rows.slice(0, shown));
    more.hidden = rows.length <= shown;
  }

  more.addEventListener("click", () => {
    shown += MORE_SHOWN;
    draw();
  });

  /** `anomalies` are oldest first, as the service gives them. */
  function update(anomalies, { spec }, step) {
    rows = anomalies
      .map((anomaly) => ({ ...anomaly, name: JSON.stringify([anomaly, step]), spec, step }))
      .reverse();
    showBody(rows.length > 0);
    const many = `${rows.length < MOST_ANOMALIES ? "" : "The last "}${count(rows.length)}`;
    explain(rows.length ? `${many} found, the newest first.` : NONE);
    draw();
  }

  return { element, update };
}

function anomalyRow(anomaly, onChoice) {
  const { n, key, time, kind, spec, step } = anomaly;
  const where = html("span", { class: "where" });
  if (key && spec.series.length) {
    const name = html("span", {}, ...seriesName(key, spec.series));
    const button = html(
      "button",
      { type: "button", class: "pick", title: "Draw this series" },
      name,
    );
    button.addEventListener("click", () => onChoice(key));
    where.append(button);
  }
  where.append(html("span", {}, time ? writtenTime(time, step) : `Row ${count(n)}`));
  // The status of the same name is about a whole model.
  const meaning = kind === "silent" ? "silent_series" : kind;
  const badge = html("span", { class: "badge anomaly" }, term(meaning));
  return { element: html("li", {}, badge, where, whatHappened(anomaly)) };
}

function whatHappened({ y, prediction, low, high }) {
  const element = html("span", { class: "what" });
  if (y === null) {
    setText(element, "Its rows stopped, while others went on.");
    return element;
  }
  const hasInterval = low !== null && high !== null;
  const step = hasInterval ? 10 * resolution([low, high]) : 0;
  const spread = hasInterval ? ` (${INTERVAL_NAME} ${range([low, high], step)})` : "";
  const expected = ` happened, and ${resolved(prediction, step)} was expected${spread}`;
  element.append(html("strong", {}, asSent(y, step)), expected);
  return element;
}
