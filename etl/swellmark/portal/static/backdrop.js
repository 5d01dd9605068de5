// The land and the altimeters' coverage, drawn on tiles that repeat across the date line.

export const RAMP = ["#c7e9dc", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8"];
const DETAILED_FROM = 4;
const shores = {};

async function loadShores(detail) {
  const [points, rings] = await Promise.all([
    fetch(`page/shores/${detail}.bin`).then((one) => one.arrayBuffer()),
    fetch(`page/shores/${detail}.json`).then((one) => one.json()),
  ]);
  return rings.map(([level, start, length]) => {
    const xy = new Float32Array(points, start, 2 * length);
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    xy.forEach((value, index) => {
      box[index % 2] = Math.min(box[index % 2], value);
      box[2 + (index % 2)] = Math.max(box[2 + (index % 2)], value);
    });
    return { isLand: level % 2 === 1, xy, box };
  });
}

function traceRing(pen, xy, x, y, skipCuts) {
  pen.beginPath();
  for (let index = 0; index < xy.length; index += 2) {
    // Rings are cut at the date line and at Greenwich, where there is no shore to draw.
    const isCut = skipCuts && xy[index] === xy[index - 2] && Math.abs(xy[index]) % 180 === 0;
    pen[index === 0 || isCut ? "moveTo" : "lineTo"](x(xy[index]), y(xy[index + 1]));
  }
}

function drawLand(pen, rings, { west, south, east, north, x, y }) {
  pen.strokeStyle = "#9aa39f";
  pen.lineJoin = "round";
  pen.lineWidth = 0.7;
  for (const { isLand, xy, box } of rings) {
    if (box[0] > east || box[2] < west || box[1] > north || box[3] < south) continue;
    pen.fillStyle = isLand ? "#f4f1e8" : "#e6f0f6";
    traceRing(pen, xy, x, y, false);
    pen.fill();
    traceRing(pen, xy, x, y, true);
    pen.stroke();
  }
}

function drawCells(pen, { cells, least, most }, { west, south, east, north, x, y }) {
  for (const [lat, lon, records] of cells) {
    if (lon > east || lon + 1 < west || lat > north || lat + 1 < south) continue;
    const share = most > least ? Math.log(records / least) / Math.log(most / least) : 0.5;
    const [left, top] = [Math.round(x(lon)), Math.round(y(lat + 1))];
    pen.fillStyle = RAMP[Math.min(Math.floor(share * RAMP.length), RAMP.length - 1)];
    pen.fillRect(left, top, Math.round(x(lon + 1)) - left, Math.round(y(lat)) - top);
  }
}

function drawGraticule(pen, { west, south, east, north, x, y }) {
  const step = [0.25, 0.5, 1, 2, 5, 10, 20, 30].find((one) => one >= (east - west) / 2) ?? 90;
  const named = (degrees, below, above) => `${Math.abs(degrees)}°${degrees < 0 ? below : degrees ? above : ""}`;
  pen.font = "10px system-ui";
  // From beyond the tile's edges, as a label can reach into it.
  for (let lon = Math.floor(west / step) * step; lon <= east; lon += step) {
    for (let lat = Math.ceil(north / step) * step; lat >= south; lat -= step) {
      pen.fillStyle = "#1c273018";
      pen.fillRect(x(lon), y(lat), x(west + step), 1);
      pen.fillRect(x(lon), y(lat), 1, y(north - step));
      pen.fillStyle = "#1c273080";
      if ((lon / step) % 2 === 0 && (lat / step) % 2 === 0) pen.fillText(`${named(lat, "S", "N")} ${named(lon, "W", "E")}`, x(lon) + 4, y(lat) + 12);
    }
  }
}

export const Backdrop = L.GridLayer.extend({
  coverage: { cells: [] },

  createTile({ x, y, z }, done) {
    const [size, degrees] = [this.getTileSize().x, 180 / 2 ** z];
    const [west, north] = [x * degrees - 180, 90 - y * degrees];
    const tile = { west, north, east: west + degrees, south: north - degrees,
      x: (lon) => ((lon - west) * size) / degrees, y: (lat) => ((north - lat) * size) / degrees };
    const canvas = Object.assign(document.createElement("canvas"), { width: size * devicePixelRatio, height: size * devicePixelRatio });
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    drawCells(pen, this.coverage, tile);
    const detail = z < DETAILED_FROM ? "l" : "i";
    (shores[detail] ??= loadShores(detail))
      .then((rings) => drawLand(pen, rings, tile), () => delete shores[detail])
      .then(() => {
        drawGraticule(pen, tile);
        done(null, canvas);
      });
    return canvas;
  },
});
