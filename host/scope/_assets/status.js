// The words on the page: the header, the tiles, the notices and the alarm. All of it is set as text, never as markup.

const sentence = (text) => text[0].toUpperCase() + text.slice(1);
const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
/** Leaves text that has not changed alone, so that a screen reader does not say it again. */
const write = (node, text) => { if (node.textContent !== text) node.textContent = text; };

const CURES = {
  sensor: "The receiver is running, but gets no signal.\nCheck the sensor's power, its wires and its distance.",
  receiver: "Nothing is coming from the serial port.\nCheck the cable; the recording carries on when it is back.",
};
const REASONS = {
  "too short": ["Listening…", "It takes a few seconds"],
  gap: ["No signal", "The last seconds are lost"],
  silence: ["Flat", "The signal does not move"],
  "no heartbeat": ["No heartbeat", "Move the sensor, or keep still"],
};
/** The span of the level's meter. */
const METER_DB = 72;
/** A level under this is called faint. */
const FAINT_DB = -60;

/** `state` is "waiting", "recording", "silent", "lost" or "ended". All but the second put the alarm over the panes. */
function showState(state, label, headline = label, detail = "") {
  document.body.dataset.state = state;
  document.title = `${state === "silent" || state === "lost" ? "⚠ " : ""}${label} · Heartwire`;
  write(byId("state"), label);
  write(byId("alarm").firstChild, headline);
  write(byId("alarm").lastChild, detail);
  byId("stop").disabled = byId("mark").disabled = state !== "recording" && state !== "silent";
  if (state === "lost" || state === "ended") for (const id of ["rate", "quality", "level", "link"]) showTile(id, "–");
}

function showTile(id, value, note = "", tone = "", share = 0) {
  const tile = byId(id);
  write(tile.querySelector(".value"), value);
  write(tile.querySelector(".note"), note);
  tile.dataset.tone = tone;
  tile.style.setProperty("--share", `${100 * clamp(share, 0, 1)}%`);
}

function showStream({ system, signal, where, traces, hasBeats, maps, longestName }) {
  const isSound = traces[0]?.sound, denoised = traces.some(({ role }) => role === "denoised");
  write(byId("title"), traces.length ? { pcg: "Heart sounds", ecg: "ECG" }[signal] ?? (isSound ? "Sound" : "Signal") : "Beats");
  write(byId("where"), `${system} · ${where}`);
  const labels = signal === "ecg" ? ["R", "T"] : ["S1", "S2"];
  document.querySelectorAll(".legend .first, .legend .second").forEach((key, n) => Object.assign(key, { textContent: labels[n], hidden: !hasBeats }));
  document.querySelector(".legend .doubtful").hidden = !hasBeats || !traces.length;
  byId("mapping").hidden = !maps;
  byId("trending").hidden = !hasBeats;
  byId("listening").hidden = !isSound && !hasBeats;
  byId("heard").hidden = !denoised;
  byId("pitch").hidden = !isSound;
  byId("raise").checked = signal === "pcg";
  document.querySelector(`#heard [value=${signal === "pcg" ? "denoised" : "main"}]`).checked = true;
  byId("name").maxLength = longestName;
  write(byId("hearing"), isSound ? "Use headphones, or the microphone will hear the speaker." : `A tone at each beat, ${sound.BEAT_LAG_S} s late.`);
}

function showStatus(status, { traces, hasBeats }) {
  const { silent, notices, bpm, quality, reason, level, clipping } = status;
  if (silent) {
    const label = `${sentence(silent)} silent`;
    showState("silent", label, `${label} for ${status.silentFor.toFixed(0)} s`, notices[0] ?? CURES[silent]);
  } else {
    showState("recording", "Recording");
  }
  write(byId("elapsed"), clock(Math.floor(status.duration)));
  if (byId("notices").textContent !== notices.join("")) byId("notices").replaceChildren(...notices.map((text) => element("p", text)));

  const rates = [bpm, ...view.live.topics.trend.slice(-60).map(([, rate]) => rate)].filter(Boolean);
  const range = `${Math.min(...rates).toFixed(0)} to ${Math.max(...rates).toFixed(0)} in the last minute`;
  showTile("rate", bpm ? bpm.toFixed(0) : "–", !hasBeats ? "Not a heartbeat signal" : bpm ? range : "");

  if (!hasBeats) showTile("quality", "–");
  else if (reason) showTile("quality", ...REASONS[reason] ?? [sentence(reason), ""], reason === "too short" ? "" : "fair", quality ?? 0);
  else if (quality === null) showTile("quality", bpm ? "Good" : "Uncertain", "As the sensor judges its beats", bpm ? "good" : "fair", bpm ? 1 : 0.5);
  else showTile("quality", quality < 0.5 ? "Poor" : quality < 0.67 ? "Fair" : "Good", `Clarity of the heartbeat: ${quality.toFixed(2)}`, quality < 0.67 ? "fair" : "good", quality);

  const decibels = 20 * Math.log10(Math.max(level, 1e-6)), faint = decibels < FAINT_DB;
  if (clipping.length) showTile("level", "Clipping", `On ${clipping.length > 3 ? `${clipping.length} channels` : clipping.join(", ")}; lower the gain`, "bad", 1);
  else if (level === null) showTile("level", "–", traces.length ? "" : "The sensor sends only beats");
  else showTile("level", `${Math.round(decibels)} dBFS`.replace("-", "−"), faint ? "Faint; check contact and gain" : "Peak of the last second", faint ? "fair" : "good", 1 + decibels / METER_DB);

  const percent = (share) => `${share ? (100 * share).toFixed(share < 0.1 ? 2 : 0) : 0}\u00a0%`, lost = status.recentLoss;
  const [health, tone] = linkHealth(status);
  showTile("link", health, `${percent(lost)} lost lately; ${percent(status.loss)} gaps in all`, tone, status.linked ? 1 - lost : 0);
}

/** The word and the tone of the link's tile. */
function linkHealth({ linked, recentLoss }) {
  if (!linked) return ["Down", "bad"];
  if (recentLoss > 0.05) return ["Poor", "fair"];
  if (recentLoss > 0.005) return ["Fair", "fair"];
  return ["Good", "good"];
}

function showMarkers(markers) {
  byId("markers").replaceChildren(...markers.toReversed().map(([time, name]) => {
    const item = element("li", name);
    item.prepend(element("time", clock(time, 1)));
    return item;
  }));
}

function showControls() {
  const { paused, range: [start, end], width } = view;
  document.body.classList.toggle("paused", paused);
  byId("pause").classList.toggle("active", paused);
  write(byId("pause"), paused ? "Go live" : "Pause");
  write(byId("shown"), paused ? `${clock(Math.max(start, 0), 1)} to ${clock(end, 1)}` : `The last ${width} s`);
  write(byId("mark"), paused ? `Mark ${clock(view.cursor, 1)}` : "Mark");
  write(byId("listen"), sound.on ? "Mute" : "Listen");
  byId("listen").classList.toggle("active", sound.on);
  byId("earlier").disabled = start <= view.earliest + 1e-6;
  byId("later").disabled = end >= view.limit;
  byId("zoom-in").disabled = width === WIDTHS_S[0];
  byId("zoom-out").disabled = width === WIDTHS_S.at(-1);
}
