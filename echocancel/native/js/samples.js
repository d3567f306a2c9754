// Checks the caller's arrays, and copies them to and from the library's interleaved floats.

import { checkWhole, describe } from "./options.js";

/** @import { Reference, Samples } from "./index.js" */

const FULL_SCALE = 32768;
/** @type {Record<string, string>} */
const REMEDIES = {
  Uint8Array: "For bytes of 16-bit PCM, pass new Int16Array(Uint8Array.from(bytes).buffer).",
  ArrayBuffer: "For 16-bit PCM, pass new Int16Array(buffer).",
  AudioBuffer: "Pass what its getChannelData gives.",
  Float64Array: "Pass Float32Array.from(samples).",
  Array: "Pass Float32Array.from(samples). A mic of several channels needs a canceller for each.",
};

/** A checked block. It owns no samples, and only knows how the caller's are laid out. */
export class Block {
  /**
   * @param {readonly Samples[]} arrays One with all the channels, or one for each.
   * @param {number} channels
   */
  constructor(arrays, channels) {
    this.arrays = arrays;
    this.channels = channels;
    this.frames = (arrays[0].length * arrays.length) / channels;
  }

  /** @param {Samples} mic */
  static ofMic(mic) {
    checkSamples("mic", mic);
    return new Block([mic], 1);
  }

  /**
   * @param {Reference} reference
   * @param {number | undefined} channels As the caller has stated them.
   * @param {number} mostChannels
   */
  static ofReference(reference, channels, mostChannels) {
    const isList = Array.isArray(reference) && typeof reference[0] === "object";
    const arrays = /** @type {Samples[]} */ (isList ? reference : [reference]);
    for (const array of arrays) checkSamples("reference", array);
    channels ??= arrays.length;
    checkWhole("The reference's number of channels", channels, 1, mostChannels);
    if (isList && channels !== arrays.length) {
      throw new RangeError(
        `channels is ${channels}, but the reference is a list of ${arrays.length}. Leave ` +
          "channels out, since it is only for an interleaved array.",
      );
    }
    if (arrays.some((array) => array.length !== arrays[0].length)) {
      throw new RangeError("The reference's channels differ in length. Cut them to the same.");
    }
    const block = new Block(arrays, channels);
    if (!Number.isInteger(block.frames)) {
      throw new RangeError(
        `The reference has ${arrays[0].length} samples, which ends in the middle of a frame of ` +
          `${channels} channels. Keep the rest for the next block.`,
      );
    }
    return block;
  }

  /**
   * Writes `count` frames, from frame `first` on, to `floats` at index `at`.
   * @param {Float32Array} floats
   * @param {number} at
   */
  copyTo(floats, at, first = 0, count = this.frames) {
    const step = this.arrays.length;
    const perFrame = this.channels / step;
    const start = first * perFrame;
    const length = count * perFrame;
    for (let number = 0; number < step; number++) {
      const array = this.arrays[number];
      const scale = isInt16(array) ? 1 / FULL_SCALE : 1;
      if (step === 1 && scale === 1) {
        floats.set(length === array.length ? array : array.subarray(start, start + length), at);
        continue;
      }
      for (let n = 0; n < length; n++) floats[at + n * step + number] = scale * array[start + n];
    }
  }
}

/**
 * Writes `floats` to `out` at index `at`. Integers are rounded, and saturate.
 * @param {Float32Array} floats
 * @param {Samples} out
 * @param {number} at
 */
export function copyOut(floats, out, at) {
  if (!isInt16(out)) {
    out.set(floats, at);
    return;
  }
  for (let n = 0; n < floats.length; n++) {
    const rounded = Math.round(floats[n] * FULL_SCALE);
    out[at + n] = Math.max(-FULL_SCALE, Math.min(rounded, FULL_SCALE - 1));
  }
}

/**
 * @param {boolean} int16
 * @param {number} length
 */
export function silence(int16, length) {
  return int16 ? new Int16Array(length) : new Float32Array(length);
}

/** @param {Samples} samples */
export function isInt16(samples) {
  return samples.BYTES_PER_ELEMENT === 2;
}

/**
 * It goes by the type's name, since `instanceof` fails for the arrays of another frame or sandbox.
 * @param {string} name
 * @param {Samples} samples
 */
function checkSamples(name, samples) {
  const type = Array.isArray(samples) ? "Array" : samples?.[Symbol.toStringTag];
  if (type === "Float32Array" || type === "Int16Array") return;
  throw new TypeError(
    `${name} must be a Float32Array or an Int16Array, not ${describe(samples)}. ` +
      (REMEDIES[type] ?? "Pass the samples themselves."),
  );
}
