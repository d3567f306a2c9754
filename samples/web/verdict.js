// Judges a run, and says in plain words what went wrong with it.

import { QUIET_SECONDS } from "./run.js";
import { SILENCE_DB, decibels } from "./sound.js";

/** @import { Run } from "./run.js" */

// Devices take a moment to start, and a canceller to learn, so both cancellers are measured after it.
export const LEARNING_SECONDS = 1.5;
const LITTLE_DB = 15;

const MUTED =
  "The microphone gave only silence. It may be muted, or the system's privacy settings may keep " +
  "it from this browser.";
const NO_ECHO =
  "No echo of the speech was found in the microphone, so there was nothing to remove. That is " +
  "normal with headphones. Play it through loudspeakers, turn them up, and start again.";
const NOT_QUIET =
  "A voice was heard in the quiet part, where the echo is measured, so there is no figure. Start " +
  "again, and wait until the page asks you to talk.";
const LITTLE =
  "The level fell only a little. The room's own noise is kept, so turn the loudspeaker up if it " +
  "was soft. If you still hear the speech, turn off the system's own microphone effects.";
/** @type {Record<string, string>} By the names of getUserMedia's errors. */
const FAILURES = {
  NotAllowedError:
    "The microphone was refused. Allow it for this page, with the icon beside the address, and " +
    "for this browser in the system's privacy settings. Then start again.",
  NotFoundError: "No microphone was found. Connect one, and start again.",
  NotReadableError:
    "The microphone could not be opened. Close other programs that use it, and start again.",
};

/**
 * The level in the part of a run where only the loudspeaker is heard.
 * @param {Float32Array} samples
 * @param {number} sampleRate
 */
export function quietLevel(samples, sampleRate) {
  return decibels(samples.subarray(LEARNING_SECONDS * sampleRate, QUIET_SECONDS * sampleRate));
}

/**
 * A run that cannot show how much echo was removed has no figure.
 * @param {Run} run With our canceller.
 * @returns {{ removedDb?: number, problem?: string }}
 */
export function judge({ moments, before, after, sampleRate }) {
  if (decibels(before) === SILENCE_DB) return { problem: MUTED };
  if (!moments.some(({ stats }) => stats?.echoDetected)) return { problem: NO_ECHO };
  const measured = moments.filter((m) => m.seconds > LEARNING_SECONDS && m.seconds < QUIET_SECONDS);
  if (measured.some(({ stats }) => stats?.nearActive)) return { problem: NOT_QUIET };
  const removedDb = quietLevel(before, sampleRate) - quietLevel(after, sampleRate);
  return { removedDb, problem: removedDb < LITTLE_DB ? LITTLE : undefined };
}

/** @param {Error} error */
export function explain(error) {
  if (!navigator.mediaDevices) {
    return "A browser gives the microphone only to pages from https or from localhost.";
  }
  return FAILURES[error.name] ?? `The run has failed. ${error.message}`;
}
