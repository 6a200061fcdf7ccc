// Says whether what is on the page is live.

import { setText } from "./dom.js";
import { sentence } from "./format.js";

const status = document.getElementById("status");
const trouble = document.getElementById("trouble");
let lastHeard = null;

function show(state, label, explanation = "") {
  document.body.dataset.state = state;
  setText(status, label);
  setText(trouble, explanation);
  trouble.hidden = !explanation;
}

export function showLive() {
  lastHeard = new Date();
  show("live", "Live");
}

export function showLocked() {
  lastHeard = null;
  show("locked", "Locked");
}

export function showTrouble(error) {
  const headline = error.isAway ? "The service is away." : "The service refused a request.";
  const cause = error.status ? sentence(error.message) : "";
  const age = lastHeard ? `These figures are from ${lastHeard.toLocaleTimeString()}.` : "";
  const sentences = [headline, cause, age, "Trying again every second."];
  show("away", error.isAway ? "Away" : "Refused", sentences.filter(Boolean).join(" "));
}
