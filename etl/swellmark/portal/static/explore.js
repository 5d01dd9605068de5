// The map with its panel: choose altimeter records to download, or look at a place.

import { nodeDetails, stationDetails } from "./details.js";
import { byId, bytes, count, html, number, position, put, quiet } from "./elements.js";
import { WaveMap } from "./map.js";
import { address, ask, show } from "./requests.js";
import { go, state } from "./state.js";

const EDGES = ["west", "south", "east", "north"];
const NONE = "none";
const NO_PLACE = { station: null, node: null, year: null };
const form = byId("selection");
let map, shown, coverageOf, detailOf;

function start() {
  map = new WaveMap();
  byId("draw").onclick = () => map.setDrawing(!map.drawing);
  byId("take-view").onclick = () => go({ box: map.view });
  form.onsubmit = (event) => event.preventDefault();
  form.onchange = () => {
    const edges = EDGES.map((name) => form[name].value.trim().replace("−", "-"));
    const boxes = [...form.querySelectorAll("[name=mission]")];
    const ticked = boxes.filter((one) => one.checked).map((one) => one.value);
    go({ box: edges.some(Boolean) ? edges.join() : null, since: form.since.value, until: form.until.value,
      missions: ticked.length === boxes.length ? null : ticked.join() || NONE });
  };
  byId("places").onsubmit = (event) => {
    event.preventDefault();
    go(shown.places[byId("place").value].choice);
  };
}

async function load(version) {
  const [held, cells] = await Promise.all([ask("page/contents", { release: version }), coverage({ release: version })]);
  const places = [
    ...held.nodes.map((one) => ({ ...one, choice: { ...NO_PLACE, node: [one.hindcast, one.lat, one.lon].join() } })),
    ...held.stations.map((one) => ({ ...one, choice: { ...NO_PLACE, station: one.station } })),
  ];
  const missions = held.contents.filter((one) => one.kind === "altimeter");
  put(byId("missions"), missions.length === 0 ? quiet("This release has none.") : missions.map((one) =>
    html("label", {}, html("input", { type: "checkbox", name: "mission", value: one.name }), `${one.name} `,
      html("small", {}, `${one.first_time.slice(0, 4)}–${one.last_time.slice(2, 4)}`))));
  const options = (isBuoy) => places.map((one, value) =>
    "station" in one === isBuoy && html("option", { value }, `${one.station ?? one.hindcast}: ${position(one)}`));
  put(byId("place"), html("optgroup", { label: "Buoys" }, options(true)), html("optgroup", { label: "Hindcast nodes" }, options(false)));
  byId("places").hidden = places.length === 0;
  return { version, places, cells };
}

const coverage = (asked) => (asked.missions === NONE ? [] : ask("page/coverage", { ...asked, box: "-180,-90,180,90" }));

async function sizeAndLinks(asked) {
  if (!asked.box?.split(",").every(Boolean)) return quiet("Draw a box, or type its four edges, to see what there is to download.");
  if (asked.missions === NONE) return quiet("Tick at least one mission.");
  const size = await ask("api/altimeter/size", asked);
  if (size.files === 0) return quiet("There are no records in that box and period.");
  const link = (route, text, kind = "") => html("a", { class: `button ${kind}`, href: address(`api/altimeter/${route}`, asked), download: "" }, text);
  const [merges, zips] = [size.records <= size.most_records, size.bytes <= size.most_zip_bytes];
  return [
    html("p", {}, html("strong", {}, `About ${count(Number(size.records.toPrecision(2)), "record")}`), `, in ${count(size.files, "cell file")} of ${bytes(size.bytes)}`),
    html("div", { class: "row" }, merges && [link("csv", "CSV", "main"), link("nc", "NetCDF", "main")], zips && link("zip", "Zip"), link("urls", "URL list")),
    quiet(merges ? "CSV and NetCDF hold the good records of the box and period. The zip and the list give whole 1° cell files, with flags."
      : `That is over the ${number(size.most_records)} records of one file. Take the cell files, or ask for less.`),
  ];
}

function showDetail(now) {
  const place = shown.places.find(({ choice }) => (now.station ? choice.station === now.station : now.node && choice.node === now.node));
  const wanted = JSON.stringify([shown.version, now.station, now.node, now.year]);
  const isOpen = Boolean(now.station || now.node);
  const wasOpen = !byId("detail").hidden;
  byId("detail").hidden = !isOpen;
  byId("choices").hidden = isOpen;
  if (wanted === detailOf) return;
  detailOf = wanted;
  map.showChosen(place);
  if (!isOpen) return void (wasOpen && byId("place").focus());
  const body = html("div");
  const focused = document.activeElement.id;
  put(byId("detail"), html("p", {}, html("button", { onclick: () => go(NO_PLACE) }, "← Back to downloads")), body);
  byId("detail").focus();
  show(body, async () => {
    if (!place) return html("p", { class: "problem", role: "alert" }, "This release has no such place.");
    return place.station ? stationDetails(place) : nodeDetails(place, shown.version, now.year);
  }).then(() => focused === "year" && byId("year")?.focus());
}

export async function explore(version) {
  const loaded = shown?.version === version ? shown : await load(version);
  byId("explore").hidden = false;
  byId("sheet").hidden = true;
  if (!map) start();
  map.place(loaded.cells, loaded.places);
  if (loaded !== shown) map.showPlaces((shown = loaded).places);

  const now = state();
  const edges = now.box?.split(",") ?? [];
  EDGES.forEach((name, index) => (form[name].value = edges[index] ?? ""));
  for (const name of ["since", "until"]) form[name].value = now[name] ?? "";
  for (const one of form.querySelectorAll("[name=mission]")) one.checked = now.missions?.split(",").includes(one.value) ?? true;
  map.showBox(now.box);
  showDetail(now);

  const asked = { release: version, since: now.since, until: now.until, missions: now.missions };
  show(byId("size"), () => sizeAndLinks({ ...asked, box: now.box }));
  const wanted = JSON.stringify(asked);
  if (wanted === coverageOf) return;
  coverageOf = wanted;
  // A faulty choice is explained beside the form.
  const cells = now.since || now.until || now.missions ? await Promise.resolve(coverage(asked)).catch(() => []) : shown.cells;
  if (wanted === coverageOf) map.showCoverage(cells);
}
