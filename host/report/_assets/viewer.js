// The waveform viewer: one excerpt at a time, in panes that move together, with its sound.

const viewer = (() => {
  const isSound = data.signal === "pcg";
  const players = [...document.querySelectorAll("#viewer audio")];
  const SHORTEST_S = 0.25;
  const LONGEST_S = 120;
  const MARKS = { N: ["R", RED], E: ["E", AMBER], V: ["V", PURPLE], Q: ["R?", RED], T: ["T", GREEN], 1: ["S1", RED], 2: ["S2", GREEN] };
  const hasSignal = Boolean(data.excerpts[0].traces.raw);  // a list of beats has none, and shows its intervals
  const controls = { isHeld: false, drawOnTop() {} };  // the editor sets these
  let excerpt, traces, shown, peaks, end;  // of the excerpt in view
  let start = 0;
  let width = (innerWidth < 600 ? 3 : 6) * (hasSignal ? 1 : 6);
  let playhead = null;
  let finding = null;  // the start and the end of the finding that was last picked
  let overview;
  let waveform;
  let picture = {};

  function unpackExcerpt(index) {
    excerpt = data.excerpts[index];
    traces = Object.fromEntries(Object.entries(excerpt.traces).map(([name, trace]) => [name, unpack(trace)]));
    peaks = Object.fromEntries(Object.entries(traces).map(([name, x]) => [name, usualPeak(x, excerpt.rate)]));
    shown = traces.cleaned ? "cleaned" : "raw";
    end = Math.max(excerpt.end, excerpt.start + 1 / excerpt.rate);
  }

  function open(index) {
    unpackExcerpt(index);
    byId("excerpt").selectedIndex = index;
    playhead = null;
    picture = {};
    setTimeout(loadSound);  // after the picture, which is quicker
  }

  function loadSound() {
    for (const player of players) {
      const name = player.dataset.trace;
      const beats = beatList.between(excerpt.start, end).filter(beatList.isBeat);
      const file = isSound
        ? wav(audible(traces[name], excerpt.rate, byId("raise").checked ? RAISE_HZ : 0), peaks[name])
        : wav(tones(beats.map(({ time }) => time - excerpt.start), end - excerpt.start), 1);
      URL.revokeObjectURL(player.src);
      player.src = URL.createObjectURL(file);
    }
  }

  function move(newStart, newWidth = width) {
    const widest = Math.min(LONGEST_S, end - excerpt.start);
    width = Math.min(Math.max(newWidth, SHORTEST_S), widest);
    start = clamp(newStart, excerpt.start, end - width);
    byId("earlier").disabled = start <= excerpt.start;
    byId("later").disabled = start >= end - width;
    byId("zoom-in").disabled = width <= SHORTEST_S;
    byId("zoom-out").disabled = width >= widest;
    byId("shown").textContent = `${clock(start, 1)} to ${clock(start + width, 1)}`;
    draw();
  }

  /** Shows the nearest place to `time` that the page holds. */
  function show(time) {
    const distances = data.excerpts.map((part) => Math.abs(time - clamp(time, part.start, part.end)));
    const nearest = distances.indexOf(Math.min(...distances));
    if (data.excerpts[nearest] !== excerpt) open(nearest);
    move(time - width / 2);
  }

  /** Shows and shades a finding: all of a short one, and the start of a long one. */
  function showFinding(from, duration) {
    const MARGIN_S = 3;
    const WIDEST_S = 20;
    finding = [from, from + duration];
    const wanted = Math.min(duration + 2 * MARGIN_S, WIDEST_S);
    // Excerpts can overlap, so take the one that holds the most of what is wanted.
    const left = from - MARGIN_S;
    const held = data.excerpts.map((part) => Math.min(part.end, left + wanted) - Math.max(part.start, left));
    const best = held.indexOf(Math.max(...held));
    if (data.excerpts[best] !== excerpt) open(best);
    move(left, wanted);
  }

  function draw() {
    drawOverview();
    if (traces.cleaned) drawTrace(byId("before"), "raw", GREY, 0.08);
    waveform = hasSignal ? drawTrace(byId("waveform"), shown, BLUE, 0.2) : drawIntervals(byId("waveform"), 0.3);
    drawBeats(waveform);
    waveform.markers(data.markers, true);
    controls.drawOnTop(waveform);
    if (byId("intervals")?.clientWidth) drawIntervals(byId("intervals"), 0.1);
    if (hasSignal) drawSpectrogram();
  }

  /** Axes over the time in view, with what is unusable, missing or bad shaded. */
  function shadedChart(canvas, range, yLabel) {
    const chart = new Chart(canvas, [start, start + width], range, { yLabel });
    for (const [begin, stop] of excerpt.unusable) chart.span(begin, stop, `${AMBER}30`);
    if (finding) chart.span(finding[0] - 0.1, finding[1] + 0.1, `${BLUE}18`);
    // White comes first, so that a gap in unusable time has the legend's colour too.
    for (const [begin, stop] of [...excerpt.gaps, ...beatList.bad]) {
      for (const fill of ["#fff", `${PURPLE}55`]) chart.span(begin, stop, fill);
    }
    return chart;
  }

  /** Each interval at the beat that ends it, as the beats now stand. An odd one is amber. */
  function drawIntervals(canvas, margin) {
    const intervals = beatList.intervals(start - 3, start + width + 3);
    const lengths = intervals.map(({ length }) => 1000 * length);
    const chart = shadedChart(canvas, extent(lengths, 100, margin), "interval, ms");
    chart.line((index) => intervals[index].beat.time, lengths, BLUE, 1.1);
    intervals.forEach(({ beat, isOdd }, i) => chart.dot(chart.x(beat.time), chart.y(lengths[i]), 3, isOdd ? AMBER : BLUE));
    return chart;
  }

  /** Where a beat that is added near `time` belongs: on an ECG's peak, or in a list halfway between two. */
  function likeliestBeat(time) {
    if (isSound && hasSignal) return time;
    if (!hasSignal) {
      const before = beatList.between(time - 10, time).findLast(beatList.isBeat)?.time;
      const after = beatList.between(time, time + 10).find(beatList.isBeat)?.time;
      const middle = (before + after) / 2;
      return Math.abs(time - middle) < (after - before) / 8 ? middle : time;
    }
    const REACH_S = 0.04;
    const at = (seconds) => Math.max(Math.round((seconds - excerpt.start) * excerpt.rate), 0);
    const around = traces.raw.slice(at(time - 5 * REACH_S), at(time + 5 * REACH_S)).sort();
    const baseline = around[around.length >> 1];
    const heights = Array.from(traces.raw.subarray(at(time - REACH_S), at(time + REACH_S) + 1), (x) => Math.abs(x - baseline));
    const peak = heights.indexOf(Math.max(...heights));
    return peak < 0 ? time : excerpt.start + (at(time - REACH_S) + peak) / excerpt.rate;
  }

  /** Draws a stretch of an excerpt on a canvas of its own, for print.js. The view stays as it is. */
  function drawStrip(canvas, index, from, length) {
    const view = { excerpt, traces, shown, peaks, end, start, width, playhead };
    if (data.excerpts[index] !== excerpt) unpackExcerpt(index);
    start = from;
    width = length;
    playhead = null;
    const chart = drawTrace(canvas, shown, BLUE, 0.3);
    drawBeats(chart);
    chart.markers(data.markers, true);
    ({ excerpt, traces, shown, peaks, end, start, width, playhead } = view);
  }

  function drawOverview() {
    const { step, low, high } = data.overview;
    const range = extent([...low, ...high], 1e-3);
    overview = new Chart(byId("overview"), [0, data.duration || 1], range, { yTicks: false });
    overview.band(0, step, low, high, `${GREY}aa`);
    if (!hasSignal) overview.line((index) => (index + 0.5) * step, high, GREY);
    for (const part of data.excerpts.length > 1 ? data.excerpts : []) {
      overview.dot(overview.x((part.start + part.end) / 2), overview.bottom - 4, 3, BLUE);
    }
    overview.markers(data.markers);
    overview.span(start, start + width, `${BLUE}30`);
    for (const edge of [start, start + width]) overview.span(edge, edge, BLUE);
  }

  function drawTrace(canvas, name, colour, margin) {
    const { rate } = excerpt;
    const { centre } = excerpt.traces[name];
    const first = Math.floor((start - excerpt.start) * rate);
    const from = excerpt.start + first / rate;
    const samples = Float64Array.from(traces[name].subarray(first, first + width * rate + 2), (x) => x + centre);
    // Heart sounds keep one scale, before and after, unless something louder is in view.
    // On the scale of rumble they would be too small to see.
    const peak = excerpt.rumble ? peaks[name] : Math.max(...Object.values(peaks));
    const usual = isSound ? [centre - peak, centre + peak] : [];
    const range = extent([...extent(samples, 0, 0), ...usual], 0.2 * peaks[name], margin);
    const chart = shadedChart(canvas, range, data.unit);
    const step = Math.floor(samples.length / chart.width / 2);
    if (step < 8) {
      chart.line((index) => from + index / rate, samples, colour, 1.1);
    } else {
      const low = [];
      const high = [];
      for (let i = 0; i < samples.length; i += step) {
        low.push(Math.min(...samples.subarray(i, i + step + 1)));
        high.push(Math.max(...samples.subarray(i, i + step + 1)));
      }
      chart.band(from, step / rate, low, high, colour);
    }
    if (playhead !== null) chart.span(playhead, playhead, INK);
    return chart;
  }

  function drawBeats(chart) {
    const inView = beatList.between(start, start + width);
    const room = chart.width / inView.length;
    for (const beat of inView) {
      const x = chart.x(beat.time);
      if (beatList.isDeleted(beat)) {
        chart.text("✕", x, chart.top + 19, GREY);
        continue;
      }
      const [text, colour] = MARKS[beat.code];
      if (beat.actions.length) chart.dot(x, chart.top + 19, 6.5, INK, true);
      if (room > 8) chart.box(x - 0.5, chart.top + 19, 1, chart.bottom - chart.top, `${colour}50`);
      chart.dot(x, chart.top + 19, room > 8 ? 3.5 : 1.5, colour, beat.confidence < 0.5);
      if (room > 20) chart.text(text, x, chart.top + 7, colour);
    }
  }

  function drawSpectrogram() {
    const { rate } = excerpt;
    const highest = Math.min(isSound ? 800 : 60, rate / 2);
    const chart = new Chart(byId("spectrogram"), [start, start + width], [0, highest], { yLabel: "Hz" });
    const key = [start, width, chart.width].join();
    if (picture.key !== key) {
      const first = (start - excerpt.start) * rate;
      const frame = Math.round(rate * (isSound ? 0.064 : 0.25));
      const columns = Math.ceil(Math.min(chart.width, 900));
      picture = { key, canvas: spectrogram(traces[shown], first, first + width * rate, columns, frame, highest / rate, peaks[shown]) };
    }
    chart.pen.drawImage(picture.canvas, chart.left, chart.top, chart.width, chart.bottom - chart.top);
    if (playhead !== null) chart.span(playhead, playhead, "#fff");
  }

  function follow(player) {
    playhead = excerpt.start + player.currentTime;
    move(playhead < start || playhead > start + width ? playhead - 0.05 * width : start);
    if (!player.paused) requestAnimationFrame(() => follow(player));
  }

  const zoom = (factor, about = start + width / 2) => move(about - (about - start) * factor, width * factor);
  byId("earlier").onclick = () => move(start - 0.8 * width);
  byId("later").onclick = () => move(start + 0.8 * width);
  byId("zoom-in").onclick = () => zoom(0.5);
  byId("zoom-out").onclick = () => zoom(2);
  byId("overview").onclick = (event) => show(overview.at(event));
  byId("excerpt").onchange = (event) => { open(event.target.selectedIndex); move(excerpt.start); };
  document.querySelectorAll(".markers button").forEach((button, i) => { button.onclick = () => show(data.markers[i][0]); });
  for (const link of document.querySelectorAll("#findings a")) {
    link.onclick = () => showFinding(Number(link.dataset.start), Number(link.dataset.duration));
  }
  if (byId("raise")) byId("raise").onchange = loadSound;
  for (const canvas of document.querySelectorAll("#viewer .drag")) {
    let grabbedTime;
    canvas.onpointerdown = (event) => { grabbedTime = waveform.at(event); canvas.setPointerCapture(event.pointerId); };
    canvas.onpointermove = (event) => {
      if (canvas.hasPointerCapture(event.pointerId) && !controls.isHeld) move(start + grabbedTime - waveform.at(event));
    };
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;  // a pinch on a touchpad comes as this too
      event.preventDefault();
      zoom(Math.exp(clamp(event.deltaY / 100, -0.5, 0.5)), waveform.at(event));
    }, { passive: false });
  }
  for (const player of players) {
    player.onplay = () => {
      for (const other of players) if (other !== player) other.pause();
      const time = excerpt.start + player.currentTime;
      if (time < start || time > start + width) player.currentTime = start - excerpt.start;
      follow(player);
    };
    player.onseeked = () => { if (player.paused) follow(player); };
  }

  // The page opens on its first clear beat.
  const clear = (part) => beatList.between(part.start, part.end).find((beat) => beat.confidence >= 0.5)?.time;
  open(Math.max(data.excerpts.findIndex((part) => clear(part) !== undefined), 0));
  start = (clear(excerpt) ?? 0) - 0.4;
  keepDrawn(() => move(start));
  const timeAt = (event) => clamp(waveform.at(event), start, start + width);
  return Object.assign(controls, { show, draw, drawStrip, timeAt, likeliestBeat });
})();
