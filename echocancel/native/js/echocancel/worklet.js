// The audio thread's half of EchoCancelNode. Bundlers copy this file as it is, so it imports nothing.
// Nothing that runs for a block may allocate, since collecting garbage would hold up the sound.

/** @import { Library, Order, Report, WorkletSettings } from "../library.js" */

const PAGE = 65536;
const REPORT_SECONDS = 0.05;

/**
 * Owns one instance of the library, and the views of its memory. Both inputs come in step, yet it
 * runs a pair, which notices a reference that is late or wrong, and can hold the mic back.
 */
class Pair {
  /** @param {WorkletSettings} settings */
  constructor({ module, flags, holdbackMs, frames, fieldCount }) {
    const { exports } = new WebAssembly.Instance(module);
    const library = /** @type {Library} */ (/** @type {unknown} */ (exports));
    library._initialize();
    this.library = library;
    this.handle = library.echocancel_pair_create(sampleRate, flags, holdbackMs);
    if (!this.handle) throw new RangeError("There is no memory for the canceller.");

    const fieldBytes = fieldCount * Float64Array.BYTES_PER_ELEMENT;
    const channelBytes = frames * Float32Array.BYTES_PER_ELEMENT;
    const start = PAGE * library.memory.grow(Math.ceil((fieldBytes + 3 * channelBytes) / PAGE));
    const { buffer } = library.memory;
    this.fields = new Float64Array(buffer, start, fieldCount);
    this.mic = new Float32Array(buffer, start + fieldBytes, frames);
    this.reference = new Float32Array(buffer, start + fieldBytes + channelBytes, 2 * frames);
  }

  /**
   * Cleans a block, and updates `fields`. Returns how many samples were taken as silence.
   * @param {Float32Array[]} mic
   * @param {Float32Array[]} reference
   * @param {Float32Array} out
   */
  process(mic, reference, out) {
    const { library, handle, fields } = this;
    const frames = out.length;
    const micAt = this.mic.byteOffset;
    const referenceAt = this.reference.byteOffset;
    const channels = Math.max(reference.length, 1);
    mix(mic, this.mic);
    interleave(reference, this.reference);
    const unusable =
      library.echocancel_pair_push_reference(handle, referenceAt, channels, frames, sampleRate) +
      library.echocancel_pair_process_mic(handle, micAt, micAt, frames);
    out.set(this.mic);
    library.echocancel_pair_get_stats(handle, fields.byteOffset, fields.byteLength);
    return unusable;
  }
}

/**
 * An input has no channels while nothing plays into it. Two are mixed, as Web Audio would.
 * @param {Float32Array[]} input
 * @param {Float32Array} mono
 */
function mix(input, mono) {
  if (input.length === 0) {
    mono.fill(0);
  } else if (input.length === 1) {
    mono.set(input[0]);
  } else {
    for (let n = 0; n < mono.length; n++) mono[n] = 0.5 * (input[0][n] + input[1][n]);
  }
}

/**
 * @param {Float32Array[]} input
 * @param {Float32Array} samples
 */
function interleave(input, samples) {
  if (input.length < 2) {
    mix(input, samples);
    return;
  }
  for (let n = 0; n < input[0].length; n++) {
    samples[2 * n] = input[0][n];
    samples[2 * n + 1] = input[1][n];
  }
}

/** Owns the pair until it is freed, and the report that it posts to the node. */
class EchoCancelProcessor extends AudioWorkletProcessor {
  /** @type {Pair | null} */
  #pair;
  /** @type {Report} It has a copy of the stats, since a view would take all the memory along. */
  #report;
  #nearActiveField;
  #framesBetweenReports = Math.round(REPORT_SECONDS * sampleRate);
  #framesUntilReport = 0;

  /** @param {{ processorOptions: WorkletSettings }} options */
  constructor({ processorOptions: settings }) {
    super();
    const pair = new Pair(settings);
    this.#pair = pair;
    this.#nearActiveField = settings.nearActiveField;
    this.#report = {
      latency: pair.library.echocancel_pair_latency(pair.handle),
      fields: new Float64Array(settings.fieldCount),
      unusable: 0,
    };
    this.port.onmessage = this.#obey.bind(this);
    this.#sendReport(pair.fields);
  }

  /**
   * @param {Float32Array[][]} inputs
   * @param {Float32Array[][]} outputs
   */
  process(inputs, outputs) {
    const pair = this.#pair;
    if (!pair) return false;
    const out = outputs[0][0];
    this.#report.unusable += pair.process(inputs[0], inputs[1], out);
    this.#framesUntilReport -= out.length;
    const near = this.#nearActiveField;
    if (this.#framesUntilReport <= 0 || pair.fields[near] !== this.#report.fields[near]) {
      this.#sendReport(pair.fields);
    }
    return true;
  }

  /** @param {Float64Array} fields */
  #sendReport(fields) {
    this.#report.fields.set(fields);
    this.port.postMessage(this.#report);
    this.#report.unusable = 0;
    this.#framesUntilReport = this.#framesBetweenReports;
  }

  /** @param {MessageEvent<Order>} message */
  #obey({ data: order }) {
    if (order === "reset") {
      this.#pair?.library.echocancel_pair_reset(this.#pair.handle);
    } else {
      this.#pair = null;
      this.port.close();
    }
  }
}

registerProcessor("echocancel", EchoCancelProcessor);
