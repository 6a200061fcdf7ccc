// The service's routes. Addresses are relative, so the dashboard works behind a path prefix.

import { token } from "./storage.js";

export const COVERAGE = 0.9;
const [TIMEOUT_MS, LONG_TIMEOUT_MS] = [8000, 120000];

/** A request failed. `status` is 0 where no answer came. */
export class ServiceError extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }

  get isAway() {
    return this.status === 0 || this.status >= 500;
  }

  /** Whether the fault lies in what was asked for, so that the rest of the page still holds. */
  get isAboutTheRequest() {
    return [404, 413, 422].includes(this.status);
  }
}

export const listModels = (query, signal) => request("models", { query, signal });

export const readModel = (name, signal) => request(modelPath(name), { signal });

/** `report` is metrics, predictions, curve, series or anomalies. */
export const readReport = (name, report, signal, query) =>
  request(`${modelPath(name)}/${report}`, { query, signal });

export const predict = (body, signal) => request("predict", { body, signal });

export const forecast = (body, signal) => request("forecast", { body, signal });

/** For totals and effects, which may take a large model many seconds. */
export const forecastAtLeisure = (body, signal) =>
  request("forecast", { body, signal, timeoutMs: LONG_TIMEOUT_MS });

/** The answer, or null if the service refuses this one request, such as for an unknown series. */
export async function unlessRefused(request, onRefusal) {
  try {
    return await request;
  } catch (error) {
    if (!(error instanceof ServiceError && error.isAboutTheRequest)) throw error;
    onRefusal?.(error);
    return null;
  }
}

export const addressOf = (path) => new URL(path, document.baseURI);

const modelPath = (name) => `models/${encodeURIComponent(name)}`;

async function request(path, { query = {}, body, signal, timeoutMs = TIMEOUT_MS }) {
  const address = addressOf(path);
  for (const [name, value] of Object.entries(query)) {
    if (value) address.searchParams.set(name, value);
  }
  const headers = {};
  if (token.get()) headers.Authorization = `Bearer ${token.get()}`;
  if (body) headers["Content-Type"] = "application/json";
  const timeout = AbortSignal.timeout(timeoutMs);
  const options = {
    method: body ? "POST" : "GET",
    body: JSON.stringify(body),
    headers,
    cache: "no-store",
    signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
  };

  const response = await fetch(address, options).catch(() => null);
  const answer = await response?.json().catch(() => null);
  signal?.throwIfAborted();
  if (response?.ok && answer) return answer;
  if (!response || response.ok) throw new ServiceError(0, "No answer came.");
  throw new ServiceError(response.status, answer?.detail ?? `The answer was ${response.status}.`);
}
