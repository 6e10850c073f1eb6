// The words on the page: the header, the tiles, the notices and the alarm. All of it is set as text, never as markup.

const sentence = (text) => text[0].toUpperCase() + text.slice(1);
const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
/** Leaves text that has not changed alone, so that a screen reader does not say it again. */
const write = (node, text) => { if (node.textContent !== text) node.textContent = text; };

const CURES = {
  sensor: "The receiver is running, but gets no signal.\nCheck the sensor's power, its wires and its distance.",
  receiver: "Nothing is coming from the serial port.\nCheck the cable; the recording carries on when it is back.",
  microphone: "No sound is coming from the browser.\nCheck that the microphone is not muted, or choose one and press Start.",
};
/** For each reason that there is no rate, the value and the note of the quality's tile. */
const REASONS = {
  "too short": ["Listening…", "Finding the beat takes a few seconds"],
  gap: ["No signal", "The last few seconds were lost"],
  silence: ["Silent", "The signal is a flat line"],
  "no heartbeat": ["No heartbeat", "Move the sensor, or keep still"],
};
/** The level's meter begins this many decibels under the level that is called faint. */
const METER_MARGIN_DB = 12;
/** The least clarity of the heartbeat, from 0 to 1, that is called fair. */
const FAIR_QUALITY = 0.5;
/** The least clarity of the heartbeat, from 0 to 1, that is called good. */
const GOOD_QUALITY = 0.67;

/** `state` is "waiting", "recording", "silent", "lost" or "ended". All but the second put the alarm over the panes. */
function showState(state, label, headline = label, detail = "") {
  document.body.dataset.state = state;
  const sign = state === "silent" || state === "lost" ? "⚠ " : "";
  document.title = `${sign}${label} · Heartwire`;
  write(byId("state"), label);
  write(byId("alarm").firstChild, headline);
  write(byId("alarm").lastChild, detail);
  const running = state === "recording" || state === "silent";
  byId("stop").disabled = !running;
  byId("mark").disabled = !running;
  if (state === "lost" || state === "ended") {
    for (const id of ["rate", "quality", "level", "link", "murmur"]) showTile(id, "–");
  }
}

function showTile(id, value, note = "", tone = "", share = 0) {
  const tile = byId(id);
  write(tile.querySelector(".value"), value);
  write(tile.querySelector(".note"), note);
  tile.dataset.tone = tone;
  tile.style.setProperty("--share", `${100 * clamp(share, 0, 1)}%`);
}

function titleOf(signal, traces) {
  if (!traces.length) return "Beats";
  if (signal === "pcg") return "Heart sounds";
  if (signal === "ecg") return "ECG";
  return traces[0].sound ? "Sound" : "Signal";
}

function showStream({ system, signal, where, traces, hasBeats, maps, longestName }) {
  const isSound = traces[0]?.sound;
  const denoised = traces.some(({ role }) => role === "denoised");
  write(byId("title"), titleOf(signal, traces));
  write(byId("where"), `${system} · ${where}`);
  const labels = signal === "ecg" ? ["R", "T"] : ["S1", "S2"];
  document.querySelectorAll(".legend .first, .legend .second").forEach((key, n) => {
    key.textContent = labels[n];
    key.hidden = !hasBeats;
  });
  document.querySelector(".legend .doubtful").hidden = !hasBeats || !traces.length;
  byId("murmur").hidden = signal !== "pcg" || !traces.length;
  byId("mapping").hidden = !maps;
  byId("trending").hidden = !hasBeats;
  byId("listening").hidden = !isSound && !hasBeats;
  byId("heard").hidden = !denoised;
  byId("pitch").hidden = !isSound;
  byId("raise").checked = signal === "pcg";
  document.querySelector(`#heard [value=${signal === "pcg" ? "denoised" : "main"}]`).checked = true;
  byId("name").maxLength = longestName;
  if (isSound) write(byId("hearing"), "Use headphones, or the microphone will hear the speaker.");
  else write(byId("hearing"), `Plays a tone for each beat, ${sound.BEAT_LAG_S} s after it.`);
}

