// The averaged beat: its ECG, envelope and spectrogram on one time axis, and the clearest beats to listen to.

(() => {
  if (!byId("beat-data")) return;
  const beat = JSON.parse(byId("beat-data").textContent);
  const { time, clearest } = beat;
  const range = [time[0], time.at(-1)];
  const sound = unpack(clearest.sound);
  const peak = sound.reduce((highest, x) => Math.max(highest, Math.abs(x)), 0) || 1;
  const SOUND_COLOURS = { S1: RED, S2: GREEN };
  const LEAST_SPECTROGRAM_DB = 15;  // a smaller range would make a picture of the noise
  const MOST_SPECTROGRAM_DB = 35;

  /** Axes over the beat, with S1, S2 and any murmur shaded. */
  function shadedChart(id, heights, options) {
    const chart = new Chart(byId(id), range, heights, { time: false, xTicks: false, ...options });
    for (const [name, start, end] of beat.parts) if (SOUND_COLOURS[name]) chart.span(start, end, `${SOUND_COLOURS[name]}1c`);
    for (const [start, end] of beat.shaded) chart.span(start, end, `${AMBER}40`);
    if (beat.r !== null) chart.markers([[beat.r, "R"]], id === "beat-ecg");
    return chart;
  }

  function drawEnvelope() {
    const [low, median, high] = beat.envelope;
    const [bottom, top] = extent([...low, ...high], 12, 0.02);
    const chart = shadedChart("beat-envelope", [bottom, top + 0.15 * (top - bottom)], { yLabel: "dB" });
    const { pen } = chart;
    pen.beginPath();
    time.forEach((at, i) => pen.lineTo(chart.x(at), chart.y(high[i])));
    for (let i = time.length - 1; i >= 0; i--) pen.lineTo(chart.x(time[i]), chart.y(low[i]));
    pen.fillStyle = `${BLUE}38`;
    pen.fill();
    chart.line((i) => time[i], median, BLUE, 2);
    for (const [name, start, end] of beat.parts) {
      const fits = pen.measureText(name).width < chart.x(end) - chart.x(start) + 6;
      if (fits) chart.text(name, chart.x((start + end) / 2), chart.top + 9, SOUND_COLOURS[name] ?? SOFT);
    }
  }

  function drawSpectrogram() {
    const levels = beat.spectrogram;
    const rows = levels[0].length;
    const image = new ImageData(levels.length, rows);
    const brightest = clamp(Math.max(...levels.map((column) => Math.max(...column))), LEAST_SPECTROGRAM_DB, MOST_SPECTROGRAM_DB);
    levels.forEach((column, x) => {
      column.forEach((level, row) => shade(image, (rows - 1 - row) * levels.length + x, SHADES, level / brightest));
    });
    const axes = { time: false, xLabel: "ms after S1", yLabel: "Hz" };
    const chart = new Chart(byId("beat-spectrogram"), range, [0, beat.highestHz], axes);
    chart.pen.drawImage(canvasOf(image), chart.left, chart.top, chart.width, chart.bottom - chart.top);
    chart.markers(beat.parts.slice(1).map(([, start]) => [start]), false, "#ffffff80");
  }

  function drawClearest() {
    const [start, end] = clearest.span;
    const top = clearest.ecg ? 3 : 1.4;
    const chart = new Chart(byId("beat-clearest"), [start, end], [-1.05, top], { yTicks: false });
    chart.line((i) => start + i / clearest.rate, Array.from(sound, (x) => x / peak), BLUE, 0.9);
    if (clearest.ecg) {
      chart.line((i) => start + i / clearest.ecg.length * (end - start), clearest.ecg.map((x) => 1.1 + 1.4 * x), INK, 1);
    }
    for (const [first, second] of clearest.sounds) {
      chart.text("S1", chart.x(first), chart.top + 7, RED);
      chart.text("S2", chart.x(second), chart.top + 7, GREEN);
    }
  }

  function loadSound() {
    const player = byId("beat-player");
    const isRaised = byId("raise")?.checked ?? true;
    URL.revokeObjectURL(player.src);
    player.src = URL.createObjectURL(wav(audible(sound, clearest.rate, isRaised ? RAISE_HZ : 0), peak));
  }

  keepDrawn(() => {
    if (beat.ecg) shadedChart("beat-ecg", [-0.08, 1.08], { yLabel: "ECG", yTicks: false }).line((i) => time[i], beat.ecg, INK, 1.5);
    drawEnvelope();
    drawSpectrogram();
    drawClearest();
  });
  byId("raise")?.addEventListener("change", loadSound);
  setTimeout(loadSound);
})();
