// The map with its panel: choose altimeter records to download, or look at a place.

import { nodeDetails, stationDetails } from "./details.js";
import { byId, bytes, count, html, number, position, put, quiet } from "./elements.js";
import { WaveMap } from "./map.js";
import { address, fetchJson, show } from "./requests.js";
import { go, state } from "./state.js";

const EDGES = ["west", "south", "east", "north"];
const NONE = "none";
const NO_PLACE = { station: null, node: null, year: null };
const form = byId("selection");
let map, shown, coverageKey, detailKey;

function start() {
  map = new WaveMap();
  byId("draw").onclick = () => map.setDrawing(!map.drawing);
  byId("take-view").onclick = () => go({ box: map.view });
  form.onsubmit = (event) => event.preventDefault();
  form.onchange = () => {
    const edges = EDGES.map((name) => form[name].value.trim().replace("−", "-"));
    const boxes = [...form.querySelectorAll("[name=mission]")];
    const ticked = boxes.filter((checkbox) => checkbox.checked).map((checkbox) => checkbox.value);
    go({ box: edges.some(Boolean) ? edges.join() : null, since: form.since.value, until: form.until.value,
      missions: ticked.length === boxes.length ? null : ticked.join() || NONE });
  };
  byId("places").onsubmit = (event) => {
    event.preventDefault();
    go(shown.places[byId("place").value].choice);
  };
}

async function load(version) {
  const [release, cells] = await Promise.all([fetchJson("page/contents", { release: version }), coverage({ release: version })]);
  const places = [
    ...release.nodes.map((node) => ({ ...node, choice: { ...NO_PLACE, node: [node.hindcast, node.lat, node.lon].join() } })),
    ...release.stations.map((station) => ({ ...station, choice: { ...NO_PLACE, station: station.station } })),
  ];
  const missions = release.contents.filter((dataset) => dataset.kind === "altimeter");
  put(byId("missions"), missions.length === 0 ? quiet("This release has none.") : missions.map((mission) =>
    html("label", {}, html("input", { type: "checkbox", name: "mission", value: mission.name }), `${mission.name} `,
      html("small", {}, `${mission.first_time.slice(0, 4)}–${mission.last_time.slice(2, 4)}`))));
  const options = (isBuoy) => places.map((place, value) =>
    "station" in place === isBuoy && html("option", { value }, `${place.station ?? place.hindcast}: ${position(place)}`));
  put(byId("place"), html("optgroup", { label: "Buoys" }, options(true)), html("optgroup", { label: "Hindcast nodes" }, options(false)));
  byId("places").hidden = places.length === 0;
  return { version, places, cells };
}

const coverage = (query) => (query.missions === NONE ? [] : fetchJson("page/coverage", { ...query, box: "-180,-90,180,90" }));

async function sizeAndLinks(query) {
  if (!query.box?.split(",").every(Boolean)) return quiet("Draw a box, or type its four edges, to see what there is to download.");
  if (query.missions === NONE) return quiet("Tick at least one mission.");
  const size = await fetchJson("api/altimeter/size", query);
  if (size.files === 0) return quiet("There are no records in that box and period.");
  const link = (route, text, kind = "") => html("a", { class: `button ${kind}`, href: address(`api/altimeter/${route}`, query), download: "" }, text);
  const [fitsOneFile, fitsZip] = [size.records <= size.most_records, size.bytes <= size.most_zip_bytes];
  return [
    html("p", {}, html("strong", {}, `About ${count(Number(size.records.toPrecision(2)), "record")}`), `, in ${count(size.files, "cell file")} of ${bytes(size.bytes)}`),
    html("div", { class: "row" }, fitsOneFile && [link("csv", "CSV", "main"), link("nc", "NetCDF", "main")], fitsZip && link("zip", "Zip"), link("urls", "URL list")),
    quiet(fitsOneFile ? "CSV and NetCDF hold the good records of the box and period. The zip and the list give whole 1° cell files, with flags."
      : `That is over the ${number(size.most_records)} records of one file. Take the cell files, or ask for less.`),
  ];
}

function showDetail(urlState) {
  const place = shown.places.find(({ choice }) => (urlState.station ? choice.station === urlState.station : urlState.node && choice.node === urlState.node));
  const requestKey = JSON.stringify([shown.version, urlState.station, urlState.node, urlState.year]);
  const isOpen = Boolean(urlState.station || urlState.node);
  const wasOpen = !byId("detail").hidden;
  byId("detail").hidden = !isOpen;
  byId("choices").hidden = isOpen;
  if (requestKey === detailKey) return;
  detailKey = requestKey;
  map.showChosen(place);
  if (!isOpen) return void (wasOpen && byId("place").focus());
  const body = html("div");
  const focused = document.activeElement.id;
  put(byId("detail"), html("p", {}, html("button", { onclick: () => go(NO_PLACE) }, "← Back to downloads")), body);
  byId("detail").focus();
  show(body, async () => {
    if (!place) return html("p", { class: "problem", role: "alert" }, "This release has no such place.");
    return place.station ? stationDetails(place) : nodeDetails(place, shown.version, urlState.year);
  }).then(() => focused === "year" && byId("year")?.focus());
}

export async function explore(version) {
  const loaded = shown?.version === version ? shown : await load(version);
  byId("explore").hidden = false;
  byId("sheet").hidden = true;
  if (!map) start();
  map.place(loaded.cells, loaded.places);
  if (loaded !== shown) map.showPlaces((shown = loaded).places);

  const urlState = state();
  const edges = urlState.box?.split(",") ?? [];
  EDGES.forEach((name, index) => (form[name].value = edges[index] ?? ""));
  for (const name of ["since", "until"]) form[name].value = urlState[name] ?? "";
  for (const checkbox of form.querySelectorAll("[name=mission]")) checkbox.checked = urlState.missions?.split(",").includes(checkbox.value) ?? true;
  map.showBox(urlState.box);
  showDetail(urlState);

  const query = { release: version, since: urlState.since, until: urlState.until, missions: urlState.missions };
  show(byId("size"), () => sizeAndLinks({ ...query, box: urlState.box }));
  const requestKey = JSON.stringify(query);
  if (requestKey === coverageKey) return;
  coverageKey = requestKey;
  // A faulty choice is explained beside the form.
  const cells = urlState.since || urlState.until || urlState.missions ? await Promise.resolve(coverage(query)).catch(() => []) : shown.cells;
  if (requestKey === coverageKey) map.showCoverage(cells);
}
