// Shows the view that the address names, and keeps it fresh.
// A view is `{element, title, refresh(signal)}`, and calls `refreshNow` when it wants other data.

import { showLive, showLocked, showTrouble } from "./connection.js";
import { offerGlossary } from "./glossary.js";
import { Poller } from "./poller.js";
import { enterRoute } from "./route.js";
import { ServiceError } from "./service.js";
import { offerThemes } from "./theme.js";
import { closeTokenPrompt, openTokenPrompt, whenTokenChanges } from "./token-prompt.js";
import { modelView } from "./views/model.js";
import { overview } from "./views/overview.js";

const UNAUTHORIZED = 401;

const stage = document.getElementById("view");
const poller = new Poller(refresh);
const refreshNow = () => poller.restart();
let view;

async function refresh(signal) {
  try {
    await view.refresh(signal);
    closeTokenPrompt();
    showLive();
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof ServiceError)) throw error;
    if (error.status !== UNAUTHORIZED) return showTrouble(error);
    lock(true);
  }
}

/** Throws away all that the token has shown. Only an answer from the service unlocks the page. */
function lock(wasRefused) {
  poller.stop();
  makeView();
  showLocked();
  openTokenPrompt(wasRefused);
}

function makeView() {
  const { model, choices } = enterRoute();
  view = model ? modelView(model, choices, refreshNow) : overview(choices, refreshNow);
  document.title = `${view.title} · chaintree`;
  stage.replaceChildren(view.element);
}

function openView() {
  makeView();
  refreshNow();
}

window.addEventListener("hashchange", () => {
  openView();
  window.scrollTo(0, 0);
  stage.querySelector("h1").focus({ preventScroll: true });
});
offerThemes(document.getElementById("theme"));
offerGlossary(document.getElementById("glossary"));
whenTokenChanges(refreshNow, () => lock(false));
openView();
