// The phase of the flight, and the node's prediction. A prediction is no verdict, so it is never green.

import { find, show, write } from "./dom.js";

export function drawOutlook({ phase, outlook }) {
  show("#phase", phase);
  write("#phase", phase ?? "");
  show("#prediction", outlook);
  write("#predicted", outlook?.heading ?? "");
  write("#forecast", outlook?.text ?? "");
  find("#prediction").classList.toggle("outage", Boolean(outlook?.is_outage));
}
