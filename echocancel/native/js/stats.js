// Reads `echocancel_pair_stats` of echocancel.h, which starts as `echocancel_stats` does.

/** @import { PairedStats, Stats } from "./index.js" */

/** The index of each field, among its doubles. */
export const FIELD = {
  erleDb: 0,
  delayMs: 1,
  driftPpm: 2,
  echoDetected: 3,
  nearActive: 4,
  nearProbability: 5,
  referenceSilentSeconds: 6,
  referenceUnmatchedSeconds: 7,
  restarts: 8,
  referenceLateMs: 9,
  advisedHoldbackMs: 10,
  referenceMismatched: 11,
  droppedFrames: 12,
};
export const FIELD_COUNT = Object.keys(FIELD).length;

/**
 * @param {Float64Array} fields
 * @returns {Stats}
 */
export function statsOf(fields) {
  const echoDetected = fields[FIELD.echoDetected] > 0;
  return {
    erleDb: fields[FIELD.erleDb],
    delayMs: echoDetected ? fields[FIELD.delayMs] : null,
    driftPpm: fields[FIELD.driftPpm],
    echoDetected,
    nearActive: fields[FIELD.nearActive] > 0,
    nearProbability: fields[FIELD.nearProbability],
    referenceSilentSeconds: fields[FIELD.referenceSilentSeconds],
    referenceUnmatchedSeconds: fields[FIELD.referenceUnmatchedSeconds],
  };
}

/**
 * @param {Float64Array} fields
 * @returns {PairedStats}
 */
export function pairedStatsOf(fields) {
  return { ...statsOf(fields), referenceLateMs: fields[FIELD.referenceLateMs] };
}
