// The charts, drawn by plotly.js. It is large, so it is fetched when the first chart is shown.

import { html, key, number, put } from "./elements.js";

export const COLOURS = { raw: "#d55e00", corrected: "#0072b2", buoy: "#e69f00", node: "#7b3294", point: "#e7298a", guide: "#55636e" };
export const MONTHS = ["January", "February", "March", "April", "May", "June", "July", "August", "September", "October", "November", "December"];
const BLUES = ["#c6dbef", "#8fc0e0", "#4f9bcb", "#1f6db0", "#08306b"];
const AXIS = { gridcolor: "#e3e8ec", zerolinecolor: "#c5ced6", automargin: true };
const LAYOUT = {
  margin: { l: 44, r: 8, t: 26, b: 24 },
  font: { family: "system-ui, sans-serif", size: 11, color: COLOURS.guide },
  showlegend: false,
  // On a touch screen a drag must scroll the page, until the zoom button is pressed.
  dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
};
// The buttons are listed, as the library's own set can send a chart to its makers' host.
const CONFIG = { displaylogo: false, showTips: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]] };
let library;

function loadLibrary() {
  library ??= new Promise((resolve, reject) => document.head.append(html("script", { src: "page/plotly.js", onload: resolve, onerror: reject })));
  return library.catch((error) => {
    library = null;
    throw error;
  });
}

/** A chart needs its width, so it is drawn once it is on the page. */
customElements.define("wave-chart", class extends HTMLElement {
  async connectedCallback() {
    try {
      await loadLibrary();
    } catch {
      return put(this, html("p", { class: "problem", role: "alert" }, "The charts could not be loaded."));
    }
    if (!this.isConnected) return;
    await Plotly.newPlot(this, this.figure);
    this.resizer = new ResizeObserver(() => this.offsetWidth && Plotly.Plots.resize(this));
    this.resizer.observe(this);
  }

  disconnectedCallback() {
    this.resizer?.disconnect();
    window.Plotly?.purge(this);
  }
});

/** The library reads some tags in its labels, and a name from a file must stay text. */
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const axis = (title, more) => ({ ...AXIS, title: { text: title, standoff: 6 }, ...more });
const keyOf = (sets) => key(Object.fromEntries(Object.entries(sets).map(([name, { colour }]) => [name, colour])));
const highest = (columns) => columns.flat().reduce((largest, value) => Math.max(largest, value ?? 0), 0.1);

function chart(description, height, data, layout, config = {}) {
  const element = html("wave-chart", { role: "img", "aria-label": description, style: `height:${height}px` });
  element.figure = { data, layout: { ...LAYOUT, height, ...layout }, config: { ...CONFIG, ...config } };
  return element;
}

/** Breaks a line wherever a step is far longer than the usual one. Times become text, which the library keeps in UTC. */
function withGaps(times, values) {
  const steps = times.slice(1).map((time, index) => time - times[index]).sort((a, b) => a - b);
  const longestStep = 2.5 * steps[steps.length >> 1];
  const points = times.flatMap((time, index) => [...(time - times[index - 1] > longestStep ? [[time - 1, null]] : []), [time, values[index]]]);
  return { x: points.map(([time]) => asUtc(time)), y: points.map(([, value]) => value) };
}

const asUtc = (milliseconds) => new Date(milliseconds).toISOString().slice(0, -1);
const timeLayout = () => ({ xaxis: axis("", { type: "date", hoverformat: "%Y-%m-%d %H:%M UTC" }), yaxis: axis("Hs (m)", { rangemode: "tozero" }) });

/** `lines` are by name, each with a colour and its values. */
export function timeChart(description, times, lines) {
  const isLong = times.length > 300;
  const data = Object.entries(lines).map(([name, { colour, values }]) => ({
    ...withGaps(times, values), name, mode: isLong ? "lines" : "lines+markers", marker: { size: 3 },
    line: { color: colour, width: isLong ? 0.8 : 1.5 }, hovertemplate: "%{y:.2f} m" }));
  return [keyOf(lines), chart(description, 220, data, { ...timeLayout(), hovermode: "x unified" })];
}

/** A dot for each pass. `missions` have a name, a colour, times and heights. */
export function passChart(missions) {
  const data = missions.map(({ mission, colour, time, hs }) => ({
    x: time.map(asUtc), y: hs, name: asText(mission), mode: "markers", marker: { color: colour, size: 3.5 },
    hovertemplate: "%{y:.2f} m<br>%{x}<extra>%{fullData.name}</extra>" }));
  return chart("Wave height of each pass", 230, data, timeLayout());
}

