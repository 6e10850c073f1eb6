// The first check of a new stethoscope: tap each microphone, then test the coupler's seal.

/** A tap's peak is at least this many decibels above the quiet room's. */
const TAP_DB = 20;
/** The microphone that was tapped hears it at least this many decibels louder than the other. */
const APART_DB = 6;
/** The steady sound must be this many decibels above the quiet room, or the seal cannot be judged. */
const STEADY_DB = 12;
/** A sealed coupler lowers the room's sound by at least this many decibels. */
const SEALED_DB = 6;
/** The seconds over which a steady level is measured. */
const MEASURE_S = 2;
/** The seconds that a step ignores at its start, while a click or the last tap dies away. */
const SETTLE_S = 1;

const decibelsOf = (ratio) => 20 * Math.log10(ratio);

/** The peak of some samples, and the RMS of their differences, which leaves out the rumble of a hand. */
function loudness(samples) {
  let peak = 0;
  let energy = 0;
  samples.forEach((sample, i) => {
    peak = Math.max(peak, Math.abs(sample));
    if (i) energy += (sample - samples[i - 1]) ** 2;
  });
  const floor = 1e-7;  // so that silence has a ratio to other levels
  return { peak: peak + floor, treble: Math.sqrt(energy / samples.length) + floor };
}

const firstCheck = {
  /** For each step: what to do, and the button's label if the step waits for a click. */
  STEPS: {
    idle: ["New build? Check the microphones and the seal.", "Start"],
    quiet: ["Put the microphones down, and keep quiet…"],
    chest: ["Tap the chest microphone lightly."],
    ambient: ["Now tap the ambient microphone."],
    open: ["Play a steady noise close by. Hold the coupler in the air.", "Measure"],
    opened: ["Keep it in the air…"],
    seal: ["With the noise still on, press the coupler on your palm.", "Measure"],
    sealed: ["Keep it pressed…"],
    done: ["The check is over.", "Again"],
  },
  step: "idle",
  /** The frame from which the present step listens. */
  from: 0,
  /** By the name of what was checked, the finding and its tone. */
  findings: new Map(),

  open({ traces, signal }) {
    const roles = traces.map(({ role }) => role);
    // The numbers of the chest's trace and, if there is one, of the ambient's.
    this.microphones = ["main", "ambient"].map((role) => roles.indexOf(role)).filter((n) => n >= 0);
    byId("checking").hidden = !traces[0]?.sound || (signal !== "pcg" && traces[0].name !== "chest");
    this.findings.clear();
    this.go("idle");
  },

  go(step, store) {
    this.step = step;
    if (store) this.from = store.end + Math.round(SETTLE_S * store.stream.rate);
    const [advice, label] = this.STEPS[step];
    write(byId("check-step"), advice);
    write(byId("check"), label ?? "Cancel");
    byId("check-findings").replaceChildren(...[...this.findings.values()].map(([text, tone]) => {
      const item = element("li", text);
      item.dataset.tone = tone;
      return item;
    }));
  },

  click(store) {
    const next = { idle: "quiet", done: "quiet", open: "opened", seal: "sealed" }[this.step] ?? "idle";
    if (next === "quiet" || next === "idle") this.findings.clear();
    this.go(next, store);
  },

  /** Takes the samples that have come since the last call. */
  listen(store) {
    const tapping = this.step === "chest" || this.step === "ambient";
    if (!tapping && !["quiet", "opened", "sealed"].includes(this.step)) return;
    const { rate } = store.stream;
    this.from = Math.max(this.from, store.first);
    const count = store.end - this.from;
    if (count < (tapping ? 0.25 : MEASURE_S) * rate) return;
    const start = this.from / rate;
    const lost = store.topics.gaps.some(([from, to]) => to > start && from < store.newest && to - from > 0.1);
    const levels = this.microphones.map((n) => loudness(store.read(n, this.from, count)));
    this.from = store.end;
    if (lost) {
      this.findings.set("gap", ["Samples are missing. Fix that first; a notice or the Link tile says why.", "bad"]);
      this.go("done");
    } else if (tapping) {
      this.judgeTap(levels, store);
    } else if (this.step === "quiet") {
      this.quiet = levels;
      this.go("chest", store);
    } else if (this.step === "opened") {
      this.judgeNoise(levels);
    } else {
      this.judgeSeal(levels);
    }
  },

  judgeTap(levels, store) {
    const wanted = this.step === "chest" ? 0 : 1;
    const own = levels[wanted].peak;
    const other = levels[1 - wanted]?.peak ?? 0;
    const isTap = (n) => decibelsOf(levels[n].peak / this.quiet[n].peak) >= TAP_DB;
    if (isTap(wanted) && decibelsOf(own / other) >= APART_DB) {
      this.findings.set(this.step, [`The ${this.step} microphone hears its tap.`, "good"]);
      this.go(wanted === 0 && levels.length > 1 ? "ambient" : "open", store);
    } else if (other && isTap(1 - wanted) && decibelsOf(other / own) >= APART_DB) {
      const advice = `That was not the ${this.step} microphone. If you tapped the right one, the two are swapped.`;
      this.findings.set(this.step, [advice, "bad"]);
      this.go(this.step);
    }
  },

  judgeNoise(levels) {
    if (decibelsOf(levels[0].treble / this.quiet[0].treble) < STEADY_DB) {
      this.findings.set("seal", ["The noise is too quiet to test the seal. Turn it up.", "fair"]);
      this.go("open");
    } else {
      this.inTheAir = levels;
      this.findings.delete("seal");
      this.go("seal");
    }
  },

  /** An ambient microphone shows by how much the noise itself has changed meanwhile. */
  judgeSeal(levels) {
    const [chestFall, roomFall = 0] = levels.map(({ treble }, n) => decibelsOf(this.inTheAir[n].treble / treble));
    const fall = chestFall - roomFall;
    if (roomFall >= SEALED_DB) {
      this.findings.set("seal", ["The noise stopped, or the ambient microphone was covered. Try again.", "fair"]);
      this.go("open");
      return;
    }
    const sealed = `The coupler seals: the noise fell by ${Math.floor(fall)} dB.`;
    const leaks = `The noise fell by less than ${SEALED_DB} dB. Look for a leak around the sound hole and the rim.`;
    this.findings.set("seal", fall >= SEALED_DB ? [sealed, "good"] : [leaks, "bad"]);
    this.go("done");
  },
};
