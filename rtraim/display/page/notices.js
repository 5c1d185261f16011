// What takes the dial's place while there is nothing to navigate by: the way to a first fix, or other nodes to watch.

import { html, rebuild, show, write } from "./dom.js";

export function drawNotices({ acquisition, other_nodes = [] }) {
  show("#offers", other_nodes.length > 0);
  show("#acquisition", acquisition);
  show("#dial", !acquisition && other_nodes.length === 0);
  rebuild("#other-nodes", other_nodes, () => other_nodes.map(offer));
  if (acquisition) drawAcquisition(acquisition);
}

function offer(node) {
  return html("a", { href: `?${new URLSearchParams({ node })}` }, node);
}

function drawAcquisition({ heard, ephemerides, awaited }) {
  const length = ephemerides + awaited;
  write("#heard", String(heard));
  write("#ephemerides", `${ephemerides} OF ${length}`);
  rebuild("#pips", [ephemerides, awaited], () =>
    Array.from({ length }, (_, index) => html("i", { class: index < ephemerides ? "done" : "" })),
  );
  write("#advice", advice(heard, awaited));
}

function advice(heard, awaited) {
  if (heard === 0) return "No satellite is heard yet. The antenna needs a clear view of the sky.";
  if (awaited > 0) return "Each satellite must first send its orbit, the ephemeris. That takes about 30 s of unbroken signal.";
  return "Too few of them can be used. The satellite panel says why.";
}
