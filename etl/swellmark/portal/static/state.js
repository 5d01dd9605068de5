// All that the page shows follows from its URL, so a link gives another reader the same view.

import { address } from "./requests.js";

export const state = () => Object.fromEntries(new URLSearchParams(location.search));
export const linkTo = (changes) => address(location.pathname, { ...state(), ...changes });

/** Changes the URL, without a step in the history and without drawing again. */
export const updateUrl = (changes) => history.replaceState(null, "", linkTo(changes));

/** The changes that leave no place chosen. */
export const NO_PLACE = { station: null, node: null, point: null, cell: null, year: null };

export function go(changes) {
  history.pushState(null, "", linkTo(changes));
  dispatchEvent(new PopStateEvent("popstate"));
}
