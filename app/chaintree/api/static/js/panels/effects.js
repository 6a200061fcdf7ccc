// What each covariate, and the holidays, add to one series' forecast, for values that the user supposes.

import { Chart } from "../charts/chart.js";
import { placesOf, writtenTime } from "../charts/dates.js";
import { blocks, rule } from "../charts/marks.js";
import { extent, padded, resolution } from "../charts/scale.js";
import { html, setText, verbatim, whenChanged } from "../dom.js";
import { resolved, sentence, shortened, signed } from "../format.js";
import { term } from "../glossary.js";
import { keepInAddress, objectIn } from "../route.js";
import { forecastAtLeisure, unlessRefused } from "../service.js";
import { DAY, lengthOf, spanOf } from "../steps.js";
import { doubtList } from "./doubts.js";
import { covariatesOf } from "./features.js";
import { fieldSet } from "./fields.js";
import { panel } from "./panel.js";
import { seriesName } from "./series-name.js";

// There is a colour for so many effects. Any smaller ones share one more.
const MOST_NAMED = 4;
const LONGEST_NAME = 24;
const BAR_SHARE = 0.75;
const NOTHING = "Nothing moves this forecast from its baseline.";

export const hasEffects = (model) =>
  Boolean(covariatesOf(model).length || model.spec.holidays?.length);

/** Calls `onChoice` when other values are supposed. */
export function effectsPanel(name, choices, onChoice) {
  const [chart, doubts, fields] = [new Chart("Effects at each step"), doubtList(), fieldSet()];
  const title = html("h3", { class: "chosen" });
  const showTitle = whenChanged(title, (key, features) => seriesName(key, features, true));
  const sums = html("ul", { class: "legend sums" });
  const showSums = whenChanged(sums, (parts) =>
    parts.map(([kind, label, sum]) =>
      html("li", { class: kind }, verbatim(label), " ", html("strong", {}, sum)),
    ),
  );
  const summary = html("p", { class: "summary" });
  const form = html(
    "form",
    { class: "listed" },
    html("h3", {}, "Suppose, at every step"),
    fields.element,
    html("div", { class: "actions" }, html("button", {}, "Show effects")),
  );
  const drawn = html(
    "div",
    { class: "drawn" },
    title,
    summary,
    doubts.element,
    chart.element,
    sums,
  );
  const body = [
    html("div", { class: "sides" }, drawn, form),
    html(
      "p",
      { class: "footnote" },
      "Each bar is an ",
      term("effect", "effect"),
      ": what a feature adds to the ",
      term("baseline", "baseline"),
      ". It shows what the model has learned, not what causes what.",
    ),
  ];
  const { element, explain, showBody } = panel("effects", "Effects", body);
  let supposed = objectIn(choices.get("suppose"));

  showBody(false);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    supposed = fields.values();
    keepInAddress("suppose", JSON.stringify(supposed));
    onChoice();
  });

  /** `plain` is the chosen series' forecast with no covariates, which gives the times. */
  async function load(model, plain, signal) {
    if (!plain) {
      showBody(false);
      return explain("Effects appear with a forecast.");
    }
    const covariates = covariatesOf(model);
    // Later rows leave these alone, or the picture would jump.
    supposed ??= firstSupposition(model.latest_row, covariates);
    const given = Object.entries(supposed).filter(([feature]) =>
      covariates.some((covariate) => covariate.name === feature),
    );
    keepInAddress("suppose", covariates.length && JSON.stringify(Object.fromEntries(given)));
    fields.describe(covariates);
    fields.suggest(new Map(given));
    form.hidden = !covariates.length;

    const { key, times } = plain;
    const observations = times.map((time) => ({
      x: { ...Object.fromEntries(given), ...key, [model.spec.time]: time },
    }));
    const body = { model: name, series: [key], steps: times.length, explain: true, observations };
    const answer = await unlessRefused(forecastAtLeisure(body, signal), ({ message }) =>
      explain(sentence(message)),
    );
    showBody(true);
    drawn.hidden = !answer;
    if (answer) show(answer, model.spec);
  }

  function show({ forecasts: [series], step, notices = [] }, spec) {
    const parts = largestEffects(series.effects);
    const [baseline, predicted] = [sumOf(series.baseline), sumOf(series.predictions)];
    const digits = Math.max(...parts.map(({ sum }) => Math.abs(sum)), 0) / 20;
    explain("");
    showTitle(series.key, spec.series);
    title.hidden = !spec.series.length;
    // The other kinds are about the series, and stand by its forecast.
    doubts.update(notices.filter(({ kind }) => kind === "out_of_range"));
    setText(
      summary,
      parts.length
        ? `Over ${spanOf(series.times.length, step)}, a baseline of ${resolved(baseline, digits)} ` +
            `and these effects add up to ${resolved(predicted, digits)}.`
        : `${NOTHING}${form.hidden ? "" : " Suppose other values."}`,
    );
    showSums(parts.map(({ kind, label, sum }) => [kind, label, signed(sum, digits)]));
    chart.element.hidden = !parts.length;
    if (parts.length) chart.show(() => plot(series, parts, step));
  }

  return { element, load };
}

