// What the recorder has sent: the last minute of samples, and the newest value of each topic.

/** The overview keeps the main trace's extremes in steps of this many seconds. */
const OUTLINE_S = 0.05;
/** A message of samples starts with the number of its first frame, as a double of this many bytes. */
const HEADER_BYTES = 8;

class Store {
  /** `stream` is the topic of that name. Times are seconds from the recording's start. */
  constructor(stream) {
    this.stream = stream;
    this.size = Math.ceil(stream.history * stream.rate);
    this.rings = stream.traces.map(() => new Float32Array(this.size));
    // The rings hold the frames from `first` up to `end`.
    this.first = 0;
    this.end = 0;
    // The lowest and the highest value of the main trace in each step of OUTLINE_S.
    this.outline = new Map();
    this.topics = { beats: [], gaps: [], markers: [], trend: [], map: null, status: null };
  }

  /** The time of the newest sample. */
  get newest() {
    return this.end ? this.end / this.stream.rate : 0;
  }

  /** Takes a message of samples, as feed.py packs it. */
  add(buffer) {
    const { rings, size, outline, stream } = this;
    const start = new DataView(buffer).getFloat64(0, true);
    const values = new Float32Array(buffer, HEADER_BYTES);
    const frames = values.length / rings.length;
    for (let i = 0; i < frames; i++) {
      rings.forEach((ring, n) => { ring[(start + i) % size] = values[i * rings.length + n]; });
      const step = Math.floor((start + i) / stream.rate / OUTLINE_S);
      const value = values[i * rings.length];
      const [low, high] = outline.get(step) ?? [Infinity, -Infinity];
      if (value < low || value > high) outline.set(step, [Math.min(low, value), Math.max(high, value)]);
    }
    if (start > this.end) this.first = start;  // some frames were never sent
    this.first = Math.max(this.first, start + frames - size);
    this.end = start + frames;
    for (const step of outline.keys()) {
      if ((step + 1) * OUTLINE_S * stream.rate > this.first) break;
      outline.delete(step);
    }
  }

  /** `count` samples of a trace from the frame `start` on, with its delay taken out; NaN where there are none. */
  read(trace, start, count) {
    const from = start + Math.round(this.stream.traces[trace].delay * this.stream.rate);
    const samples = new Float32Array(count).fill(NaN);
    const ring = this.rings[trace];
    const stop = Math.min(from + count, this.end);
    for (let at = Math.max(from, this.first); at < stop;) {
      const part = ring.subarray(at % this.size, at % this.size + stop - at);
      samples.set(part, at - from);
      at += part.length;
    }
    return samples;
  }

  /** A copy that nothing more is added to. */
  frozen() {
    const copies = {
      rings: this.rings.map((ring) => ring.slice()),
      outline: new Map(this.outline),
      topics: { ...this.topics },
    };
    return Object.assign(Object.create(Store.prototype), this, copies);
  }
}

/** The recording's present time. It runs smoothly, and never behind the newest sample, which comes in bursts. */
class Present {
  /** The seconds for which a message's lead is remembered. */
  static MEMORY_S = 2;
  /** When the lead must shrink, it does so by this many seconds in each second. */
  static GLIDE = 0.3;
  /** A lead that is too great by this many seconds, as after the computer has slept, is corrected at once. */
  static JUMP_S = 2;

  /** How far the recording's time is taken to be ahead of the page's, in seconds. */
  lead = null;
  /** For each recent message, the page's time and the lead that the message showed. */
  leads = [];
  time = 0;

  /** Notes that the recording has reached `time`. */
  reached(time) {
    const now = performance.now() / 1000;
    this.leads = this.leads.filter(([when]) => when > now - Present.MEMORY_S);
    this.leads.push([now, time - now]);
    this.target = Math.max(...this.leads.map(([, lead]) => lead));
    this.reachedAt = now;
  }

  /** Moves on to this moment. The time stands still once the recorder has said nothing for a second. */
  tick() {
    if (!this.leads.length) return;
    const now = Math.min(performance.now() / 1000, this.reachedAt + 1);
    const elapsed = Math.max(now - (this.tickedAt ?? now), 0);
    const glided = (this.lead ?? -Infinity) - Present.GLIDE * elapsed;
    this.lead = Math.max(this.target, glided);
    if (this.lead > this.target + Present.JUMP_S) this.lead = this.target;
    this.tickedAt = now;
    this.time = now + this.lead;
  }
}
