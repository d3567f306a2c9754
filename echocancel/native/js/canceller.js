// The canceller for a microphone and a reference that come in step.

import { Instance, checkCreated, unlessFreed } from "./instance.js";
import { OPTIONS, checkKeys, checkOptions, checkRate } from "./options.js";
import { Block, copyOut, isInt16, silence } from "./samples.js";
import { statsOf } from "./stats.js";
import { Warnings } from "./warnings.js";

/** @import * as api from "./index.js" */

// A long block is cleaned this many frames at a time, so that the memory need not grow.
const PORTION = 4096;

/**
 * Owns one instance of the library. index.d.ts documents each member.
 * @implements {api.EchoCanceller}
 */
export class EchoCanceller {
  /** @type {Instance | null} */
  #instance;
  #warnings;
  #sampleRate;
  #latencySamples;
  #lastWasInt16 = false;

  /**
   * @param {number} sampleRate
   * @param {api.Options} options
   */
  static async create(sampleRate, options = {}) {
    checkRate(sampleRate);
    const { flags } = checkOptions(options, OPTIONS);
    const instance = await Instance.of(options.wasmUrl, (library) =>
      library.echocancel_create(sampleRate, flags),
    );
    return new EchoCanceller(instance, sampleRate, new Warnings(options.onWarning, 0));
  }

  /**
   * @param {Instance} instance
   * @param {number} sampleRate
   * @param {Warnings} warnings
   */
  constructor(instance, sampleRate, warnings) {
    checkCreated(instance, "EchoCanceller");
    instance.reserve(3 * PORTION);
    this.#instance = instance;
    this.#warnings = warnings;
    this.#sampleRate = sampleRate;
    this.#latencySamples = instance.library.echocancel_latency(instance.handle);
  }

  get sampleRate() {
    return this.#sampleRate;
  }

  get latencySamples() {
    return this.#latencySamples;
  }

  get stats() {
    return statsOf(this.#readFields());
  }

  /**
   * @template {api.Samples} Mic
   * @param {Mic} mic
   * @param {api.Reference} reference
   * @param {{ channels?: number }} format
   */
  process(mic, reference, format = {}) {
    const { library, handle, floats, floatsAt } = unlessFreed(this.#instance);
    checkKeys(format, ["channels"]);
    const heard = Block.ofMic(mic);
    const played = Block.ofReference(reference, format.channels, 2);
    checkInStep(heard, played);

    const out = silence(isInt16(mic), mic.length);
    const playedAt = floatsAt + PORTION * floats.BYTES_PER_ELEMENT;
    let unusable = 0;
    for (let first = 0; first < mic.length; first += PORTION) {
      const count = Math.min(PORTION, mic.length - first);
      heard.copyTo(floats, 0, first, count);
      played.copyTo(floats, PORTION, first, count);
      unusable += library.echocancel_process(
        handle,
        floatsAt,
        playedAt,
        played.channels,
        floatsAt,
        count,
      );
      copyOut(floats.subarray(0, count), out, first);
    }
    this.#lastWasInt16 = isInt16(mic);
    this.#warnings.check(this.#readFields(), unusable);
    return /** @type {api.Cleaned<Mic>} */ (out);
  }

  flush() {
    const zeros = silence(this.#lastWasInt16, this.latencySamples);
    return this.process(zeros, zeros);
  }

  reset() {
    const { library, handle } = unlessFreed(this.#instance);
    library.echocancel_reset(handle);
    this.#warnings.reset();
  }

  free() {
    this.#instance = null;
  }

  #readFields() {
    const { library, handle, fields, fieldsAt } = unlessFreed(this.#instance);
    library.echocancel_get_stats(handle, fieldsAt, fields.byteLength);
    return fields;
  }
}

/**
 * @param {Block} mic
 * @param {Block} reference
 */
function checkInStep(mic, reference) {
  if (mic.frames === reference.frames) return;
  const remedy =
    reference.channels === 1 && reference.frames === 2 * mic.frames
      ? "If the reference is interleaved stereo, pass { channels: 2 }"
      : "Pad the shorter one with zeros, or use PairedCanceller, which takes them apart";
  throw new RangeError(
    `mic has ${mic.frames} frames and reference has ${reference.frames}, but they must have the ` +
      `same length. ${remedy}.`,
  );
}
