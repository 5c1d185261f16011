// A standing warning, the present evidence of interference, then the log. The log tells of the past, so it has no green.

import { find, html, rebuild, write } from "./dom.js";
import { clockTime, spelt } from "./format.js";

export function drawAlerts({ alerts, solution }) {
  drawInterference(solution?.interference);
  rebuild("#standing", alerts.filter((alert) => alert.is_standing), (standing) => standing.map(entry));
  rebuild("#alerts", alerts.filter((alert) => !alert.is_standing), (past) => past.map(entry));
}

function drawInterference(interference) {
  const isSeen = interference && (interference.jamming !== "none" || interference.spoofing !== "none");
  write("#interference", !interference ? "" : isSeen ? "SIGNS OF INTERFERENCE" : "NO INTERFERENCE SEEN");
  find("#log").dataset.interference = interference?.spoofing === "suspected" ? "warning" : isSeen ? "caution" : "";
  rebuild("#evidence", byText(interference?.evidence ?? []), (evidence) =>
    evidence.map(([text, checks]) => html("li", {}, html("b", {}, spelt(checks.join(", "))), " ", text)),
  );
}

/** Several checks may say the same. */
function byText(evidence) {
  const checks = new Map();
  for (const { check, text } of evidence) checks.set(text, [...new Set([...(checks.get(text) ?? []), check])]);
  return [...checks];
}

function entry({ severity, text, time_utc, is_host_time, count, publisher }) {
  const grade = ["info", "caution"].includes(severity) ? severity : "warning";
  const time = html("time", {}, clockTime(time_utc), is_host_time && time_utc ? " HOST" : "");
  const from = publisher ? [html("i", {}, `FROM ${publisher}`), " "] : [];
  const repeats = count > 1 ? [" ", html("i", {}, `×${count}`)] : [];
  return html("li", { class: grade }, time, html("b", {}, grade.toUpperCase()), " ", ...from, text, ...repeats);
}
