// The pages of monthly climates and of coastal studies. Both show what the release itself holds.
import { count, day, html, number, quiet, table } from "./elements.js";
import { ask } from "./requests.js";

const warnings = (texts) => [...new Set(texts)].map((one) => html("p", { class: "warning" }, `${one}.`));

/** An article for each of a release's folders of this kind, drawn from the JSON file in it. */
async function articles(version, kind, file, draw) {
  const { contents } = await ask("page/contents", { release: version });
  return Promise.all(contents.filter((one) => one.kind === kind).map(async ({ name }) => {
    const link = (path) => ["releases", version, kind, name, ...path.split("/")].map(encodeURIComponent).join("/");
    const picture = (path, alt) => html("a", { href: link(path) }, html("img", { src: link(path), alt, loading: "lazy" }));
    const button = (text, path, main) => html("a", { class: main ? "button main" : "button", href: link(path) }, text);
    return html("article", {}, html("h2", {}, name), draw(await ask(link(file)), { name, link, picture, button }));
  }));
}

export async function climateSheet(version) {
  const fields = { mean: "mean", std: "standard deviation" };
  const found = await articles(version, "climate", "validation.json", (climate, { name, picture, button }) => [
    html("div", { class: "row" }, button("NetCDF", `${name}_monthly_climate.nc`, true), button("Files", "")),
    warnings([...climate.warnings, ...climate.mean.warnings, ...climate.std.warnings]),
    table(["monthly", "held out", "targets", "RMS error raw", "calibrated"], Object.entries(fields).flatMap(([field, words]) =>
      ["buoys", "cells"].filter((kind) => climate[field][kind]).map((kind) => {
        const { targets, before, after } = climate[field][kind];
        return [words, kind, number(targets), ...[before, after].map((one) => `${number(100 * one, 1)}%`)];
      }))),
    Object.entries(fields).map(([field, words]) => quiet(`The ${words}: ${climate[field].reason}.`)),
    picture("maps.png", "Maps before and after"),
    html("h3", {}, "The leading modes"), picture("modes.png", "The leading modes"),
    html("h3", {}, "Annual cycles"), picture("cycles.png", "The annual cycle at each target"),
  ]);
  return [html("h1", {}, "Monthly wave climate"),
    found.length ? found : quiet("No hindcast in this release has been calibrated in space.")];
}

export async function coastSheet(version) {
  const found = await articles(version, "coastal", "summary.json", (study, { link, picture, button }) => [
    html("p", {}, `${count(study.sea_states, "sea state")} from ${day(study.period[0])} to ${day(study.period[1])}, from ${count(study.cases, "case")} of ${study.model}.`),
    html("div", { class: "row" }, button("Report", "report.html", true), button("Files", "")),
    warnings(study.warnings),
    study.points.length > 0 && table(["point", "depth, m", "mean Hs, m", "99th percentile", "largest", "flux, kW/m", "error of Hs, m", "series"],
      study.points.map((one) => [one.point, number(one.depth_m, 1), ...[one.hs_mean, one.hs_p99, one.hs_max].map((each) => number(each, 2)),
        number(one.flux_kw_m, 1), number(one.hs_error, 3), html("a", { href: link(one.file) }, "NetCDF")])),
    picture("overview.png", "The sea bed, the cases and their error"),
    study.cells > 0 && picture("statistics.png", "Maps of wave height, energy flux and error"),
    study.points.filter((one) => study.files.includes(`points/${one.point}_climate.png`)).map(({ point }) =>
      [html("h3", {}, point), picture(`points/${point}_climate.png`, `The wave climate at ${point}`)]),
  ]);
  return [html("h1", {}, "Coastal waves"), found.length ? found : quiet("This release has no coastal study.")];
}
