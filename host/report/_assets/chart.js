// Axes on a canvas, drawn at the screen's own size so that the lettering is as legible on a phone.

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const pageStyle = getComputedStyle(document.documentElement);
const [INK, SOFT, GRID, GREY, BLUE, RED, GREEN, AMBER, PURPLE] =
  ["ink", "soft", "grid", "grey", "blue", "red", "green", "amber", "purple"]
    .map((name) => pageStyle.getPropertyValue(`--${name}`).trim());

/** The least and greatest of `values`, ignoring missing ones, at least `least` apart and with a margin. */
function extent(values, least, margin = 0.08) {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    if (value !== null && value < low) low = value;
    if (value !== null && value > high) high = value;
  }
  if (low > high) low = high = 0;
  const half = Math.max(high - low, least) * (0.5 + margin);
  const middle = (low + high) / 2;
  return [middle - half, middle + half];
}

/** A time from the recording's start: seconds in a short one, else m:ss or h:mm:ss. */
function clock(seconds, digits = 0) {
  if (data.duration < 120) return `${seconds.toFixed(digits)} s`;
  const rounded = Number(seconds.toFixed(digits));
  const minutes = Math.floor(rounded / 60);
  const rest = (rounded - 60 * minutes).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  if (data.duration < 3600) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

/** About `count` round values within a range, each with its label. */
function ticks([low, high], count, isTime) {
  const rough = (high - low) / Math.max(count, 1);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const steps = isTime && rough > 10
    ? [15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400 * Math.ceil(rough / 86400)]
    : [1, 2, 5, 10].map((factor) => factor * decade);
  const step = steps.find((size) => size >= rough);
  const digits = clamp(-Math.floor(Math.log10(step) + 1e-9), 0, 12);
  const found = [];
  for (let index = Math.ceil(low / step); index * step <= high && found.length < 50; index++) {
    const value = index * step + 0;  // adding 0 turns -0 into 0
    const long = value && (digits > 4 || Math.abs(value) >= 1e6);
    let label = value ? value.toFixed(digits) : "0";
    if (long) label = value.toExponential(1);
    found.push([value, isTime ? clock(value, digits) : label]);
  }
  return found;
}

class Chart {
  /** The margins beside the axes. */
  static LEFT = 52;
  static RIGHT = 6;
  /** The pixels to each of the page's, where that is not the screen's. */
  static sharpness = null;

  /** Clears `canvas` and draws axes over the ranges `x` and `y`; what is drawn next is clipped to them.
   *
   * `labels` gives the x axis these ticks, each a value and its text, in place of round numbers.
   */
  constructor(canvas, x, y, { time = true, xLabel = "", yLabel = "", xTicks = true, yTicks = true, left = Chart.LEFT, labels } = {}) {
    const scale = Chart.sharpness ?? (window.devicePixelRatio || 1);
    const width = canvas.clientWidth;
    const height = canvas.clientHeight;
    canvas.width = width * scale;
    canvas.height = height * scale;
    const pen = canvas.getContext("2d");
    const right = Math.max(width - Chart.RIGHT, left + 1);
    const top = 6;
    let bottomMargin = 6;
    if (xLabel) bottomMargin = 38;
    else if (xTicks) bottomMargin = 22;
    const bottom = height - bottomMargin;
    Object.assign(this, { pen, left, right, top, bottom, width: right - left, range: x });
    this.x = (value) => left + (value - x[0]) / (x[1] - x[0]) * (right - left);
    this.y = (value) => bottom - (value - y[0]) / (y[1] - y[0]) * (bottom - top);
    pen.scale(scale, scale);
    pen.font = `11px ${getComputedStyle(document.body).fontFamily}`;
    pen.textBaseline = "middle";
    for (const [value, label] of labels ?? ticks(x, this.width / (time ? 75 : 55), time)) {
      if (time && value < 0) continue;
      const half = pen.measureText(label).width / 2;
      this.box(this.x(value), top, 1, bottom - top, GRID);
      if (xTicks) this.text(label, Math.min(this.x(value), width - half), bottom + 12);
    }
    for (const [value, label] of yTicks ? ticks(y, (bottom - top) / 28, false) : []) {
      this.box(left, this.y(value), this.width, 1, GRID);
      this.text(label, left - 5, this.y(value), SOFT, "right");
    }
    this.text(xLabel, (left + right) / 2, height - 8);
    pen.save();
    pen.rotate(-Math.PI / 2);
    this.text(yLabel, -(top + bottom) / 2, 6);
    pen.restore();
    pen.beginPath();
    pen.rect(left, top, this.width, bottom - top);
    pen.clip();
  }

  /** The x value under a pointer event. */
  at(event) {
    return this.range[0] + (event.offsetX - this.left) / this.width * (this.range[1] - this.range[0]);
  }

  box(left, top, width, height, colour) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(left, top, width, height);
  }

  text(label, x, y, colour = SOFT, align = "center") {
    Object.assign(this.pen, { fillStyle: colour, textAlign: align });
    this.pen.fillText(label, x, y);
  }

  /** Shades the full height from one x value to another. */
  span(start, end, colour) {
    this.box(this.x(start), this.top, Math.max(this.x(end) - this.x(start), 1), this.bottom - this.top, colour);
  }

  /** A dashed line at each marker, a pair of its time and its name. `named` adds a flag with the name. */
  markers(markers, named = false, colour = INK) {
    const { pen } = this;
    for (const [time, name] of markers) {
      const x = Math.round(this.x(time));
      if (x < this.left || x > this.right) continue;
      for (let y = this.top; y < this.bottom; y += 7) this.box(x, y, 1, 4, colour);
      if (!named) continue;
      const width = pen.measureText(name).width + 12;
      const left = x + width > this.right ? x - width + 1 : x;
      this.box(left, this.bottom - 18, width, 18, colour);
      this.text(name, left + 6, this.bottom - 8.5, "#fff", "left");
    }
  }

  dot(x, y, radius, colour, hollow = false) {
    Object.assign(this.pen, { fillStyle: hollow ? "#fff" : colour, strokeStyle: colour, lineWidth: 1.4 });
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    this.pen.fill();
    if (hollow) this.pen.stroke();
  }

  /** A line through `values`, whose x values `place` gives by index. It breaks where one is missing. */
  line(place, values, colour, lineWidth = 1.2) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth, lineJoin: "round", lineCap: "round" });
    this.pen.beginPath();
    values.forEach((value, index) => {
      if (!Number.isFinite(value)) return;
      const x = this.x(place(index));
      const y = this.y(value);
      if (!Number.isFinite(values[index - 1])) this.pen.moveTo(x - 0.01, y);
      this.pen.lineTo(x, y);
    });
    this.pen.stroke();
  }

  /** A band from `low` to `high`, whose elements are `step` wide and start at `start`. */
  band(start, step, low, high, colour) {
    this.pen.fillStyle = colour;
    this.pen.beginPath();
    const width = this.x(step) - this.x(0);
    low.forEach((value, index) => {
      if (!Number.isFinite(value)) return;
      const top = this.y(high[index]);
      this.pen.rect(this.x(start + index * step), top - 0.5, width, this.y(value) - top + 1);
    });
    this.pen.fill();
  }
}

/** Draws now, and again whenever the page's width changes or it is printed. */
function keepDrawn(draw) {
  let width = document.body.clientWidth;
  draw();
  addEventListener("redraw", () => draw());
  new ResizeObserver(() => {
    if (width !== document.body.clientWidth) draw();
    width = document.body.clientWidth;
  }).observe(document.body);
}
