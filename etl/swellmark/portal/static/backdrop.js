// The land and the cells' colours, drawn on tiles that repeat across the date line.

const MIN_DETAILED_ZOOM = 4;
const shores = {};

async function loadShores(detail) {
  const [points, rings] = await Promise.all([
    fetch(`page/shores/${detail}.bin`).then((response) => response.arrayBuffer()),
    fetch(`page/shores/${detail}.json`).then((response) => response.json()),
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

function traceRing(context, xy, x, y, skipCuts) {
  context.beginPath();
  for (let index = 0; index < xy.length; index += 2) {
    // Rings are cut at the date line and at Greenwich, where there is no shore to draw.
    const isCut = skipCuts && xy[index] === xy[index - 2] && Math.abs(xy[index]) % 180 === 0;
    context[index === 0 || isCut ? "moveTo" : "lineTo"](x(xy[index]), y(xy[index + 1]));
  }
}

function drawLand(context, rings, { west, south, east, north, x, y }) {
  context.strokeStyle = "#9aa39f";
  context.fillStyle = "#f4f1e8";
  context.lineJoin = "round";
  context.lineWidth = 0.7;
  for (const { isLand, xy, box } of rings) {
    if (box[0] > east || box[2] < west || box[1] > north || box[3] < south) continue;
    // A lake is cut out of the land, so that its cells show through.
    context.globalCompositeOperation = isLand ? "source-over" : "destination-out";
    traceRing(context, xy, x, y, false);
    context.fill();
    context.globalCompositeOperation = "source-over";
    traceRing(context, xy, x, y, true);
    context.stroke();
  }
}

function drawCells(context, layer, { west, south, east, north, x, y }) {
  context.globalCompositeOperation = "destination-over"; // beneath the land
  for (let lat = Math.max(Math.floor(south), -90); lat < Math.min(north, 90); lat++) {
    for (let lon = Math.floor(west); lon < east; lon++) {
      const colour = layer.colourAt(lat, lon);
      if (!colour) continue;
      const [left, top] = [Math.round(x(lon)), Math.round(y(lat + 1))];
      context.fillStyle = colour;
      context.fillRect(left, top, Math.round(x(lon + 1)) - left, Math.round(y(lat)) - top);
    }
  }
}

function drawGraticule(context, { west, south, east, north, x, y }) {
  const step = [0.25, 0.5, 1, 2, 5, 10, 20, 30].find((degrees) => degrees >= (east - west) / 2) ?? 90;
  const formatDegrees = (degrees, below, above) => `${Math.abs(degrees)}°${degrees < 0 ? below : degrees ? above : ""}`;
  context.font = "10px system-ui";
  // From beyond the tile's edges, as a label can reach into it.
  for (let lon = Math.floor(west / step) * step; lon <= east; lon += step) {
    for (let lat = Math.ceil(north / step) * step; lat >= south; lat -= step) {
      context.fillStyle = "#1c273018";
      context.fillRect(x(lon), y(lat), x(west + step), 1);
      context.fillRect(x(lon), y(lat), 1, y(north - step));
      context.fillStyle = "#1c273080";
      if ((lon / step) % 2 === 0 && (lat / step) % 2 === 0) context.fillText(`${formatDegrees(lat, "S", "N")} ${formatDegrees(lon, "W", "E")}`, x(lon) + 4, y(lat) + 12);
    }
  }
}

export const Backdrop = L.GridLayer.extend({
  cells: null,

  createTile({ x, y, z }, done) {
    const [size, degrees] = [this.getTileSize().x, 180 / 2 ** z];
    const [west, north] = [x * degrees - 180, 90 - y * degrees];
    const tile = { west, north, east: west + degrees, south: north - degrees,
      x: (lon) => ((lon - west) * size) / degrees, y: (lat) => ((north - lat) * size) / degrees };
    const canvas = Object.assign(document.createElement("canvas"), { width: size * devicePixelRatio, height: size * devicePixelRatio });
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    const detail = z < MIN_DETAILED_ZOOM ? "l" : "i";
    (shores[detail] ??= loadShores(detail))
      .then((rings) => drawLand(context, rings, tile), () => delete shores[detail])
      .then(() => {
        drawGraticule(context, tile);
        if (this.cells) drawCells(context, this.cells, tile);
        done(null, canvas);
      });
    return canvas;
  },
});
