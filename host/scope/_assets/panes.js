// The panes that scroll together: traces, a spectrogram, or the events of a sensor that sends nothing else.

/** The longest time between two beats, in seconds, that is drawn as an interval. */
const LONGEST_INTERVAL_S = 3;

/** The pattern that covers a gap. */
const STRIPES = (() => {
  const canvas = Object.assign(document.createElement("canvas"), { width: 10, height: 10 });
  const pen = canvas.getContext("2d");
  Object.assign(pen, { fillStyle: "#ece5f4", strokeStyle: "#c4b1da", lineWidth: 1.5 });
  pen.fillRect(0, 0, 10, 10);
  pen.stroke(new Path2D("M-1 1L1-1M0 10L10 0M9 11L11 9"));
  return pen.createPattern(canvas, "repeat");
})();

/** Covers the gaps, whose samples are only filled in. One that names other channels than `name` is left out. */
function drawGaps(chart, name, labelled = false) {
  const names = view.store.stream.channels;
  const { gaps, status } = view.store.topics;
  for (const [start, end, cause] of gaps) {
    const named = cause.split(": ")[1]?.split(" ") ?? [];
    const namesChannels = named.length && named.every((one) => names.includes(one));
    if (namesChannels && !named.includes(name)) continue;
    const stillOpen = status?.silent && end > status.duration - 0.01;
    const stop = stillOpen ? view.limit : end;
    if (stop < chart.range[0] || start > chart.range[1]) continue;
    const left = Math.max(chart.x(start), chart.left);
    const right = Math.min(chart.x(stop), chart.right);
    // A saturated stretch has samples, and the user needs to see them.
    const covered = right - left > 4 && cause !== "saturation";
    STRIPES.setTransform(new DOMMatrix().translate(chart.x(start) % 10, 0));
    chart.span(start, stop, covered ? STRIPES : `${PURPLE}55`);
    if (labelled && right - left > chart.pen.measureText(cause).width + 12) {
      chart.text(cause, (left + right) / 2, chart.top + 10, PURPLE);
    }
  }
}

function drawBeats(chart, top = chart.top + 19) {
  const beats = view.store.topics.beats.filter(([time]) => time > chart.range[0] - 0.1 && time < chart.range[1]);
  const room = chart.width / view.width / 2.5;  // pixels to each mark, at a usual 2.5 marks a second
  for (const [time, label, doubtful] of beats) {
    const x = chart.x(time);
    const colour = isBeat(label) ? RED : GREEN;
    if (room > 8) chart.box(x - 0.5, top, 1, chart.bottom - top, `${colour}50`);
    chart.dot(x, top, room > 8 ? 3.5 : 2, colour, doubtful);
    if (room > 20) chart.text(label, x, top - 12, colour);
  }
}

/** The markers and, during a pause, the cursor and the place that is being played. */
function drawMarks(chart, named, colour = INK) {
  chart.markers(view.live.topics.markers, named, colour);
  if (!view.paused) return;
  chart.box(Math.min(chart.x(view.cursor), chart.right - 1) - 1, chart.top, 2, chart.bottom - chart.top, `${AMBER}c0`);
  if (sound.playhead !== null) chart.span(sound.playhead, sound.playhead, colour);
}

/** A range that widens at once and narrows gently, so that the trace neither clips nor jumps. */
class Scale {
  /** The time constant with which the range narrows. */
  static NARROWING_MS = 700;
  range = null;

  fit([low, high]) {
    const now = performance.now();
    const atOnce = view.paused || !this.range;
    const share = atOnce ? 1 : 1 - Math.exp((this.fittedAt - now) / Scale.NARROWING_MS);
    const [oldLow, oldHigh] = this.range ?? [low, high];
    this.fittedAt = now;
    this.range = [Math.min(low, oldLow + share * (low - oldLow)), Math.max(high, oldHigh + share * (high - oldHigh))];
    return this.range;
  }
}

/** The part of a trace that is in view: its `values`, and a way to `draw` it on a chart that is `width` wide.
 *
 * A dense trace is a bar between the extremes of each column of pixels, which is far quicker than a line.
 */
function shapeOf(trace, width) {
  const { rate, traces } = view.store.stream;
  const columns = Math.round(width * devicePixelRatio);
  const step = view.width * rate / columns;  // samples to a column
  // Columns are counted from the recording's start, or the picture would shimmer as it scrolls.
  const origin = Math.round(view.range[0] * rate / step);
  const edge = (column) => Math.floor((origin + column) * step);
  const first = edge(0);
  const samples = view.store.read(trace, first, edge(columns) - first + 2);
  const densestLine = traces[trace].sound ? 4 : 16;  // samples to a CSS pixel
  if (step * devicePixelRatio < densestLine) {
    return { values: samples, draw: (chart, colour) => chart.line((index) => (first + index) / rate, samples, colour) };
  }
  const values = new Float32Array(2 * columns).fill(NaN);
  for (let column = 0; column < columns; column++) {
    let low = Infinity;
    let high = -Infinity;
    const last = edge(column + 1) - first;
    for (let i = edge(column) - first; i <= last; i++) {
      if (samples[i] < low) low = samples[i];
      if (samples[i] > high) high = samples[i];
    }
    if (low <= high) values.set([low, high], 2 * column);
  }
  const draw = (chart, colour) => {
    chart.pen.fillStyle = colour;
    for (let column = 0; column < columns; column++) {
      const top = chart.y(values[2 * column + 1]);
      const height = chart.y(values[2 * column]) - top;
      chart.pen.fillRect(chart.left + column / devicePixelRatio, top - 0.55, 1 / devicePixelRatio, height + 1.1);
    }
  };
  return { values, draw };
}

