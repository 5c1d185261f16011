// The words around the instruments: the service in force, the source of the data and the assumptions.

import { find, html, show, write } from "./dom.js";
import { clockTime, duration } from "./format.js";

const SLOW_INTERVAL_S = 2;
const EXCLUDED_NAMED = 2;
const ROUTINE_METHODS = ["optimised", "mhss"];
const MEASURED = "ICAO INTEGRITY, MEASURED ACCURACY AND FALSE ALERTS";
const SOURCES = { live: "LIVE", replay: "REPLAY", simulated: "SIMULATED" };

export function drawAnnunciations(frame) {
  const { service, solution } = frame;
  document.body.dataset.mode = service.mode;
  write("#title", service.title);
  write("#caption", service.caption ?? "");
  show("#caption", service.caption);
  write("#headline", service.headline);
  write("#detail", service.detail);
  write("#node", frame.node);
  write("#date", solution?.time_utc?.slice(0, 10) ?? "");
  write("#time", clockTime(solution?.time_utc));
  drawCautions(solution);
  drawSource(frame);
  drawAssumptions(solution, frame.status?.assumptions);
}

/** Suspected spoofing is no caution: it takes the annunciator itself. */
function drawCautions(solution) {
  const excluded = solution?.excluded ?? [];
  show("#jamming", solution?.interference?.jamming === "indicated");
  show("#spoofing", solution?.interference?.spoofing === "indicated");
  show("#noise", solution?.noise?.high && solution.interference?.jamming !== "indicated"); // no model mends that
  show("#exclusion", excluded.length > 0);
  write("#excluded", excluded.length > EXCLUDED_NAMED ? `${excluded.length} SATS` : excluded.join(" "));
}

function drawSource({ solution, status, age_s }) {
  const recorded = Boolean(solution) && solution.source !== "live";
  const speed = recorded && status?.speed && status.speed !== 1 ? ` ×${status.speed}` : "";
  write("#source", solution ? SOURCES[solution.source] + speed : "NO SOURCE");
  find("#source").classList.toggle("not-live", recorded);

  const interval_s = solution?.interval_s;
  const slow = age_s > SLOW_INTERVAL_S || (!recorded && interval_s > SLOW_INTERVAL_S);
  const rate = interval_s ? `DATA EVERY ${duration(interval_s)}` : "";
  write("#interval", slow ? `SLOW ${rate || "DATA"} · ${Math.floor(age_s)} s OLD` : rate);
  find("#interval").classList.toggle("slow", slow);
}

/** Whatever is less cautious than the defaults stands out. */
function drawAssumptions(solution, assumptions) {
  const parts = [];
  if (solution) {
    const ism = solution.ism === "measured" ? MEASURED : `${solution.ism.toUpperCase()} SUPPORT DATA`;
    const method = solution.method.toUpperCase();
    parts.push(solution.ism === "icao" ? ism : html("strong", {}, ism));
    parts.push(ROUTINE_METHODS.includes(solution.method) ? method : html("strong", {}, method));
  }
  if (solution && assumptions) {
    const { temporal, correlation_time_s, error_model } = assumptions;
    const model = { ar1: `AR(1) ${correlation_time_s} s`, fixed: "FIXED SAMPLES" }[temporal];
    const errors = `${error_model.toUpperCase()} ERRORS`;
    parts.push(model ?? html("strong", {}, temporal.toUpperCase()));
    parts.push(error_model === "table" ? html("strong", {}, errors) : errors);
  }
  find("#assumptions").replaceChildren(...parts.flatMap((part, index) => [index ? " · " : "ASSUMES ", part]));
}
