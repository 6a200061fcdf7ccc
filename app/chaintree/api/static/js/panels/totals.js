// What all the series add up to, together or by one part of their key.

import { timeline } from "../charts/timeline.js";
import { html, setText, whenChanged } from "../dom.js";
import { count, counted, sentence } from "../format.js";
import { term } from "../glossary.js";
import { pager } from "../pager.js";
import { keepInAddress } from "../route.js";
import { COVERAGE, forecastAtLeisure, unlessRefused } from "../service.js";
import { nameOf } from "../steps.js";
import { doubtList } from "./doubts.js";
import { expectation } from "./expectation.js";
import { levelList } from "./levels.js";
import { panel } from "./panel.js";
import { seriesName } from "./series-name.js";

const PAGE_SIZE = 6;
// A total forecasts all its series. Of more than this, it is made only when it is asked for.
const MOST_UNASKED = 2000;

/** Calls `onChoice` when other totals are wanted. */
export function totalsPanel(name, features, choices, onChoice) {
  // With one feature in the key, its totals are the series themselves.
  const parts = features.length > 1 ? features : [];
  const select = html(
    "select",
    { "aria-label": "What to total by" },
    html("option", { value: "" }, "all series"),
    ...parts.map((part) => html("option", { value: part }, `each ${part}`)),
  );
  const choice = html("label", { class: "choice" }, "of", select);
  const [chart, sum, doubts] = [
    timeline("History and forecast of a total"),
    expectation(),
    doubtList(),
  ];
  const title = html("h3", { class: "chosen" });
  const showTitle = whenChanged(title, (key, by) => seriesName(key, by, true));
  const list = levelList("Each total over the whole forecast", (value) => choose(value));
  const pages = pager(PAGE_SIZE, choices, "totals_after", () => choose(null));
  const ask = html("button", { type: "button", hidden: "" });
  const basis = html("span");
  const drawn = html("div", { class: "drawn" }, title, sum.element, doubts.element, chart.element);
  const listed = html("div", { class: "listed" }, list.element, pages.element);
  const body = [
    html("div", { class: "sides" }, drawn, listed),
    html("p", { class: "footnote" }, "A ", term("total", "total"), basis),
  ];
  const controls = html("div", { class: "choice" }, ask, choice);
  const { element, explain, showBody } = panel("totals", "Totals", body, controls);
  let [chosen, isAsked] = [choices.get("total"), false];

  select.value = parts.includes(choices.get("by")) ? choices.get("by") : "";
  choice.hidden = !parts.length;
  showBody(false);
  select.addEventListener("change", () => {
    keepInAddress("by", select.value);
    pages.reset();
    choose(null);
  });
  ask.addEventListener("click", () => choose(chosen));

  function choose(value) {
    [chosen, isAsked] = [value, true];
    onChoice();
  }

  /** `extent` is the steps and the history to ask for. */
  async function load(model, series, extent, signal) {
    const isLarge = series > MOST_UNASKED;
    ask.hidden = !isLarge;
    setText(ask, `Add up ${count(series)} series`);
    if (!series) return explain("Totals appear with the first rows.");
    if (isLarge && !isAsked) return;
    if (!basis.textContent) explain("Adding up…");
    await unlessRefused(show(model, extent, signal), ({ message }) => {
      showBody(false);
      explain(sentence(message));
    });
    isAsked = false;
  }

  async function show(model, { steps, history }, signal) {
    const by = select.value ? [select.value] : [];
    const request = (more) =>
      forecastAtLeisure({ model: name, steps, by, coverage: COVERAGE, ...more }, signal);
    const page = await pages.load("forecasts", (paging) =>
      request({ cumulative: true, ...paging }),
    );
    const sums = page.forecasts.map(({ key, predictions, intervals }) => ({
      key,
      x: by.length ? key[by[0]] : "",
      prediction: predictions.at(-1),
      interval: intervals.at(-1),
    }));
    const total = sums.find(({ x }) => x === chosen) ?? sums[0];
    const answer = await request({ history, ...(by.length ? { series: [total.key] } : {}) });

    // A sum of chances is an expected count.
    const { loss, target } = model.spec;
    const spec = loss === "logistic" ? { target } : model.spec;
    chosen = total.x;
    keepInAddress("total", chosen);
    explain("");
    showBody(true);
    [title.hidden, listed.hidden] = [!by.length, !by.length];
    showTitle(total.key, by);
    sum.update(total, `expected over the next ${nameOf(answer.step, steps)}`, spec);
    doubts.update((answer.notices ?? []).filter(({ kind }) => kind !== "missing_feature"));
    chart.show(answer.forecasts[0], answer.step, spec);
    list.update(sums, chosen);
    setText(basis, ` has an interval of its own. As of ${counted(answer.n, "row")}.`);
  }

  return { element, load };
}