/** The latest row, with every yes-or-no feature on, since off is usual and would show nothing. */
function firstSupposition(row, covariates) {
  const switches = covariates.filter(({ type }) => type === "boolean");
  return { ...row, ...Object.fromEntries(switches.map(({ name }) => [name, true])) };
}

const sumOf = (values) => values.reduce((sum, value) => sum + value, 0);

/** Those that are not 0 throughout, as `{kind, label, values, sum}`, the largest first. */
function largestEffects(effects) {
  const ranked = Object.entries(effects)
    .map(([label, values]) => ({ label, values, size: sumOf(values.map(Math.abs)) }))
    .filter(({ size }) => size > 0)
    .sort((a, b) => b.size - a.size);
  const parts = ranked.slice(0, MOST_NAMED).map((part, at) => ({ ...part, kind: `effect-${at}` }));
  const rest = ranked.slice(MOST_NAMED);
  if (rest.length) {
    const values = rest[0].values.map((_, at) => sumOf(rest.map((part) => part.values[at])));
    parts.push({
      label: rest.length > 1 ? `${rest.length} more` : rest[0].label,
      values,
      kind: "level",
    });
  }
  return parts.map((part) => ({ ...part, sum: sumOf(part.values) }));
}

/** For each part, its `[from, to]` at each step: gains pile up from 0, and losses down. */
function stacked(parts) {
  const [tops, bottoms] = [parts[0].values.map(() => 0), parts[0].values.map(() => 0)];
  return parts.map(({ values }) =>
    values.map((value, at) => {
      const pile = value < 0 ? bottoms : tops;
      pile[at] += value;
      return [pile[at] - value, pile[at]];
    }),
  );
}

function plot({ times, baseline, predictions }, parts, step) {
  const [places, piles] = [placesOf(times, step), stacked(parts)];
  const half = (step ? lengthOf(step) : DAY) / 2;
  const domain = padded(extent([0, ...piles.flat(2)]));
  const digits = resolution(domain);
  return {
    x: { domain: [places[0] - half, places.at(-1) + half], dates: true, step },
    y: { domain, label: ({ value, label }) => (value > 0 ? `+${label}` : label) },
    points: places.map((place, at) => [place, predictions[at] - baseline[at]]),
    marks({ x, y, box }) {
      const width = BAR_SHARE * (x(places[0] + half) - x(places[0] - half));
      const spans = (pile) => pile.map((ends, at) => [x(places[at]), ...ends.map(y)]);
      return [
        ...piles.map((pile, at) => blocks(parts[at].kind, spans(pile), width)),
        rule(y(0), box),
      ];
    },
    describe: (at) => ({
      title: writtenTime(times[at], step),
      facts: [
        ["Baseline", resolved(baseline[at], digits)],
        ...parts.map(({ label, values }) => [
          shortened(label, LONGEST_NAME),
          signed(values[at], digits),
        ]),
        ["Predicted", resolved(predictions[at], digits)],
      ],
    }),
  };
}
