import { drawAlerts } from "./alerts.js";
import { drawAnnunciations } from "./annunciations.js";
import { drawAuthentication } from "./authentication.js";
import { drawDrivers } from "./drivers.js";
import { find } from "./dom.js";
import { drawLevels } from "./levels.js";
import { follow } from "./link.js";
import { drawNavigation } from "./navigation.js";
import { drawNotices } from "./notices.js";
import { drawSignals } from "./signals.js";
import { drawSky } from "./sky.js";
import { announce } from "./sound.js";
import { keepAwake } from "./wake.js";

const SHUTTER_DELAY_MS = 150; // the script's own timer goes first
const PARTS = [
  drawAnnunciations, announce, drawNotices, drawNavigation, drawLevels, drawSky, drawSignals, drawDrivers,
  drawAuthentication, drawAlerts,
];

let latest = { node: "", alerts: [] };
let shutterHold = null;

function draw(frame) {
  for (const part of PARTS) part(frame);
  latest = frame;
}

/** The browser runs an opacity animation apart from the script, and so ends it even if the script hangs. */
function holdShutter(duration_ms) {
  shutterHold?.cancel();
  const keyframes = { opacity: [0, 0, 1], offset: [0, 0.99, 1] };
  shutterHold = find("#shutter").animate(keyframes, { duration: duration_ms + SHUTTER_DELAY_MS, fill: "forwards" });
}

function drawFrame(frame, remaining_ms) {
  draw(frame);
  holdShutter(remaining_ms);
}

function drawLoss(detail) {
  const { node, alerts, trace, status, guidance } = latest;
  const service = { mode: "no_data", title: "NO DATA", headline: "INTEGRITY UNKNOWN", detail };
  const flagged = { flag: "NO INTEGRITY" };
  draw({
    node, alerts, trace, status, service,
    guidance: guidance && { approach: guidance.approach, lateral: flagged, vertical: flagged },
  });
}

drawLoss("Connecting to the display server");
follow(drawFrame, drawLoss);
keepAwake();
