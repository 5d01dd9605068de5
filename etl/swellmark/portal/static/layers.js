// What colours the map's cells: a statistic of wave height, or the number of records.

import { MONTHS } from "./charts.js";
import { html, key, number } from "./elements.js";

export const HEIGHT_LAYERS = { mean: "Mean Hs", p90: "Hs, 90th percentile", p99: "Hs, 99th percentile" };
export const COUNTS = "records";
const COUNT_RAMP = ["#c7e9dc", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8"];
// Viridis, from light to dark. It has no colour of the land, the empty sea or the markers.
const HEIGHT_RAMP = ["#fde725", "#b5de2b", "#6ece58", "#35b779", "#1f9e89", "#26828e", "#31688e", "#3e4989", "#482878", "#440154"];
const TOO_FEW = "#b9bfc4";
const MIN_SPAN_M = 0.5;

const cellNumber = (south, west) => south * 360 + west;

/** Each cell's colour and words are looked up by its corner, so a tile of the world costs no search. */
class Layer {
  constructor(souths, wests, colourOf, describe, legend) {
    this.rows = new Map(souths.map((south, row) => [cellNumber(south, wests[row]), row]));
    this.colours = souths.map((_, row) => colourOf(row));
    Object.assign(this, { describe, legend });
  }

  colourAt(south, west) {
    return this.colours[this.rows.get(cellNumber(south, west))];
  }

  wordsAt(south, west) {
    const row = this.rows.get(cellNumber(south, west));
    return row === undefined ? null : this.describe(row);
  }
}

function ramp(colours, labels) {
  const width = 100 / colours.length;
  const steps = colours.map((colour, index) => `${colour} ${width * index}% ${width * (index + 1)}%`);
  return [
    html("div", { class: "ramp", style: `background:linear-gradient(to right,${steps})` }),
    html("div", { class: "ends" }, labels.map((label) => html("span", {}, label)))];
}

// The tiny addition puts a value on a class's lower edge in that class, however it was rounded.
const pick = (colours, share) => colours[Math.max(0, Math.min(Math.floor(share * colours.length + 1e-9), colours.length - 1))];

/** `cells` are rows of south, west and records. */
export function countLayer(cells) {
  const counts = cells.map((cell) => cell[2]);
  const sorted = Float64Array.from(counts).sort();
  // At least tenfold, or a slight difference would look like a great one.
  const [least, most] = [Math.max(Math.min(sorted[0], sorted.at(-1) / 10), 1), sorted.at(-1)];
  const share = (row) => (most > least ? Math.log(counts[row] / least) / Math.log(most / least) : 0.5);
  const legend = cells.length === 0 ? "No altimeter records" : ["Altimeter records per cell", ramp(COUNT_RAMP, [number(least), number(most)])];
  return new Layer(cells.map(([south]) => south), cells.map(([, west]) => west),
    (row) => pick(COUNT_RAMP, share(row)), (row) => `${number(counts[row])} records`, legend);
}

/** Round ends for the scale. A few odd cells of many must not set them, so those lie beyond the ends. */
function scaleOf(sorted) {
  const odd = Math.floor(sorted.length / 200);
  const [least, most] = [sorted[odd], sorted.at(-1 - odd)];
  const margin = Math.max(MIN_SPAN_M - (most - least), 0) / 2;
  const step = most - least > 2 ? 0.5 : 0.1;
  return [Math.max(Math.floor((least - margin) / step), 0) * step, Math.ceil((most + margin) / step) * step];
}

export function heightLayer({ month, cells }, statistic) {
  const heights = cells[statistic];
  const sorted = Float64Array.from(heights.filter((height) => height != null)).sort();
  const [low, high] = scaleOf(sorted);
  const labels = [`${sorted[0] < low ? "≤ " : ""}${number(low, 1)}`, number((low + high) / 2, Math.round(10 * (low + high)) % 2 ? 2 : 1), `${sorted.at(-1) > high ? "≥ " : ""}${number(high, 1)} m`];
  const legend = [
    html("strong", {}, `${HEIGHT_LAYERS[statistic]}, ${MONTHS[month - 1] ?? "whole year"}`),
    html("div", {}, heights.length ? "Calibrated altimeters, all years" : "No calibrated pass in this month"),
    sorted.length > 0 && ramp(HEIGHT_RAMP, labels),
    sorted.length < heights.length && key({ [month ? "too few passes" : "too few passes or months"]: TOO_FEW })];
  return new Layer(cells.south, cells.west,
    (row) => (heights[row] == null ? TOO_FEW : pick(HEIGHT_RAMP, (heights[row] - low) / (high - low))),
    (row) => `${heights[row] == null ? "too few" : `${number(heights[row], 2)} m`} (${number(cells.passes[row])} ${cells.passes[row] === 1 ? "pass" : "passes"})`, legend);
}
