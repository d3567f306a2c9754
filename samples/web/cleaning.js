// Cleans a recording. The two files need not start together, since a pair finds their offset.

import { PairedCanceller } from "echocancel";

import { joined } from "./sound.js";

export const SAMPLE_RATE = 48000;
const BLOCK_FRAMES = SAMPLE_RATE / 100;
// A pair searches 30 s either way, so it is given the reference further ahead than that.
const AHEAD_SECONDS = 40;
const SECONDS_BETWEEN_PAINTS = 5;

/**
 * Returns the mic and the result in step, and the stats after each second.
 * @param {File} micFile
 * @param {File} referenceFile
 * @param {(share: number) => void} onProgress
 * @param {import("echocancel").Options["onWarning"]} onWarning
 */
export async function clean(micFile, referenceFile, onProgress, onWarning) {
  const mic = mixed(await decode(micFile));
  const reference = await decode(referenceFile);
  const canceller = await PairedCanceller.create(SAMPLE_RATE, { onWarning });
  const seconds = Math.ceil(mic.length / SAMPLE_RATE);
  const blocks = [];
  const history = [];

  canceller.pushReference(reference.map((channel) => cut(channel, 0, AHEAD_SECONDS)));
  for (let second = 0; second < seconds; second++) {
    const heard = cut(mic, second, 1);
    for (let at = 0; at < heard.length; at += BLOCK_FRAMES) {
      blocks.push(canceller.processMic(heard.subarray(at, at + BLOCK_FRAMES)));
    }
    canceller.pushReference(reference.map((channel) => cut(channel, second + AHEAD_SECONDS, 1)));
    history.push(canceller.stats);
    if (second % SECONDS_BETWEEN_PAINTS === 0) {
      onProgress(second / seconds);
      await new Promise((resolve) => setTimeout(resolve));
    }
  }
  blocks.push(/** @type {Float32Array} */ (canceller.flush()));
  return { mic, out: joined(blocks).subarray(canceller.latencySamples), history };
}

/**
 * Returns an array for each channel, at SAMPLE_RATE.
 * @param {File} file
 */
async function decode(file) {
  const context = new OfflineAudioContext(1, 1, SAMPLE_RATE);
  try {
    const sound = await context.decodeAudioData(await file.arrayBuffer());
    return Array.from({ length: sound.numberOfChannels }, (_, n) => sound.getChannelData(n));
  } catch (cause) {
    throw new Error(
      `This browser cannot read ${file.name} as sound, or it is too long for the memory. Try a ` +
        "WAV, FLAC or MP3 file of under an hour.",
      { cause },
    );
  }
}

/** @param {Float32Array[]} channels */
function mixed(channels) {
  const mono = new Float32Array(channels[0].length);
  for (const channel of channels) {
    for (let n = 0; n < mono.length; n++) mono[n] += channel[n] / channels.length;
  }
  return mono;
}

/**
 * @param {Float32Array} samples
 * @param {number} start In seconds.
 * @param {number} seconds
 */
function cut(samples, start, seconds) {
  return samples.subarray(start * SAMPLE_RATE, (start + seconds) * SAMPLE_RATE);
}
