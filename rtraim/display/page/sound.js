// A warning when the service is lost, and a chime for a downgrade or a new caution.

import { find, write } from "./dom.js";

const MUTED_KEY = "rtraim.muted";
const VOLUME = 0.3;
const FADE_S = 0.01; // a tone that starts or stops at once clicks
// Each note is its start and length in seconds, and its pitch in hertz.
const WARNING = [0, 1.2, 2.4].flatMap((burst_s) => [0, 0.22, 0.44].map((at_s) => [burst_s + at_s, 0.15, 1000]));
const CAUTION = [[0, 0.18, 750], [0.2, 0.35, 560]];
const SEVERITIES = { available: 0, fallback: 1, unavailable: 2, no_fix: 2, no_data: 2, alert: 3, conflict: 3 };
const NO_SERVICE = 2;

const audio = window.AudioContext ? new AudioContext() : null;
let muted = stored((storage) => storage.getItem(MUTED_KEY)) === "true";
let sounding = null; // the gain node of what is being played
let before = { severity: NO_SERVICE, cautions: [] };

/** Sounds whatever has got worse since the last frame. */
export function announce({ service, solution }) {
  const now = { severity: SEVERITIES[service.mode], cautions: cautionsOf(solution) };
  const isWorse = now.severity > before.severity;
  const hasNewCaution = now.cautions.some((caution) => !before.cautions.includes(caution));
  const hasWiderLimit = now.severity === before.severity && service.horizontal?.limit_m > before.hal_m;
  if (isWorse && now.severity >= NO_SERVICE) play(WARNING);
  else if (now.severity < NO_SERVICE && (isWorse || hasNewCaution || hasWiderLimit)) play(CAUTION);
  before = { ...now, hal_m: service.horizontal?.limit_m };
}

function cautionsOf(solution) {
  const indicated = ["jamming", "spoofing"].filter((kind) => solution?.interference?.[kind] === "indicated");
  return [...(solution?.excluded ?? []), ...indicated];
}

function play(notes) {
  if (muted || audio?.state !== "running") return;
  sounding?.disconnect();
  sounding = new GainNode(audio, { gain: 0 });
  sounding.connect(audio.destination);
  for (const [start_s, length_s, frequency] of notes) {
    const [from_s, to_s] = [audio.currentTime + start_s, audio.currentTime + start_s + length_s];
    const tone = new OscillatorNode(audio, { type: "triangle", frequency });
    sounding.gain.setTargetAtTime(VOLUME, from_s, FADE_S).setTargetAtTime(0, to_s - 4 * FADE_S, FADE_S);
    tone.connect(sounding);
    tone.start(from_s);
    tone.stop(to_s);
  }
}

/** A browser may refuse storage; the choice then lasts as long as the page. */
function stored(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

function drawButton() {
  const isOn = !muted && audio?.state === "running";
  write("#sound", !audio ? "NO SOUND" : muted ? "MUTED" : isOn ? "SOUND ON" : "TAP FOR SOUND");
  find("#sound").setAttribute("aria-pressed", isOn);
}

/** Browsers allow sound only after a tap. Any tap will do, and one on the button plays the chime as a test. */
async function tapped(event) {
  const isOnButton = event.target === find("#sound");
  if (isOnButton) {
    muted = !muted && audio.state === "running";
    stored((storage) => storage.setItem(MUTED_KEY, muted));
    sounding?.disconnect();
    drawButton();
  }
  await audio.resume();
  if (isOnButton) play(CAUTION);
}

if (audio) {
  audio.onstatechange = drawButton;
  document.addEventListener("click", tapped);
}
drawButton();
