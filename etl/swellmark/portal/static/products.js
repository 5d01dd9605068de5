// The pages of monthly climates and of coastal studies. Both show what the release itself holds.
import { statisticsLink } from "./details.js";
import { count, day, html, number, quiet, table } from "./elements.js";
import { fetchJson } from "./requests.js";

const warnings = (texts) => [...new Set(texts)].map((warning) => html("p", { class: "warning" }, `${warning}.`));

/** An article for each of a release's folders of this kind, drawn from the JSON file in it. */
async function articles(version, kind, file, draw) {
  const { contents } = await fetchJson("page/contents", { release: version });
  return Promise.all(contents.filter((dataset) => dataset.kind === kind).map(async ({ name }) => {
    const link = (path) => ["releases", version, kind, name, ...path.split("/")].map(encodeURIComponent).join("/");
    const picture = (path, alt) => html("a", { href: link(path) }, html("img", { src: link(path), alt, loading: "lazy" }));
    const button = (text, path, main) => html("a", { class: main ? "button main" : "button", href: link(path) }, text);
    return html("article", {}, html("h2", {}, name), draw(await fetchJson(link(file)), { name, link, picture, button }));
  }));
}

export async function climateSheet(version) {
  const fields = { mean: "mean", std: "standard deviation" };
  const sections = await articles(version, "climate", "validation.json", (climate, { name, picture, button }) => [
    html("div", { class: "row" }, button("NetCDF", `${name}_monthly_climate.nc`, true), button("Files", "")),
    warnings([...climate.warnings, ...climate.mean.warnings, ...climate.std.warnings]),
    table(["monthly", "held out", "targets", "RMS error raw", "calibrated"], Object.entries(fields).flatMap(([field, words]) =>
      ["buoys", "cells"].filter((kind) => climate[field][kind]).map((kind) => {
        const { targets, before, after } = climate[field][kind];
        return [words, kind, number(targets), ...[before, after].map((share) => `${number(100 * share, 1)}%`)];
      }))),
    Object.entries(fields).map(([field, words]) => quiet(`The ${words}: ${climate[field].reason}.`)),
    picture("maps.png", "Maps before and after"),
    html("h3", {}, "The leading modes"), picture("modes.png", "The leading modes"),
    html("h3", {}, "Annual cycles"), picture("cycles.png", "The annual cycle at each target"),
  ]);
  return [html("h1", {}, "Monthly wave climate"),
    sections.length ? sections : quiet("No hindcast in this release has been calibrated in space.")];
}

export async function coastSheet(version) {
  const sections = await articles(version, "coastal", "summary.json", (study, { name, link, picture, button }) => [
    html("p", {}, `${count(study.sea_states, "sea state")} from ${day(study.period[0])} to ${day(study.period[1])}, ${study.rays_at_points ? "each run to the points by" : `from ${count(study.cases, "case")} of`} ${study.model}.`),
    html("div", { class: "row" }, button("Report", "report.html", true), button("Files", "")),
    study.forcing ? html("p", {}, study.forcing.note) : false,
    warnings(study.warnings),
    study.points.length > 0 && table(["point", "depth, m", "mean Hs, m", "99th percentile", "largest", "flux, kW/m", "Hs RMSE at its buoy, m", "series", "site"],
      study.points.map((point) => [point.point, number(point.depth_m, 1), ...[point.hs_mean, point.hs_p99, point.hs_max].map((height) => number(height, 2)),
        number(point.flux_kw_m, 1), point.validation ? number(point.validation.hs.rmse, 2) : "no buoy", html("a", { href: link(point.file) }, "NetCDF"),
        statisticsLink({ release: version, study: name, point: point.point }, "Statistics", null)])),
    picture("overview.png", "The sea bed, the cases and their error"),
    study.cells > 0 && picture("statistics.png", "Maps of wave height, energy flux and error"),
    study.points.filter((entry) => study.files.includes(`points/${entry.point}_climate.png`)).map(({ point }) =>
      [html("h3", {}, point), picture(`points/${point}_climate.png`, `The wave climate at ${point}`)]),
  ]);
  return [html("h1", {}, "Coastal waves"), sections.length ? sections : quiet("This release has no coastal study.")];
}
