// A chart's frame: where the plot lies, its scales, grid and labels.

import { svg } from "../dom.js";
import { shortened } from "../format.js";
import { dateTicks } from "./dates.js";
import { clamp, linearScale, roundTicks } from "./scale.js";

// In pixels, for the font size of .chart text.
const CHARACTER = 6.6;
const LINE = 18;
const GAP = 8;
const Y_TICK_SPACING = 30;
const X_TICK_SPACING = 64;
const DATE_SPACING = 84;

const widthOf = (ticks) => CHARACTER * Math.max(0, ...ticks.map(({ label }) => label.length));

/**
 * `x` is `{domain, title?, whole?, dates?, step?}`: ticks are round, or whole, or on the calendar
 * and no closer than a forecaster's step.
 * `y` is `{domain, label?}`, where `label(tick)` words a tick.
 * `footer` is the height kept free between the plot and the x labels.
 */
export function frame({ x, y, footer = 0 }, width, height) {
  const bottom = height - footer - LINE * (x.title ? 2 : 1) - GAP / 2;
  const yTicks = roundTicks(y.domain, Math.max(4, (bottom - GAP) / Y_TICK_SPACING)).map((tick) => ({
    ...tick,
    label: y.label?.(tick) ?? tick.label,
  }));
  const box = { left: widthOf(yTicks) + GAP, right: width - GAP, top: GAP, bottom };
  const toX = linearScale(x.domain, [box.left, box.right]);
  const toY = linearScale(y.domain, [box.bottom, box.top]);
  const room = box.right - box.left;
  const labelsAt = bottom + footer + LINE;

  const axes = svg("g", { class: "axes" });
  for (const { value, label } of yTicks) {
    const at = Math.round(toY(value)) + 0.5;
    axes.append(
      svg("line", { x1: box.left, x2: box.right, y1: at, y2: at }),
      svg("text", { class: "y-label", x: box.left - GAP, y: at }, label),
    );
  }
  for (const tick of x.dates
    ? dateTicks(x.domain, room / DATE_SPACING, x.step)
    : numberTicks(x, room)) {
    const half = widthOf([tick]) / 2;
    const at = toX(tick.value);
    axes.append(
      svg("line", {
        class: "tick",
        x1: at,
        x2: at,
        y1: bottom + footer,
        y2: bottom + footer + GAP / 2,
      }),
      svg("text", { x: clamp(at, half, width - half), y: labelsAt }, tick.label),
    );
  }
  if (x.title) {
    const title = shortened(x.title, Math.floor(room / CHARACTER));
    axes.append(svg("text", { class: "title", x: box.left + room / 2, y: labelsAt + LINE }, title));
  }
  return { axes, box, x: toX, y: toY };
}

function numberTicks({ domain, whole }, room) {
  const ticksEvery = (pixels) => roundTicks(domain, Math.max(2, room / pixels), whole ? 1 : 0);
  const needed = widthOf(ticksEvery(X_TICK_SPACING)) + 2 * GAP;
  return ticksEvery(Math.max(X_TICK_SPACING, needed));
}