/** Spectra in tiles, each computed once. A tile that the samples do not yet fill is computed again. */
class Spectrogram {
  /** The seconds that a tile spans. */
  static TILE_S = 0.125;
  /** The spectra in a tile. */
  static COLUMNS = 12;
  /** A frame may spend this long on tiles during a pause, when nothing has to scroll smoothly. */
  static PAUSED_MS = 100;
  tiles = new Map();

  constructor(stream) {
    const heart = stream.signal === "pcg";
    this.highest = Math.min(heart ? 800 : 2000, 0.4 * stream.rate);
    this.frame = Math.round(stream.rate * (heart ? 0.064 : 0.032));
  }

  draw(chart, trace, peak) {
    const { TILE_S, PAUSED_MS } = Spectrogram;
    const { store } = view;
    const { rate } = store.stream;
    const { delay } = store.stream.traces[trace];
    const deadline = performance.now() + (view.paused ? PAUSED_MS : FRAME_MS / 2);
    const background = `rgb(${SHADES[0]})`;
    const pixelOf = (index) => Math.round(chart.x(index * TILE_S) * devicePixelRatio) / devicePixelRatio;
    // The shades follow the level only in large steps, since every tile must then be made again.
    const shadesStillFit = peak < 1.5 * this.peak && peak > this.peak / 3;
    if (!shadesStillFit) this.peak = peak;
    chart.span(0, view.limit, background);
    const first = Math.floor(Math.max(view.range[0], 0) / TILE_S);
    const last = Math.floor(Math.min(view.end, store.newest) / TILE_S);
    for (let index = last; index >= first; index--) {
      // The key holds all that a tile depends on, including how many of its samples have come.
      const needed = ((index + 1) * TILE_S + delay) * rate + this.frame;
      const key = [trace, this.peak, Math.min(store.end, Math.ceil(needed))].join();
      if (this.tiles.get(index)?.key !== key) {
        const isNewest = index > last - 2;
        if (isNewest || performance.now() < deadline) this.tiles.set(index, { key, canvas: this.tile(trace, index) });
        else view.stale = true;
      }
      if (!this.tiles.has(index)) continue;
      const left = pixelOf(index);
      const width = pixelOf(index + 1) - left;
      chart.pen.drawImage(this.tiles.get(index).canvas, left, chart.top, width, chart.bottom - chart.top);
    }
    // The newest spectra reach past the last sample, which would look like a click.
    const complete = Math.max(store.newest - delay - this.frame / 3 / rate, 0);
    chart.span(complete, view.limit + 1, background);
    for (const index of this.tiles.keys()) {
      if ((index + 1) * TILE_S < view.earliest) this.tiles.delete(index);
    }
  }

  tile(trace, index) {
    const { rate } = view.store.stream;
    const { frame } = this;
    const length = Spectrogram.TILE_S * rate;
    const samples = view.store.read(trace, Math.round(index * length) - frame, Math.ceil(length) + 2 * frame);
    return spectrogram(samples, frame, frame + length, Spectrogram.COLUMNS, frame, this.highest / rate, this.peak);
  }
}

/** The start and the end of each interval between beats that is in view, and that no gap breaks. */
function intervalsInView() {
  const { beats, gaps } = view.store.topics;
  const times = beatTimes(beats);
  const wholeGaps = gaps.filter(([, , cause]) => !cause.includes(":"));  // a colon comes before channels' names
  const intervals = times.slice(1).map((end, n) => [times[n], end]);
  return intervals.filter(([start, end]) => {
    const inView = end > view.range[0] - 1 && start < view.end;
    return inView && end - start < LONGEST_INTERVAL_S && !wholeGaps.some(([from, to]) => from < end && to > start);
  });
}

