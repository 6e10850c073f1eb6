// Runs in the browser's audio thread. It cuts the microphone's audio into the messages that arrivals.py reads.

/** The frames in a message: about 20 ms. */
const PIECE_FRAMES = 1024;
/** A message starts with two doubles: the number of its first frame, and the time of its last in seconds. */
const HEADER_BYTES = 16;
/** Sound that falls to exact zeros from above this level was cut off. A quiet input fades through lower ones. */
const CUT_LEVEL = 4 / 32768;

registerProcessor("capture", class extends AudioWorkletProcessor {
  samples = new Float32Array(PIECE_FRAMES);
  count = 0;
  /** The number of the first of `samples`. */
  frame = 0;
  /** The last sample that was sent on. */
  last = 0;

  /** Frames that are left out here become a gap in the recording. */
  process([[input]]) {
    // A browser that has run out of the microphone's samples gives zeros in their place.
    const isFiller = Math.abs(this.last) > CUT_LEVEL && input?.every((sample) => sample === 0);
    if (!input || isFiller) {
      this.flush();
      return true;
    }
    const follows = currentFrame === this.frame + this.count;
    if (!follows || this.count + input.length > PIECE_FRAMES) this.flush();
    if (!this.count) this.frame = currentFrame;
    this.samples.set(input, this.count);
    this.count += input.length;
    this.last = input.at(-1);
    this.capturedAt = Date.now();
    return true;
  }

  flush() {
    if (!this.count) return;
    const message = new ArrayBuffer(HEADER_BYTES + 4 * this.count);
    new Float64Array(message, 0, 2).set([this.frame, this.capturedAt / 1000]);
    new Float32Array(message, HEADER_BYTES).set(this.samples.subarray(0, this.count));
    this.port.postMessage(message, [message]);
    this.count = 0;
  }
});
