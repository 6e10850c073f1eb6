// Samples to spectra and to sound.

const AUDIO_RATE = 8000;  // the lowest that every browser plays
const RAISE_HZ = 200;

/** A trace as _excerpts.py packs it: its samples about `centre`, NaN where missing. */
function unpack({ codes, step }) {
  const text = atob(codes);
  const samples = new Float32Array(text.length / 2);
  for (let i = 0; i < samples.length; i++) {
    const code = (text.charCodeAt(2 * i) | text.charCodeAt(2 * i + 1) << 8) << 16 >> 16;
    samples[i] = code === -32768 ? NaN : code * step;
  }
  return samples;
}

/** The height that all but the few loudest moments stay under, so that one knock does not dwarf the rest. */
function usualPeak(samples, rate) {
  const peaks = [];
  for (let i = 0; i < samples.length; i += Math.ceil(rate)) {
    peaks.push(samples.subarray(i, i + Math.ceil(rate)).reduce((peak, x) => Math.max(peak, Math.abs(x) || 0), 0));
  }
  const heard = peaks.filter((peak) => peak > 0).sort((a, b) => a - b);
  return heard[Math.floor(0.8 * heard.length)] || 1;
}

const twiddles = new Map();

/** An in-place radix-2 Fourier transform. */
function fft(real, imaginary) {
  const size = real.length;
  const circle = (wave) => Float32Array.from({ length: size / 2 }, (_, k) => wave(-2 * Math.PI * k / size));
  if (!twiddles.has(size)) twiddles.set(size, [circle(Math.cos), circle(Math.sin)]);
  const [cosines, sines] = twiddles.get(size);
  for (let i = 1, j = 0; i < size; i++) {
    let bit = size >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) {
      [real[i], real[j]] = [real[j], real[i]];
      [imaginary[i], imaginary[j]] = [imaginary[j], imaginary[i]];
    }
  }
  for (let half = 1; half < size; half *= 2) {
    for (let k = 0; k < half; k++) {
      const cos = cosines[k * size / half >> 1];
      const sin = sines[k * size / half >> 1];
      for (let a = k, b = k + half; a < size; a += 2 * half, b += 2 * half) {
        const re = real[b] * cos - imaginary[b] * sin;
        const im = real[b] * sin + imaginary[b] * cos;
        real[b] = real[a] - re;
        imaginary[b] = imaginary[a] - im;
        real[a] += re;
        imaginary[a] += im;
      }
    }
  }
}

const SHADES = [[12, 14, 38], [60, 22, 100], [148, 42, 108], [226, 82, 76], [250, 168, 70], [252, 250, 200]];
const SPECTROGRAM_DB = 55;

/** Colours one pixel of `image` by its place from 0 to 1 along `shades`. */
function shade(image, pixel, shades, place) {
  const level = clamp(place, 0, 0.999) * (shades.length - 1);
  const lower = shades[Math.floor(level)];
  const upper = shades[Math.floor(level) + 1];
  for (let c = 0; c < 3; c++) image.data[4 * pixel + c] = lower[c] + (upper[c] - lower[c]) * (level % 1);
  image.data[4 * pixel + 3] = 255;
}

