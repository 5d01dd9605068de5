// Where the data is, so that the map can open on it.

import { position } from "./elements.js";

const BLOCK_DEGREES = 10;
const BLOCKS_ROUND = 360 / BLOCK_DEGREES;
const MAX_LISTED = 12;
const MARGIN_DEGREES = 0.6;

export const wrapped = (lon) => ((((lon + 180) % 360) + 360) % 360) - 180;
export const clamped = (lat) => Math.max(-90, Math.min(90, lat));

/** The narrowest bounds that hold these places and the cells around them, across the date line if need be. */
function boundsOf(places) {
  const lons = [...new Set(places.map(({ lon }) => lon))].sort((a, b) => a - b);
  const gaps = lons.map((lon, index) => lon - (lons[index - 1] ?? lons.at(-1) - 360));
  const widest = gaps.indexOf(Math.max(...gaps));
  const west = gaps[widest] > 30 ? lons[widest] : lons[0];
  const inner = L.latLngBounds(places.map(({ lat, lon }) => [lat, lon < west ? lon + 360 : lon]));
  return L.latLngBounds([clamped(inner.getSouth() - MARGIN_DEGREES), inner.getWest() - MARGIN_DEGREES],
    [clamped(inner.getNorth() + MARGIN_DEGREES), inner.getEast() + MARGIN_DEGREES]);
}

/** Groups the places that lie in touching blocks of 10°. */
function groupNeighbours(places) {
  const blockAt = (row, column) => row * BLOCKS_ROUND + ((column + BLOCKS_ROUND) % BLOCKS_ROUND);
  const blocks = new Map();
  for (const place of places) {
    const block = blockAt(Math.floor((place.lat + 90) / BLOCK_DEGREES), Math.floor((place.lon + 180) / BLOCK_DEGREES));
    if (!blocks.has(block)) blocks.set(block, []);
    blocks.get(block).push(place);
  }
  const groups = [];
  for (const first of blocks.keys()) {
    // A set that grows while it is walked is walked to its end.
    const touching = new Set([first]);
    for (const block of touching) {
      const [row, column] = [Math.floor(block / BLOCKS_ROUND), block % BLOCKS_ROUND];
      const around = [-1, 0, 1].flatMap((north) => [-1, 0, 1].map((east) => blockAt(row + north, column + east)));
      around.filter((neighbour) => blocks.has(neighbour)).forEach((neighbour) => touching.add(neighbour));
    }
    groups.push([...touching].flatMap((block) => blocks.get(block)));
    touching.forEach((block) => blocks.delete(block));
  }
  return groups;
}

/**
 * The views that the map offers, each with a label and bounds. It opens on the first.
 * A few regions far apart would be specks in one view, so each has its own, the fullest first.
 */
export function findRegions(cells, places) {
  const all = [...cells.map(([south, west, records]) => ({ lat: south + 0.5, lon: west + 0.5, records })), ...places];
  if (all.length === 0) return [{ label: "The world", bounds: L.latLngBounds([-90, -180], [90, 180]) }];
  const everything = { label: "All the data", bounds: boundsOf(all) };
  const groups = groupNeighbours(all);
  if (groups.length === 1 || groups.length > MAX_LISTED) return [everything];
  const recordsOf = (group) => group.reduce((sum, { records }) => sum + (records ?? 1), 0);
  const regions = groups.sort((a, b) => recordsOf(b) - recordsOf(a)).map(boundsOf).map((bounds) =>
    ({ label: `Around ${position({ lat: bounds.getCenter().lat, lon: wrapped(bounds.getCenter().lng) }, 0)}`, bounds }));
  return [...regions, everything];
}
