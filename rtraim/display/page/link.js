// Asks the server for frames, and withdraws each one when its time is up.
//
// A frame's lifetime counts from our request for it, on our own clock. So a frame that was held up anywhere
// on its way is already spent when it arrives.

const RETRY_MS = 500;
const GIVE_UP_MS = 4000; // on a connection that has gone silent
const CHECK_MS = 50;
const GOING_AWAY = 1001; // RFC 6455, 7.4.1

/** The steady clock can stop while a device sleeps, and the wall clock can be set back: the faster counts. */
function stopwatch() {
  const [steady, wall] = [performance.now(), Date.now()];
  return () => Math.max(performance.now() - steady, Date.now() - wall);
}

/** Calls `onFrame(frame, remaining_ms)` for each valid frame, and `onLoss(why, goodbye)` when there is none. */
export function follow(onFrame, onLoss) {
  let socket = null;
  let sinceRequest = stopwatch();
  let remaining_ms = null; // a function while a frame is on show
  let goodbye = null; // the words of a server that has ended in good order, until one is reached again

  function withdraw(why) {
    remaining_ms = null;
    onLoss(why, goodbye);
  }

  function ask() {
    sinceRequest = stopwatch();
    socket.send("next");
  }

  function receive(event) {
    const [frame, elapsed_ms] = [JSON.parse(event.data), sinceRequest];
    goodbye = null;
    ask();
    const left_ms = () => frame.valid_s * 1000 - elapsed_ms();
    if (left_ms() <= 0) return withdraw("The display server is late");
    remaining_ms = left_ms;
    try {
      onFrame(frame, left_ms());
    } catch (error) {
      withdraw("The last message could not be drawn");
      throw error;
    }
  }

  function hangUp(why) {
    if (socket) {
      socket.onopen = socket.onmessage = socket.onclose = null;
      socket.close();
    }
    socket = null;
    sinceRequest = stopwatch();
    withdraw(why);
  }

  function connect() {
    sinceRequest = stopwatch();
    socket = new WebSocket(`ws://${location.host}/frames${location.search}`);
    socket.onopen = ask;
    socket.onmessage = receive;
    socket.onclose = ({ code, reason }) => {
      if (code === GOING_AWAY && reason) goodbye = reason;
      hangUp("No link to the display server");
    };
  }

  function check() {
    if (remaining_ms && remaining_ms() <= 0) withdraw("Solutions have stopped arriving");
    if (socket && sinceRequest() > GIVE_UP_MS) hangUp("The display server does not answer");
    if (!socket && !document.hidden && sinceRequest() > RETRY_MS) connect();
  }

  // A hidden tab's timers are slowed or stopped, so it must hold nothing that could be seen on its return.
  document.addEventListener("visibilitychange", () => {
    if (document.hidden) hangUp("Paused while the page was out of view");
    else if (!socket) connect();
  });
  setInterval(check, CHECK_MS);
  if (!document.hidden) connect();
}
