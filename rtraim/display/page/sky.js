// The sky plot: north up, the zenith in the middle and the horizon at the rim.

import { LEAST_TEXT_PX, find, pixelsPerUnit, rebuild, svg, write } from "./dom.js";
import { drivingNames } from "./drivers.js";

const HORIZON_RADIUS = 110;
const REACH = 112; // of a label's middle, so that none is pushed off the drawing
const [WIDTH, HEIGHT, GAP, TEXT] = [21, 11, 0.5, 9.5]; // of a label, unless it must be enlarged to be read
const MAX_LABELS = 100;
const SPREAD_PASSES = 24;
const BOTTOM_TO_TOP = ["unused", "used", "excluded"];

export function drawSky({ solution, service, constellations }) {
  const satellites = solution?.satellites ?? [];
  const used = satellites.filter((satellite) => satellite.use === "used").length;
  write("#satellite-count", solution ? `${used} USED OF ${satellites.length}` : "");
  const placed = satellites.filter((satellite) => satellite.az_deg != null && satellite.el_deg != null);
  placed.sort((one, other) => BOTTOM_TO_TOP.indexOf(one.use) - BOTTOM_TO_TOP.indexOf(other.use));
  const letters = Object.keys(constellations ?? {});
  const driving = drivingNames(service);
  const scale = Math.max(1, LEAST_TEXT_PX / (TEXT * pixelsPerUnit("#sky svg")));
  find("#sky svg").style.setProperty("--text", `${TEXT * scale}px`);
  rebuild("#satellites", [scale, placed.slice(-MAX_LABELS).map((one) => label(one, driving))], ([, labels]) => {
    for (let pass = 0; pass < SPREAD_PASSES; pass++) spread(labels, scale);
    return labels.map((one) => symbol(one, letters.indexOf(one.id[0]), scale));
  });
}

function label({ id, az_deg, el_deg, use }, driving) {
  const radius = HORIZON_RADIUS * (1 - Math.max(0, el_deg) / 90);
  const azimuth = (az_deg * Math.PI) / 180;
  const drives = use === "used" && (driving.includes(id) || driving.includes(id[0]));
  return { id, use, drives, x: Math.round(radius * Math.sin(azimuth)), y: Math.round(-radius * Math.cos(azimuth)) };
}

/** Moves each overlapping pair apart, along the axis that takes the least. */
function spread(labels, scale) {
  const [width, height] = [(WIDTH + GAP) * scale, (HEIGHT + GAP) * scale];
  for (const [index, one] of labels.entries()) {
    for (const other of labels.slice(0, index)) {
      const overlap = { x: width - Math.abs(one.x - other.x), y: height - Math.abs(one.y - other.y) };
      const axis = overlap.x < overlap.y ? "x" : "y";
      const step = (Math.max(0, overlap[axis]) / 2) * (one[axis] < other[axis] ? -1 : 1);
      one[axis] += step;
      other[axis] -= step;
    }
  }
  for (const one of labels) {
    const excess = Math.max(1, Math.hypot(one.x, one.y) / REACH);
    [one.x, one.y] = [one.x / excess, one.y / excess];
  }
}

function symbol({ id, use, drives, x, y }, hue, scale) {
  return svg(
    "g",
    { class: drives ? `${use} driving` : use, "data-hue": hue, transform: `translate(${x} ${y}) scale(${scale})` },
    ...(use === "excluded" ? [svg("path", { d: "M-15-10l30 20m0-20l-30 20" })] : []),
    svg("rect", { x: -WIDTH / 2, y: -HEIGHT / 2, width: WIDTH, height: HEIGHT, rx: 2.5 }),
    svg("text", {}, id.slice(0, 3)),
  );
}
