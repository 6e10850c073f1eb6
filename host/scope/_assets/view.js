// The stretch of time in view: the newest seconds, or a part of the minute before a pause.

/** The steps of the zoom, as the seconds in view. */
const WIDTHS_S = [1, 2, 3, 6, 10, 20, 30];
/** The shortest time between two drawings of the panes. */
const FRAME_MS = matchMedia("(prefers-reduced-motion: reduce)").matches ? 80 : 15;
/** The panes are drawn less often where drawing would take over this share of the time. */
const DRAWING_SHARE = 0.3;
/** The longest time between two drawings that a slow computer is allowed. */
const SLOWEST_FRAME_MS = 45;

const view = {
  /** The store that the recorder adds to. */
  live: null,
  /** The store that is drawn: the live one or, during a pause, a copy of it. */
  store: null,
  present: new Present(),
  paused: false,
  width: innerWidth < 600 ? 3 : 6,
  /** The time at the right edge. */
  end: 0,
  /** The latest time that the right edge may show. */
  limit: 0,
  /** During a pause, where a marker would go. */
  cursor: null,
  /** Whether anything but the time has changed since the last drawing. */
  stale: true,

  get range() { return [this.end - this.width, this.end]; },
  get earliest() { return Math.max(this.limit - this.store.stream.history, 0); },

  open(stream) {
    this.live = new Store(stream);
    this.resume();
  },

  tick() {
    this.present.tick();
    if (this.paused) return;
    this.limit = this.present.time;
    this.end = this.limit;
  },

  pause() {
    if (this.paused) return;
    this.tick();
    this.paused = true;
    this.store = this.live.frozen();
    this.cursor = this.end;
    this.stale = true;
  },

  resume() {
    this.paused = false;
    this.store = this.live;
    this.cursor = null;
    this.stale = true;
  },

  /** Pauses, and puts `end` at the right edge, as far as the minute allows. */
  move(end) {
    this.pause();
    this.end = clamp(end, Math.min(this.earliest + this.width, this.limit), this.limit);
    const cursorIsHidden = this.cursor < this.range[0] || this.cursor > this.end;
    if (cursorIsHidden) this.cursor = Math.max(this.end - this.width / 2, 0);
    this.stale = true;
  },

  /** Pauses, and puts the cursor at `time`. */
  point(time) {
    this.pause();
    this.cursor = clamp(time, this.earliest, this.limit);
    this.stale = true;
  },

  zoom(steps) {
    const before = this.width;
    this.width = WIDTHS_S[clamp(WIDTHS_S.indexOf(before) + steps, 0, WIDTHS_S.length - 1)];
    if (this.paused) this.move(this.cursor + (this.end - this.cursor) * this.width / before);
    this.stale = true;
  },
};

/** What chart.js needs to write times. From the start they are written as minutes and seconds. */
const data = { get duration() { return Math.max(view.present.time, 120); } };
const isBeat = (label) => label === "S1" || label === "R";
/** The times of the beats among `events`, each of which is a time and a label. */
const beatTimes = (events) => events.filter(([, label]) => isBeat(label)).map(([time]) => time);