function canvasOf(image) {
  const canvas = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

/** A picture of the spectra at `columns` places from sample `first` to `last`, up to `share` of the rate. */
function spectrogram(samples, first, last, columns, frame, share, peak) {
  const size = 2 ** Math.ceil(Math.log2(4 * frame));
  const rows = Math.round(size * share);
  const image = new ImageData(columns, rows);
  const real = new Float32Array(size);
  const imaginary = new Float32Array(size);
  const taper = Float32Array.from({ length: frame }, (_, i) => Math.sin(Math.PI * (i + 0.5) / frame) ** 2);
  for (let column = 0; column < columns; column++) {
    const start = Math.round(first + (column + 0.5) / columns * (last - first) - frame / 2);
    real.fill(0);
    imaginary.fill(0);
    for (let i = 0; i < frame; i++) real[i] = (samples[start + i] || 0) * taper[i] / (peak * frame / 6);
    if (real.some(Boolean)) fft(real, imaginary);
    for (let row = 0; row < rows; row++) {
      const decibels = 10 * Math.log10(real[row] ** 2 + imaginary[row] ** 2 + 1e-12);
      shade(image, (rows - 1 - row) * columns + column, SHADES, 1 + decibels / SPECTROGRAM_DB);
    }
  }
  return canvasOf(image);
}

/** The seconds that the interpolator reaches to each side. */
const REACH_S = 0.012;
/** The places between two samples for which the interpolator has a kernel. */
const PHASES = 128;
const kernels = new Map();

/** For each phase, a windowed sinc that interpolates the signal, and one that gives its Hilbert transform. */
function kernelsFor(reach) {
  const table = (wave) => Array.from({ length: PHASES }, (_, phase) => Float32Array.from({ length: 2 * reach }, (_, k) => {
    const angle = Math.PI * (reach - k + phase / PHASES) + 1e-6;
    return wave(angle) / angle * Math.cos(angle / (2 * reach + 2)) ** 2;
  }));
  if (!kernels.has(reach)) kernels.set(reach, [table(Math.sin), table((angle) => 1 - Math.cos(angle))]);
  return kernels.get(reach);
}

/** `samples` at AUDIO_RATE, with every frequency raised by `shift` hertz.
 *
 * Turning the pair of the signal and its Hilbert transform shifts one sideband. For a part of a longer signal,
 * `first` is the number of the first of `samples`, and `count` samples are made from number `start` on.
 */
function audible(samples, rate, shift, { first = 0, start = 0, count = samples.length * AUDIO_RATE / rate } = {}) {
  const reach = Math.round(REACH_S * rate);
  const [directs, quadratures] = kernelsFor(reach);
  const sound = new Float32Array(count);
  const padded = new Float32Array(samples.length + 2 * reach);
  padded.set(samples.map((x) => x || 0), reach);
  for (let at = start; at < start + sound.length; at++) {
    const place = Math.round((at * rate / AUDIO_RATE - first) * PHASES);
    const n = Math.floor(place / PHASES);
    const direct = directs[place % PHASES];
    const quadrature = quadratures[place % PHASES];
    let re = 0;
    let im = 0;
    for (let k = 0; k < 2 * reach; k++) {
      re += direct[k] * padded[n + k];
      im += quadrature[k] * padded[n + k];
    }
    const turn = 2 * Math.PI * (shift * at / AUDIO_RATE % 1);
    sound[at - start] = re * Math.cos(turn) - im * Math.sin(turn);
  }
  return sound;
}

/** A monitor's tone at each of `times`, in seconds. */
function tones(times, seconds) {
  const sound = new Float32Array(Math.ceil(seconds * AUDIO_RATE));
  const length = 0.07 * AUDIO_RATE;
  for (const time of times) {
    for (let i = 0, start = Math.round(time * AUDIO_RATE); i < length; i++) {
      sound[start + i] = 0.5 * Math.sin(Math.PI * i / length) * Math.sin(2 * Math.PI * 660 * i / AUDIO_RATE);
    }
  }
  return sound;
}

/** A sample within ±1, for one whose usual peak is 1. Anything louder is limited softly. */
function limited(sample) {
  const x = 0.75 * sample;
  const over = Math.abs(x) - 0.75;
  return over > 0 ? Math.sign(x) * (0.75 + 0.25 * Math.tanh(4 * over)) : x;
}

/** A 16-bit WAV file in which `peak` is nearly full scale. */
function wav(sound, peak) {
  const codes = new Int16Array(sound.length);
  const header = new DataView(new ArrayBuffer(44));
  for (let i = 0; i < sound.length; i++) if (sound[i]) codes[i] = 32767 * limited(sound[i] / peak);
  [..."RIFF    WAVEfmt                     data"].forEach((c, i) => header.setUint8(i, c.charCodeAt(0)));
  const PCM_MONO = 0x10001;
  const TWO_BYTES_16_BITS = 0x100002;
  const bytes = codes.byteLength;
  const fields = { 4: 36 + bytes, 16: 16, 20: PCM_MONO, 24: AUDIO_RATE, 28: 2 * AUDIO_RATE, 32: TWO_BYTES_16_BITS, 40: bytes };
  for (const [offset, value] of Object.entries(fields)) header.setUint32(Number(offset), value, true);
  return new Blob([header, codes], { type: "audio/wav" });
}
