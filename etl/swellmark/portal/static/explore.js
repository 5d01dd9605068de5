// The map with its panel: choose altimeter records to download, or look at a place.

import { MONTHS } from "./charts.js";
import { cellDetails, nodeDetails, pointDetails, stationDetails } from "./details.js";
import { byId, bytes, count, html, number, position, put, quiet } from "./elements.js";
import { countLayer, COUNTS, HEIGHT_LAYERS, heightLayer } from "./layers.js";
import { WaveMap } from "./map.js";
import { findRegions } from "./regions.js";
import { address, fetchJson, show } from "./requests.js";
import { go, NO_PLACE, state } from "./state.js";

const EDGES = ["west", "south", "east", "north"];
const NONE = "none";
const GROUPS = { buoy: "Buoys", node: "Hindcast nodes", point: "Coastal points" };
const DETAILS = { buoy: stationDetails, node: nodeDetails, point: pointDetails, cell: cellDetails };
const NO_CLIMATE = "This release has no wave climate: an earlier swellmark published it, or it has no calibrated heights.";
const form = byId("selection");
let map, shown, layerKey, detailKey;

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
  byId("middle-cell").onclick = () => go({ ...NO_PLACE, cell: map.middleCell(shown.cells).join() });
  byId("region").onchange = ({ target }) => {
    map.showRegion(shown.regions[target.value]);
    target.value = "";
  };
  put(byId("layer"), Object.entries({ ...HEIGHT_LAYERS, [COUNTS]: "Number of records" }).map(([value, words]) => html("option", { value }, words)));
  put(byId("month"), ["Whole year", ...MONTHS].map((words, value) => html("option", { value }, words)));
  for (const name of ["layer", "month"]) byId(name).onchange = (event) => go({ [name]: event.target.value });
}

async function coastalPoints({ version, contents }) {
  const studies = await Promise.all(contents.filter(({ kind }) => kind === "coastal").map(async ({ name }) => {
    const { points, warnings, forcing } = await fetchJson(["releases", version, "coastal", name, "summary.json"].map(encodeURIComponent).join("/"));
    return points.map((point) => ({ ...point, study: name, warnings, forcing }));
  }));
  return studies.flat().filter(({ lat }) => lat != null);
}

const asPlace = (kind, place, name, choice) => ({ ...place, kind, label: `${name}: ${position(place)}`, choice: { ...NO_PLACE, ...choice } });

async function load(version) {
  const [release, cells] = await Promise.all([fetchJson("page/contents", { release: version }), coverage({ release: version })]);
  const places = [
    ...release.nodes.map((node) => asPlace("node", node, node.hindcast, { node: [node.hindcast, node.lat, node.lon].join() })),
    ...(await coastalPoints(release)).map((point) => asPlace("point", point, point.point, { point: `${point.study}/${point.point}` })),
    ...release.stations.map((station) => asPlace("buoy", station, station.station, { station: station.station })),
  ];
  const missions = release.contents.filter((dataset) => dataset.kind === "altimeter");
  put(byId("missions"), missions.length === 0 ? quiet("This release has none.") : missions.map((mission) =>
    html("label", {}, html("input", { type: "checkbox", name: "mission", value: mission.name }), `${mission.name} `,
      html("small", {}, `${mission.first_time.slice(0, 4)}–${mission.last_time.slice(2, 4)}`))));
  put(byId("place"), Object.entries(GROUPS).map(([kind, label]) =>
    html("optgroup", { label }, places.map((place, value) => place.kind === kind && html("option", { value }, place.label)))));
  byId("middle-cell").parentElement.hidden = cells.length === 0;
  byId("places").hidden = places.length === 0;
  const regions = findRegions(cells, places);
  put(byId("region"), html("option", { value: "", hidden: true, selected: true }, regions.length > 1 ? `${regions.length - 1} regions` : "Go to"),
    regions.map(({ label }, value) => html("option", { value }, label)));
  return { version, places, cells, regions };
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

function chosenPlace(urlState) {
  if (urlState.cell) {
    const [south, west] = urlState.cell.split(",").map(Number);
    return Number.isInteger(south) && Number.isInteger(west) ? { kind: "cell", south, west, lat: south + 0.5, lon: west + 0.5 } : null;
  }
  return shown.places.find(({ choice }) => ["station", "node", "point"].some((name) => choice[name] && choice[name] === urlState[name]));
}

function showDetail(urlState) {
  const place = chosenPlace(urlState);
  const requestKey = JSON.stringify([shown.version, ...Object.keys(NO_PLACE).map((name) => urlState[name])]);
  const isOpen = Boolean(urlState.station || urlState.node || urlState.point || urlState.cell);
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
  byId("detail").focus({ preventScroll: true });
  if (focused !== "year") byId("side").scrollTop = 0;
  show(body, async () => {
    if (!place) return html("p", { class: "problem", role: "alert" }, "This release has no such place.");
    return DETAILS[place.kind](place, shown.version, urlState.year);
  }).then(() => focused === "year" && byId("year")?.focus());
}

/** The layer that the URL asks for, or the counts if the release has no climate. */
async function buildLayer(urlState, query) {
  const name = urlState.layer === COUNTS || Object.hasOwn(HEIGHT_LAYERS, urlState.layer) ? urlState.layer : "mean";
  const climate = await fetchJson("page/climate", { release: query.release, month: urlState.month });
  if (climate.has_climate && name !== COUNTS) return { name, climate, layer: heightLayer(climate, name) };
  // A faulty choice is explained beside the form.
  const cells = query.since || query.until || query.missions ? await Promise.resolve(coverage(query)).catch(() => []) : shown.cells;
  return { name: COUNTS, climate, layer: countLayer(cells), remark: !climate.has_climate && cells.length > 0 && NO_CLIMATE };
}

async function showLayer(urlState, query) {
  const requestKey = JSON.stringify([query, urlState.layer, urlState.month]);
  if (requestKey === layerKey) return;
  layerKey = requestKey;
  const { name, climate, layer, remark } = await buildLayer(urlState, query)
    .catch((error) => ({ name: COUNTS, layer: countLayer(shown.cells), remark: `The wave heights are not shown: ${error.message}.` }));
  if (requestKey !== layerKey) return;
  if (!climate) layerKey = null;
  for (const option of byId("layer").options) option.disabled = option.value !== COUNTS && climate?.has_climate === false;
  byId("layer").value = name;
  byId("month").value = climate?.month ?? 0;
  byId("month").hidden = Boolean(climate) && name === COUNTS;
  map.showLayer(layer, remark);
}

export async function explore(version) {
  const loaded = shown?.version === version ? shown : await load(version);
  byId("explore").hidden = false;
  byId("sheet").hidden = true;
  if (!map) start();
  map.place(loaded.regions[0]);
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
  await showLayer(urlState, query);
}
