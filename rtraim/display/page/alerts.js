// The present evidence of interference, then the alert log, newest first. The log tells of the past, so it has no green.

import { find, html, rebuild, write } from "./dom.js";
import { clockTime } from "./format.js";

export function drawAlerts({ alerts, solution }) {
  drawInterference(solution?.interference);
  rebuild("#alerts", alerts, () => alerts.map(entry));
}

function drawInterference(interference) {
  const isSeen = interference && (interference.jamming !== "none" || interference.spoofing !== "none");
  write("#interference", !interference ? "" : isSeen ? "SIGNS OF INTERFERENCE" : "NO INTERFERENCE SEEN");
  find("#log").dataset.interference = interference?.spoofing === "suspected" ? "warning" : isSeen ? "caution" : "";
  rebuild("#evidence", interference?.evidence ?? [], (evidence) =>
    evidence.map(({ check, text }) => html("li", {}, html("b", {}, check.replaceAll("_", " ").toUpperCase()), " ", text)),
  );
}

function entry({ severity, text, time_utc }) {
  const grade = ["info", "caution"].includes(severity) ? severity : "warning";
  return html("li", { class: grade }, html("time", {}, clockTime(time_utc)), html("b", {}, grade.toUpperCase()), " ", text);
}
