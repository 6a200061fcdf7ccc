// A form to try a prediction. It sends no id, so it changes nothing and a read token is enough.

import { writtenTime } from "../charts/dates.js";
import { INTERVAL_NAME } from "../charts/forecast.js";
import { resolution } from "../charts/scale.js";
import { curlBlock } from "../curl.js";
import { html, setText } from "../dom.js";
import { counted, number, range, resolved } from "../format.js";
import { COVERAGE, predict, ServiceError } from "../service.js";
import { doubtList } from "./doubts.js";
import { covariatesOf, isUsed, rankedFeatures } from "./features.js";
import { isIsoTime } from "./field.js";
import { fieldSet } from "./fields.js";
import { panel } from "./panel.js";
import { isSameKey, seriesName } from "./series-name.js";

const OUTDATED =
  "The model has learned more since, so the same request may now get another answer.";

export function trialPanel(name) {
  const [fields, doubts, command] = [fieldSet(), doubtList(), curlBlock()];
  const [answer, age] = [html("output", { class: "answer" }), html("p", { class: "footnote" })];
  const asCurl = html(
    "details",
    { hidden: "" },
    html("summary", {}, "The same with curl"),
    command.element,
  );
  const actions = html(
    "div",
    { class: "actions" },
    html("button", { class: "primary" }, "Predict"),
    answer,
  );
  const form = html("form", {}, fields.element, actions, doubts.element, age, asCurl);
  const { element, explain } = panel("trial", "Try a prediction", [form]);
  let [spec, step, firstRow, followed] = [null, null, null, null];
  let [asking, answeredAt, isInUse] = [null, null, false];

  /** An answer stands only beside the values that it is for. */
  function withdrawAnswer() {
    asking?.abort();
    answeredAt = null;
    answer.replaceChildren();
    doubts.update([]);
    setText(age, "");
    asCurl.hidden = true;
  }

  const refuse = (why) => answer.replaceChildren(html("span", { class: "fault verbatim" }, why));

  async function ask(signal) {
    const body = { model: name, x: fields.values(), coverage: COVERAGE };
    const { notices = [], ...said } = await predict(body, signal);
    // The service would answer as for a series that opens today, which a slip is not.
    const stranger = notices.find(({ kind }) => kind === "new_series");
    if (stranger) return refuse(stranger.message);
    answer.replaceChildren(...inWords(said, occasionOf(body.x, spec, step)));
    doubts.update(notices);
    command.update("predict", body);
    [asCurl.hidden, answeredAt] = [false, said.n];
  }

  form.addEventListener("focusin", () => (isInUse = true));
  form.addEventListener("input", withdrawAnswer);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    withdrawAnswer();
    [asking, isInUse] = [new AbortController(), true];
    const { signal } = asking;
    try {
      await ask(signal);
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof ServiceError)) throw error;
      refuse(error.message);
    }
  });

  function update(metrics, model) {
    [spec, step] = [model.spec, metrics.series?.step];
    const start = spec.time ? "It starts at the next step of the series that is drawn. " : "";
    explain(`${start}Leave a field empty for “unknown”. The model learns nothing from this.`);
    fields.describe(
      spec.time ? forecasterFields(model) : rankedFeatures(metrics, model).filter(isUsed),
    );
    // A plain model's form starts from a row that it has learned. Later rows leave it alone.
    if (!spec.time && !firstRow && model.n) {
      firstRow = new Map(Object.entries(model.latest_row));
      fields.suggest(firstRow);
    }
    if (answeredAt !== null && metrics.n > answeredAt) setText(age, OUTDATED);
  }

  /** Takes up the series that is drawn. Its time moves on with new rows until the form is used. */
  function follow({ key, times }) {
    const isOther = !followed || !isSameKey(key, followed);
    if (!isOther && isInUse) return;
    // The first forecast may come after the user has begun to type.
    fields.suggest(new Map([...Object.entries(key), [spec.time, times[0]]]), followed !== null);
    if (isOther) withdrawAnswer();
    [followed, isInUse] = [key, form.contains(document.activeElement)];
  }

  return { element, update, follow };
}

/** The series' features, which are names even where they look like numbers; the time; the rest. */
function forecasterFields(model) {
  const reports = new Map(Object.entries(model.features));
  return [
    ...model.spec.series.map((name) => ({
      name,
      type: "series",
      levels: reports.get(name)?.levels ?? [],
    })),
    { name: model.spec.time, type: "datetime", levels: [], isRequired: true },
    ...covariatesOf(model),
  ];
}

function occasionOf(x, { time, series }, step) {
  if (!time) return [];
  const when = isIsoTime(x[time]) ? writtenTime(x[time], step) : String(x[time]);
  return [" for ", ...seriesName(x, series), series.length ? ", " : "", `${when}.`];
}

function inWords({ prediction, interval, n }, occasion) {
  const step = interval && resolution(interval);
  const value = interval ? resolved(prediction, step) : number(prediction, 6);
  const spread = interval ? `${INTERVAL_NAME} ${range(interval, step)}` : "No interval yet";
  return [html("strong", {}, value), ...occasion, ` ${spread}, after ${counted(n, "row")}`];
}
