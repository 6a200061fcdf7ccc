// All models, the most urgent first. The service sorts, searches and pages them.

import { html, keyedList, setText } from "../dom.js";
import { count, counted } from "../format.js";
import { term, titleOf } from "../glossary.js";
import { pager } from "../pager.js";
import { searchBox } from "../search-box.js";
import { listModels } from "../service.js";
import { COLUMNS, modelRow } from "./model-row.js";
import { welcome } from "./welcome.js";

const PAGE_SIZE = 50;
const LONGEST_NAME = 128;

export function overview(choices, refreshNow) {
  const total = html("p", { class: "subtitle" });
  const pages = pager(PAGE_SIZE, choices, "after", refreshNow);
  const search = searchBox(
    "Search models",
    choices.get("search") ?? "",
    LONGEST_NAME,
    pages,
    refreshNow,
  );
  const headers = Object.entries(COLUMNS).map(([column, { title, meaning }]) =>
    html("th", { class: column, scope: "col" }, meaning ? term(meaning, title) : title),
  );
  const body = html("tbody");
  const showRows = keyedList(body, modelRow);
  const table = html("table", {}, html("thead", {}, html("tr", {}, ...headers)), body);
  const list = html("div", { class: "card models", hidden: "" }, table);
  const noMatch = html("p", { class: "card notice verbatim", hidden: "" });
  const empty = welcome();
  const title = html("div", {}, html("h1", { tabindex: -1 }, "Models"), total);
  const heading = html("div", { class: "heading" }, title, search);

  async function refresh(signal) {
    const text = search.value.trim();
    const page = await pages.load("models", (paging) =>
      listModels({ search: text, order: "status", ...paging }, signal),
    );
    const isEmpty = !page.models.length;
    showRows(page.models);
    empty.update();
    setText(total, `${counted(page.total, "model")}${text ? " found" : ""}${tally(page.states)}`);
    setText(noMatch, `No model's name contains “${text}”.`);
    list.hidden = isEmpty;
    noMatch.hidden = !isEmpty || !text;
    empty.element.hidden = !isEmpty || Boolean(text);
  }

  const element = html("div", {}, heading, list, pages.element, noMatch, empty.element);
  return { element, title: "Models", refresh };
}

const tally = (states) =>
  Object.entries(states)
    .filter(([, models]) => models)
    .map(([state, models]) => ` · ${count(models)}\u00a0${titleOf(state).toLowerCase()}`)
    .join("");
