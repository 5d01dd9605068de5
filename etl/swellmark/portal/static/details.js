// What is known of one node or one buoy.

import { COLOURS, rose, scatterChart, timeChart } from "./charts.js";
import { count, day, figures, html, number, position, quiet, table } from "./elements.js";
import { address, fetchJson } from "./requests.js";
import { go } from "./state.js";

const heading = (text) => html("h3", {}, text);
const metres = (value) => (value == null ? "–" : `${number(value, 3)} m`);
const rawAndAdjusted = (raw, after, name) => ({ raw: { colour: COLOURS.raw, values: raw }, ...(after && { [name]: { colour: COLOURS.corrected, values: after } }) });

export async function nodeDetails({ hindcast, lat, lon }, release, year) {
  const where = { hindcast, lat, lon, release };
  const node = await fetchJson("page/node", { ...where, year });
  const link = (form, text) => html("a", { class: "button", href: address(`api/series/${form}`, where), download: "" }, text);
  const top = [
    html("h1", {}, `${hindcast} at ${position(node)}`),
    quiet(`${count(node.records, "step")}, from ${day(node.first_time)} to ${day(node.last_time)}`),
  ];
  const links = html("div", { class: "row" }, link("csv", "Series as CSV"), link("nc", "Series as NetCDF"));
  if (!node.series) return [top, html("p", {}, "This node has no wave heights."), links];

  const { fit, series } = node;
  const scores = fit.scores ?? [];
  const isCorrected = fit.method !== "none";
  const period = html("select", { id: "year", "aria-label": "Period", onchange: (event) => go({ year: event.target.value }) },
    html("option", { value: "" }, "Highest of each month"),
    node.years.map((choice) => html("option", { value: choice, selected: String(choice) === year }, `Every step of ${choice}`)));
  return [
    top,
    figures({ Method: fit.method, "RMSE, raw": metres(scores[0]?.rmse),
      "Held out": isCorrected ? metres(scores.find((score) => score.method === fit.method).rmse) : "–" }),
    html("p", { class: "quiet sentence" }, `${fit.note}. `, fit.pairs > 0 && `It rests on ${count(fit.pairs, "pair")}, from ${fit.origin?.replace("+", " and ")}.`),
    (fit.warnings ?? []).map((warning) => html("p", { class: "warning" }, `${warning}.`)),
    links,
    heading("Wave height"),
    html("div", { class: "row" }, period),
    series.time.length === 0 ? quiet("The node has no step in that year.")
      : timeChart("Wave height over time", series.time, rawAndAdjusted(series.hs_raw, isCorrected && series.hs, "corrected")),
    heading("Where the waves come from"),
    node.rose ? rose(node.rose) : quiet("The hindcast gives no direction."),
    heading("Quantiles against the observations"),
    fit.agreement
      ? scatterChart("Q–Q plot", fit.agreement.observed, rawAndAdjusted(fit.agreement.raw, isCorrected && fit.agreement.held_out, "corrected, held out"), "observed Hs (m)", "hindcast Hs (m)")
      : quiet("There are too few observations near this node."),
    scores.length > 1 && [heading("Every method, on held-out data"), table(["method", "RMSE", "quantile error"],
      scores.map((score) => [score.method === fit.method ? html("strong", {}, score.method) : score.method, metres(score.rmse), metres(score.quantile_error)]))],
  ];
}

function rmse(rows, name) {
  const known = rows.filter((row) => row[name] != null);
  return known.length ? Math.sqrt(known.reduce((sum, row) => sum + (row[name] - row.buoy_hs) ** 2, 0) / known.length) : null;
}

export async function stationDetails(place) {
  const rows = await fetchJson("page/matchups", { station: place.station });
  const { reason } = rows.length === 0 ? await fetchJson("page/no-matchups", { station: place.station }) : {};
  const column = (name) => rows.map((row) => row[name]);
  const missions = [...new Set(column("mission"))].map((name) => [name, rows.filter((row) => row.mission === name)]);
  return [
    html("h1", {}, `Buoy ${place.station}`),
    quiet(`${position(place)}, ${number(place.coast_km)} km from the coast. Records from ${day(place.first_time)} to ${day(place.last_time)}.`),
    heading("Matchups in the current release"),
    rows.length === 0 ? quiet(`There are none: ${reason.replaceAll("`", "")}.`) : [
      scatterChart("Altimeter against buoy", column("buoy_hs"), rawAndAdjusted(column("altimeter_hs_raw"), column("altimeter_hs"), "calibrated"), "buoy Hs (m)", "altimeter Hs (m)"),
      table(["mission", "pairs", "RMSE raw", "RMSE after"],
        missions.map(([name, matchups]) => [name, number(matchups.length), metres(rmse(matchups, "altimeter_hs_raw")), metres(rmse(matchups, "altimeter_hs"))])),
      quiet("A calibration may have been fitted to these matchups. The release's report has the held-out scores."),
    ],
  ];
}
