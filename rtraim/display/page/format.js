// Figures as the cockpit writes them. What does not exist is dashes.

export const DASHES = "---";
export const FOOT_M = 0.3048;
export const NAUTICAL_MILE_M = 1852;
const LEAST_RISK = 1e-15;

export function fixed(value, unit = 1, digits = 0) {
  if (value == null) return DASHES;
  return Number((value / unit).toFixed(digits)).toFixed(digits).replace("-", "−");
}

/** Rounded up, since a protection level must never read better than it is. */
export function level(level_m) {
  if (level_m == null) return DASHES;
  if (level_m > 9999) return ">9999";
  return level_m <= 99.9 ? (Math.ceil(level_m * 10 - 1e-9) / 10).toFixed(1) : String(Math.ceil(level_m));
}

const ROUND_STEPS = [1, 1.5, 2, 3, 5, 7, 10];

/** The first round figure at or above a value, for a scale. */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ROUND_STEPS.find((step) => step * decade >= value * (1 - 1e-9));
}

export function metric(length_m) {
  return length_m < 10_000 ? `${Number(length_m.toFixed(1))} m` : `${Number((length_m / 1000).toPrecision(3))} km`;
}

export function bearing(degrees) {
  if (degrees == null) return DASHES;
  return `${String(((Math.round(degrees) % 360) + 360) % 360 || 360).padStart(3, "0")}°`;
}

/** Degrees and decimal minutes; `hemispheres` is "NS" or "EW". */
export function coordinate(degrees, hemispheres) {
  if (degrees == null) return "";
  const thousandths = Math.round(Math.abs(degrees) * 60_000);
  const whole = String(Math.floor(thousandths / 60_000)).padStart(hemispheres === "NS" ? 2 : 3, "0");
  const minutes = ((thousandths % 60_000) / 1000).toFixed(3).padStart(6, "0");
  return `${hemispheres[degrees < 0 ? 1 : 0]} ${whole}°${minutes}′`;
}

/** Rounded up too, to two digits. */
export function probability(value) {
  if (value == null) return DASHES;
  if (value < LEAST_RISK) return "< 1e−15";
  const lastDigit = 10 ** (Math.floor(Math.log10(value)) - 1);
  const roundedUp = Math.ceil(value / lastDigit - 1e-6) * lastDigit;
  return roundedUp.toExponential(1).replace("-", "−").replace("e+0", "");
}

export function duration(seconds) {
  if (seconds <= 150) return `${Number(seconds.toFixed(2))} s`;
  return seconds < 3600 ? `${Math.round(seconds / 60)} min` : `${Number((seconds / 3600).toFixed(1))} h`;
}

export const spelt = (keyword) => keyword.replaceAll("_", " ").toUpperCase();

export const clockTime = (iso) => iso?.slice(11, 19) || "--:--:--";
