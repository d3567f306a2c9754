// The canceller for a microphone and a reference that arrive apart.

import { Instance, checkCreated, unlessFreed } from "./instance.js";
import { PAIRED_OPTIONS, checkKeys, checkOptions, checkRate, checkWhole } from "./options.js";
import { Block, copyOut, isInt16, silence } from "./samples.js";
import { FIELD, pairedStatsOf } from "./stats.js";
import { Warnings } from "./warnings.js";

/** @import * as api from "./index.js" */

const MIN_SAMPLE_RATE = 8000;
const MAX_SAMPLE_RATE = 192000;
const MAX_CHANNELS = 64;

/**
 * Owns one instance of the library. index.d.ts documents each member. A block goes to the library
 * whole, since pairing draws conclusions from its length.
 * @implements {api.PairedCanceller}
 */
export class PairedCanceller {
  /** @type {Instance | null} */
  #instance;
  #warnings;
  #sampleRate;
  #latencySamples;
  #lastWasInt16 = false;

  /**
   * @param {number} sampleRate
   * @param {api.PairedOptions} options
   */
  static async create(sampleRate, options = {}) {
    checkRate(sampleRate);
    const { flags, holdbackMs } = checkOptions(options, PAIRED_OPTIONS);
    const instance = await Instance.of(options.wasmUrl, (library) =>
      library.echocancel_pair_create(sampleRate, flags, holdbackMs),
    );
    return new PairedCanceller(instance, sampleRate, new Warnings(options.onWarning, holdbackMs));
  }

  /**
   * @param {Instance} instance
   * @param {number} sampleRate
   * @param {Warnings} warnings
   */
  constructor(instance, sampleRate, warnings) {
    checkCreated(instance, "PairedCanceller");
    this.#instance = instance;
    this.#warnings = warnings;
    this.#sampleRate = sampleRate;
    this.#latencySamples = instance.library.echocancel_pair_latency(instance.handle);
  }

  get sampleRate() {
    return this.#sampleRate;
  }

  get latencySamples() {
    return this.#latencySamples;
  }

  get stats() {
    return pairedStatsOf(this.#readFields());
  }

  get queuedSeconds() {
    const { library, handle } = unlessFreed(this.#instance);
    return library.echocancel_pair_queued_seconds(handle);
  }

  get droppedFrames() {
    return this.#readFields()[FIELD.droppedFrames];
  }

  /**
   * @param {api.Reference} reference
   * @param {{ sampleRate?: number, channels?: number }} format
   */
  pushReference(reference, format = {}) {
    const instance = unlessFreed(this.#instance);
    checkKeys(format, ["sampleRate", "channels"]);
    const { sampleRate = this.sampleRate } = format;
    checkWhole("sampleRate", sampleRate, MIN_SAMPLE_RATE, MAX_SAMPLE_RATE);
    const played = Block.ofReference(reference, format.channels, MAX_CHANNELS);

    instance.reserve(played.frames * played.channels);
    played.copyTo(instance.floats, 0);
    const droppedBefore = this.droppedFrames;
    const lost = instance.library.echocancel_pair_push_reference(
      instance.handle,
      instance.floatsAt,
      played.channels,
      played.frames,
      sampleRate,
    );
    const fields = this.#readFields();
    this.#warnings.check(fields, lost - (fields[FIELD.droppedFrames] - droppedBefore));
  }

  /**
   * @template {api.Samples} Mic
   * @param {Mic} mic
   */
  processMic(mic) {
    const instance = unlessFreed(this.#instance);
    const heard = Block.ofMic(mic);
    const out = silence(isInt16(mic), mic.length);

    instance.reserve(mic.length);
    const { library, handle, floats, floatsAt } = instance;
    heard.copyTo(floats, 0);
    const unusable = library.echocancel_pair_process_mic(handle, floatsAt, floatsAt, mic.length);
    copyOut(floats.subarray(0, mic.length), out, 0);
    this.#lastWasInt16 = isInt16(mic);
    this.#warnings.check(this.#readFields(), unusable);
    return /** @type {api.Cleaned<Mic>} */ (out);
  }

  interrupt() {
    const { library, handle } = unlessFreed(this.#instance);
    return library.echocancel_pair_interrupt(handle);
  }

  flush() {
    return this.processMic(silence(this.#lastWasInt16, this.latencySamples));
  }

  reset() {
    const { library, handle } = unlessFreed(this.#instance);
    library.echocancel_pair_reset(handle);
    this.#warnings.reset();
  }

  free() {
    this.#instance = null;
  }

  #readFields() {
    const { library, handle, fields, fieldsAt } = unlessFreed(this.#instance);
    library.echocancel_pair_get_stats(handle, fieldsAt, fields.byteLength);
    return fields;
  }
}
