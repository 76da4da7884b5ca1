// Shares this tab's attention with agents, over a websocket of its own.

import { session } from "../api.js";
import { connection } from "../live.js";
import { showActive, startMarks } from "./marks.js";
import { obey, startObeying } from "./navigate.js";
import { describeScreen, watchScreen } from "./screen.js";

const RETRY_MS = 2000;

/** @type {WebSocket | undefined} */
let socket;
let isReachable = false;

/** @param {object} message */
function send(message) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

const report = () => send({ screen: describeScreen() });

/** @param {MessageEvent<string>} message */
async function hear({ data }) {
  /** @type {{active?: import("./marks.js").Presence[], navigate?: import("./navigate.js").Order}} */
  const { active, navigate } = JSON.parse(data);
  if (active) showActive(active);
  if (!navigate) return;
  const busy = await obey(navigate);
  send({ screen: describeScreen(), answer: { id: navigate.id, busy } }); // together, so that a screen right after it is current
}

function connect() {
  if (socket || !isReachable) return;
  const own = (socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/attention?session=${session}`));
  own.addEventListener("open", report);
  own.addEventListener("message", hear);
  own.addEventListener("close", () => {
    socket = undefined;
    showActive([]);
    setTimeout(connect, RETRY_MS);
  });
}

export function startAttention() {
  watchScreen(report);
  startObeying();
  startMarks();
  // The events' connection finds out when the daemon is back.
  connection.listen((isUp) => {
    isReachable = isUp;
    connect();
  });
  addEventListener("pagehide", () => socket?.close()); // the browser may keep the page, for its Back button
}
