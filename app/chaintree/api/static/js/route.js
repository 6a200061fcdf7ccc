// What the address says: `#/`, or `#/models/NAME`, each with the choices made there.

// A name starts with a letter or a digit, so it can never be a path such as "..".
const MODEL_PATH = /^#\/models\/([A-Za-z0-9][\w.-]{0,127})\/?$/;

let shown = null; // the address of the view that is open
let overview = "#/";

/** The overview as it was left, with its search and page. */
export const overviewLink = () => overview;

export const modelLink = (name) => `#/models/${name}`;

function parsed() {
  const [path, ...query] = location.hash.split("?");
  return { path, model: MODEL_PATH.exec(path)?.[1], choices: new URLSearchParams(query.join("?")) };
}

/** `{model, choices}`, for a view that is about to be opened. */
export function enterRoute() {
  const route = parsed();
  shown = location.hash;
  if (!route.model) overview = shown || "#/";
  return route;
}

/** Puts a choice, or a list of them, in the address, without adding to the history. */
export function keepInAddress(name, value) {
  if (location.hash !== shown) return; // a link has been followed, and its view is about to open
  const { path, choices } = parsed();
  const values = [value].flat().filter(Boolean);
  if (JSON.stringify(values) === JSON.stringify(choices.getAll(name))) return;
  choices.delete(name);
  for (const each of values) choices.append(name, each);
  history.replaceState(null, "", `${path || "#/"}${choices.size ? `?${choices}` : ""}`);
  enterRoute();
}

/** The object that a choice holds as JSON, if it holds one. */
export function objectIn(text) {
  try {
    const value = JSON.parse(text);
    return typeof value === "object" && !Array.isArray(value) ? value : null;
  } catch {
    return null;
  }
}
