// A row of signal strengths for each constellation, and the reason for each satellite that is not used.

import { find, html, rebuild } from "./dom.js";

const [EMPTY_DBHZ, FULL_DBHZ] = [25, 52];

export function drawSignals({ solution, constellations = {} }) {
  const satellites = [...(solution?.satellites ?? [])].sort((one, other) => one.id.localeCompare(other.id));
  const bars = satellites.map(({ id, use, cn0_dbhz, authenticated }) => (
    { id, use, authenticated, dbhz: cn0_dbhz && Math.round(cn0_dbhz) }
  ));
  rebuild("#signals", bars, () => Object.entries(constellations).flatMap(([letter, name], hue) => {
    const own = bars.filter((one) => one.id[0] === letter);
    return own.length ? [row(name, hue, own)] : [];
  }));
  rebuild("#unused", byReason(satellites), (groups) =>
    groups.map(([reason, ids]) => html("li", {}, html("b", {}, ids.join(" ")), " ", reason)),
  );
  find("#legend").classList.toggle("idle", satellites.length === 0);
}

function row(name, hue, bars) {
  const used = bars.filter((one) => one.use === "used").length;
  const heading = html("p", {}, html("b", {}, name), " ", `${used} of ${bars.length}`);
  return html("div", { class: "row", "data-hue": hue }, heading, html("div", { class: "bars" }, ...bars.map(bar)));
}

function bar({ id, use, authenticated, dbhz }) {
  const column = html("span", {}, dbhz > 0 && dbhz < 100 ? String(dbhz) : "–");
  column.style.setProperty("--strength", Math.min(1, Math.max(0, (dbhz - EMPTY_DBHZ) / (FULL_DBHZ - EMPTY_DBHZ))));
  const number = authenticated == null ? id.slice(1, 3) : html(authenticated ? "u" : "s", {}, id.slice(1, 3));
  return html("div", { class: use, title: id }, html("div", {}, column), number);
}

/** Exclusions lead. */
function byReason(satellites) {
  const groups = new Map();
  for (const use of ["excluded", "unused"]) {
    for (const { id, reason } of satellites.filter((satellite) => satellite.use === use)) {
      const why = reason ?? "no reason given";
      groups.set(why, [...(groups.get(why) ?? []), id]);
    }
  }
  return [...groups];
}
