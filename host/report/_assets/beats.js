// The recording's beats, the changes that a person makes to them, and the file in which those are saved.

const beatList = (() => {
  const FORMAT_VERSION = 1;  // host/files/lists/edited.py reads the file
  /** The label and the kind that each of _editing.py's letters stands for. */
  const CODES = {
    N: ["R", "normal"], E: ["R", "premature"], V: ["R", "ventricular"], Q: ["R", "unknown"],
    T: ["T", ""], 1: ["S1", ""], 2: ["S2", ""],
  };
  const NEIGHBOURS = 5;  // the intervals on each side that give an interval's usual length
  const given = data.beats;

  // A beat is never altered, but replaced by a changed copy, so an earlier state needs only its own array.
  let state = { beats: [], bad: given.bad };
  const history = [];
  let saved = state;

  /** The index of the first beat at `time` or later. */
  function indexAt(time, beats = state.beats) {
    let low = 0;
    let high = beats.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (beats[middle].time < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  let tick = 0;
  state.beats = given.steps.map((step, i) => {
    tick += step;
    return { time: tick / given.ticks, code: given.codes[i], confidence: given.percent[i] / 100, actions: [] };
  });
  for (const i of given.lost) state.beats[i].followsLoss = true;
  const deletedEarlier = [];
  for (const [time, action, was] of given.edits) {
    const beat = state.beats[indexAt(time - 0.001)];
    if (action === "deleted") {
      deletedEarlier.push({ time, code: data.beat === "R" ? "N" : "1", confidence: 0, actions: [action] });
    } else if (beat) {
      beat.actions.push(action);
      beat.was ??= was;
    }
  }
  state.beats = state.beats.concat(deletedEarlier).sort((a, b) => a.time - b.time);

  const isDeleted = (beat) => beat.actions.includes("deleted");
  const isBeat = (beat) => CODES[beat.code][0] === data.beat && !isDeleted(beat);
  const badAt = (time) => state.bad.find(([from, to]) => time >= from && time <= to);
  const between = (from, to) => state.beats.slice(indexAt(from), indexAt(to));

  function commit(changes) {
    history.push(state);
    state = { ...state, ...changes };
  }

  /** Puts `beat` in the place of `old`, either of which may be null, and gives it back. */
  function replace(old, beat) {
    const beats = state.beats.filter((each) => each !== old);
    if (beat) beats.splice(indexAt(beat.time, beats), 0, beat);
    commit({ beats });
    return beat;
  }

  /** A copy of `beat` for which a person vouches. One that was added stays just that. */
  function changed(beat, action, changes) {
    const isKnown = beat.actions.includes("added") || beat.actions.includes(action);
    return { ...beat, confidence: 1, actions: isKnown ? beat.actions : [...beat.actions, action], ...changes };
  }

  /** Each interval that ends from `from` to `to`, with whether it is far from those about it. */
  function intervals(from, to) {
    const MARGIN = 8 * NEIGHBOURS;
    const beats = state.beats.slice(Math.max(indexAt(from) - MARGIN, 0), indexAt(to) + MARGIN).filter(isBeat);
    const found = beats.slice(1)
      .map((beat, i) => ({ previous: beats[i], beat, length: beat.time - beats[i].time }))
      .filter(({ beat }) => !beat.followsLoss);
    found.forEach((interval, i) => {
      const near = found.slice(Math.max(i - NEIGHBOURS, 0), i + NEIGHBOURS + 1).map(({ length }) => length);
      const usual = near.sort((a, b) => a - b)[near.length >> 1];
      interval.isOdd = Math.abs(interval.length / usual - 1) > given.spread;
    });
    return found.filter(({ beat }) => beat.time >= from && beat.time < to);
  }

  /** The first beat from `from` to `to` that nobody has seen to, and that is unsure or ends an odd interval.
   *
   * An interval beside a premature or a ventricular beat is odd for a known reason, and does not count.
   */
  function firstDoubtful(from, to) {
    const isEarly = (beat) => beat.code === "E" || beat.code === "V";
    const unexplained = intervals(from, to).filter(({ isOdd, previous, beat }) => isOdd && !isEarly(previous) && !isEarly(beat));
    const odd = new Set(unexplained.map(({ beat }) => beat));
    return between(from, to).find((beat) => (
      isBeat(beat) && !beat.actions.length && !badAt(beat.time) && (beat.confidence < 0.5 || odd.has(beat))
    ));
  }

  function csv() {
    const rows = state.bad.map(([from, to]) => [from, "", "", "", "", "bad", "", (to - from).toFixed(4)]);
    let previous = null;
    for (const beat of state.beats) {
      if (isDeleted(beat)) {
        rows.push([beat.time, "", "", "", "", "deleted", "", ""]);
        continue;
      }
      const hasInterval = isBeat(beat) && previous && !beat.followsLoss;
      const interval = hasInterval ? (1000 * (beat.time - previous.time)).toFixed(1) : "";
      const was = beat.actions.includes("moved") ? beat.was.toFixed(4) : "";
      rows.push([beat.time, ...CODES[beat.code], beat.confidence.toFixed(2), interval, beat.actions.join(" "), was, ""]);
      if (isBeat(beat)) previous = beat;
    }
    rows.sort((a, b) => a[0] - b[0]);
    const lines = rows.map(([time, ...rest]) => `${[time.toFixed(4), ...rest, FORMAT_VERSION].join()}\n`);
    return `time_s,label,kind,confidence,interval_ms,edit,was_s,duration_s,format_version\n${lines.join("")}`;
  }

  return {
    CODES, isBeat, isDeleted, badAt, between, intervals, firstDoubtful, csv,
    get bad() { return state.bad; },
    get canUndo() { return history.length > 0; },
    get isSaved() { return state === saved; },
    get count() { return state.bad.length + state.beats.filter((beat) => beat.actions.length).length; },
    add: (time, code) => replace(null, { time, code, confidence: 1, actions: ["added"] }),
    move: (beat, time) => replace(beat, changed(beat, "moved", { time, was: beat.was ?? beat.time })),
    relabel: (beat, code) => replace(beat, changed(beat, "relabelled", { code })),
    confirm: (beat) => replace(beat, changed(beat, "confirmed", { code: beat.code === "Q" ? "N" : beat.code })),
    remove(beat) {
      const wasAdded = beat.actions.includes("added");
      replace(beat, wasAdded ? null : { ...beat, time: beat.was ?? beat.time, actions: ["deleted"] });
    },
    markBad(from, to) {
      const touches = ([begin, end]) => begin <= to && end >= from;
      const edges = [from, to, ...state.bad.filter(touches).flat()];
      commit({ bad: [...state.bad.filter((span) => !touches(span)), [Math.min(...edges), Math.max(...edges)]] });
    },
    unmarkBad: (span) => commit({ bad: state.bad.filter((each) => each !== span) }),
    undo() { state = history.pop() ?? state; },
    markSaved() { saved = state; },
  };
})();
