// The canceller as a node of Web Audio. echocancel/worklet.js is its half on the audio thread.

import { unlessFreed } from "./instance.js";
import { loadModule, loadWorklet } from "./loading.js";
import { NODE_OPTIONS, checkOptions, checkRate, describe } from "./options.js";
import { FIELD, FIELD_COUNT, pairedStatsOf } from "./stats.js";
import { Warnings } from "./warnings.js";

/** @import * as api from "./index.js" */
/** @import { Order, Report, WorkletSettings } from "./library.js" */

const USUAL_BLOCK_FRAMES = 128;
const NO_WORKLETS =
  "There is no AudioWorklet here. In a browser, serve the page over https or from localhost. In " +
  "Node or in a worker, use EchoCanceller or PairedCanceller.";
const NOT_STARTED =
  "The worklet could not start. Check that workletUrl and wasmUrl, if you gave them, name this " +
  "version's files, and that the content security policy allows 'wasm-unsafe-eval'. If memory " +
  "is short, free the nodes that you no longer use.";
const STOPPED = "The worklet has stopped, so this node's output is silent. Create a new node.";

// Node and workers have no such class, but must be able to import this file.
const WorkletNode = globalThis.AudioWorkletNode ?? EventTarget;

/**
 * Owns the worklet's latest stats, and the tracks that it was given. index.d.ts documents each member.
 * @implements {api.EchoCancelNode}
 */
export class EchoCancelNode extends WorkletNode {
  /** @type {MessagePort | null} */
  #port = this.port;
  #warnings;
  #stats = pairedStatsOf(new Float64Array(FIELD_COUNT));
  /** @type {MediaStreamAudioSourceNode[]} For each input. */
  #sources = [];
  #latencySamples = 0;

  /**
   * @param {BaseAudioContext} context
   * @param {api.NodeOptions} options
   */
  static async create(context, options = {}) {
    checkContext(context);
    const { flags, holdbackMs } = checkOptions(options, NODE_OPTIONS);
    const [module] = await Promise.all([
      loadModule(options.wasmUrl),
      loadWorklet(context, options.workletUrl),
    ]);
    const settings = {
      module,
      flags,
      holdbackMs,
      frames: Reflect.get(context, "renderQuantumSize") ?? USUAL_BLOCK_FRAMES,
      fieldCount: FIELD_COUNT,
      nearActiveField: FIELD.nearActive,
    };
    const warnings = new Warnings(options.onWarning, holdbackMs);
    let node;
    try {
      node = new EchoCancelNode(context, settings, warnings);
      await node.#start();
    } catch (cause) {
      throw new Error(NOT_STARTED, { cause });
    }
    return node;
  }

  /**
   * @param {BaseAudioContext} context
   * @param {WorkletSettings} settings
   * @param {Warnings} warnings
   */
  constructor(context, settings, warnings) {
    if (!(warnings instanceof Warnings)) {
      throw new TypeError("Use await EchoCancelNode.create(context).");
    }
    super(context, "echocancel", {
      numberOfInputs: 2,
      outputChannelCount: [1],
      // The browser mixes more than two channels down to stereo.
      channelCount: 2,
      channelCountMode: "clamped-max",
      processorOptions: settings,
    });
    this.#warnings = warnings;
  }

  get latencySamples() {
    return this.#latencySamples;
  }

  get stats() {
    unlessFreed(this.#port);
    return this.#stats;
  }

  /** @param {MediaStream | MediaStreamTrack} source */
  connectMicrophone(source) {
    return this.#connectTrack("microphone", 0, source);
  }

  /** @param {MediaStream | MediaStreamTrack} source */
  connectReference(source) {
    return this.#connectTrack("reference", 1, source);
  }

  reset() {
    this.#order("reset");
    this.#warnings.reset();
  }

  free() {
    if (!this.#port) return;
    this.#order("free");
    this.port.onmessage = null;
    this.#port = null;
    this.#sources.forEach((source) => this.#disconnectSource(source));
    this.disconnect();
  }

  /** Resolves at the worklet's first report. */
  #start() {
    return new Promise((resolve, reject) => {
      this.addEventListener("processorerror", (event) => {
        if (this.latencySamples) this.#warnings.once("worklet-failed", STOPPED);
        reject(event);
      });
      this.port.onmessage = ({ data }) => {
        resolve(undefined);
        this.#receive(data);
      };
    });
  }

  /** @param {Report} report */
  #receive({ latency, fields, unusable }) {
    const wasActive = this.#stats.nearActive;
    this.#latencySamples = latency;
    this.#stats = pairedStatsOf(fields);
    if (this.#stats.nearActive !== wasActive) {
      this.dispatchEvent(new Event(wasActive ? "nearinactive" : "nearactive"));
    }
    this.#warnings.check(fields, unusable);
  }

  /** @param {Order} order */
  #order(order) {
    unlessFreed(this.#port).postMessage(order);
  }

  /**
   * @param {"microphone" | "reference"} role
   * @param {number} input
   * @param {MediaStream | MediaStreamTrack} given
   */
  #connectTrack(role, input, given) {
    unlessFreed(this.#port);
    const track = audioTrackOf(role, given);
    const context = /** @type {AudioContext} */ (this.context);
    const source = context.createMediaStreamSource(new MediaStream([track]));
    if (this.#sources[input]) this.#disconnectSource(this.#sources[input]);
    this.#sources[input] = source;
    source.connect(this, 0, input);
    this.#warnings.checkTrack(role, track);
    return source;
  }

  /**
   * The caller may have connected it elsewhere too, and that stays.
   * @param {MediaStreamAudioSourceNode} source
   */
  #disconnectSource(source) {
    try {
      source.disconnect(this);
    } catch {
      // The caller has disconnected it already.
    }
  }
}

/** @param {BaseAudioContext} context */
function checkContext(context) {
  if (!globalThis.AudioWorkletNode) throw new Error(NO_WORKLETS);
  if (!context?.audioWorklet) {
    throw new TypeError(`Pass an AudioContext as the first argument, not ${describe(context)}.`);
  }
  if (context.state === "closed") throw new Error("The AudioContext is closed. Create a new one.");
  checkRate(context.sampleRate, "Use new AudioContext({ sampleRate: 48000 }).");
}

/**
 * @param {string} role
 * @param {MediaStream | MediaStreamTrack} given
 */
function audioTrackOf(role, given) {
  if (!(given instanceof MediaStream || given instanceof MediaStreamTrack)) {
    throw new TypeError(
      `The ${role} must be a MediaStream or its track, not ${describe(given)}. For an audio ` +
        "node, use source.connect(node, 0, input): input 0 is the mic, and 1 the reference.",
    );
  }
  const tracks = given instanceof MediaStream ? given.getTracks() : [given];
  const track = tracks.find(({ kind, readyState }) => kind === "audio" && readyState === "live");
  if (!track) {
    throw new TypeError(
      `The ${role} has no live audio track. Ask for it again, with audio. When a screen is ` +
        "shared, the user must also choose to share its sound.",
    );
  }
  return track;
}
