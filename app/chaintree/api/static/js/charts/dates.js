// Date axes. A place is a wall-clock time in ms, read as UTC, so the browser's zone moves no date.

import { DAY, HOUR, lengthOf, MINUTE, MONTH, QUARTER, SECOND, WEEK, YEAR } from "../steps.js";

const WRITTEN = /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+))?(Z|[+-]\d\d:\d\d)?/;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const FIRST_MONDAY = 4 * DAY;

const multiples = (unit, counts) => counts.map((count) => count * unit);
// The distances that ticks may have.
const STRIDES = [
  ...multiples(SECOND, [0.001, 0.01, 0.1, 1, 2, 5, 15, 30]),
  ...multiples(MINUTE, [1, 2, 5, 15, 30]),
  ...multiples(HOUR, [1, 2, 3, 6, 12]),
  ...multiples(DAY, [1, 2, 7, 14]),
  ...multiples(MONTH, [1, 2, 3, 6]),
  ...multiples(YEAR, [1, 2, 5, 10, 20, 50, 100, 500, 1000, 5000]),
];

function read(iso) {
  const [, day, clock = "00:00", zone = ""] = WRITTEN.exec(iso);
  const wall = Date.parse(`${day}T${clock}Z`);
  return { wall, zone, offset: wall - Date.parse(`${day}T${clock}${zone || "Z"}`) };
}

export function instantOf(iso) {
  const { wall, offset } = read(iso);
  return wall - offset;
}

/**
 * ISO times as places, all on the last one's clock: a change of clocks leaves no gap or fold.
 * A month, quarter or year stands at its start, by its tick, whichever of its days names it.
 */
export function placesOf(times, step) {
  const parts = times.map(read);
  const months = step
    ? [MONTH, QUARTER, YEAR].find((length) => length === lengthOf(step)) / MONTH
    : 0;
  if (months) return parts.map(({ wall }) => startOf(firstMonth(wall, Math.round(months))));
  return parts.map(({ wall, offset }) => wall - offset + parts.at(-1).offset);
}

/** The place of a moment, given in seconds since the epoch, on the browser's own clock. */
export const localPlace = (time) => SECOND * time - MINUTE * new Date().getTimezoneOffset();

function partsOf(place) {
  const date = new Date(place);
  const [month, clock] = [MONTHS[date.getUTCMonth()], date.toISOString().split("T")[1]];
  return {
    year: String(date.getUTCFullYear()),
    month,
    quarter: `Q${Math.floor(date.getUTCMonth() / 3) + 1}`,
    day: `${date.getUTCDate()} ${month}`,
    weekday: WEEKDAYS[date.getUTCDay()],
    clock: (stride) => clock.slice(0, stride >= MINUTE ? 5 : stride >= SECOND ? 8 : 12),
  };
}

/** An ISO time as it is written, in as much detail as the step calls for: "Mon 3 Mar 2025". */
export function writtenTime(iso, step) {
  const { wall, zone } = read(iso);
  const { year, quarter, month, day, weekday, clock } = partsOf(wall);
  const length = step ? lengthOf(step) : wall % DAY ? SECOND : DAY;
  if (length === QUARTER) return `${quarter} ${year}`;
  if (length >= MONTH) return length >= YEAR ? year : `${month} ${year}`;
  if (length >= DAY) return `${weekday} ${day} ${year}`;
  const utc = zone && ` UTC${zone.replace(/^(Z|\+00:00)$/, "")}`;
  return `${weekday} ${day} ${year}, ${clock(length)}${utc}`;
}

/** About `most` ticks at round times. The first, and each that starts a new day or year, says so. */
export function dateTicks([low, high], most, step) {
  const least = step ? Math.min(lengthOf(step), YEAR) : 0;
  const stride = STRIDES.find(
    (length) => length >= least && (high - low) / length <= Math.max(most, 2),
  );
  const rounded = high > low ? roundTimes(low, high, stride) : [];
  const places = rounded.length ? rounded : [low];
  return places.map((value, index) => ({
    value,
    label: tickLabel(
      partsOf(value),
      index ? partsOf(places[index - 1]) : {},
      high > low ? stride : DAY,
      least === QUARTER,
    ),
  }));
}

function tickLabel({ year, quarter, month, day, clock }, before, stride, isQuarterly) {
  if (stride >= YEAR) return year;
  if (stride < DAY && day === before.day) return clock(stride);
  if (stride < DAY) return /[1-9]/.test(clock(stride)) ? `${day} ${clock(stride)}` : day;
  const date = isQuarterly ? quarter : stride >= MONTH ? month : day;
  return year === before.year ? date : `${date} ${year}`;
}

function roundTimes(low, high, stride) {
  const places = [];
  if (stride < MONTH) {
    const origin = stride >= WEEK ? FIRST_MONDAY : 0;
    const first = origin + stride * Math.ceil((low - origin) / stride);
    for (let place = first; place <= high; place += stride) places.push(place);
    return places;
  }
  const months = Math.round(stride / MONTH);
  const first = firstMonth(low, months);
  for (let month = first; startOf(month) <= high; month += months) places.push(startOf(month));
  return places.filter((place) => place >= low);
}

/** Of runs of so many months from the year 0, the first month of the one that holds a place. */
function firstMonth(place, months) {
  const date = new Date(place);
  return months * Math.floor((12 * date.getUTCFullYear() + date.getUTCMonth()) / months);
}

/** The start of a month, counted from the year 0. */
const startOf = (month) => new Date(0).setUTCFullYear(0, month, 1);
