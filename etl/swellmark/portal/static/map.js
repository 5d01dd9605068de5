// The map: coloured cells, buoys, nodes and coastal points, and the box.

import { Backdrop } from "./backdrop.js";
import { COLOURS } from "./charts.js";
import { byId, cellName, html, key, put } from "./elements.js";
import { clamped, wrapped } from "./regions.js";
import { go, NO_PLACE, state, updateUrl } from "./state.js";

const KINDS = { buoy: "buoy", node: "hindcast node", point: "coastal point" };
const PADDING = 12;
const FITTING = { maxZoom: 7, padding: [PADDING, PADDING], animate: false };
const rounded = (value) => Number(value.toFixed(2));
const cellAt = ({ lat, lng }) => ({ south: Math.floor(lat), west: Math.floor(wrapped(lng)) });

function asBox(bounds) {
  const whole = bounds.getEast() - bounds.getWest() >= 360;
  const [west, east] = whole ? [-180, 180] : [wrapped(bounds.getWest()), -wrapped(-bounds.getEast())];
  return [west, clamped(bounds.getSouth()), east, clamped(bounds.getNorth())].map(rounded).join();
}

export class WaveMap {
  constructor() {
    this.map = L.map("map", { crs: L.CRS.EPSG4326, preferCanvas: true, minZoom: 0, maxZoom: 9, zoomSnap: 0.25 });
    this.map.attributionControl.setPrefix(false);
    const attribution = "Shores: GSHHG. Map: Leaflet";
    this.backdrop = new Backdrop({ attribution, bounds: [[-89.9, -1e4], [89.9, 1e4]] }).addTo(this.map);
    this.box = L.rectangle([[0, 0], [0, 0]], { color: "#1c2730", weight: 2, dashArray: "5 4", fillOpacity: 0.06, interactive: false });
    this.markers = L.layerGroup().addTo(this.map);
    this.chosen = L.circleMarker([0, 0], { radius: 11, color: "#1c2730", weight: 2.5, fill: false, interactive: false });
    this.chosenCell = L.rectangle([[0, 0], [0, 0]], { color: "#d55e00", weight: 3, fill: false, interactive: false });
    this.cellTip = L.tooltip({ direction: "top", offset: [0, -6] });
    this.map.on("moveend", () => this.moved());
    this.map.on("mousemove", ({ latlng }) => this.showCellTip(latlng));
    this.map.on("mouseout movestart", () => this.cellTip.remove());
    this.map.on("click", ({ latlng }) => this.clicked(latlng));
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
    this.outlineCell();
  }

  clicked(latlng) {
    const { south, west } = cellAt(latlng);
    // The click that ends the drawing of a box chooses nothing.
    if (this.drawing || this.hasJustDrawn || !this.backdrop.cells?.wordsAt(south, west)) return;
    go({ ...NO_PLACE, cell: [south, west].join() });
  }

  showCellTip(latlng) {
    const cell = cellAt(latlng);
    const words = !this.drawing && !this.isOverMarker && this.backdrop.cells?.wordsAt(cell.south, cell.west);
    byId("map").classList.toggle("over-cell", Boolean(words));
    if (words) this.cellTip.setLatLng(latlng).setContent(html("span", {}, `${cellName(cell)}: ${words}`)).addTo(this.map);
    else this.cellTip.remove();
  }

  /** Of these rows of south and west, the cell that is nearest to the middle of the map. */
  middleCell(cells) {
    const { lat, lng } = this.map.getCenter();
    const distance = ([south, west]) => Math.hypot(south + 0.5 - lat, wrapped(west + 0.5 - lng));
    return cells.reduce((nearest, cell) => (distance(cell) < distance(nearest) ? cell : nearest)).slice(0, 2);
  }

  /** Where the URL says, or else on this region. */
  place(region) {
    this.map.invalidateSize();
    const at = state().at?.split(",").map(Number);
    if (at?.length === 3 && at.every(Number.isFinite)) this.map.setView(at.slice(0, 2), at[2], { animate: false });
    else this.showRegion(region);
  }

  showRegion({ bounds }) {
    this.map.fitBounds(bounds, FITTING);
    // The first region is shown before the legend, whose size is not known until then.
    if (this.backdrop.cells) this.uncoverPlaces(bounds);
    else this.openingBounds = bounds;
  }

  /** Fits a region to the right of the legend, if that hides one of its places. */
  uncoverPlaces(bounds) {
    const [legend, frame] = ["key", "map"].map((id) => byId(id).getBoundingClientRect());
    const covered = L.bounds([legend.left - frame.left, legend.top - frame.top], [legend.right - frame.left, legend.bottom - frame.top]);
    const isHidden = (point) => point.y < frame.height && covered.contains(point);
    if (!this.markers.getLayers().some((marker) => isHidden(this.map.latLngToContainerPoint(marker.getLatLng())))) return;
    this.map.fitBounds(bounds, { ...FITTING, paddingTopLeft: [covered.max.x, PADDING] });
  }

  showLayer(layer, remark) {
    this.backdrop.cells = layer;
    // Leaflet's own redraw() misplaces tiles between whole zoom levels.
    this.backdrop.remove().addTo(this.map);
    put(byId("key"), layer.legend, remark && html("div", { class: "remark" }, remark), this.markerKey);
    if (this.openingBounds?.contains(this.map.getCenter())) this.uncoverPlaces(this.openingBounds);
    this.openingBounds = null;
  }

  showPlaces(places) {
    this.markers.clearLayers();
    const kinds = Object.keys(KINDS).filter((kind) => places.some((place) => place.kind === kind));
    this.markerKey = key(Object.fromEntries(kinds.map((kind) => [KINDS[kind], COLOURS[kind]])));
    for (const place of places) {
      const radius = place.kind === "buoy" ? 7 : places.length > 300 ? 3 : 5.5;
      L.circleMarker([place.lat, this.near(place.lon)], { radius, fillColor: COLOURS[place.kind], color: "#fff", weight: 1.5, fillOpacity: 1, bubblingMouseEvents: false })
        .bindTooltip(() => html("span", {}, place.label))
        .on("mouseover mouseout", ({ type, latlng }) => {
          this.isOverMarker = type === "mouseover";
          this.showCellTip(latlng);
        })
        .on("click", () => this.drawing || this.hasJustDrawn || go(place.choice))
        .addTo(this.markers);
    }
  }

  outlineCell() {
    if (!this.cell) return void this.chosenCell.remove();
    const west = this.near(this.cell.west + 0.5) - 0.5;
    this.chosenCell.setBounds([[this.cell.south, west], [this.cell.south + 1, west + 1]]).addTo(this.map);
  }

  showChosen(place) {
    this.cell = place?.kind === "cell" ? place : null;
    this.outlineCell();
    this.chosen.remove();
    if (!place) return;
    this.chosen.setLatLng([place.lat, this.near(place.lon)]);
    if (!this.cell) this.chosen.addTo(this.map);
    if (this.map.getBounds().contains(this.chosen.getLatLng())) this.map.panInside(this.chosen.getLatLng(), { padding: [40, 40] });
    else this.map.panTo(this.chosen.getLatLng(), { animate: false });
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
      this.hasJustDrawn = this.drawing;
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
