// The page's life: the connection to the recorder, the user's commands, and the drawing loop.

/** The recorder sends its status four times a second. After this long without it, the page says so. */
const OVERDUE_MS = 3000;
/** The shortest time between two drawings of the overview as it scrolls. */
const OVERVIEW_MS = 100;
/** A pointer that moves further than this many pixels is dragging, not clicking. */
const DRAG_PIXELS = 4;

let socket;
let lastMessageAt = 0;
/** Whether the recording has been stopped. */
let over = false;
/** Whether the charts beside the panes need drawing again. */
let sidesStale = true;

function send(command) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(command));
}

/** What to do when a topic's new value arrives. */
const TOPICS = {
  stream(stream) {
    view.open(stream);
    panes.open(stream);
    showStream(stream);
    firstCheck.open(stream);
  },
  status(status) {
    if (!over) showStatus(status, view.live.stream);
    view.present.reached(status.duration);
    firstCheck.listen(view.live);
  },
  markers: showMarkers,
  refused(reason) {
    write(byId("refusal"), `Not saved: ${reason}.`);
  },
  stopped() {
    over = true;
    showState("ended", "Stopped", "The recording is saved", "Working out the results…");
  },
  ended({ message, report }) {
    over = true;
    socket.close();
    if (report) location.replace(`/report${location.search}`);
    else showState("ended", "Ended", "The recording has ended", message);
  },
};

/** What a page with more to show, such as that of `listen`, does after that. */
const ADDED_TOPICS = {};

function receive({ data: message }) {
  lastMessageAt = performance.now();
  if (typeof message === "string") {
    const { topic, value } = JSON.parse(message);
    if (view.live) view.live.topics[topic] = value;
    TOPICS[topic]?.(value);
    ADDED_TOPICS[topic]?.(value);
    sidesStale = true;
    view.stale ||= topic === "markers" || !view.paused;
  } else {
    view.live.add(message);
    view.present.reached(view.live.newest);
  }
  sound.pump();  // timers are slowed in a tab that is out of sight, and messages are not
}

function showLost() {
  if (over) return;
  const detail = "This page is no longer updated. The terminal in which you started Heartwire may say why.";
  showState("lost", "No recorder", "The recorder does not answer", detail);
}

function connect() {
  socket = new WebSocket(`ws://${location.host}/live${location.search}`);
  socket.binaryType = "arraybuffer";
  socket.onmessage = receive;
  socket.onclose = () => {
    showLost();
    if (!over) setTimeout(connect, 1000);
  };
}

let drawnAt = -Infinity;
let overviewAt = -Infinity;
/** The recording's time at the right edge of the last drawing. */
let drawnEnd = null;
/** A running mean of the time that a drawing takes. */
let drawingMs = 0;

function draw(now) {
  requestAnimationFrame(draw);
  const frameMs = Math.max(FRAME_MS, Math.min(drawingMs / DRAWING_SHARE, SLOWEST_FRAME_MS));
  if (!view.store || now - drawnAt < frameMs) return;
  view.tick();
  const began = performance.now();
  const moved = view.end !== drawnEnd;
  const changed = view.stale;
  if (moved || changed || (view.paused && sound.on)) {
    view.stale = false;
    panes.draw();
    showControls();
    drawnEnd = view.end;
  }
  if (changed || (moved && now - overviewAt > OVERVIEW_MS)) {
    sides.drawOverview();
    overviewAt = now;
  }
  if (sidesStale || changed) {
    sides.drawTrend();
    sides.drawMap();
  }
  sidesStale = false;
  drawnAt = now;
  const tookMs = Math.min(performance.now() - began, 40);  // one stall must not slow the drawings after it
  drawingMs += (tookMs - drawingMs) / 10;
}

/** A handler that waits for the recording to begin, and has the page drawn again. */
const control = (action) => (event) => {
  if (view.store) action(event);
  view.stale = true;
};

byId("stop").onclick = () => send({ stop: true });
byId("pause").onclick = control(() => (view.paused ? view.resume() : view.pause()));
byId("earlier").onclick = control(() => view.move(view.end - 0.8 * view.width));
byId("later").onclick = control(() => view.move(view.end + 0.8 * view.width));
byId("zoom-in").onclick = control(() => view.zoom(-1));
byId("zoom-out").onclick = control(() => view.zoom(1));
byId("listen").onclick = control(() => sound.toggle());
byId("check").onclick = control(() => firstCheck.click(view.live));
byId("heard").onchange = control(() => {});
byId("marking").onsubmit = (event) => {
  event.preventDefault();
  view.tick();
  write(byId("refusal"), "");
  send({ marker: byId("name").value, time: view.cursor ?? view.end });
  byId("name").value = "";
};
byId("overview").onpointerdown = byId("overview").onpointermove = control((event) => {
  const steering = event.buttons === 1 && (event.type === "pointerdown" || view.paused);
  if (sides.overview && steering) view.move(sides.overview.at(event) + view.width / 2);
});

// Dragging a pane moves along the recording, and a click sets the cursor. Both pause it.
let grip = null;
byId("panes").onpointerdown = control((event) => {
  if (event.target.tagName !== "CANVAS" || event.button || !panes.chart) return;
  event.target.setPointerCapture(event.pointerId);
  grip = { x: event.clientX, end: view.end, time: panes.chart.at(event), dragged: false };
});
byId("panes").onpointermove = (event) => {
  if (!grip) return;
  grip.dragged ||= Math.abs(event.clientX - grip.x) > DRAG_PIXELS;
  if (!grip.dragged) return;
  view.move(grip.end - (event.clientX - grip.x) / panes.chart.width * view.width);
};
byId("panes").onpointerup = byId("panes").onpointercancel = (event) => {
  if (grip && !grip.dragged && event.type === "pointerup") view.point(grip.time);
  grip = null;
};

/** The button that each key presses. */
const KEYS = {
  " ": "pause",
  m: "mark",
  l: "listen",
  ArrowLeft: "earlier",
  ArrowRight: "later",
  "-": "zoom-out",
  "+": "zoom-in",
  "=": "zoom-in",
};
document.onkeydown = (event) => {
  const taken = event.target.matches(event.key === " " ? "input, select, button" : "input, select");
  if (taken || event.ctrlKey || event.metaKey || event.altKey || !KEYS[event.key]) return;
  event.preventDefault();
  if (!event.repeat || event.key.startsWith("Arrow")) byId(KEYS[event.key]).click();
};

/** A browser's first drawing is slow, so one is made and thrown away before the first samples come. */
function rehearse() {
  const rate = 8000;
  const trace = { name: "chest", unit: "", role: "main", sound: true, delay: 0 };
  const stream = { signal: null, rate, history: 1, channels: [], traces: [trace], hasBeats: true };
  view.open(stream);
  panes.open(stream);
  const message = Float32Array.from({ length: HEADER_BYTES / 4 + rate }, (_, i) => Math.sin(i));
  message.fill(0, 0, HEADER_BYTES / 4);
  view.live.add(message.buffer);
  view.end = 1;
  view.limit = 1;
  panes.draw();
  byId("panes").replaceChildren();
  Object.assign(view, { live: null, store: null, end: 0, limit: 0 });
}

rehearse();
new ResizeObserver(() => { view.stale = true; }).observe(byId("panes"));
setInterval(() => sound.pump(), 40);
setInterval(() => {
  if (view.store && performance.now() - lastMessageAt > OVERDUE_MS) showLost();
}, 500);
connect();
requestAnimationFrame(draw);
