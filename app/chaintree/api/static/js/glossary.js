// Every term that the pages use, with its meaning. A term is a button that shows the meaning.

import { clamp } from "./charts/scale.js";
import { html } from "./dom.js";

const TERMS = {
  status: [
    "Status",
    "How a model is doing, judged from its latest rows. The list puts the most urgent first.",
  ],
  damaged: ["Damaged", "What is stored of the model cannot be read, so it answers no request."],
  unsaved: [
    "Unsaved",
    "The model's checkpoint cannot be written. It still learns and answers, and no row is lost, " +
      "but its journal grows, and a restart takes longer.",
  ],
  anomalous: [
    "Anomalous",
    "The latest value is an anomaly: the model's only one, or those of a good share of its series.",
  ],
  silent: ["Silent", "No row has come for far longer than the stream usually pauses."],
  worse_than_naive: [
    "Worse than a naive rule",
    "A naive rule has lately predicted better than the model, by more than chance explains.",
  ],
  intervals_miss: [
    "Intervals miss",
    "Far fewer than nine in ten of the latest values fell within their 90% interval.",
  ],
  learning: [
    "Learning",
    "The model cannot be judged yet: it has seen too little, is catching up, or needs another spec.",
  ],
  good: [
    "Good",
    "Rows keep coming, no naive rule clearly beats the model, and its intervals hold.",
  ],
  anomaly: [
    "Anomaly",
    "A value far beyond what the forecast made before it allowed for, or a series that has stuck " +
      "or stopped. One value in ten is outside its 90% interval, and that alone is no anomaly.",
  ],
  spike: ["Spike", "An anomaly: a value far above its forecast."],
  drop: ["Drop", "An anomaly: a value far below its forecast."],
  shift: ["Shift", "An anomaly: the values have moved to another level, and stayed there."],
  stuck: ["Stuck", "An anomaly: a series that used to vary repeats one value."],
  silent_series: [
    "Stopped",
    "An anomaly, of the kind “silent”: one series' rows have stopped while others go on.",
  ],
  total: [
    "Total",
    "The sum of several series. Its interval is not the sum of theirs: errors partly cancel, " +
      "and partly move together.",
  ],
  baseline: ["Baseline", "The forecast with every feature at its usual value, and no holiday."],
  effect: [
    "Effect",
    "What one feature's value, or a holiday, adds to the baseline. " +
      "The baseline and all the effects add up to the forecast.",
  ],
  naive: [
    "Naive rule",
    "A prediction that needs no model, such as the last value or the same time last season. " +
      "The figure is the model's recent error over the better rule's: below 1×, the model wins.",
  ],
  rmse: [
    "RMSE",
    "Root mean squared error: the size of a typical miss, in the target's units. " +
      "Large misses count for more.",
  ],
  mae: ["MAE", "Mean absolute error: the size of the average miss, in the target's units."],
  pinball: [
    "Pinball loss",
    "The average miss of a quantile, in the target's units. For the 0.9 quantile, " +
      "a prediction that is too low costs nine times as much as one that is too high.",
  ],
  log_loss: [
    "Log loss",
    "How surprised the model was by what happened. 0 is perfect, and always saying 50% gives 0.69.",
  ],
  error: [
    "Recent error",
    "The size of a typical miss over the last 200 rows, in the target's units. " +
      "Each row is predicted before it is learned.",
  ],
  trend: ["Error trend", "The error in successive stretches of the model's life, from 0 upwards."],
  interval: ["90% interval", "The range that should hold the real value nine times in ten."],
  coverage: [
    "Coverage",
    "The share of real values that fell within their 90% interval. " +
      "Well below 90%, the intervals are too narrow; well above, wider than they need be.",
  ],
  target: ["Target", "The number that a model predicts: y. A row's real y is its label."],
  series: [
    "Series",
    "One thing's values over time, such as one shop's sales. A forecaster learns from all of its " +
      "series, and forecasts each.",
  ],
  step: ["Step", "The time from one value of a series to the next. Distance is counted in steps."],
  waiting: ["Labels waiting", "Predictions made with an id, whose real value has yet to be sent."],
  nodes: ["Nodes", "The parts of the model's trees: a measure of its size in memory."],
  regret: [
    "Regret",
    "How much more a model has lost than a rival on the same rows. It is shown as the model's " +
      "error over the rival's, so below 1× the model is ahead.",
  ],
  last_value: ["Last value", "A naive rule: the next value will be the latest one, of its series."],
  seasonal_naive: [
    "Last season",
    "A naive rule: the value will be what it was one cycle before, such as last Monday's.",
  ],
  constant: ["Best constant", "The one number that would have done best, chosen in hindsight."],
  linear: [
    "Best linear function",
    "The straight-line fit to the numeric features that would have done best, chosen in hindsight.",
  ],
  best_pruning: [
    "Best pruning",
    "The best way to cut the inputs into cells that are each predicted apart, chosen in hindsight.",
  ],
  best_expert: [
    "Best expert",
    "Of the methods that the model mixes, the one that would have done best alone.",
  ],
  reference: [
    "Reference",
    "Predictions that you send beside the labels, such as those of the system in use today. " +
      "The demo sends the true function, which nothing can beat.",
  ],
};

const MARGIN = 8;

const note = html("div", { class: "meaning", popover: "auto", role: "status" });

export const titleOf = (name) => TERMS[name][0];

export function term(name, label = titleOf(name)) {
  const [title, meaning] = TERMS[name];
  // The title serves the pointer, and screen readers as a description.
  const button = html("button", { type: "button", class: "term", title: meaning }, label);
  button.popoverTargetElement = note;
  button.popoverTargetAction = "show";
  button.addEventListener("click", () => {
    note.replaceChildren(html("strong", {}, title), html("p", {}, meaning));
    note.showPopover();
    placeUnder(button);
  });
  button.addEventListener("blur", () => note.hidePopover());
  return button;
}

function placeUnder(button) {
  const { left, top, bottom } = button.getBoundingClientRect();
  const { clientWidth, clientHeight } = document.documentElement;
  const fits = bottom + note.offsetHeight + MARGIN < clientHeight;
  note.style.left = `${clamp(left, MARGIN, clientWidth - note.offsetWidth - MARGIN)}px`;
  note.style.top = `${scrollY + (fits ? bottom + MARGIN : top - note.offsetHeight - MARGIN)}px`;
}

/** Lists all the terms in `element`. */
export function offerGlossary(element) {
  const entries = Object.values(TERMS)
    .toSorted(([a], [b]) => a.localeCompare(b))
    .map(([title, meaning]) => html("div", {}, html("dt", {}, title), html("dd", {}, meaning)));
  element.append(html("dl", {}, ...entries));
  document.body.append(note);
}
