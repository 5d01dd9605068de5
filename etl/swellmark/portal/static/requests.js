// Asks the portal, and shows the wait or the failure where the answer will be.

import { html, put } from "./elements.js";

export function address(path, parameters = {}) {
  const entries = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return entries.length ? `${path}?${new URLSearchParams(entries).toString().replaceAll("%2C", ",")}` : path;
}

export async function fetchJson(path, parameters) {
  const response = await fetch(address(path, parameters)).catch(() => {
    throw new Error("the portal cannot be reached");
  });
  const answer = await response.json().catch(() => null);
  if (!response.ok || answer === null) throw new Error(answer?.detail ?? `the portal answered ${response.status}`);
  return answer;
}

const newestCall = new WeakMap();

/** Fills an element with what `build` gives, unless a later call for it has overtaken this one. */
export async function show(element, build) {
  const callId = Symbol();
  newestCall.set(element, callId);
  put(element, html("p", { class: "loading", role: "status" }, "Loading"));
  const retryButton = html("button", { type: "button", onclick: () => show(element, build) }, "Try again");
  const content = await build().catch((error) => [html("p", { class: "problem", role: "alert" }, `${error.message}.`), retryButton]);
  if (newestCall.get(element) === callId) put(element, content);
}

/** A part of a panel that shows its own failure, and so leaves the rest standing. */
export async function section(build) {
  const element = html("div");
  await show(element, build);
  return element;
}
