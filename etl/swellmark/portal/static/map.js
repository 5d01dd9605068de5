// The map: coverage, buoys and nodes, and the box.

import { Backdrop, RAMP } from "./backdrop.js";
import { COLOURS } from "./charts.js";
import { byId, html, key, number, position, put } from "./elements.js";
import { go, state, updateUrl } from "./state.js";

const wrapped = (lon) => ((((lon + 180) % 360) + 360) % 360) - 180;
const rounded = (value) => Number(value.toFixed(2));
const clamped = (lat) => Math.max(-90, Math.min(90, lat));

/** The narrowest bounds that hold these places, across the date line if need be. */
function boundsOf(places) {
  const lons = [...new Set(places.map(([, lon]) => lon))].sort((a, b) => a - b);
  const gaps = lons.map((lon, index) => lon - (lons[index - 1] ?? lons.at(-1) - 360));
  const widest = gaps.indexOf(Math.max(...gaps));
  const west = gaps[widest] > 30 ? lons[widest] : lons[0];
  return L.latLngBounds(places.map(([lat, lon]) => [lat, lon < west ? lon + 360 : lon]));
}

function asBox(bounds) {
  const whole = bounds.getEast() - bounds.getWest() >= 360;
  const [west, east] = whole ? [-180, 180] : [wrapped(bounds.getWest()), -wrapped(-bounds.getEast())];
  return [west, clamped(bounds.getSouth()), east, clamped(bounds.getNorth())].map(rounded).join();
}

export class WaveMap {
  constructor() {
    this.map = L.map("map", { crs: L.CRS.EPSG4326, preferCanvas: true, minZoom: 0, maxZoom: 9 });
    this.map.attributionControl.setPrefix(false);
    const attribution = "Shores: GSHHG. Map: Leaflet";
    this.backdrop = new Backdrop({ attribution, bounds: [[-90, -1e4], [90, 1e4]] }).addTo(this.map);
    this.box = L.rectangle([[0, 0], [0, 0]], { color: "#1c2730", weight: 2, dashArray: "5 4", fillOpacity: 0.06, interactive: false });
    this.markers = L.layerGroup().addTo(this.map);
    this.chosen = L.circleMarker([0, 0], { radius: 11, color: "#1c2730", weight: 2.5, fill: false, interactive: false });
    this.map.on("moveend", () => this.moved());
    this.listenForBoxes();
  }

  /** A longitude on the copy of the world that is in view. */
  near(lon) {
    return this.map.getCenter().lng + wrapped(lon - this.map.getCenter().lng);
  }

  moved() {
    const { lat, lng } = this.map.getCenter();
    updateUrl({ at: [rounded(lat), rounded(wrapped(lng)), this.map.getZoom()].join() });
    for (const marker of [...this.markers.getLayers(), this.chosen]) {
      marker.setLatLng([marker.getLatLng().lat, this.near(marker.getLatLng().lng)]);
    }
    this.showBox(state().box);
  }

  /** Where the URL says, or else around the data. */
  place(cells, places) {
    this.map.invalidateSize();
    const at = state().at?.split(",").map(Number);
    const corners = cells.flatMap(([lat, lon]) => [[lat, lon], [lat + 1, lon + 1]]);
    const all = [...corners, ...places.map(({ lat, lon }) => [lat, lon])];
    if (at?.length === 3 && at.every(Number.isFinite)) this.map.setView(at.slice(0, 2), at[2], { animate: false });
    else if (all.length) this.map.fitBounds(boundsOf(all).pad(0.25), { maxZoom: 6, animate: false });
    else this.map.setView([0, 0], 1);
  }

  showCoverage(cells) {
    const counts = cells.map((cell) => cell[2]).sort((a, b) => a - b);
    // At least tenfold, or a slight difference would look like a great one.
    const [minCount, maxCount] = [Math.max(Math.min(counts[0], counts.at(-1) / 10), 1), counts.at(-1)];
    this.backdrop.coverage = { cells, minCount, maxCount };
    this.backdrop.redraw();
    const steps = RAMP.map((colour, index) => `${colour} ${20 * index}% ${20 * index + 20}%`);
    put(byId("key"),
      key({ buoy: COLOURS.buoy, "hindcast node": COLOURS.node }),
      cells.length === 0 ? "No altimeter records" : [
        "Altimeter records per cell",
        html("div", { class: "ramp", style: `background:linear-gradient(to right,${steps})` }),
        html("div", { class: "ends" }, [minCount, maxCount].map((count) => html("span", {}, number(count))))]);
  }

  showPlaces(places) {
    this.markers.clearLayers();
    for (const place of places) {
      const style = place.station ? { radius: 7, fillColor: COLOURS.buoy } : { radius: places.length > 300 ? 3 : 5.5, fillColor: COLOURS.node };
      L.circleMarker([place.lat, this.near(place.lon)], { ...style, color: "#fff", weight: 1.5, fillOpacity: 1 })
        .bindTooltip(() => html("span", {}, `${place.station ?? place.hindcast}: ${position(place)}`))
        .on("click", () => this.drawing || go(place.choice))
        .addTo(this.markers);
    }
  }

  showChosen(place) {
    if (!place) return void this.chosen.remove();
    this.chosen.setLatLng([place.lat, this.near(place.lon)]).addTo(this.map);
    this.map.panInside(this.chosen.getLatLng(), { padding: [40, 40] });
  }

  showBox(text) {
    const [west, south, east, north] = text?.split(",").map(Number) ?? [];
    if (![west, south, east, north].every(Number.isFinite)) return void this.box.remove();
    const width = east >= west ? east - west : east - west + 360;
    const left = this.near(west + width / 2) - width / 2;
    this.box.setBounds([[south, left], [north, left + width]]).addTo(this.map);
  }

  get view() {
    return asBox(this.map.getBounds());
  }

  setDrawing(on) {
    this.drawing = on;
    this.map.dragging[on ? "disable" : "enable"]();
    byId("map").classList.toggle("drawing", on);
    byId("draw").setAttribute("aria-pressed", on);
    byId("draw").textContent = on ? "Drag on the map" : "Draw a box";
    if (on) byId("map").scrollIntoView({ block: "nearest" });
  }

  listenForBoxes() {
    const surface = byId("map");
    let start = null;
    const upTo = (event) => L.latLngBounds(start, this.map.mouseEventToLatLng(event));
    surface.addEventListener("pointerdown", (event) => {
      if (!this.drawing) return;
      start = this.map.mouseEventToLatLng(event);
      surface.setPointerCapture(event.pointerId);
    });
    surface.addEventListener("pointermove", (event) => start && this.drawing && this.box.setBounds(upTo(event)).addTo(this.map));
    surface.addEventListener("pointerup", (event) => {
      const box = start && this.drawing && asBox(upTo(event));
      start = null;
      if (!box) return;
      this.setDrawing(false);
      go({ box });
    });
    addEventListener("keydown", (event) => {
      if (event.key !== "Escape" || !this.drawing) return;
      this.setDrawing(false);
      this.showBox(state().box);
    });
  }
}
