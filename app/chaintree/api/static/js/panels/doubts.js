// The notices that come with an answer: why it deserves doubt.

import { html, verbatim, whenChanged } from "../dom.js";

const TITLES = new Map([
  ["untrained", "Too few rows"],
  ["unknown_feature", "Unknown feature"],
  ["missing_feature", "Missing feature"],
  ["out_of_range", "Out of range"],
  ["new_series", "New series"],
  ["ended_series", "Ended series"],
  ["unmatched_rows", "Unmatched rows"],
  ["crowded_steps", "Crowded steps"],
  ["outage", "Outage"],
]);

export function doubtList() {
  const element = html("ul", { class: "doubts", "aria-label": "Notices" });
  const line = ({ kind, message }) =>
    html("li", {}, html("strong", {}, `${TITLES.get(kind) ?? "Notice"}. `), verbatim(message));
  return { element, update: whenChanged(element, (notices) => notices.map(line)) };
}
