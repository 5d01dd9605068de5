// What is known of one cell, buoy, hindcast node or coastal point.

import { COLOURS, MONTHS, passChart, rawAndAdjusted, rose, scatterChart, seasonalChart, timeChart } from "./charts.js";
import { cellName, count, day, figures, html, metres, number, position, quiet, table } from "./elements.js";
import { address, fetchJson, section, show } from "./requests.js";
import { go } from "./state.js";

const MISSION_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255", "#999933", "#44aa99", "#661100", "#aa4499", "#555555", "#117733"];
const heading = (text) => html("h3", {}, text);
const download = (text, path, query) => html("a", { class: "button", href: address(path, query), download: "" }, text);
const warnings = (texts) => (texts ?? []).map((warning) => html("p", { class: "warning" }, `${warning}.`));
const heights = (row) => figures({ "Mean Hs": metres(row.mean), "90th pct.": metres(row.p90), "99th pct.": metres(row.p99), Highest: metres(row.max) });

export const statisticsLink = (site, text = "Site statistics", style = "button main") =>
  html("a", { class: style, href: address("api/statistics/html", site), title: "Return levels, weather windows and wave power" }, text);

function yearChoice(years, chosen, everyYear, eachYear) {
  return html("div", { class: "row" }, html("select", { id: "year", "aria-label": "Period", onchange: (event) => go({ year: event.target.value }) },
    html("option", { value: "" }, everyYear),
    years.map((year) => html("option", { value: year, selected: String(year) === chosen }, `${eachYear} ${year}`))));
}

/** `months` has the whole year first. `counted` names the column that says what each row rests on. */
function seasonalCycle(months, counted, remark) {
  const rows = months.slice(1).map((row) =>
    [MONTHS[row.month - 1].slice(0, 3), number(row[counted]), ...["mean", "p90", "p99", "max"].map((name) => number(row[name], 2))]);
  return [heading("Seasonal cycle"), seasonalChart(months), remark,
    html("details", {}, html("summary", {}, "Each month, as a table"), table(["month", counted, "mean, m", "90th", "99th", "highest"], rows))];
}

export async function cellDetails(cell, release) {
  const { south, west } = cell;
  const answer = await fetchJson("page/cell", { release, south, west });
  const missions = answer.missions.map((mission, index) => ({ ...mission, colour: MISSION_COLOURS[index % MISSION_COLOURS.length] }));
  const [year] = answer.months;
  const shown = missions.reduce((sum, { hs }) => sum + hs.length, 0);
  const query = { release, box: [west, south, west + 1, south + 1].join() };
  const missionRow = ({ mission, colour, path, passes, records, first_time, last_time }) => [
    html("span", { class: "key" }, html("span", {}, html("i", { style: `background:${colour}` }), html("a", { href: `releases/${release}/${path}` }, mission))),
    `${first_time.slice(0, 4)}–${last_time.slice(0, 4)}`, year ? number(passes) : "–", number(records)];
  return [
    html("h1", {}, `Cell ${cellName(cell)}`),
    year ? [
      quiet(`${number(year.passes)} ${year.passes === 1 ? "pass" : "passes"} in ${count(year.years, "year")}. Each counts once, by its median calibrated height. Over the whole year:`),
      heights(year),
      year.p99 == null && quiet(year.mean == null ? "The figures of the whole year need a pass in every month." : "A percentile is blank where the passes are too few."),
    ] : html("p", { class: "warning" }, "This release has no wave climate of this cell: it was published by an earlier swellmark, or the cell has no good calibrated height."),
    html("div", { class: "row" }, download("Records as CSV", "api/altimeter/csv", query), download("Records as NetCDF", "api/altimeter/nc", query)),
    year && [
      seasonalCycle(answer.months, "passes", quiet("The bars are one standard error. A percentile needs enough passes.")),
      heading("Each pass"), passChart(missions),
      shown < year.passes && quiet(`It shows ${number(shown)} of the passes, with all the highest.`),
    ],
    heading("Missions"),
    table(["mission", "years", "passes", "records"], missions.map(missionRow)),
  ];
}

export function pointDetails(point, release) {
  const file = ["releases", release, "coastal", point.study, ...point.file.split("/")].map(encodeURIComponent).join("/");
  return [
    html("h1", {}, `${point.point}, in the study ${point.study}`),
    quiet(`${position(point)}, in ${number(point.depth_m, 1)} m of water`),
    heights({ mean: point.hs_mean, p90: point.hs_p90, p99: point.hs_p99, max: point.hs_max }),
    point.forcing && quiet(point.forcing.note),
    warnings(point.warnings),
    html("div", { class: "row" }, statisticsLink({ release, study: point.study, point: point.point }), html("a", { class: "button", href: file }, "Series as NetCDF")),
  ];
}

