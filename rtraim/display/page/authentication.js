// One line on Galileo's authentication. A source that cannot carry it gets none, unless it is required.

import { find, html, rebuild, show } from "./dom.js";
import { spelt } from "./format.js";

const ROUTINE_STATUSES = ["authenticating", "waiting", "no_key", "not_sent"];

export function drawAuthentication({ solution }) {
  const osnma = solution?.authentication ?? null;
  show("#osnma", osnma && (osnma.status !== "no_pages" || osnma.mode === "require"));
  rebuild("#osnma", osnma, () => (osnma ? parts(osnma).flatMap((part, index) => [index ? " · " : "", part]) : []));
  find("#osnma").title = osnma?.reason ?? "";
}

/** Whatever should worry the user stands out. */
function parts({ mode, status, authenticated, failed, service, key_status, time, keys }) {
  const part = (text, isRoutine) => (isRoutine ? spelt(text) : html("strong", {}, spelt(text)));
  return [
    html("b", {}, `OSNMA${mode === "require" ? " REQUIRED:" : ""} ${authenticated} AUTHENTICATED`),
    failed.length > 0 && part(`${failed.length} failed`, false),
    status !== "authenticating" && part(status, ROUTINE_STATUSES.includes(status)),
    service && service !== status && part(`service ${service}`, true),
    key_status && !["nominal", status].includes(key_status) && part(key_status, false),
    time !== "wrong" && part(`time ${time}`, true),
    keys === "test" && part("test keys", false),
  ].filter(Boolean);
}
