// Advice on placing the microphone, which follows the live quality.

/** What to try while no heartbeat is heard, one after another. */
const PLACING_HINTS = [
  "Press the microphone on bare skin at the red dot, so that its opening is sealed. Keep still.",
  "Lean forward, breathe out, and hold your breath for five seconds.",
  "Try the amber dot, under your left nipple. Or try your neck, beside the windpipe.",
  "A laptop's own microphone seldom hears a heart. Try a headset's, and switch off the computer's own noise "
    + "reduction or \"audio enhancements\".",
];
/** The seconds for which each hint stands. The heartbeat takes about half of that to be found. */
const HINT_S = 10;
/** The seconds of clear beats that make a report with the rate and its variability. */
const ENOUGH_S = 30;
/** The quality is compared with what it was this many seconds ago. */
const COMPARED_S = 4;
/** A smaller change of the quality, on its scale from 0 to 1, is not worth a word. */
const NOTICED_CHANGE = 0.08;

const coach = {
  /** The recording's time and the quality, for each status of the last `COMPARED_S`. */
  recent: [],
  /** The seconds in all for which the heartbeat was clear. */
  clearS: 0,
  /** When a heartbeat was last heard, or else the recording's start. */
  heardAt: 0,

  show(status) {
    const [earlier = status.duration] = this.recent.at(-1) ?? [];
    const quality = status.bpm ? status.quality : 0;
    if (quality >= FAIR_QUALITY) this.clearS += Math.max(status.duration - earlier, 0);
    if (status.bpm) this.heardAt = status.duration;
    this.recent = [...this.recent.filter(([time]) => time > status.duration - COMPARED_S), [status.duration, quality]];
    const [advice, tone] = this.advise(status, quality - this.recent[0][1]);
    write(byId("advice"), advice);
    byId("placing").dataset.tone = tone;
    byId("placing").style.setProperty("--share", `${100 * Math.min(this.clearS / ENOUGH_S, 1)}%`);
    const aim = this.clearS < ENOUGH_S ? `aim for ${ENOUGH_S} s` : "that is enough";
    write(byId("progress"), `${Math.floor(this.clearS)} s of clear beats; ${aim}`);
  },

  /** The advice and its tone. `change` is how much the quality has risen lately. */
  advise({ silent, clipping, reason, bpm, quality, duration }, change) {
    if (silent) return ["No sound is coming. Check the microphone below.", "bad"];
    if (clipping.length) return ["Too loud. Hold still, or turn down the input's volume in the computer's settings.", "bad"];
    if (reason === "silence") return ["This input is silent. Check that it is not muted, or choose another.", "bad"];
    if (!bpm) return [PLACING_HINTS[Math.floor(Math.max(duration - this.heardAt, 0) / HINT_S) % PLACING_HINTS.length], ""];
    if (quality >= GOOD_QUALITY) {
      const next = this.clearS < ENOUGH_S ? "Hold it just there." : "Press Stop for your report.";
      return [`That is your heart: S1 is the "lub", and S2 the "dub". ${next}`, "good"];
    }
    if (change > NOTICED_CHANGE) return ["Better. Hold it there for a moment.", "fair"];
    if (change < -NOTICED_CHANGE) return ["That is worse. Go back to where you were.", "fair"];
    return ["A faint heartbeat. Move by a finger's width, and wait five seconds.", "fair"];
  },
};
