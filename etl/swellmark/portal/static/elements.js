// Builds the page from nodes and never from markup, so that names from data files stay text.

export const byId = (id) => document.getElementById(id);

function fillNode(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  node.append(...flattenChildren(children));
  return node;
}

const flattenChildren = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);
export const html = (tag, attributes = {}, ...children) => fillNode(document.createElement(tag), attributes, children);
export const put = (parent, ...children) => parent.replaceChildren(...flattenChildren(children));
export const quiet = (...text) => html("p", { class: "quiet" }, text);

export function table(titles, rows) {
  const head = html("tr", {}, titles.map((title) => html("th", { scope: "col" }, title)));
  const body = rows.map((row) => html("tr", {}, row.map((cell) => html("td", {}, cell))));
  return html("div", { class: "table", tabindex: 0 }, html("table", {}, head, body));
}

export const figures = (named) =>
  html("dl", { class: "figures" },
    Object.entries(named).map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));

export const key = (colours) =>
  html("div", { class: "key" },
    Object.entries(colours).map(([name, colour]) => html("span", {}, html("i", { style: `background:${colour}` }), name)));

export const number = (value, digits = 0) =>
  value == null || value === ""
    ? "–"
    : Number(value).toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" }).replace("-", "−");
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
export const metres = (value, digits = 2) => (value == null ? "–" : `${number(value, digits)} m`);
export const day = (time) => time?.slice(0, 10) ?? "never";
export const position = ({ lat, lon }, digits = 2) =>
  `${Math.abs(lat).toFixed(digits)}°${lat < 0 ? "S" : "N"}, ${Math.abs(lon).toFixed(digits)}°${lon < 0 ? "W" : "E"}`;

export function cellName({ south, west }) {
  const span = (from, below, above) => (from < 0 ? `${-from - 1}–${-from}°${below}` : `${from}–${from + 1}°${above}`);
  return `${span(south, "S", "N")}, ${span(west, "W", "E")}`;
}

export function bytes(size) {
  const power = Math.min(Math.floor(Math.log10(Math.max(size, 1)) / 3), 4);
  return `${number(size / 1000 ** power, Math.min(power, 1))}\u00a0${["bytes", "kB", "MB", "GB", "TB"][power]}`;
}
