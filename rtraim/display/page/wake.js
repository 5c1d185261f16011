// Keeps the screen on while the page is in view, and says so when the browser will not.

import { find, write } from "./dom.js";

let lock = null;

function draw() {
  const isHeld = Boolean(lock) && !lock.released;
  write("#wake", isHeld ? "SCREEN KEPT ON" : "SCREEN MAY SLEEP");
  find("#wake").classList.toggle("lacking", !isHeld);
}

async function request() {
  if (document.hidden || (lock && !lock.released)) return;
  // Browsers offer the lock only to pages from localhost or HTTPS, and may refuse it to save the battery.
  lock = await navigator.wakeLock?.request("screen").catch(() => null);
  lock?.addEventListener("release", draw);
  draw();
}

/** A hidden page loses its lock, and some browsers grant one only after a tap. */
export function keepAwake() {
  document.addEventListener("visibilitychange", request);
  document.addEventListener("click", request);
  draw();
  request();
}