const panes = {
  /** The last chart drawn, which turns a pointer's place into a time. */
  chart: null,
  /** The height of each sound trace in view. */
  peaks: [],

  /** Makes the canvases that this stream needs. */
  open(stream) {
    byId("panes").replaceChildren();
    const add = (id, title, height) => {
      const heading = Object.assign(document.createElement("h3"), { textContent: title });
      const canvas = Object.assign(document.createElement("canvas"), { id, role: "img", ariaLabel: title });
      canvas.style.height = `${height}px`;  // scope.css lets it shrink to fit the window
      byId("panes").append(heading, canvas);
      return canvas;
    };
    const { traces } = stream;
    const denoised = traces.findIndex(({ role }) => role === "denoised");
    const soundScale = new Scale();
    // The denoiser keeps only heart sounds, so for any other sound its trace takes second place.
    const heart = stream.signal === "pcg";
    this.featured = heart ? Math.max(denoised, 0) : 0;
    const stages = {
      main: ", before denoising",
      denoised: heart ? ", after denoising" : ", after denoising, which keeps only heart sounds",
    };
    this.traces = traces.map(({ name, role, sound }, n) => {
      const stage = denoised < 0 ? "" : stages[role] ?? "";
      let height = sound ? 250 : 400;
      if (traces.length > 1) height = n === this.featured ? 160 : 72;
      const title = (name === "ecg" ? "ECG" : sentence(name)) + stage;
      return { canvas: add(`trace-${n}`, title, height), scale: sound ? soundScale : new Scale() };
    });
    this.spectrogram = traces[0]?.sound ? new Spectrogram(stream) : null;
    if (this.spectrogram) add("spectrogram", "Spectrogram", 160);
    if (traces.length) return;
    add("events", "Beats, and the milliseconds between them. This sensor sends no signal.", 200);
    add("intervals", "Rate, beat by beat", 190);
    this.rates = new Scale();
  },

  /** Axes for the time in view. Only the lowest pane has its times written under it. */
  axes(canvas, range, options = {}) {
    this.chart = new Chart(canvas, view.range, range, { xTicks: !canvas.nextSibling, ...options });
    return this.chart;
  },

  draw() {
    if (this.traces.length) this.drawTraces();
    else this.drawEvents();
  },

  drawTraces() {
    const { traces } = view.store.stream;
    const width = Math.max(this.traces[0].canvas.clientWidth - Chart.LEFT - Chart.RIGHT, 1);
    const shapes = traces.map((_, n) => shapeOf(n, width));
    const extents = shapes.map(({ values }) => extent(values, 0, 0));
    this.peaks = extents.map(([low, high]) => Math.max(-low, high, 1e-5));
    // All sounds share one scale, so that they can be compared.
    const loudest = Math.max(...this.peaks.filter((_, n) => traces[n].sound));
    traces.forEach(({ name, unit, sound }, n) => {
      const { canvas, scale } = this.traces[n];
      const featured = n === this.featured;
      const [low, high] = scale.fit(sound ? [-loudest, loudest] : extent(extents[n], 0.01, 0));
      const span = high - low;
      const headroom = featured && view.store.stream.hasBeats ? 30 / canvas.clientHeight : 0;
      const chart = this.axes(canvas, [low - 0.06 * span, high + (0.06 + headroom) * span], { yLabel: unit });
      shapes[n].draw(chart, featured ? BLUE : GREY);
      drawGaps(chart, name, featured);
      if (featured) drawBeats(chart);
      drawMarks(chart, featured);
    });
    if (!this.spectrogram) return;
    const chart = this.axes(byId("spectrogram"), [0, this.spectrogram.highest], { yLabel: "Hz" });
    const trace = sound.trace;
    this.spectrogram.draw(chart, trace, loudest);
    drawGaps(chart, traces[trace].name);
    drawMarks(chart, false, "#ffffff");
  },

  drawEvents() {
    const intervals = intervalsInView();
    this.drawStems(intervals);
    this.drawRates(intervals);
  },

  /** A stem for each event, and each interval's milliseconds where there is room for them. */
  drawStems(intervals) {
    const beatHeight = 0.78;
    const otherHeight = 0.4;
    const chart = this.axes(byId("events"), [0, 1], { yTicks: false });
    drawGaps(chart, "", true);
    for (const [time, label] of view.store.topics.beats) {
      const x = chart.x(time);
      const top = chart.y(isBeat(label) ? beatHeight : otherHeight);
      const colour = isBeat(label) ? RED : GREEN;
      chart.box(x - 1, top, 2, chart.bottom - top, colour);
      chart.dot(x, top, 4, colour);
      if (chart.width / view.width > 40) chart.text(label, x, top - 13, colour);
    }
    const y = chart.y(beatHeight);
    for (const [start, end] of intervals) {
      if (chart.x(end) - chart.x(start) <= 50) continue;
      // A rule runs from each side of the number towards the stems.
      const middle = chart.x((start + end) / 2);
      const rule = middle - chart.x(start) - 26;
      for (const left of [middle - 18 - rule, middle + 18]) chart.box(left, y, Math.max(rule, 0), 1, GREY);
      chart.text(Math.round(1000 * (end - start)), middle, y + 1, INK);
    }
    drawMarks(chart, true);
  },

  drawRates(intervals) {
    const rates = intervals.map(([start, end]) => 60 / (end - start));
    const range = rates.length ? extent(rates, 20) : this.rates.range ?? [50, 100];
    const chart = this.axes(byId("intervals"), this.rates.fit(range), { yLabel: "bpm" });
    drawGaps(chart, "");
    intervals.forEach((interval, n) => chart.line((index) => interval[index], [rates[n], rates[n]], BLUE, 2.5));
    drawMarks(chart, false);
  },
};
