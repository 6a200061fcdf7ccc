// The weights of the experts that a model mixes.

import { panel } from "./panel.js";
import { shareList } from "./shares.js";

const NOTES = {
  line: "a linear fit",
  averaged_grove: "the mean of many trees",
  residual_grove: "trees on what the line misses",
  boosted_grove: "trees that correct each other",
  young_grove: "trees replanted after drift",
  refitted_grove: "trees regrown in turn on the latest rows",
  neighbours: "the most similar earlier rows",
  network: "a small neural network",
  recent_errors: "a correction from the latest errors",
  recent_errors_network: "a neural network that also sees the latest errors",
  last_value: "the previous label",
  last_value_corrected: "the previous label, with a correction",
  adaptive: "chaining trees on cells of every size",
};

const FORECASTER_NOTES = {
  prior: "a network that was trained beforehand, on simulated series",
  line: "a linear correction from the latest values, shared by all series",
  own_line: "that correction, adjusted for each series",
  last_value: "the series' previous value",
  seasonal_drift: "the last season, moved to today's level",
  long_lag: "the long season, such as last year, moved to today's level",
  covariates: "trees on the calendar and the other features",
  residual_grove: "trees on what the corrections leave",
  auto: "the learner for plain tables, one step ahead",
};

export function expertsPanel() {
  const list = shareList(Number.POSITIVE_INFINITY);
  const { element, explain } = panel("experts", "Experts' weights", [list.element]);

  function update({ experts }, { spec }) {
    const weights = Object.entries(experts).map(([name, share]) => ({
      name,
      share,
      note: (spec.time ? FORECASTER_NOTES : NOTES)[name] ?? "",
    }));
    explain(
      weights.length > 1
        ? "Experts are the methods that the model mixes. Weight moves to those that have been right."
        : `The ${spec.learner} learner works alone. Only auto mixes several.`,
    );
    list.update(weights);
  }

  return { element, update };
}
