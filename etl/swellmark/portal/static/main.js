// Shows the section that the URL names.

import { calibrationsSheet } from "./calibrations.js";
import { byId, html, put } from "./elements.js";
import { explore } from "./explore.js";
import { climateSheet, coastSheet } from "./products.js";
import { fetchJson, show } from "./requests.js";
import { noRelease, releasesSheet, sourcesSheet } from "./sheets.js";
import { go, linkTo, state } from "./state.js";

const tabs = document.querySelectorAll("nav [data-view]");
let releases;

async function section() {
  const { view, release: requestedVersion } = state();
  if (!releases?.length) releases = await fetchJson("page/releases");
  const release = releases.find((entry) => (requestedVersion ? entry.version === requestedVersion : entry.is_current)) ?? releases[0];
  put(byId("release"), releases.map((entry) => html("option", { selected: entry === release }, entry.version)));
  byId("release-choice").hidden = !release || ["releases", "sources"].includes(view);
  byId("notice").hidden = !release?.notice;
  put(byId("notice"), release?.notice);

  if (view === "sources") return sourcesSheet();
  if (!release) return noRelease();
  if (view === "releases") return releasesSheet(releases);
  if (requestedVersion && release.version !== requestedVersion) {
    leaveMap();
    return [html("h1", {}, `There is no release ${requestedVersion}`), html("a", { href: linkTo({ release: null }) }, "Show the current one")];
  }
  if (view) return ({ calibrations: calibrationsSheet, climate: climateSheet }[view] ?? coastSheet)(release.version);
  await explore(release.version).catch((error) => {
    leaveMap();
    throw error;
  });
  return [];
}

function leaveMap() {
  byId("explore").hidden = true;
  byId("sheet").hidden = false;
}

function render() {
  const view = state().view ?? "";
  for (const tab of tabs) {
    if (tab.dataset.view === view) tab.setAttribute("aria-current", "page");
    else tab.removeAttribute("aria-current");
  }
  if (view) leaveMap();
  show(byId("sheet"), section);
}

for (const tab of tabs) {
  tab.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    go({ view: tab.dataset.view });
  });
}
byId("release").onchange = (event) => go({ release: event.target.value });
addEventListener("popstate", render);
render();
