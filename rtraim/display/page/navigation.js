// The compass card with its needles, and the figures under it.

import { LEAST_TEXT_PX, find, pixelsPerUnit, show, svg, write } from "./dom.js";
import { drawMap } from "./map.js";
import { FOOT_M, NAUTICAL_MILE_M, bearing, coordinate, fixed, spelt } from "./format.js";

const CARD_RADIUS = 160;
const LATERAL_TRAVEL = 88;
const VERTICAL_TRAVEL = 112;
const CARDINALS = { 0: "N", 90: "E", 180: "S", 270: "W" };
const KNOT_MPS = NAUTICAL_MILE_M / 3600;
const PROTECTION = { unavailable: "NOT PROTECTED", alert: "POSITION WITHHELD" };

for (let degrees = 0; degrees < 360; degrees += 5) {
  const mark = svg("g", { transform: `rotate(${degrees})` });
  mark.append(svg("path", { d: `M0 ${-CARD_RADIUS}v${degrees % 10 ? 8 : 15}` }));
  if (degrees % 30 === 0) {
    const cardinal = CARDINALS[degrees];
    mark.append(svg("text", { y: 30 - CARD_RADIUS, class: cardinal ? "cardinal" : "" }, cardinal ?? `${degrees / 10}`));
  }
  find("#card").append(mark);
}
for (const share of [-1, -0.5, 0.5, 1]) {
  find("#lateral-dots").append(svg("circle", { cx: share * LATERAL_TRAVEL, r: 5 }));
  find("#vertical-dots").append(svg("circle", { cy: share * VERTICAL_TRAVEL, r: 5 }));
}

export function drawNavigation(frame) {
  const { service, solution, guidance } = frame;
  const { position, velocity } = (service.mode !== "alert" && solution) || {};
  const isMap = Boolean(position) && (!guidance || ![null, "no_integrity"].includes(guidance.lateral.flag));
  drawMap(frame, isMap, velocity);
  drawCard(velocity?.track_deg, isMap ? null : guidance?.course_deg);
  drawApproach(guidance, isMap);
  drawNeedles(isMap ? null : guidance);
  write("#speed", fixed(velocity?.ground_speed_mps, KNOT_MPS));
  write("#height", fixed(position?.height_msl_m ?? position?.height_m, FOOT_M));
  write("#height-datum", !position ? "HEIGHT" : position.height_msl_m == null ? "ELLIPSOIDAL HEIGHT" : "ABOVE SEA LEVEL");
  write("#climb", fixed(velocity && Math.round((velocity.up_mps * 6) / FOOT_M) * 10));
  write("#latitude", coordinate(position?.lat_deg, "NS") || "NO POSITION");
  write("#longitude", coordinate(position?.lon_deg, "EW"));
  const heightUnprotected = Boolean(position) && !service.vertical_protected;
  find("#height").classList.toggle("unprotected", heightUnprotected);
  write("#protection", PROTECTION[service.mode] ?? (heightUnprotected ? "HEIGHT NOT PROTECTED" : ""));
}

/** The dial's texts keep a size that can be read, however small it is drawn. */
export function fitDial() {
  find("#hsi").style.setProperty("--least", `${LEAST_TEXT_PX / pixelsPerUnit("#hsi")}px`);
}

/** Track up. With no track, the course points up and the card is blank rather than suggest one; a map has north up. */
function drawCard(track_deg, course_deg) {
  write("#track", bearing(track_deg));
  show(".lubber", track_deg != null);
  find("#card").classList.toggle("unknown", track_deg == null && course_deg != null);
  find("#card").setAttribute("transform", `rotate(${-(track_deg ?? 0)})`);
  find("#course").setAttribute("transform", `rotate(${(course_deg ?? 0) - (track_deg ?? course_deg ?? 0)})`);
}

function drawApproach(guidance, isMap) {
  const glide_path_deg = guidance?.glide_path_deg;
  write("#approach", guidance ? `APPROACH ${guidance.approach}` : "TRACK AND PROTECTION");
  write("#approach-data", !guidance ? "NO APPROACH SET" : glide_path_deg ? `GP ${glide_path_deg.toFixed(2)}°` : "LP");
  show("#to-threshold", guidance);
  write("#distance", fixed(guidance?.distance_m, NAUTICAL_MILE_M, 1));
  write("#no-needles", guidance && isMap ? `NO COURSE: ${spelt(guidance.lateral.flag)}` : "");
}

function drawNeedles(guidance) {
  for (const part of ["#glide-path", "#course-data"]) show(part, guidance);
  find("#hsi").setAttribute("viewBox", guidance ? "-215 -208 500 398" : "-215 -208 430 398");
  write("#course-deg", bearing(guidance?.course_deg));
  write("#lateral-why", spelt(guidance?.lateral.flag ?? ""));
  show("#course", guidance?.lateral.deflection != null);
  drawNeedle("lateral", guidance?.lateral, ["LEFT", "RIGHT"], (share) => `${share * LATERAL_TRAVEL} 0`);
  drawNeedle("vertical", guidance?.vertical, ["DOWN", "UP"], (share) => `0 ${-share * VERTICAL_TRAVEL}`);
}

/** The words, like the needle, say which way to fly. */
function drawNeedle(axis, needle, directions, place) {
  const guiding = needle?.deflection != null;
  show(`#${axis}-flag`, needle && !guiding);
  for (const part of ["needle", "offset", "scale"]) show(`#${axis}-${part}`, guiding);
  if (!guiding) return;
  const element = find(`#${axis}-needle`);
  element.setAttribute("transform", `translate(${place(needle.deflection)})`);
  element.classList.toggle("pegged", Math.abs(needle.deflection) >= 1);
  const distance = length(Math.abs(needle.path_m));
  write(`#${axis}-offset`, distance === "0 FT" ? "CENTRED" : `${directions[needle.path_m > 0 ? 1 : 0]} ${distance}`);
  write(`#${axis}-scale`, `±${length(needle.full_scale_m)}`);
}

function length(metres) {
  return metres < NAUTICAL_MILE_M / 2 ? `${fixed(metres, FOOT_M)} FT` : `${fixed(metres, NAUTICAL_MILE_M, 1)} NM`;
}
