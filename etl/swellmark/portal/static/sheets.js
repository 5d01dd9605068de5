// The pages of releases and of sources.

import { line } from "./calibrations.js";
import { bytes, count, day, html, number, quiet, table } from "./elements.js";
import { fetchJson, show } from "./requests.js";

const FILES = { Report: "report/index.html", Files: "", "How to cite": "CITATION.txt", Checksums: "SHA256SUMS", Manifest: "manifest.json", STAC: "catalog.json" };

/** It asks for its content only when it is opened. */
function folded(title, isOpen, build) {
  const body = html("div");
  return html("details", { open: isOpen, ontoggle: () => body.hasChildNodes() || show(body, build) }, html("summary", {}, title), body);
}

async function holdings(version) {
  const { contents } = await fetchJson("page/contents", { release: version });
  return contents.length === 0 ? quiet("It has no data files.") : table(["data", "files", "records", "size", "from", "to"],
    contents.map((dataset) => [`${dataset.name} (${dataset.kind})`, number(dataset.files), number(dataset.records), bytes(dataset.bytes), day(dataset.first_time), day(dataset.last_time)]));
}

function coefficients(fit) {
  if (!fit?.slope) return fit?.origin ?? "–";
  return `${line(fit)} (${fit.origin})`;
}

async function changes(old, version) {
  const { data, calibrations } = await fetchJson("page/changes", { old, new: version });
  return [
    data.length === 0 ? quiet("No data file changed.") : table(["data", "files added", "removed", "changed", "records"],
      data.map((dataset) => [`${dataset.name} (${dataset.kind})`, ...[dataset.added, dataset.removed, dataset.changed].map((files) => number(files)), (dataset.records > 0 ? "+" : "") + number(dataset.records)])),
    calibrations.length === 0 ? quiet("No altimeter's coefficients changed.")
      : table(["calibration", old, version], calibrations.map((change) => [change.what, coefficients(change.from), coefficients(change.to)])),
  ];
}

export const noRelease = () => [
  html("h1", {}, "There is no release yet"),
  html("p", {}, "The first will show here once the operator has run ", html("code", {}, "swellmark update"), "."),
];

export function releasesSheet(releases) {
  return [
    html("h1", {}, "Releases"),
    html("p", {}, "A release never changes, so cite it by its version."),
    releases.map(({ version, published_at, is_current, forced_because, objections }, index) => {
      const old = releases[index + 1]?.version;
      return html("article", {},
        html("h2", {}, `${version} `, is_current && html("span", { class: "badge" }, "current")),
        quiet(`Published on ${day(published_at)}`),
        objections.length > 0 && html("p", { class: "warning" }, `Published over the gate's objections (${objections.join("; ")}), because: ${forced_because}`),
        html("div", { class: "row" }, Object.entries(FILES).map(([text, path], linkIndex) =>
          html("a", { class: linkIndex ? "button" : "button main", href: `releases/${version}/${path}` }, text))),
        folded("What it holds", index === 0, () => holdings(version)),
        old && folded(`What changed since ${old}`, index === 0, () => changes(old, version)));
    }),
  ];
}

export async function sourcesSheet() {
  const { sources, files } = await fetchJson("page/sources");
  return [
    html("h1", {}, "Sources"),
    html("p", {}, files.length === 0 ? "No file has come in yet."
      : `${files.map((group) => `${count(group.files, "file")} ${group.status}`).sort().reverse().join(", ")}.`),
    sources.length === 0 ? quiet("No source has been fetched. Files that are ingested by hand have none.")
      : table(["source", "state", "gives", "files", "rejected", "last new file", "last checked"], sources.map((source) => [
        source.source, html("span", { class: source.state === "ok" ? "badge" : "badge bad" }, source.state), source.feeds,
        number(source.files), number(source.rejected), day(source.last_new_at), day(source.checked_at)])),
  ];
}
