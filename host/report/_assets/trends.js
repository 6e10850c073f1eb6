// The charts of the whole recording: rate, variability and quality.

/** A chart over the time that was analysed, with its gaps shaded; a click shows that moment in the viewer. */
function timeline(canvas, range, yLabel) {
  const chart = new Chart(canvas, data.span, range, { yLabel });
  for (const [start, end] of data.gaps) chart.span(start, end, `${PURPLE}55`);
  chart.markers(data.markers);
  canvas.style.cursor = "pointer";
  canvas.onclick = (event) => {
    viewer.show(chart.at(event));
    byId("viewer").scrollIntoView({ behavior: "smooth" });
  };
  return chart;
}

const charts = {
  rate(canvas) {
    const { step, mean, low, high, times, beats, normal } = data.rate;
    const chart = timeline(canvas, extent([...low, ...high, ...beats], 20), "bpm");
    if (step > 1) chart.band(0, step, low, high, `${RED}30`);
    beats.forEach((bpm, i) => chart.dot(chart.x(times[i]), chart.y(bpm), 2.2, normal[i] ? `${GREY}b0` : AMBER));
    chart.line((index) => (index + 0.5) * step, mean, RED, step > 1 ? 1.3 : 2);
  },

  windows(canvas) {
    const { times, curves } = JSON.parse(byId("window-data").textContent);
    const { unit, values } = curves[byId("window-measure").selectedIndex];
    const chart = timeline(canvas, extent(values, 0.01), unit);
    chart.line((index) => times[index], values, BLUE, 1.5);
    values.forEach((value, i) => value !== null && chart.dot(chart.x(times[i]), chart.y(value), times.length > 200 ? 1.2 : 3, BLUE));
    byId("window-measure").onchange = () => charts.windows(canvas);
  },

  quality(canvas) {
    const { score, usable } = data.quality;
    const { step } = data.rate;
    const chart = timeline(canvas, [0, 1.08], "quality");
    const only = (wanted) => usable.map((share) => (share >= 0.5 === wanted ? 0 : null));
    chart.band(0, step, only(false), score.map(() => 1.08), `${AMBER}50`);
    chart.band(0, step, only(true), score, `${GREEN}30`);
    chart.line((index) => Math.ceil(index / 2) * step, score.flatMap((value) => [value, value]), GREEN);
  },

  poincare(canvas) {
    const range = extent(data.pairs.flat(), 60);
    const many = data.pairs.length > 300;
    const chart = new Chart(canvas, range, range, { time: false, xLabel: "interval, ms", yLabel: "next interval, ms" });
    chart.line((index) => range[index], range, GREY, 0.7);
    for (const [a, b] of data.pairs) chart.dot(chart.x(a), chart.y(b), many ? 1.8 : 3, BLUE + (many ? "50" : "a0"));
  },

  spectrum(canvas) {
    const { hertz, density, bands } = data.spectrum;
    const highest = 1.2 * Math.max(...density, 1);
    const unit = highest > 2000 ? 1000 : 1;
    const yLabel = `${unit > 1 ? "1,000 " : ""}ms²/Hz`;
    const chart = new Chart(canvas, [0, 1.25 * bands.at(-1)[2]], [0, highest / unit], { time: false, xLabel: "Hz", yLabel });
    bands.forEach(([name, low, high], index) => {
      const colour = [PURPLE, BLUE, GREEN][index];
      chart.span(low, high, `${colour}1c`);
      chart.text(name, chart.x((low + high) / 2), chart.top + 9, colour);
    });
    chart.line((index) => hertz[index], density.map((value) => value / unit), INK, 1.4);
  },
};

keepDrawn(() => {
  for (const [id, draw] of Object.entries(charts)) if (byId(id)) draw(byId(id));
});
