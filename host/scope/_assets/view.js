// The stretch of time in view: the newest seconds, or a part of the minute before a pause.

const WIDTHS_S = [1, 2, 3, 6, 10, 20, 30];
/** The shortest time between two drawings of the panes. */
const FRAME_MS = matchMedia("(prefers-reduced-motion: reduce)").matches ? 80 : 15;
/** The panes are drawn less often where drawing would take over this share of the time. */
const DRAWING_SHARE = 0.3;
/** The longest time between two drawings that a slow computer is allowed. */
const SLOWEST_FRAME_MS = 45;

const view = {
  /** The store that the recorder adds to, and the one that is drawn. They differ during a pause. */
  live: null,
  store: null,
  present: new Present(),
  paused: false,
  width: innerWidth < 600 ? 3 : 6,
  /** The time at the right edge, and the latest that it may be. */
  end: 0,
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
    if (!this.paused) this.end = this.limit = this.present.time;
  },

  pause() {
    if (this.paused) return;
    this.tick();
    Object.assign(this, { paused: true, store: this.live.frozen(), cursor: this.end, stale: true });
  },

  resume() {
    Object.assign(this, { paused: false, store: this.live, cursor: null, stale: true });
  },

  /** Pauses, and puts `end` at the right edge, as far as the minute allows. */
  move(end) {
    this.pause();
    this.end = clamp(end, Math.min(this.earliest + this.width, this.limit), this.limit);
    if (this.cursor < this.range[0] || this.cursor > this.end) this.cursor = Math.max(this.end - this.width / 2, 0);
    this.stale = true;
  },

  point(time) {
    this.pause();
    Object.assign(this, { cursor: clamp(time, this.earliest, this.limit), stale: true });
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
