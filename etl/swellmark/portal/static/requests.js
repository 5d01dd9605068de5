// Asks the portal, and shows the wait or the failure where the answer will be.

import { html, put } from "./elements.js";

export function address(path, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return given.length ? `${path}?${new URLSearchParams(given).toString().replaceAll("%2C", ",")}` : path;
}

export async function ask(path, parameters) {
  const response = await fetch(address(path, parameters)).catch(() => {
    throw new Error("the portal cannot be reached");
  });
  const answer = await response.json().catch(() => null);
  if (!response.ok || answer === null) throw new Error(answer?.detail ?? `the portal answered ${response.status}`);
  return answer;
}

const newest = new WeakMap();

/** Fills an element with what `build` gives, unless a later call for it has overtaken this one. */
export async function show(element, build) {
  const turn = Symbol();
  newest.set(element, turn);
  put(element, html("p", { class: "loading", role: "status" }, "Loading"));
  const again = html("button", { type: "button", onclick: () => show(element, build) }, "Try again");
  const content = await build().catch((error) => [html("p", { class: "problem", role: "alert" }, `${error.message}.`), again]);
  if (newest.get(element) === turn) put(element, content);
}
