// A forecaster's step, which the service gives as an ISO 8601 duration.

import { counted } from "./format.js";

const DURATION =
  /^P(?:(\d+)Y)?(?:([\d.]+)M)?(?:(\d+)W)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(.+)S)?$/;

export const [SECOND, MINUTE, HOUR, DAY, WEEK] = [1e3, 6e4, 3.6e6, 8.64e7, 6.048e8];
// Mean lengths, for choosing among units. Dates themselves follow the calendar.
export const MONTH = 30.436875 * DAY;
export const [QUARTER, YEAR] = [3 * MONTH, 12 * MONTH];

// In the order of DURATION's groups.
const LENGTHS = [YEAR, MONTH, WEEK, DAY, HOUR, MINUTE, SECOND];
const CALENDAR_UNITS = Object.entries({ year: YEAR, quarter: QUARTER, month: MONTH, week: WEEK });
const CLOCK_UNITS = Object.entries({ day: DAY, hour: HOUR, minute: MINUTE, second: SECOND });
// An axis is in the largest unit of which it holds this many.
const LEAST_ON_AN_AXIS = 3;

// For steps of at least each length, how many people usually look ahead.
const HORIZONS = [
  [YEAR, [2, 5, 10]],
  [QUARTER, [4, 8, 12]],
  [MONTH, [6, 12, 24]],
  [MONTH / 2, [6, 12, 24]],
  [WEEK, [4, 13, 26]],
  [DAY, [7, 28, 56]],
  [HOUR, [24, 48, 168]],
  [5 * MINUTE, [24, 96, 192]],
  [0, [15, 60, 180]],
];

/** In ms. */
export const lengthOf = (step) =>
  DURATION.exec(step)
    .slice(1)
    .reduce((sum, text, index) => sum + Number(text ?? 0) * LENGTHS[index], 0);

/** The `[name, length]` that people count such steps in, unless that is the clock's units. */
function calendarUnit(step) {
  const length = lengthOf(step);
  if (length === MONTH / 2) return ["month", MONTH];
  return CALENDAR_UNITS.find(
    ([, unit]) => Math.abs(length - unit * Math.round(length / unit)) < 0.5,
  );
}

/** So many steps as a time: "28 days", "4 quarters", "1 hour 30 minutes". */
export function spanOf(steps, step) {
  if (!step) return counted(steps, "step");
  let left = steps * lengthOf(step);
  const [name, length] = calendarUnit(step) ?? [];
  if (name) return counted(Number((left / length).toFixed(1)), name);
  const parts = CLOCK_UNITS.map(([name, length]) => {
    const size = length === SECOND ? Math.round(left) / SECOND : Math.floor(left / length);
    left -= size * length;
    return size ? counted(size, name) : "";
  });
  return parts.filter(Boolean).join(" ");
}

/** For an axis of so many steps: the `name` of its unit, and the `size` of a step in that unit. */
export function unitFor(steps, step) {
  if (!step) return { name: "step", size: 1 };
  const own = lengthOf(step);
  const fits = ([, length]) => length <= own || steps * own >= LEAST_ON_AN_AXIS * length;
  const [name, length] = calendarUnit(step) ?? CLOCK_UNITS.find(fits) ?? CLOCK_UNITS.at(-1);
  return { name, size: own / length };
}

/** So many steps, to follow "every" or "the next": "day", "15 minutes". */
export const nameOf = (step, steps = 1) => spanOf(steps, step).replace(/^1 (?=\D+$)/, "");

/** A short, a usual and a long horizon, in steps. */
export function horizonsFor(step) {
  const length = step ? lengthOf(step) : DAY;
  return HORIZONS.find(([least]) => length >= least)[1];
}
