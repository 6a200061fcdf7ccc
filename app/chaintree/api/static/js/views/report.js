// How long a report rests after it was fetched: at least `ms`, and `times` as long as it took.
// So ten pages together keep a worker busy for a small share of its time, however large the model.
export const CHEAP = { ms: 0, times: 0 };
export const COSTLY = { ms: 3000, times: 20 };
export const DEAR = { ms: 10000, times: 200 };
// One slow answer, as from a worker that has just started, must not freeze a panel.
const LONGEST_REST_MS = 120000;

/** Decides when one of a model's reports is worth fetching again. */
export class Report {
  #rest;
  #version = null;
  #restsUntil = 0;

  constructor(rest = CHEAP) {
    this.#rest = rest;
  }

  /** Runs `fetchAndShow` the first time, and then for each change that someone can see. */
  async refresh(version, isVisible, fetchAndShow) {
    const began = performance.now();
    const isStale = version !== this.#version && began >= this.#restsUntil;
    if (this.#version !== null && !(isStale && isVisible)) return;
    await fetchAndShow();
    this.#version = version;
    const [now, { ms, times }] = [performance.now(), this.#rest];
    this.#restsUntil = now + Math.min(Math.max(ms, times * (now - began)), LONGEST_REST_MS);
  }

  forget() {
    this.#version = null;
  }
}
