// Line, scatter and rose charts, in SVG.

import { key, number, svg } from "./elements.js";

export const COLOURS = { raw: "#d55e00", corrected: "#0072b2", buoy: "#e69f00", node: "#7b3294" };
const [WIDTH, LEFT, RIGHT, TOP, BOTTOM] = [380, 36, 12, 8, 34];
const GRID = { stroke: "#e3e8ec", fill: "none" };
const BLUES = ["#c6dbef", "#8fc0e0", "#4f9bcb", "#1f6db0", "#08306b"];

function ticks(top) {
  const rough = Math.max(top, 1e-6) / 5;
  const size = 10 ** Math.floor(Math.log10(rough));
  const step = size * [1, 2, 5, 10].find((factor) => factor * size >= rough);
  return Array.from({ length: Math.ceil(top / step) + 1 || 2 }, (_, index) => Number((index * step).toPrecision(6)));
}

const highest = (columns) => columns.flat().reduce((largest, value) => Math.max(largest, value ?? 0), 0.1);
const text = (x, y, anchor, words, more = {}) => svg("text", { x, y, "text-anchor": anchor, ...more }, words);

/** `xs` has the ends of the axis, and its ticks with their labels. */
function frame({ description, height, xs, top, xTitle, yTitle }, draw) {
  const ys = ticks(top);
  const x = (value) => LEFT + ((value - xs.from) / (xs.to - xs.from || 1)) * (WIDTH - LEFT - RIGHT);
  const y = (value) => height - BOTTOM - (value / ys.at(-1)) * (height - BOTTOM - TOP);
  return svg("svg", { class: "chart", viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": description },
    ys.map((tick) => [svg("path", { d: `M${LEFT} ${y(tick)}H${WIDTH - RIGHT}`, ...GRID }), text(LEFT - 5, y(tick) + 4, "end", tick)]),
    xs.ticks.map(([tick, label]) => [
      svg("path", { d: `M${x(tick)} ${TOP}V${y(0)}`, ...GRID }), text(x(tick), y(0) + 14, "middle", label)]),
    text((LEFT + WIDTH) / 2, height - 4, "middle", xTitle),
    text(-y(ys.at(-1) / 2), 10, "middle", yTitle, { transform: "rotate(-90)" }),
    draw(x, y));
}

function timeAxis(times) {
  const [from, to] = [times[0], times.at(-1)];
  const [first, last] = [from, to].map((time) => new Date(time).getUTCFullYear());
  const byYear = last - first > 1;
  const every = byYear ? 12 * Math.ceil((last - first) / 6) : 2 * (last - first + 1);
  const marks = [];
  for (let month = 0; Date.UTC(first, month) <= to; month += every) {
    const label = new Date(Date.UTC(first, month)).toLocaleDateString("en", {
      timeZone: "UTC", ...(byYear ? { year: "numeric" } : { month: "short" }), ...(last - first === 1 && { year: "numeric" }) });
    if (Date.UTC(first, month) >= from) marks.push([Date.UTC(first, month), label]);
  }
  return { from, to, ticks: marks };
}

/** `lines` are by name, each with a colour and its values. A gap stays a gap. */
export function timeChart(description, times, lines) {
  const top = highest(Object.values(lines).map((line) => line.values));
  const steps = times.slice(1).map((time, index) => time - times[index]).sort((a, b) => a - b);
  const longestStep = 2.5 * steps[steps.length >> 1];
  const chart = frame({ description, height: 190, xs: timeAxis(times), top, xTitle: "", yTitle: "Hs (m)" }, (x, y) =>
    Object.values(lines).map(({ colour, values }) => {
      const joined = (index) => values[index - 1] != null && times[index] - times[index - 1] <= longestStep;
      const d = values.map((value, index) =>
        value == null ? "" : `${joined(index) ? "L" : "M"}${x(times[index]).toFixed(1)} ${y(value).toFixed(1)}h0`).join("");
      return svg("path", { d, fill: "none", stroke: colour, "stroke-linecap": "round", "stroke-linejoin": "round",
        "stroke-width": times.length > 300 ? 0.8 : 1.5 });
    }));
  return [keyOf(lines), chart];
}

const keyOf = (sets) => key(Object.fromEntries(Object.entries(sets).map(([name, series]) => [name, series.colour])));

export function scatterChart(description, observed, sets, xTitle, yTitle) {
  const marks = ticks(highest([observed, ...Object.values(sets).map((series) => series.values)]));
  const top = marks.at(-1);
  const xs = { from: 0, to: top, ticks: marks.map((mark) => [mark, mark]) };
  const chart = frame({ description, height: 300, xs, top, xTitle, yTitle }, (x, y) => [
    svg("path", { d: `M${x(0)} ${y(0)}L${x(top)} ${y(top)}`, stroke: "#55636e" }),
    Object.values(sets).map(({ colour, values }) => svg("g", { fill: colour, "fill-opacity": 0.7 },
      values.map((value, index) => value != null && svg("circle", { cx: x(observed[index]), cy: y(value), r: 2.6 }))))]);
  return [keyOf(sets), chart];
}

export function rose({ edges, shares }) {
  const rings = ticks(100 * Math.max(...shares.map((classes) => classes.reduce((a, b) => a + b))));
  const [middle, radius, half] = [WIDTH / 2, 112, Math.PI / shares.length];
  const at = (angle, percent) =>
    [middle + (Math.sin(angle) * radius * percent) / rings.at(-1), 132 - (Math.cos(angle) * radius * percent) / rings.at(-1)];
  const colours = BLUES.slice(-edges.length - 1);
  const petals = shares.map((classes, sector) => {
    let cumulative = 0;
    const ends = classes.map((share) => (cumulative += 100 * share));
    return ends.map((end, index) => {
      const [left, right] = [-0.88, 0.88].map((side) => at((2 * sector + side) * half, end));
      return svg("path", { d: `M${at(0, 0)}L${left}L${right}Z`, fill: colours[index] });
    }).reverse();
  });
  const names = colours.map((_, index) =>
    index === edges.length ? `${number(edges.at(-1) ?? 0, 1)} m and over` : `under ${number(edges[index], 1)} m`);
  return [
    key(Object.fromEntries(names.map((name, index) => [name, colours[index]]))),
    svg("svg", { class: "chart", viewBox: `0 0 ${WIDTH} 264`, role: "img", "aria-label": "Wave rose" },
      rings.slice(1).map((ring) => svg("circle", { cx: middle, cy: 132, r: (radius * ring) / rings.at(-1), ...GRID })),
      petals,
      rings.slice(1).map((ring) => text(...at(2.4, ring), "start", `${ring}%`)),
      [..."NESW"].map((name, index) => {
        const [x, y] = at((index * Math.PI) / 2, 1.1 * rings.at(-1));
        return text(x, y + 4, "middle", name);
      })),
  ];
}
