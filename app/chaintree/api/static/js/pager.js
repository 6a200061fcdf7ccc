// Previous and Next, for a list that comes a page at a time. The place is kept in the address.

import { html, setText } from "./dom.js";
import { count } from "./format.js";
import { keepInAddress } from "./route.js";
import { unlessRefused } from "./service.js";

/** `choice` is the place's name among the address's `choices`. */
export function pager(pageSize, choices, choice, onTurn) {
  const starts = choices.getAll(choice); // for each page turned, the `after` that gives it
  let nextStart;
  const place = html("span");
  const previous = html("button", { type: "button" }, "Previous");
  const next = html("button", { type: "button" }, "Next");
  const element = html(
    "nav",
    { class: "pager", "aria-label": "Pages", hidden: "" },
    place,
    previous,
    next,
  );

  function moved() {
    nextStart = undefined;
    keepInAddress(choice, starts);
  }

  previous.addEventListener("click", () => {
    if (!starts.length) return;
    starts.pop();
    moved();
    onTurn();
  });
  next.addEventListener("click", () => {
    if (!nextStart) return;
    starts.push(nextStart);
    moved();
    onTurn();
  });

  function reset() {
    starts.length = 0;
    moved();
  }

  /**
   * Gives what `request({after, limit})` does, a page whose `field` lists the items. Where the list
   * has shrunk, or a link's place is no place in it, that is the first page.
   */
  async function load(field, request) {
    const paging = () => ({ after: starts.at(-1), limit: pageSize });
    let page = starts.length ? await unlessRefused(request(paging())) : null;
    if (!page?.[field].length) {
      if (starts.length) reset();
      page = await request(paging());
    }
    const before = pageSize * starts.length;
    const total = page.total === undefined ? "" : ` of ${count(page.total)}`;
    nextStart = page.next;
    setText(place, `${count(before + 1)} to ${count(before + page[field].length)}${total}`);
    // A button that is `disabled` would drop the keyboard's focus.
    previous.setAttribute("aria-disabled", !starts.length);
    next.setAttribute("aria-disabled", !nextStart);
    element.hidden = !starts.length && !nextStart;
    return page;
  }

  return { element, load, reset };
}
