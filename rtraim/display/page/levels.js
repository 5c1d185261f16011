// The protection levels against their limits, with their recent history, and the risks against their budgets.

import { find, svg, write } from "./dom.js";
import { DASHES, duration, level, metric, probability, roundUp } from "./format.js";

const LIMIT_AT = 0.75; // of a bar's length, and of a trace's height for its upper tick, as in the style sheet
const LEAST_SHARE_OF_LIMIT = 0.2; // a trace that stays below this gets a scale of its own
const SPIKE = 3; // times the median level; it runs off the chart, and leaves the scale alone
const RISK_DECADES = 3; // from the start of the bar to the budget
const [SLOT, MODE, HPL, VPL] = [0, 1, 2, 3]; // in a sample of the trace
const VERDICTS = { within: "OK", over: "OVER", moot: "", none: "" };

export function drawLevels({ service, trace }) {
  const inForce = service.mode === "available" || service.mode === "fallback";
  drawGauge("#hpl", service.horizontal, inForce, trace, HPL);
  drawGauge("#vpl", service.vertical, service.vertical_protected, trace, VPL);
  const span_s = trace ? trace.slots * trace.slot_s : null;
  write("#trace-span", span_s ? `−${duration(span_s)}` : "");
  write("#trace-middle", span_s ? `−${duration(span_s / 2)}` : "");
  drawRisk(service.risk ?? {}, service.horizontal?.operation, inForce);
}

function drawGauge(id, figures, inForce, trace, column) {
  const { level_m, limit_m, operation } = figures ?? {};
  write(`${id} .operation`, operation ?? "");
  write(`${id} .value`, level(level_m));
  write(`${id} .limit`, limit_m != null ? metric(limit_m) : figures ? "NONE" : DASHES);
  drawBar(id, level_m, limit_m, inForce, level_m / limit_m);
  drawTrace(`${id}-trace`, trace, column, limit_m);
}

/** What is set aside for unmonitored faults is no margin, so the bar has only the rest, against what is left for it. */
function drawRisk({ period_s, total, budget, monitored }, operation, inForce) {
  const left = Math.max(budget - (total - monitored), Number.MIN_VALUE);
  write("#risk-period", period_s ? `${operation}, PER ${duration(period_s)}` : "");
  write("#risk-parts", total == null ? "" : `BAR ${probability(monitored)} + UNMONITORED ${probability(total - monitored)}`);
  write("#risk .value", probability(total));
  write("#risk .limit", probability(budget));
  drawBar("#risk", total, budget, inForce, Math.max(0.015, 1 + Math.log10(monitored / left) / RISK_DECADES));
}

/** Green is for a service in force: a figure that is within its limit without one stays white. */
function drawBar(id, value, limit, inForce, shareOfLimit) {
  let verdict = "none";
  if (value != null && limit != null) verdict = value > limit ? "over" : inForce ? "within" : "moot";
  find(id).dataset.verdict = verdict;
  find(id).classList.toggle("unlimited", limit == null);
  write(`${id} .verdict`, VERDICTS[verdict]);
  find(`${id} .fill`).style.width = verdict === "none" ? "0" : `${100 * Math.min(1, shareOfLimit * LIMIT_AT)}%`;
}

/** The limit, unless the levels would then be off the chart or flat on its floor. */
function upperTick_m(levels_m, limit_m) {
  const known_m = levels_m.filter((level_m) => level_m != null).sort((one, other) => one - other);
  const highest_m = Math.max(0, ...known_m.filter((level_m) => level_m <= SPIKE * known_m[known_m.length >> 1]));
  if (!highest_m) return limit_m;
  const share = highest_m / limit_m;
  return share >= LEAST_SHARE_OF_LIMIT && share <= 1 / LIMIT_AT ? limit_m : roundUp(Math.max(1, highest_m));
}

/** Time runs to the right. Epochs at which the chosen operation was not available are shaded. */
function drawTrace(id, trace, column, limit_m) {
  const samples = trace?.samples ?? [];
  const tick_m = upperTick_m(samples.map((sample) => sample[column]), limit_m);
  const top_m = tick_m / LIMIT_AT;
  write(`${id} .full`, tick_m ? metric(tick_m) : "");
  write(`${id} .half`, tick_m ? metric(tick_m / 2) : "");
  const x = (slot) => (100 * (slot - samples.at(-1)[SLOT] + trace.slots)) / trace.slots;
  const y = (level_m) => Math.max(0, 100 - (100 * level_m) / top_m);
  const parts = [svg("path", { class: "rule", d: `M0 ${100 - 100 * LIMIT_AT}H100M0 ${100 - 50 * LIMIT_AT}H100` })];
  for (const run of runs(samples, (sample) => sample[MODE] !== "available" && sample[MODE])) {
    const [from, to] = [x(run[0][SLOT] - 1), x(run.at(-1)[SLOT])];
    parts.push(svg("path", { class: "lapse", "data-mode": run[0][MODE], d: `M${from} 0H${to}V100H${from}z` }));
  }
  for (const run of runs(samples, (sample) => sample[column] != null)) {
    const from = x(run[0][SLOT] - 1);
    const line = `M${from} ${y(run[0][column])}` + run.map((sample) => `L${x(sample[SLOT])} ${y(sample[column])}`).join("");
    parts.push(svg("path", { class: "area", d: `${line}V100H${from}z` }), svg("path", { class: "line", d: line }));
  }
  if (limit_m != null && limit_m <= top_m) parts.push(svg("path", { class: "limit-line", d: `M0 ${y(limit_m)}H100` }));
  find(`${id} .trace`).replaceChildren(...parts);
}

/** Groups of consecutive slots that share one truthy key. */
function runs(samples, key) {
  const groups = [];
  for (const sample of samples.filter(key)) {
    const previous = groups.at(-1)?.at(-1);
    if (previous?.[SLOT] === sample[SLOT] - 1 && key(previous) === key(sample)) groups.at(-1).push(sample);
    else groups.push([sample]);
  }
  return groups;
}
