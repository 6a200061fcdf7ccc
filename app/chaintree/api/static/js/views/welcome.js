// What a service with no models shows: three ways to make one.

import { commandBlock, curlBlock, quoted } from "../curl.js";
import { html } from "../dom.js";
import { addressOf } from "../service.js";
import { token } from "../storage.js";

const FIRST_UPDATE = { model: "demand", x: { temp: 21.5, sky: "clear" }, y: 130 };
// Where the commands look for the service unless they are told.
const USUAL_URL = "http://127.0.0.1:8000";

const code = (text) => html("code", {}, text);

export function welcome() {
  const [learn, send, demo] = [commandBlock(), curlBlock(), commandBlock()];
  const access = html("p", {}, "First put the write token in ", code("CHAINTREE_TOKEN"), ".");
  const way = (title, ...parts) =>
    html("section", { "aria-label": title }, html("h3", {}, title), ...parts);
  const element = html(
    "section",
    { class: "card notice welcome", hidden: "" },
    html("h2", {}, "No models yet"),
    html(
      "p",
      {},
      "A model appears here with its first row. Run these commands in the project's folder. ",
      "If you installed the package instead, write ",
      code("chaintree"),
      " for ",
      code("scripts/run"),
      ".",
    ),
    access,
    way(
      "Teach it a file of yours",
      html(
        "p",
        {},
        "Give your CSV, Excel or Parquet file for ",
        code("sales.csv"),
        ", and the column to predict for ",
        code("units"),
        ". A file of time series makes a forecaster.",
      ),
      learn.element,
    ),
    way("Or send rows as they happen", send.element),
    way(
      "No data at hand?",
      html(
        "p",
        {},
        "This starts a second service, with simulated streams, and prints its address.",
      ),
      demo.element,
    ),
  );

  function update() {
    const url = addressOf(".").href.replace(/\/$/, "");
    const where = url === USUAL_URL ? "" : ` --url ${quoted(url)}`;
    learn.update(`scripts/run learn sales.csv --target units --model sales${where}`);
    send.update("update", FIRST_UPDATE);
    demo.update("scripts/run demo");
    access.hidden = !token.get();
  }

  return { element, update };
}