function showStatus(status, stream) {
  const { silent, notices } = status;
  if (silent) {
    const label = `${sentence(silent)} silent`;
    // A microphone's notice is about its voice processing, and does not explain a silence.
    const cure = (silent !== "microphone" && notices[0]) || CURES[silent];
    showState("silent", label, `${label} for ${status.silentFor.toFixed(0)} s`, cure);
  } else {
    showState("recording", "Recording");
  }
  write(byId("elapsed"), clock(Math.floor(status.duration)));
  if (byId("notices").textContent !== notices.join("")) {
    byId("notices").replaceChildren(...notices.map((text) => element("p", text)));
  }
  if (stream.hasBeats) {
    showRate(status);
    showQuality(status);
    showMurmur(status);
  } else {
    showTile("rate", "–", "This signal has no heartbeat to follow");
    showTile("quality", "–");
  }
  showLevel(status, stream);
  showLink(status);
}

function showRate({ bpm }) {
  if (!bpm) {
    showTile("rate", "–");
    return;
  }
  const lastMinute = view.live.topics.trend.slice(-60).map(([, rate]) => rate);
  const rates = [bpm, ...lastMinute].filter(Boolean);
  const range = `${Math.min(...rates).toFixed(0)} to ${Math.max(...rates).toFixed(0)}`;
  showTile("rate", bpm.toFixed(0), `${range} in the last minute`);
}

function showQuality({ bpm, quality, reason }) {
  if (reason) {
    const [value, note] = REASONS[reason] ?? [sentence(reason), ""];
    showTile("quality", value, note, reason === "too short" ? "" : "fair", quality ?? 0);
  } else if (quality === null) {
    const note = "The sensor's own confidence in its beats";
    if (bpm) showTile("quality", "Good", note, "good", 1);
    else showTile("quality", "Uncertain", note, "fair", 0.5);
  } else {
    const note = `Clarity: ${quality.toFixed(2)} out of 1`;
    if (quality < FAIR_QUALITY) showTile("quality", "Poor", note, "fair", quality);
    else if (quality < GOOD_QUALITY) showTile("quality", "Fair", note, "fair", quality);
    else showTile("quality", "Good", note, "good", quality);
  }
}

function showMurmur({ murmur }) {
  if (!murmur || murmur.score === null) {
    showTile("murmur", "–", "It takes several clear beats");
    return;
  }
  const notes = {
    present: `In ${murmur.timing}. No diagnosis: many are harmless`,
    absent: "No diagnosis: this clears nobody",
    unclear: "Keep still, in a quiet room",
  };
  showTile("murmur", sentence(murmur.heard), notes[murmur.heard], murmur.heard === "present" ? "fair" : "", murmur.score);
}

function showLevel({ level, clipping }, { traces, hasGain, faintDbfs }) {
  if (clipping.length) {
    const channels = clipping.length > 3 ? `${clipping.length} channels` : clipping.join(", ");
    showTile("level", "Clipping", `On ${channels}; ${hasGain ? "lower the gain" : "keep still"}`, "bad", 1);
  } else if (level === null) {
    showTile("level", "–", traces.length ? "" : "The sensor sends only beats");
  } else {
    const decibels = 20 * Math.log10(Math.max(level, 1e-6));
    const value = `${Math.round(decibels)} dBFS`.replace("-", "−");
    const share = 1 - decibels / (faintDbfs - METER_MARGIN_DB);
    const faint = hasGain ? "Faint; check contact and gain" : "Faint; check contact and wires";
    if (decibels < faintDbfs) showTile("level", value, faint, "fair", share);
    else showTile("level", value, "Peak of the last second", "good", share);
  }
}

function showLink(status) {
  const { linked, loss, recentLoss } = status;
  const [health, tone] = linkHealth(status);
  const note = loss ? `Lost: ${percent(recentLoss)} of the last 10 s, ${percent(loss)} of the recording` : "Nothing has been lost";
  showTile("link", health, note, tone, linked ? 1 - recentLoss : 0);
}

function percent(share) {
  const digits = share && share < 0.1 ? 2 : 0;
  return `${(100 * (share || 0)).toFixed(digits)}\u00a0%`;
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
