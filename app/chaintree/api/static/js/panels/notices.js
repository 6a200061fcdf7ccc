// What the service has noticed about a model: rows that call for another spec, and what it has lost.

import { curlBlock } from "../curl.js";
import { html, whenChanged } from "../dom.js";
import { counted, sentence } from "../format.js";

const LONGEST_NAME = 128;
const SUFFIX = "-forecast";

export function noticesPanel(name) {
  const element = html("div");
  const show = whenChanged(element, (notices, spec, lostWrites, afresh) => {
    const onSpec = notices.filter((notice) => notice.spec);
    const others = notices.filter((notice) => !notice.spec);
    return [
      ...(onSpec.length ? [specNotice(name, onSpec, spec)] : []),
      ...(others.length ? [warning(headline(others[0]), ...others.map(paragraph))] : []),
      ...(lostWrites ? [lossNotice(lostWrites)] : []),
      ...(afresh.length ? [repairNotice(afresh)] : []),
    ];
  });
  const update = ({ notices, spec, lost_writes, started_afresh = [] }) =>
    show(notices, spec, lost_writes, started_afresh);
  return { element, update };
}

export const headline = ({ spec }) =>
  spec ? "These rows call for a forecaster" : "Some values cannot be read";

const paragraph = ({ message }) => html("p", { class: "verbatim" }, sentence(message));

const warning = (title, ...children) =>
  html(
    "section",
    { class: "card warning", "aria-label": title },
    html("h2", {}, title),
    ...children,
  );

function specNotice(name, notices, { loss, quantile, delta, target }) {
  const kept = Object.entries({ loss: loss === "squared" ? null : loss, quantile, delta, target });
  const spec = { ...notices[0].spec, ...Object.fromEntries(kept.filter(([, value]) => value)) };
  const command = curlBlock();
  command.update(`models/${name.slice(0, LONGEST_NAME - SUFFIX.length)}${SUFFIX}`, spec, "PUT");
  return warning(
    headline(notices[0]),
    ...notices.map(paragraph),
    html("p", {}, "A model's spec never changes, so make a new one, and send the rows there:"),
    command.element,
  );
}

const lossNotice = (times) =>
  warning(
    "Rows were lost",
    html(
      "p",
      {},
      `Redis has lost rows of this model that it had acknowledged (seen ${counted(times, "time")}). `,
      "Check its persistence settings.",
    ),
  );

const repairNotice = (parts) =>
  warning(
    "Parts of this model were started afresh",
    paragraph({ message: `An upgrade found these beyond repair: ${parts.join("; ")}` }),
  );
