// One feature's field in a form.

import { html, keyedList, setText } from "../dom.js";

const BOOLEANS = new Map([
  ["true", true],
  ["false", false],
]);
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/;
const UNIX_TIME = /^\d{9,13}$/;

/** Whether it is written in ISO 8601 and exists, unlike 30 February. */
export function isIsoTime(text) {
  const [, day, clock = "00:00", zone = "Z"] = ISO_TIME.exec(text) ?? [];
  if (!day || Number.isNaN(Date.parse(`${day}T${clock}${zone}`))) return false;
  // Browsers carry a day that is too late into the next month.
  return new Date(`${day}T${clock}Z`).toISOString().startsWith(day);
}

// How to read what is typed; `read` gives undefined for what is not of the type.
const TYPES = {
  number: {
    read: (text) =>
      DECIMAL.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined,
    hint: "Enter a number, such as 21.5.",
  },
  boolean: { read: (text) => BOOLEANS.get(text.toLowerCase()), hint: "Enter true or false." },
  datetime: {
    read: (text) => (UNIX_TIME.test(text) ? Number(text) : isIsoTime(text) ? text : undefined),
    hint: "Enter a date that exists, such as 2025-06-01 or 2025-06-01T14:00.",
  },
};

let fieldsMade = 0;

export function featureField(name) {
  const id = `field-${fieldsMade++}`;
  const input = html("input", {
    id,
    list: `${id}-levels`,
    autocomplete: "off",
  });
  const options = html("datalist", { id: `${id}-levels` });
  const showLevels = keyedList(options, (level) => ({
    element: html("option", { value: level.name }),
  }));
  const kind = html("small");
  const label = html("label", { for: id, class: "verbatim" }, name);
  let [type, suggestion, isTyped] = [null, null, false];

  function value() {
    // A field would drop a name's line breaks, and know few of the ways to write a date.
    if (!isTyped) return suggestion;
    if (!input.value.trim()) return null;
    return type in TYPES ? TYPES[type].read(input.value.trim()) : input.value;
  }

  input.addEventListener("input", () => {
    isTyped = true;
    const isWrong = value() === undefined || (input.required && value() === null);
    input.setCustomValidity(isWrong ? TYPES[type].hint : "");
  });

  return {
    name,
    element: html("div", { class: "field" }, html("div", {}, label, kind), input, options),
    value,
    describe(feature) {
      type = feature.type;
      input.required = Boolean(feature.isRequired);
      input.placeholder = input.required ? "" : "unknown";
      setText(kind, type);
      showLevels(
        (type === "boolean" ? [...BOOLEANS.keys()] : feature.levels).map((level) => ({
          name: level,
        })),
      );
    },
    suggest(given, overrules) {
      if (isTyped && !overrules) return;
      [suggestion, isTyped] = [given ?? null, false];
      input.setCustomValidity("");
      if (input.value !== String(given ?? "")) input.value = given ?? "";
    },
  };
}
