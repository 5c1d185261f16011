// What sets each level on show: the satellites whose fault would matter most.

import { html, rebuild, show } from "./dom.js";

/** Satellites, and letters for whole constellations. */
export function drivingNames({ horizontal, vertical }) {
  return [...(horizontal?.driver ?? []), ...(vertical?.driver ?? [])];
}

export function drawDrivers({ service, constellations = {} }) {
  const levels = [["HPL", service.horizontal], ["VPL", service.vertical]]
    .filter(([, level]) => level?.driver)
    .map(([name, { driver, is_ionosphere }]) => ({ name, driver, is_ionosphere }));
  show("#drivers", levels.length > 0);
  rebuild("#drivers", levels, () => levels.flatMap((level, index) => [index ? " · " : "", ...words(level, constellations)]));
}

function words({ name, driver, is_ionosphere }, constellations) {
  const names = driver.map((id) => (Object.hasOwn(constellations, id) ? constellations[id].toUpperCase() : id));
  const causes = [...(is_ionosphere ? ["THE IONOSPHERE"] : []), ...(names.length ? [html("b", {}, names.join(" + "))] : [])];
  return [`${name} SET BY `, ...(causes.length ? causes : ["FAULT-FREE ERRORS"]).flatMap((one, index) => [index ? " AND " : "", one])];
}
