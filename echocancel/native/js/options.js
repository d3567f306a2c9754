// Checks the caller's settings, and turns them into the arguments of echocancel.h.

/** @import { NodeOptions } from "./index.js" */

export const RATES = [8000, 16000, 24000, 32000, 44100, 48000];
export const OPTIONS = ["mode", "denoise", "lowLatency", "onWarning", "wasmUrl"];
export const PAIRED_OPTIONS = [...OPTIONS, "holdbackMs"];
export const NODE_OPTIONS = [...PAIRED_OPTIONS, "workletUrl"];

const MAX_HOLDBACK_MS = 1000;
const FLAGS = { linear: 1, denoise: 2, lowLatency: 4 };
// These change the shape of the state, which is fixed when the library is built.
const ONLY_IN_PYTHON = ["algorithm", "tailMs", "order", "parameters"];

/**
 * @param {NodeOptions} options
 * @param {string[]} known
 */
export function checkOptions(options, known) {
  checkKeys(options, known);
  const { mode = "full", denoise = false, lowLatency = false, holdbackMs = 0 } = options;
  if (mode !== "full" && mode !== "linear") {
    throw new RangeError(`mode must be "full" or "linear", not ${describe(mode)}.`);
  }
  for (const [name, value] of Object.entries({ denoise, lowLatency })) {
    if (typeof value !== "boolean") {
      throw new TypeError(`${name} must be true or false, not ${describe(value)}.`);
    }
  }
  if (denoise && mode === "linear") {
    throw new RangeError("Linear mode cannot remove noise. Use full mode, or leave denoise out.");
  }
  if (typeof holdbackMs !== "number" || !(holdbackMs >= 0 && holdbackMs <= MAX_HOLDBACK_MS)) {
    throw new RangeError(
      `holdbackMs must be from 0 to ${MAX_HOLDBACK_MS}, not ${describe(holdbackMs)}.`,
    );
  }
  if (options.onWarning !== undefined && typeof options.onWarning !== "function") {
    throw new TypeError(`onWarning must be a function, not ${describe(options.onWarning)}.`);
  }
  let flags = 0;
  if (mode === "linear") flags |= FLAGS.linear;
  if (denoise) flags |= FLAGS.denoise;
  if (lowLatency) flags |= FLAGS.lowLatency;
  return { flags, holdbackMs: Math.round(holdbackMs) };
}

/**
 * A misspelt option would otherwise be ignored in silence.
 * @param {object} options
 * @param {string[]} known
 */
export function checkKeys(options, known) {
  if (typeof options !== "object" || options === null) {
    throw new TypeError(
      `Options come as an object, such as { ${known[0]}: ... }, not as ${describe(options)}.`,
    );
  }
  for (const name in options) {
    if (known.includes(name)) continue;
    const fault = ONLY_IN_PYTHON.includes(name) ? "can be set only in Python" : "is no option here";
    throw new TypeError(`${name} ${fault}. The options are ${known.join(", ")}.`);
  }
}

/**
 * @param {number} sampleRate
 * @param {string} remedy
 */
export function checkRate(sampleRate, remedy = "Resample the microphone to one of them.") {
  if (!RATES.includes(sampleRate)) {
    throw new RangeError(
      `The sample rate is ${describe(sampleRate)}, but must be one of ${RATES.join(", ")}. ${remedy}`,
    );
  }
}

/**
 * @param {string} name
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
export function checkWhole(name, value, least, most) {
  if (!Number.isInteger(value) || value < least || value > most) {
    throw new RangeError(
      `${name} must be a whole number from ${least} to ${most}, not ${describe(value)}.`,
    );
  }
}

/**
 * A value as an error message shows it.
 * @param {unknown} value
 */
export function describe(value) {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 40));
  if (Object(value) !== value) return String(value);
  return `a value of type ${Object(value).constructor?.name ?? "Object"}`;
}
