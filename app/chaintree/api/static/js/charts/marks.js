// The shapes that charts are made of. Points are in pixels: `[x, y]`, or `[x, low, high]`.

import { svg } from "../dom.js";

const pair = (x, y) => `${x.toFixed(1)},${y.toFixed(1)}`;
const through = (points) =>
  points.map(([x, y], index) => (index ? "L" : "M") + pair(x, y)).join("");
const path = (kind, d) => svg("path", { class: kind, d });

// A stroke of no length is drawn as its round cap.
const dot = ([x, y]) => `M${pair(x, y)}h0`;

export const dots = (kind, points) => path(`dots ${kind}`, points.map(dot).join(""));

const RING = 6;

export const rings = (kind, points) =>
  points.map(([cx, cy]) => svg("circle", { class: `ring ${kind}`, cx, cy, r: RING }));

export const line = (kind, points) => path(`line ${kind}`, through(points));

/** A line with gaps: `runs` are its unbroken parts. A part of one point is a dot. */
export const brokenLine = (kind, runs) =>
  path(`line ${kind}`, runs.map((run) => (run.length > 1 ? through(run) : dot(run[0]))).join(""));

/** A level to compare with, across the whole plot. */
export const rule = (y, { left, right }) =>
  svg("line", { class: "rule", x1: left, x2: right, y1: y, y2: y });

const DASH = 5;

export const dashes = (kind, points) =>
  path(`dashes ${kind}`, points.map(([x, y]) => `M${pair(x - DASH / 2, y)}h${DASH}`).join(""));

/** Triangles that point out of the plot, for values that lie beyond its top or bottom. */
export function arrows(kind, points, { top }) {
  const arrow = ([x, y]) =>
    `M${pair(x - DASH, y)}h${2 * DASH}l${-DASH},${(y <= top ? -1.5 : 1.5) * DASH}Z`;
  return path(`arrows ${kind}`, points.map(arrow).join(""));
}

export const uprights = (kind, spans) =>
  path(
    kind,
    spans
      .map(([x, low, high]) =>
        through([
          [x, low],
          [x, high],
        ]),
      )
      .join(""),
  );

/** Upright bars of this width. */
export function blocks(kind, spans, width) {
  const bars = uprights(`blocks ${kind}`, spans);
  bars.setAttribute("stroke-width", Math.max(width, 1));
  return bars;
}

export function band(kind, spans) {
  const lows = spans.map(([x, low]) => [x, low]);
  const highs = spans.map(([x, , high]) => [x, high]);
  return path(`band ${kind}`, spans.length ? `${through([...lows, ...highs.reverse()])}Z` : "");
}