export async function nodeDetails({ hindcast, lat, lon }, release, year) {
  const where = { hindcast, lat, lon, release };
  const node = await fetchJson("page/node", { ...where, year });
  const top = [
    html("h1", {}, `${hindcast} at ${position(node)}`),
    quiet(`${count(node.records, "step")}, from ${day(node.first_time)} to ${day(node.last_time)}`),
  ];
  const links = html("div", { class: "row" }, node.series && statisticsLink(where),
    download("Series as CSV", "api/series/csv", where), download("Series as NetCDF", "api/series/nc", where));
  if (!node.series) return [top, html("p", {}, "This node has no wave heights."), links];

  const { fit, series } = node;
  const scores = fit.scores ?? [];
  const isCorrected = fit.method !== "none";
  return [
    top,
    figures({ Method: fit.method, "RMSE, raw": metres(scores[0]?.rmse, 3),
      "Held out": isCorrected ? metres(scores.find((score) => score.method === fit.method).rmse, 3) : "–" }),
    html("p", { class: "quiet sentence" }, `${fit.note}. `, fit.pairs > 0 && `It rests on ${count(fit.pairs, "pair")}, from ${fit.origin?.replace("+", " and ")}.`),
    warnings(fit.warnings),
    links,
    heading("Wave height"),
    yearChoice(node.years, year, "Highest of each month", "Every step of"),
    series.time.length === 0 ? quiet("The node has no step in that year.")
      : timeChart("Wave height over time", series.time, rawAndAdjusted(series.hs_raw, isCorrected && series.hs, "corrected")),
    heading("Where the waves come from"),
    node.rose ? rose(node.rose) : quiet("The hindcast gives no direction."),
    heading("Quantiles against the observations"),
    fit.agreement
      ? scatterChart("Q–Q plot", fit.agreement.observed, rawAndAdjusted(fit.agreement.raw, isCorrected && fit.agreement.held_out, "corrected, held out"), "observed Hs (m)", "hindcast Hs (m)")
      : quiet("There are too few observations near this node."),
    scores.length > 1 && [heading("Every method, on held-out data"), table(["method", "RMSE", "quantile error"],
      scores.map((score) => [score.method === fit.method ? html("strong", {}, score.method) : score.method, metres(score.rmse, 3), metres(score.quantile_error, 3)]))],
  ];
}

function rmse(rows, name) {
  const known = rows.filter((row) => row[name] != null);
  return known.length ? Math.sqrt(known.reduce((sum, row) => sum + (row[name] - row.buoy_hs) ** 2, 0) / known.length) : null;
}

async function matchups(station) {
  const rows = await fetchJson("page/matchups", { station });
  if (rows.length === 0) {
    const { reason } = await fetchJson("page/no-matchups", { station });
    return quiet(`There are none: ${reason.replaceAll("`", "")}.`);
  }
  const column = (name) => rows.map((row) => row[name]);
  const missions = [...new Set(column("mission"))].map((name) => [name, rows.filter((row) => row.mission === name)]);
  return [
    scatterChart("Altimeter against buoy", column("buoy_hs"), rawAndAdjusted(column("altimeter_hs_raw"), column("altimeter_hs"), "calibrated"),
      "buoy Hs (m)", "altimeter Hs (m)", rows.map(({ mission, time }) => `${mission}, ${day(time)}`)),
    table(["mission", "pairs", "RMSE raw", "RMSE after"], missions.map(([name, pairs]) =>
      [name, number(pairs.length), metres(rmse(pairs, "altimeter_hs_raw"), 3), metres(rmse(pairs, "altimeter_hs"), 3)])),
    quiet("A calibration may have been fitted to these matchups. The tab Calibrations has the held-out scores."),
  ];
}

async function buoySeries(place, release, year) {
  const { time, hs } = await fetchJson("page/buoy-series", { station: place.station, release, year });
  const [first, last] = [place.first_time, place.last_time].map((end) => Number(end.slice(0, 4)));
  return [
    yearChoice(Array.from({ length: last - first + 1 }, (_, index) => first + index), year, "Highest of each day", "Every hour of"),
    time.length === 0 ? quiet("The release has no good wave height of it in that period.")
      : timeChart("Wave height over time", time, { buoy: { colour: COLOURS.corrected, values: hs } }),
    html("div", { class: "row" }, download("Series as CSV", "api/buoy/csv", { station: place.station, release })),
  ];
}

export async function stationDetails(place, release, year) {
  const { months, is_redistributable } = await fetchJson("page/buoy", { station: place.station, release });
  const [all] = months;
  // The search for the reason that there are none can be long, so the panel does not wait for it.
  const matchupsPart = html("div");
  show(matchupsPart, () => matchups(place.station));
  const coast = place.coast_km > 0 ? `${number(place.coast_km)} km from the coast` : "at the coast";
  return [
    html("h1", {}, `Buoy ${place.station}`),
    quiet(`${position(place)}, ${coast}. Records from ${day(place.first_time)} to ${day(place.last_time)}.`),
    all ? [
      heights(all),
      quiet(`These are of its ${count(all.records, "good record")}, on ${count(all.days, "day")}.`, all.tp != null && ` The mean peak period is ${number(all.tp, 1)} s.`),
    ] : quiet("It has no good wave height."),
    heading("Matchups in the current release"),
    matchupsPart,
    all && seasonalCycle(months, "days"),
    heading("Wave height"),
    is_redistributable ? await section(() => buoySeries(place, release, year))
      : quiet("This release is not free to pass on the buoy's records, so there is no series or download. Ask the buoy's owner for them."),
  ];
}
