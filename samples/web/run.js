// One run in the room: it plays the speech, and records the microphone through a canceller.

import { EchoCancelNode } from "echocancel";

import { CHUNK_FRAMES, record } from "./recorder.js";
import { decibels, joined } from "./sound.js";

/** @import { Stats } from "echocancel" */

export const RUN_SECONDS = 10;
export const QUIET_SECONDS = 4;
const PATIENCE_SECONDS = 8;

/**
 * @typedef {object} Moment The levels of one chunk, in dB under full scale.
 * @property {number} seconds
 * @property {number} before
 * @property {number} after
 * @property {Stats} [stats] The browser's own canceller has none.
 *
 * @typedef {object} Run
 * @property {number} sampleRate
 * @property {Moment[]} moments
 * @property {Float32Array} before With the browser's own canceller, it is the same as `after`.
 * @property {Float32Array} after
 */

/**
 * @param {"ours" | "theirs"} canceller
 * @param {(moments: Moment[]) => void} onProgress
 * @param {(message: string) => void} onWarning
 * @returns {Promise<Run>}
 */
export async function run(canceller, onProgress, onWarning) {
  const context = openContext();
  let stream;
  try {
    stream = await navigator.mediaDevices.getUserMedia({
      audio: {
        echoCancellation: canceller === "theirs",
        autoGainControl: false,
        noiseSuppression: false,
      },
    });
    const speech = await loadSpeech(context);
    speech.connect(context.destination);

    let node, mic;
    if (canceller === "ours") {
      node = await EchoCancelNode.create(context, { onWarning: (w) => onWarning(w.message) });
      mic = node.connectMicrophone(stream);
      speech.connect(node, 0, 1);
    } else {
      mic = context.createMediaStreamSource(stream);
    }
    context.resume();
    return await Promise.race([playAndListen(context, speech, mic, node, onProgress), giveUp()]);
  } finally {
    stream?.getTracks().forEach((track) => track.stop());
    context.close();
  }
}

/** The device's own rate saves resampling, but a studio's 96 kHz is beyond the canceller. */
function openContext() {
  const context = new AudioContext();
  if (context.sampleRate === 44100 || context.sampleRate === 48000) return context;
  context.close();
  return new AudioContext({ sampleRate: 48000 });
}

/**
 * With no loudspeaker, a browser may never start the context, and says nothing.
 * @returns {Promise<never>}
 */
async function giveUp() {
  await new Promise((resolve) => setTimeout(resolve, 1000 * (RUN_SECONDS + PATIENCE_SECONDS)));
  throw new Error("The browser could not play sound. Check your loudspeaker, and start again.");
}

/** @param {AudioContext} context */
async function loadSpeech(context) {
  const response = await fetch("speech.wav");
  const buffer = await context.decodeAudioData(await response.arrayBuffer());
  return new AudioBufferSourceNode(context, { buffer });
}

/**
 * @param {AudioContext} context
 * @param {AudioBufferSourceNode} speech
 * @param {AudioNode} mic
 * @param {EchoCancelNode | undefined} node
 * @param {(moments: Moment[]) => void} onProgress
 * @returns {Promise<Run>}
 */
function playAndListen(context, speech, mic, node, onProgress) {
  const { sampleRate } = context;
  /** @type {Float32Array[][]} */
  const chunks = [];
  /** @type {Moment[]} */
  const moments = [];

  return new Promise((resolve, reject) => {
    record(context, [mic, node ?? mic], ([before, after]) => {
      const seconds = (chunks.length * CHUNK_FRAMES) / sampleRate;
      if (seconds >= RUN_SECONDS) {
        const whole = (/** @type {number} */ input) => joined(chunks.map((each) => each[input]));
        resolve({ sampleRate, moments, before: whole(0), after: whole(1) });
        return;
      }
      chunks.push([before, after]);
      const stats = node?.stats;
      moments.push({ seconds, before: decibels(before), after: decibels(after), stats });
      onProgress(moments);
    }).then(() => speech.start(), reject);
  });
}
