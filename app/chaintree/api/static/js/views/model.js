// One model's page: its heading and status, and its panels or why it has none.

import { html, setText } from "../dom.js";
import { isolated, sentence } from "../format.js";
import { lossName } from "../losses.js";
import { noticesPanel } from "../panels/notices.js";
import { statusPanel } from "../panels/status.js";
import { overviewLink } from "../route.js";
import { readModel, ServiceError } from "../service.js";
import { forecasterPanels } from "./forecaster-panels.js";
import { plainPanels } from "./plain-panels.js";

const [NOT_FOUND, CONFLICT] = [404, 409];

export function modelView(name, choices, refreshNow) {
  const back = html("a", { class: "back", href: overviewLink() }, "All models");
  const subtitle = html("p", { class: "subtitle" });
  const title = html("div", {}, html("h1", { tabindex: -1 }, name), subtitle);
  const [faultTitle, faultDetail] = [html("h2"), html("p", { class: "verbatim" })];
  const fault = html("section", { class: "card notice", role: "alert" }, faultTitle, faultDetail);
  const [status, notices] = [statusPanel(), noticesPanel(name)];
  const body = html("div");
  const element = html("div", {}, back, html("div", { class: "heading" }, title), body);
  let [panels, panelsSpec, wasSeen] = [null, null, false];

  function show(...parts) {
    if (parts.at(-1).parentNode !== body) body.replaceChildren(...parts);
  }

  async function showModel(signal) {
    const model = await readModel(name, signal);
    // An import may have replaced the model with one of another kind.
    if (!panels || panelsSpec !== JSON.stringify(model.spec)) {
      panels = (model.spec.time ? forecasterPanels : plainPanels)(model, choices, refreshNow);
      panelsSpec = JSON.stringify(model.spec);
    }
    await panels.refresh(model, signal);
    setText(subtitle, describe(model.spec));
    status.update(model.status);
    notices.update(model);
    wasSeen = true;
    show(status.element, notices.element, panels.element);
  }

  function showFault({ status, message }) {
    const missing = wasSeen ? "This model has been deleted" : "There is no such model";
    setText(
      faultTitle,
      status === NOT_FOUND ? missing : "This model is damaged, or too new to read",
    );
    setText(faultDetail, sentence(message));
    setText(subtitle, "");
    panels = null; // what comes back under this name is another model
    show(fault);
  }

  async function refresh(signal) {
    try {
      await showModel(signal);
    } catch (error) {
      if (!(error instanceof ServiceError && [NOT_FOUND, CONFLICT].includes(error.status)))
        throw error;
      showFault(error);
    }
  }

  return { element, title: name, refresh };
}

function describe({ target, time, series, learner, loss, quantile, roots }) {
  const what = target ? isolated(target) : "y";
  const each = series?.length ? ` for each ${series.map(isolated).join(" and ")}` : "";
  const parts = time
    ? [`Forecasts ${what} by ${isolated(time)}${each}`]
    : [`Predicts ${what}`, `${learner} learner`];
  parts.push(lossName(loss));
  if (quantile) parts.push(`quantile ${quantile}`);
  if (roots !== "leader") parts.push(`${roots} roots`);
  return parts.join(" · ");
}
