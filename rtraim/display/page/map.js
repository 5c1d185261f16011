// Until the needles can guide, the compass card holds a map: the recent track, and the HPL and HAL as circles.

import { find, show, svg, write } from "./dom.js";
import { DASHES, level, metric, roundUp } from "./format.js";

const RING_RADIUS = 100; // as in the page
const OUT_OF_SIGHT = 200;
const DEFAULT_RING_M = 50;
const [LEAST_RING_M, MOST_RING_M] = [1, 200_000];
const LOOK_BACK_S = 20;
const [LEAST_RING_HPLS, MOST_RING_HPLS] = [1.25, 3]; // so that the HPL's circle is always of a size to read
const ZOOM_STEP = 3;

let fitted_m = DEFAULT_RING_M;
let zoom = 1; // the viewer's factor on the fitted range

find("#zoom-in").onclick = () => fitted_m * zoom > LEAST_RING_M && (zoom /= ZOOM_STEP);
find("#zoom-out").onclick = () => fitted_m * zoom < MOST_RING_M && (zoom *= ZOOM_STEP);

export function drawMap({ service, guidance, track }, isMap, velocity) {
  const track_deg = velocity?.track_deg;
  show("#map", isMap);
  show("#zoom", isMap);
  show("#antenna", isMap && track_deg == null);
  show("#aircraft", isMap ? track_deg != null : guidance);
  if (!isMap) return;

  const { level_m: hpl_m, limit_m: hal_m } = service.horizontal;
  fit(hpl_m, hal_m, velocity?.ground_speed_mps ?? 0);
  const ring_m = roundUp(fitted_m * zoom);
  const scale = RING_RADIUS / ring_m;
  find("#hpl-circle").setAttribute("r", Math.min(OUT_OF_SIGHT, Math.max(0, hpl_m) * scale));
  find("#hal-circle").setAttribute("r", Math.min(OUT_OF_SIGHT, Math.max(0, hal_m) * scale));
  write("#map-hpl", hpl_m == null ? DASHES : `${level(hpl_m)} m`);
  write("#map-hal", metric(hal_m));
  write("#map-up", track_deg == null ? "NORTH UP" : "TRACK UP");
  write("#map-ring", `RING ${metric(ring_m)}`);
  show("#to-runway", guidance?.bearing_deg != null);
  find("#to-runway").setAttribute("transform", `rotate(${(guidance?.bearing_deg ?? 0) - (track_deg ?? 0)})`);
  drawTrail(track, scale, track_deg ?? 0);
}

/** The range changes only when it must, so that the picture holds still. */
function fit(hpl_m, hal_m, speed_mps) {
  const wanted_m = Math.max(speed_mps * LOOK_BACK_S, hpl_m > 0 ? hal_m : DEFAULT_RING_M);
  const needed_m = hpl_m > 0 ? Math.min(Math.max(wanted_m, LEAST_RING_HPLS * hpl_m), MOST_RING_HPLS * hpl_m) : wanted_m;
  if (needed_m > fitted_m || needed_m < fitted_m / 2) fitted_m = roundUp(needed_m);
}

/** Each leg is grey if the position that it starts from was not protected. */
function drawTrail(track, scale, up_deg) {
  const places = [...track.map(([east_m, north_m]) => `${east_m * scale} ${-north_m * scale}`), "0 0"];
  const legs = { protected: "", unprotected: "" };
  for (const [index, [, , isProtected]] of track.entries()) {
    legs[isProtected ? "protected" : "unprotected"] += `M${places[index]}L${places[index + 1]}`;
  }
  find("#trail").setAttribute("transform", `rotate(${-up_deg})`);
  find("#trail").replaceChildren(...Object.entries(legs).map(([kind, d]) => svg("path", { class: kind, d })));
}
