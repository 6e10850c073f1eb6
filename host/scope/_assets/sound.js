// Listening: a trace as it comes or, during a pause, the stretch in view over and over. With no sound, a tone at each beat.

const sound = {
  /** Live sound trails the newest sample by this much, so that bursts of packets leave no holes. */
  LAG_S: 0.3,
  /** Beats are found late, so their tones trail by more, which keeps the rhythm. */
  BEAT_LAG_S: 1.5,
  /** Sound is handed to the browser this far ahead. */
  AHEAD_S: 0.15,
  /** Live sound that has drifted this many seconds from its place jumps back to it. */
  DRIFT_S: 0.2,
  /** The time constant of the gain's changes, in seconds. */
  GLIDE_S: 0.01,

  context: null,
  /** The number of the next sample to play, counted at AUDIO_RATE from the recording's start. */
  next: null,
  /** When that sample is to be played, counted in samples on the audio context's clock. */
  due: 0,
  gain: 0,

  get on() { return this.context !== null; },
  /** The trace that is heard, and that the spectrogram shows. */
  get trace() {
    const chosen = document.querySelector("#heard :checked").value;
    return Math.max(view.store.stream.traces.findIndex(({ role }) => role === chosen), 0);
  },
  /** The recording's time that is being heard now. */
  get playhead() {
    if (!this.on || this.next === null) return null;
    const time = (this.next - this.due) / AUDIO_RATE + this.context.currentTime;
    return time < Math.max(view.range[0], 0) ? time + Math.min(view.width, view.end) : time;
  },

  toggle() {
    this.context?.close();
    this.context = this.on ? null : new AudioContext({ sampleRate: AUDIO_RATE });
    this.next = null;
    this.due = 0;
    this.gain = 0;
  },

  /** Hands over whatever is due. */
  pump() {
    if (this.context?.state !== "running") return;
    const { store } = view;
    const isSound = store.stream.traces[0]?.sound;
    const now = Math.ceil(this.context.currentTime * AUDIO_RATE);
    if (this.due < now) {  // the browser has run out, so start again in 20 ms and fade in
      this.due = now + AUDIO_RATE / 50;
      this.gain = 0;
    }
    view.tick();
    const queued = (this.due - now) / AUDIO_RATE;
    let limit = view.end;
    if (view.paused) {
      this.loopInView();
    } else {
      this.follow(view.end - (isSound ? this.LAG_S : this.BEAT_LAG_S) + queued);
      if (isSound) limit = store.newest - store.stream.traces[this.trace].delay - 2 * REACH_S;
    }
    const wanted = Math.floor((this.AHEAD_S - queued) * AUDIO_RATE);
    const available = Math.floor(limit * AUDIO_RATE) - this.next;
    const count = Math.min(wanted, available);
    if (count < 1) return;
    if (isSound) this.play(this.samples(count), panes.peaks[0] ?? 1);
    else this.play(this.tones(count), 1);
  },

  /** Goes back to the left edge, unless the next sample is in view. */
  loopInView() {
    const start = Math.floor(Math.max(view.range[0], 0) * AUDIO_RATE);
    const end = Math.floor(view.end * AUDIO_RATE);
    if (this.next !== null && this.next >= start && this.next < end) return;
    this.next = start;
    this.gain = 0;
  },

  /** Jumps to `time`, unless the next sample is near it. */
  follow(time) {
    const drifted = this.next === null || Math.abs(this.next / AUDIO_RATE - time) > this.DRIFT_S;
    if (drifted) this.next = Math.floor(time * AUDIO_RATE);
  },

  samples(count) {
    const { rate } = view.store.stream;
    const margin = Math.ceil(2 * REACH_S * rate);
    const first = Math.floor(this.next / AUDIO_RATE * rate) - margin;
    const samples = view.store.read(this.trace, first, Math.ceil(count / AUDIO_RATE * rate) + 2 * margin);
    return audible(samples, rate, byId("raise").checked ? RAISE_HZ : 0, { first, start: this.next, count });
  },

  tones(count) {
    const times = beatTimes(view.store.topics.beats).map((time) => time - this.next / AUDIO_RATE);
    return tones(times.filter((time) => Math.abs(time) < 1), count / AUDIO_RATE).subarray(0, count);
  },

  /** Plays `samples` so that `peak` is nearly as loud as the volume allows. The gain glides, and so makes no click. */
  play(samples, peak) {
    const buffer = this.context.createBuffer(1, samples.length, AUDIO_RATE);
    const out = buffer.getChannelData(0);
    const volume = byId("volume").value ** 2;
    samples.forEach((sample, i) => {
      this.gain += (1 / peak - this.gain) / (this.GLIDE_S * AUDIO_RATE);
      out[i] = volume * limited(sample * this.gain);
    });
    const source = new AudioBufferSourceNode(this.context, { buffer });
    source.connect(this.context.destination);
    source.start(this.due / AUDIO_RATE);
    this.next += samples.length;
    this.due += samples.length;
  },
};
