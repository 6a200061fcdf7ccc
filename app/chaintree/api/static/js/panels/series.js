// A forecaster's series, the worst first. The service searches, sorts and pages them.

import { writtenTime } from "../charts/dates.js";
import { standing } from "../comparators.js";
import { html, keyedList, setText } from "../dom.js";
import { counted, isolated, number, percent, ratio } from "../format.js";
import { term } from "../glossary.js";
import { pager } from "../pager.js";
import { keepInAddress } from "../route.js";
import { searchBox } from "../search-box.js";
import { readReport } from "../service.js";
import { panel } from "./panel.js";
import { isSameKey, SEPARATOR, seriesName } from "./series-name.js";

const PAGE_SIZE = 7;
const LONGEST_SEARCH = 200;

/** Calls `onQuery` when another page is wanted, and `onChoice(key)` when a series is chosen. */
export function seriesPanel(model, choices, onQuery, onChoice) {
  const pages = pager(PAGE_SIZE, choices, "after", onQuery);
  const firstSearch = choices.get("search") ?? "";
  const search = searchBox("Search series", firstSearch, LONGEST_SEARCH, pages, onQuery);
  const order = html(
    "select",
    { "aria-label": "Order of the series" },
    html("option", { value: "worst" }, "worst first"),
    html("option", { value: "key" }, "by name"),
  );
  order.value = choices.get("order") === "key" ? "key" : "worst";
  order.addEventListener("change", () => {
    keepInAddress("order", order.value);
    pages.reset();
    onQuery();
  });
  const headers = [term("series"), term("naive", "Vs naive"), term("rmse"), term("coverage")];
  const head = html("tr", {}, ...headers.map((title) => html("th", { scope: "col" }, title)));
  const body = html("tbody");
  const showRows = keyedList(body, (series) => seriesRow(series, onChoice));
  const table = html("table", {}, html("thead", {}, head), body);
  const noMatch = html("p", { class: "lead verbatim", role: "status" });
  const choice = html("label", { class: "choice" }, order);
  const { element } = panel("series", "Series", [search, table, noMatch, pages.element], choice);
  let rows = [];

  /** Fetches the page that is wanted, and returns its series. */
  async function load({ spec }, step, signal) {
    // So that a name can be pasted as it is shown.
    const text = search.value.replaceAll(SEPARATOR, " ").trim();
    const page = await pages.load("series", (paging) =>
      readReport(model, "series", signal, { search: text, order: order.value, ...paging }),
    );
    keepInAddress("order", order.value);
    rows = page.series.map((series) => ({
      ...series,
      name: JSON.stringify(series.key),
      step,
      spec,
    }));
    table.hidden = !rows.length;
    const none = text ? `No series' name matches “${isolated(text)}”.` : "No series yet.";
    setText(noMatch, rows.length ? "" : none);
    return rows;
  }

  /** Shows the rows, with the series that is drawn marked. */
  const mark = (key) =>
    showRows(rows.map((row) => ({ ...row, isChosen: isSameKey(row.key, key) })));

  return { element, load, mark };
}

function seriesRow({ key, spec }, onChoice) {
  const button = html(
    "button",
    { type: "button", class: "pick" },
    html("span", {}, ...seriesName(key, spec.series)),
  );
  const [span, badge, error, covered] = [html("small"), html("span"), html("td"), html("td")];
  const name = html("th", { scope: "row" }, button, span);
  const element = html("tr", {}, name, html("td", {}, badge), error, covered);
  element.addEventListener("click", () => onChoice(key));

  function update({ n, last, step, error_ratio: errorRatio, rmse, coverage, isChosen }) {
    button.setAttribute("aria-pressed", isChosen);
    setText(
      span,
      `${counted(n, "row")} to ${writtenTime(last, step).replace(/^\w+ (?=\d+ )/, "")}`,
    );
    badge.className = `badge ${standing(errorRatio ?? 1)}`;
    setText(badge, ratio(errorRatio));
    setText(error, number(rmse));
    setText(covered, percent(coverage));
  }

  return { element, update };
}
