// Tells the caller whenever sound is lost, or echo stays in.

import { FIELD } from "./stats.js";

/** @import { Warning } from "./index.js" */

const UNUSABLE =
  "Samples that are NaN or beyond ±64 are treated as silence. Full scale is 1.0: divide 16-bit " +
  "values by 32768, or pass them as an Int16Array.";
const RESTARTED =
  "The canceller's state held a NaN, so it has started afresh, and echo may be heard for a " +
  "moment. That is a fault of echocancel or of this machine's memory.";
const MISMATCHED =
  "The mic is loud whenever the reference plays, but no echo of the reference is found in it. " +
  "If a loudspeaker plays it, check the reference's sampleRate, channels and sample format, and " +
  "that it comes no later than it is played.";
const FULL =
  "Over five minutes of the reference are waiting, so the newest is dropped, and its echo will " +
  "stay. Push less far ahead, and call interrupt() for what will not be played.";
const BROWSER_PROCESSING = /** @type {const} */ ([
  "echoCancellation",
  "autoGainControl",
  "noiseSuppression",
]);

/** Owns the list of the warnings that one canceller has given, so that each comes once. */
export class Warnings {
  #listener;
  #holdbackMs;
  /** @type {Set<Warning["code"]>} */
  #given = new Set();

  /**
   * @param {((warning: Warning) => void) | undefined} listener
   * @param {number} holdbackMs
   */
  constructor(listener, holdbackMs) {
    this.#listener = listener ?? (({ message }) => console.warn(`echocancel: ${message}`));
    this.#holdbackMs = holdbackMs;
  }

  reset() {
    this.#given.clear();
  }

  /**
   * @param {Warning["code"]} code
   * @param {string} message
   */
  once(code, message) {
    if (this.#given.has(code)) return;
    this.#given.add(code);
    this.#listener({ code, message });
  }

  /**
   * @param {Float64Array} fields The library's stats.
   * @param {number} unusable How many samples it took as silence.
   */
  check(fields, unusable) {
    if (unusable) this.once("unusable-samples", UNUSABLE);
    if (fields[FIELD.restarts]) this.once("restarted", RESTARTED);
    if (fields[FIELD.referenceLateMs]) this.once("reference-late", this.#lateness(fields));
    if (fields[FIELD.referenceMismatched]) this.once("reference-mismatched", MISMATCHED);
    if (fields[FIELD.droppedFrames]) this.once("queue-full", FULL);
  }

  /**
   * Each track is judged anew, since a user may switch from one device to another.
   * @param {"microphone" | "reference"} role
   * @param {MediaStreamTrack} track
   */
  checkTrack(role, track) {
    const settings = track.getSettings();
    const active = BROWSER_PROCESSING.filter((name) => settings[name]);
    if (!active.length) return;
    const raw = BROWSER_PROCESSING.map((name) => `${name}: false`).join(", ");
    this.#listener({
      code: `processed-${role}`,
      message:
        `The ${role}'s track has the browser's own ${active.join(", ")} on. That alters its ` +
        `sound from moment to moment, so echo may stay. Ask for it with { audio: { ${raw} } }.`,
    });
  }

  /** @param {Float64Array} fields */
  #lateness(fields) {
    const late = fields[FIELD.referenceLateMs];
    const advised = fields[FIELD.advisedHoldbackMs];
    const remedy =
      advised >= late + this.#holdbackMs
        ? `Give it sooner, or delay the mic with holdbackMs: ${Math.round(advised)}.`
        : "That is more than a hold-back can make up for. Give it sooner.";
    return (
      `The reference comes ${Math.round(late)} ms after its own echo, so that echo cannot be ` +
      `removed. ${remedy}`
    );
  }
}
