// From values to pixels. Differences are taken between halves, so no finite number overflows.

import { digitsFor, magnitude, number } from "../format.js";

// A span that is smaller than this share of its values is rounding noise.
const LEAST_RELATIVE_SPAN = 1e-14;
const LEAST_SPAN = 1e-300;
// A value this many times the usual spread beyond the rest would flatten the chart.
const OUTLIER_SPREADS = 3;
const USUAL_TAIL = 0.05;
const PADDING = 0.04;

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const isOutside = (value, [low, high]) => value < low || value > high;

const finite = (value) => clamp(value, -Number.MAX_VALUE, Number.MAX_VALUE);

export const extent = (values) => [Math.min(...values), Math.max(...values)];

/** The extent of the values, but for a few that lie far from all the others. */
export function usualExtent(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const tail = Math.floor(USUAL_TAIL * sorted.length);
  const [low, high] = [sorted[tail], sorted.at(-1 - tail)];
  const reach = OUTLIER_SPREADS * (high - low) || Infinity;
  return extent(sorted.filter((value) => value >= low - reach && value <= high + reach));
}

export function padded([low, high]) {
  const margin = PADDING * high - PADDING * low;
  return [finite(low - margin), finite(high + margin)];
}

function widened([low, high]) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  if (high - low > Math.max(LEAST_RELATIVE_SPAN * size, LEAST_SPAN)) return [low, high];
  const margin = size > LEAST_SPAN ? size / 10 : 1;
  return [finite(low - margin), finite(high + margin)];
}

/** A function from the domain onto the pixels. What lies outside the domain goes to its edge. */
export function linearScale(domain, [start, end]) {
  const [low, high] = widened(domain);
  return (value) =>
    start + (end - start) * clamp((value / 2 - low / 2) / (high / 2 - low / 2), 0, 1);
}

/** A difference too small to see on a chart of this domain: tooltips need no finer digits. */
export const resolution = ([low, high]) => high / 200 - low / 200;

/** At most about `most` round values in the domain, as `{value, label}`. */
export function roundTicks(domain, most, leastStep = 0) {
  const [low, high] = widened(domain);
  const rough = Math.max(high / most - low / most, leastStep);
  const power = 10 ** magnitude(rough);
  const step = finite(power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10));
  const first = Math.ceil(low / step);
  const values = Array.from(
    { length: Math.floor(high / step) - first + 1 },
    (_, i) => (first + i) * step,
  );
  // All are written like the largest, or 5,000 would stand beside 10K.
  const largest = Math.max(...values.map(Math.abs));
  const digits = digitsFor(largest, step, 1);
  return values.map((value) => ({ value, label: number(value, digits, largest) }));
}
