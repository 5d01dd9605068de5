// The page of the altimeters' calibrations: each mission against its references, and each station's bias.

import { biasChart, rawAndAdjusted, scatterChart } from "./charts.js";
import { count, html, number, quiet, table } from "./elements.js";
import { fetchJson } from "./requests.js";
import { go, linkTo, NO_PLACE, state } from "./state.js";

const VARIABLES = { hs: { words: "Wave height", symbol: "Hs", unit: "m" }, wind: { words: "Wind speed", symbol: "wind", unit: "m/s" } };
const ORIGINS = { buoys: "fitted to buoys", crossovers: "fitted to other missions", provider: "the provider's calibration", none: "not calibrated" };

export function line(fit) {
  const offset = fit.sigma0_offset ? `, σ0 ${number(fit.sigma0_offset, 2)} dB` : "";
  return `${number(fit.slope, 3)} × raw ${fit.intercept < 0 ? "−" : "+"} ${number(Math.abs(fit.intercept), 3)}${offset}`;
}

/** A range of times, as PostgreSQL writes it, in words. */
function period(range) {
  const [from, to] = range.split(",").map((end) => end.match(/\d{4}-\d\d-\d\d/)?.[0]);
  return [from && `from ${from}`, to && `until ${to}`].filter(Boolean).join(" ");
}

function fitDetails(fit, unit) {
  const scores = { raw: fit.rmse_raw, "provider's": fit.rmse_provider, "our fit, held out": fit.rmse_held_out };
  const known = Object.entries(scores).filter(([, rmse]) => rmse);
  const more = [fit.drift && "a drift", fit.tail && "a curved tail"].filter(Boolean).join(" and ");
  return [
    html("p", {}, html("strong", {}, `${fit.source} ${period(fit.valid)}`.trim()), `: ${ORIGINS[fit.origin]}`,
      fit.applied === "true" && `, ${line(fit)}${more && `, with ${more}`}`),
    known.length > 0 && !fit.note.includes("RMSE") && quiet(`RMSE in ${unit}: ${known.map(([name, rmse]) => `${name} ${number(rmse, 3)}`).join("; ")}.`),
    html("p", { class: "quiet sentence" }, `${fit.note.replaceAll("`", "")}.`),
  ];
}

function scatter(sample, { symbol, unit }) {
  const [noun, reference] = sample.is_crossover ? ["crossover", "other missions"] : ["matchup", "buoys"];
  const labels = sample.compared_with.map((name, index) => `${name}, ${sample.day[index]}`);
  return html("div", {},
    html("h3", {}, `${count(sample.pairs, noun)} with ${reference}`, labels.length < sample.pairs && `, of which ${number(labels.length)} are shown`),
    scatterChart(`${sample.mission} against ${reference}`, sample.reference, rawAndAdjusted(sample.raw, sample.calibrated, "calibrated"),
      `${symbol} of ${reference} (${unit})`, `altimeter ${symbol} (${unit})`, labels));
}

function stationBiases({ stations, is_joint }, unit) {
  if (stations.length === 0) return quiet("No buoy has a matchup with a calibrated value, so none has a bias.");
  const link = (station) => html("a", { href: linkTo({ ...NO_PLACE, view: null, station }) }, station);
  return [
    quiet("A positive bias is a buoy that reads higher than the calibrated altimeters. ", is_joint
      ? "It is from the joint adjustment, at the buoy's mean height, with its 95% interval."
      : "It is the mean difference at the buoy's matchups, without outliers."),
    biasChart(stations, `buoy − altimeters (${unit})`),
    table(["station", "matchups", `bias, ${unit}`, ...(is_joint ? ["95% interval"] : [])], stations.map(({ station, matchups, bias, low, high }) =>
      [link(station), number(matchups), number(bias, 3), ...(is_joint ? [`${number(low, 3)} to ${number(high, 3)}`] : [])])),
  ];
}

export async function calibrationsSheet(release) {
  const name = state().variable === "wind" ? "wind" : "hs";
  const variable = VARIABLES[name];
  const answer = await fetchJson("page/calibrations", { release, variable: name });
  const missions = [...new Set(answer.fits.map((fit) => fit.mission))];
  const top = [
    html("h1", {}, "Calibrations"),
    html("div", { class: "row" },
      html("select", { "aria-label": "Variable", onchange: (event) => go({ variable: event.target.value }) },
        Object.entries(VARIABLES).map(([value, { words }]) => html("option", { value, selected: value === name }, words))),
      html("a", { class: "button", href: `releases/${release}/report/index.html` }, "Report"),
      html("a", { class: "button", href: `releases/${release}/calibration/` }, "Tables")),
  ];
  if (missions.length === 0) return [top, quiet("This release has no altimeter records.")];
  return [
    top,
    html("article", {}, html("h2", {}, "Each station's bias"), stationBiases(answer, variable.unit)),
    quiet("A fit has seen the pairs that are plotted, so judge it by its held-out RMSE."),
    missions.map((mission) => {
      const samples = answer.samples.filter((sample) => sample.mission === mission);
      return html("article", {},
        html("h2", {}, mission), answer.fits.filter((fit) => fit.mission === mission).map((fit) => fitDetails(fit, variable.unit)),
        html("div", { class: "columns" }, samples.length ? samples.map((sample) => scatter(sample, variable)) : quiet("It has no pairs to plot.")));
    }),
  ];
}