/** `months` are rows with a month from 1, a mean, perhaps its standard error, and the percentiles. */
export function seasonalChart(months) {
  const column = (name) => MONTHS.map((_, index) => months.find((row) => row.month === index + 1)?.[name] ?? null);
  const every = { mean: ["mean", BLUES[4]], "90th percentile": ["p90", BLUES[2]], "99th percentile": ["p99", COLOURS.raw] };
  const lines = Object.fromEntries(Object.entries(every)
    .map(([name, [field, colour]]) => [name, { colour, values: column(field) }])
    .filter(([, { values }]) => values.some((value) => value != null)));
  const data = Object.entries(lines).map(([name, { colour, values }]) => ({
    x: MONTHS.map((month) => month.slice(0, 3)), y: values, name, mode: "lines+markers", line: { color: colour, width: 1.8 },
    error_y: { array: column("standard_error"), visible: name === "mean", thickness: 1, width: 2 }, hovertemplate: "%{y:.2f} m" }));
  const layout = { xaxis: axis("", { type: "category", range: [-0.5, 11.5], dtick: 1, tickangle: 0 }), yaxis: axis("Hs (m)", { rangemode: "tozero" }), hovermode: "x unified" };
  return [keyOf(lines), chart("Seasonal cycle", 220, data, layout)];
}

/** `sets` are by name, each with a colour and its values. `labels` say what each point is. */
export function scatterChart(description, observed, sets, xTitle, yTitle, labels = []) {
  const top = 1.05 * highest([observed, ...Object.values(sets).map(({ values }) => values)]);
  const data = Object.entries(sets).map(([name, { colour, values }]) => ({
    x: observed, y: values, name, text: labels.map(asText), mode: "markers", marker: { color: colour, size: observed.length > 400 ? 3.5 : 5, opacity: 0.65 },
    hovertemplate: `%{y:.2f} against %{x:.2f}${labels.length ? "<br>%{text}" : ""}` }));
  const diagonal = { type: "line", x0: 0, y0: 0, x1: top, y1: top, line: { color: COLOURS.guide, width: 1 } };
  return [keyOf(sets), chart(description, 320, data, { xaxis: axis(xTitle, { range: [0, top], nticks: 7 }), yaxis: axis(yTitle, { range: [0, top], nticks: 7 }), shapes: [diagonal] })];
}

/** A row for each station, with its bias and any interval from `low` to `high`. */
export function biasChart(stations, title) {
  const reach = (end) => stations.map((station) => (station[end] ? Math.abs(station[end] - station.bias) : null));
  const names = stations.map(({ station }) => station);
  const rows = names.map((_, index) => index);
  const data = [{ x: stations.map(({ bias }) => Number(bias)), y: rows, text: names.map(asText), mode: "markers",
    marker: { color: COLOURS.corrected, size: 8 }, error_x: { array: reach("high"), arrayminus: reach("low"), color: COLOURS.corrected, thickness: 1.5 },
    hovertemplate: "%{text}: %{x:.3f}<extra></extra>" }];
  const shortNames = names.map((name) => asText(name.length > 16 ? `${name.slice(0, 15)}…` : name));
  return chart("Each station's bias", 90 + 20 * stations.length, data, {
    xaxis: axis(title, { rangemode: "tozero", zerolinecolor: COLOURS.guide }),
    yaxis: axis("", { tickvals: rows, ticktext: shortNames, range: [rows.length - 0.5, -0.5], zeroline: false }) });
}

export function rose({ edges, shares }) {
  const classes = BLUES.slice(-edges.length - 1).map((colour, index) =>
    [index === edges.length ? `${number(edges.at(-1) ?? 0, 1)} m and over` : `under ${number(edges[index], 1)} m`, { colour }]);
  const data = classes.map(([name, { colour }], index) => ({
    type: "barpolar", name, r: shares.map((sector) => 100 * sector[index]), theta: shares.map((_, sector) => (360 * sector) / shares.length),
    marker: { color: colour }, hovertemplate: "%{r:.1f}% of the time" }));
  const polar = {
    angularaxis: { ...AXIS, rotation: 90, direction: "clockwise", tickvals: [0, 90, 180, 270], ticktext: [..."NESW"], ticks: "", showline: false },
    radialaxis: { ...AXIS, ticksuffix: "%", angle: -45, tickangle: -45, nticks: 5, ticks: "", showline: false } };
  return [keyOf(Object.fromEntries(classes)), chart("Wave rose", 280, data, { polar, margin: { l: 24, r: 24, t: 24, b: 24 }, dragmode: false }, { displayModeBar: false })];
}

export const rawAndAdjusted = (raw, adjusted, name) =>
  ({ raw: { colour: COLOURS.raw, values: raw }, ...(adjusted?.some?.((value) => value != null) && { [name]: { colour: COLOURS.corrected, values: adjusted } }) });
