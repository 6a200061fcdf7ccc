// Numbers and times as people read them.

export const UNKNOWN = "–";

const LOCALE = "en-US";
const [LABEL_DIGITS, MOST_DIGITS] = [6, 16];
// Outside this range, a power of ten is easier to read than a row of zeros.
const [LEAST_PLAIN, MOST_PLAIN] = [1e-4, 1e15];
// "1.25M" is easy to read, "1.0000025M" is not.
const MOST_COMPACT_DIGITS = 4;
const LEAST_COMPACT = 1e4;
const TIME_UNITS = [
  ["d", 86400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];
const JUST_NOW_SECONDS = 15;
export const LARGEST_RATIO = 1000;

const formatters = new Map();

function formatter(notation, digits) {
  const key = `${notation} ${digits}`;
  if (!formatters.has(key)) {
    formatters.set(
      key,
      new Intl.NumberFormat(LOCALE, { notation, maximumSignificantDigits: digits }),
    );
  }
  return formatters.get(key);
}

/** To so many significant digits: 0.0421, 1,230, 4.5M, 1e−9. `size` picks the notation. */
export function number(value, digits = 3, size = Math.abs(value)) {
  if (!Number.isFinite(value)) return UNKNOWN;
  if (value === 0) return "0";
  let text;
  if (size < LEAST_PLAIN || size >= MOST_PLAIN) {
    text = formatter("scientific", digits).format(value).replace("E", "e");
  } else if (size >= LEAST_COMPACT && digits <= MOST_COMPACT_DIGITS) {
    text = formatter("compact", digits).format(value);
  } else {
    text = formatter("standard", Math.max(digits, magnitude(size) + 1)).format(value);
  }
  return text.replaceAll("-", "−");
}

/** A number with enough digits to tell it from one that is `step` away. */
export function resolved(value, step) {
  const digits = digitsFor(value, step);
  // "10,168" is as short as "10.17K", and compares better with 8,885.
  const isShort =
    digits === MOST_COMPACT_DIGITS && Math.abs(value) >= LEAST_COMPACT && Math.abs(value) < 1e6;
  return number(value, isShort ? digits + 1 : digits);
}

/** A label, with all the digits that people write. */
export const asSent = (value, step) => number(value, digitsFor(value, step, LABEL_DIGITS));

/** A change: +12, −3.5. */
export const signed = (value, step) => `${value > 0 ? "+" : ""}${resolved(value, step)}`;

export function digitsFor(value, step, least = 3) {
  if (!value || !(step > 0)) return least;
  return Math.min(Math.max(magnitude(value) - magnitude(step) + 1, least), MOST_DIGITS);
}

export const magnitude = (value) => Math.floor(Math.log10(Math.abs(value)));

export const count = (value) => (Number.isFinite(value) ? value.toLocaleString(LOCALE) : UNKNOWN);

export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export function percent(share) {
  if (!Number.isFinite(share)) return UNKNOWN;
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share < 1 && share > 0.999) return ">99.9%";
  const needsDecimal = share < 0.1 || share > 0.99;
  return `${Number((100 * share).toFixed(needsDecimal ? 1 : 0))}%`;
}

/** One error over another: 0.62×, 14×. */
export function ratio(value) {
  if (value === null || !(value >= 0)) return UNKNOWN;
  if (value >= LARGEST_RATIO) return `>${count(LARGEST_RATIO)}×`;
  if (value > 0 && value < 0.01) return "<0.01×";
  return `${value < 10 ? value.toFixed(2) : value.toFixed(0)}×`;
}

export const range = ([low, high], step) => `${resolved(low, step)} to ${resolved(high, step)}`;

/** How long ago a time was, given in seconds since the epoch. */
export function ago(time) {
  if (!Number.isFinite(time)) return UNKNOWN;
  const seconds = Date.now() / 1000 - time;
  if (seconds < JUST_NOW_SECONDS) return "just now";
  const [unit, length] = TIME_UNITS.find(([, length]) => seconds >= length);
  return `${count(Math.floor(seconds / length))} ${unit} ago`;
}

export const moment = (time) =>
  new Date(1000 * time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });

/** Users' text within a sentence, whose direction it must not turn. */
export const isolated = (text) => `\u2068${text.replace(/[\u2066-\u2069]/g, "")}\u2069`;

export const shortened = (text, length) =>
  [...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text;

/** One of the service's messages, with a capital and a full stop. */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1).replace(/\.?$/, ".");
