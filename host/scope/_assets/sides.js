// The charts beside and below the panes: the last minute, the rate's trend, and an array's map.

/** The map's colours, from the quietest to the loudest. */
const MAP_SHADES = [[247, 251, 255], [198, 219, 239], [107, 174, 214], [33, 113, 181], [8, 48, 107]];
/** The map's colours span at least this many decibels below its peak. */
const LEAST_MAP_DB = 20;

const sides = {
  /** The overview's chart, which turns a pointer's place into a time. */
  overview: null,

  drawOverview() {
    const { outline, stream, topics } = view.store;
    const [firstStep = 0] = outline.keys();
    const lows = [...outline.values()].map(([low]) => low);
    const highs = [...outline.values()].map(([, high]) => high);
    const times = [view.earliest, view.earliest + stream.history];
    const range = outline.size ? extent([...lows, ...highs], 1e-5) : [0, 1];
    const chart = new Chart(byId("overview"), times, range, { yTicks: false });
    this.overview = chart;
    chart.band(firstStep * OUTLINE_S, OUTLINE_S, lows, highs, `${GREY}aa`);
    if (!outline.size) {
      for (const time of beatTimes(topics.beats)) chart.span(time, time, GREY);
    }
    drawGaps(chart, stream.traces[0]?.name);
    chart.markers(view.live.topics.markers);
    chart.span(...view.range, `${BLUE}30`);
    for (const edge of view.range) {
      const x = Math.min(chart.x(edge), chart.right - 1);
      chart.box(x, chart.top, 1, chart.bottom - chart.top, BLUE);
    }
  },

  drawTrend() {
    const { trend, markers } = view.live.topics;
    const rates = trend.map(([, bpm]) => bpm);
    const start = trend[0]?.[0] ?? 0;
    const end = Math.max(trend.at(-1)?.[0] ?? 0, start + 30);
    const times = [start, end + 0.02 * (end - start)];
    const range = rates.some(Boolean) ? extent(rates, 20) : [50, 100];
    const chart = new Chart(byId("trend"), times, range, { yLabel: "bpm", left: 40 });
    chart.markers(markers, false, GREY);
    chart.line((index) => trend[index][0], rates, RED, 2);
    if (rates.at(-1)) chart.dot(chart.x(trend.at(-1)[0]), chart.y(rates.at(-1)), 3.5, RED);
  },

  drawMap() {
    const { map, status } = view.store.topics;
    if (!map) return;
    const chart = new Chart(byId("map"), map.x, map.y, { time: false, xLabel: "x, mm", yLabel: "y, mm" });
    const silent = Boolean(status?.silent);
    if (map.levels && !silent) {
      chart.pen.drawImage(mapImage(map.levels), chart.left, chart.top, chart.width, chart.bottom - chart.top);
    }
    map.microphones.forEach(([x, y], n) => {
      const used = !map.leftOut.includes(n);
      chart.dot(chart.x(x), chart.y(y), 2.6, used ? GREY : AMBER, used);
    });
    if (!silent) {
      for (const [x, y] of map.peaks) drawCross(chart, x, y, (map.x[1] - map.x[0]) / 55);
    }
    byId("sources").textContent = silent ? "No signal." : mapCaption(map);
  },
};

/** A canvas with a pixel for each level. `rows` are in decibels below the peak, and start at the bottom. */
function mapImage(rows) {
  const levels = rows.toReversed().flat();
  const median = levels.toSorted((a, b) => a - b)[levels.length >> 1];
  const lowest = Math.min(-LEAST_MAP_DB, median);
  const image = new ImageData(rows[0].length, rows.length);
  levels.forEach((level, pixel) => shade(image, pixel, MAP_SHADES, 1 - level / lowest));
  return canvasOf(image);
}

/** Draws an X whose arms go `reach` to each side of a point. */
function drawCross(chart, x, y, reach) {
  const xs = [x - reach, x + reach];
  chart.line((index) => xs[index], [y + reach, y - reach], RED, 2);
  chart.line((index) => xs[index], [y - reach, y + reach], RED, 2);
}

function mapCaption({ peaks, reason, leftOut, depth, seconds, time }) {
  const sentences = [];
  if (peaks.length) {
    const places = peaks.map(([x, y]) => `(${x.toFixed(0)}, ${y.toFixed(0)})`).join(" and ");
    const subject = peaks.length > 1 ? "Sources" : "A source";
    sentences.push(`${subject} at ${places.replaceAll("-", "−")} mm.`);
  }
  if (reason) sentences.push(`${sentence(reason)}.`);
  if (leftOut.length) sentences.push("Amber microphones are dead or clipped.");
  sentences.push(`Searched ${depth.join(" to ")} mm deep, in the ${seconds} s up to ${clock(time)}.`);
  return sentences.join(" ");
}
