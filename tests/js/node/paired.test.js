import assert from "node:assert/strict";
import { test } from "node:test";

import { PairedCanceller } from "echocancel";

import { RATE, bursts, echoOf, inBlocks, ratioDb } from "./scenes.js";

const played = bursts(20);
const heard = echoOf(played);

async function create(options) {
  const warnings = [];
  const onWarning = (warning) => warnings.push(warning);
  return [await PairedCanceller.create(RATE, { ...options, onWarning }), warnings];
}

/** The reference comes `late` frames after it was played. */
function converse(paired, mic, late = 0) {
  return inBlocks(mic.length, (from, to) => {
    if (from >= late) paired.pushReference(played.subarray(from - late, to - late));
    return paired.processMic(mic.subarray(from, to));
  });
}

test("interrupt says how much was heard, and empties the queue", async () => {
  const [paired, warnings] = await create();
  paired.pushReference(played);
  inBlocks(3 * RATE, (from, to) => paired.processMic(heard.subarray(from, to)));
  assert.ok(Math.abs(paired.queuedSeconds - 17.05) < 0.05);
  assert.ok(Math.abs(paired.interrupt() - 2.95) < 0.05);
  assert.ok(paired.queuedSeconds < 0.1);
  assert.deepEqual(warnings, []);
});

test("a late reference draws a warning, whose hold-back works", async () => {
  const [paired, warnings] = await create();
  converse(paired, heard, 0.3 * RATE);
  assert.deepEqual(
    warnings.map(({ code }) => code),
    ["reference-late"],
  );
  assert.ok(Math.abs(paired.stats.referenceLateMs - 250) < 30);

  const holdbackMs = Number(warnings[0].message.match(/holdbackMs: (\d+)/)[1]);
  const [cured, none] = await create({ holdbackMs });
  const out = converse(cured, heard, 0.3 * RATE);
  assert.ok(ratioDb(heard.subarray(5 * RATE), out.subarray(5 * RATE)) > 30);
  assert.deepEqual(none, []);
});

test("a full queue is counted and told", async () => {
  const [paired, warnings] = await create();
  for (let n = 0; n < 20; n++) paired.pushReference(played);
  assert.ok(paired.droppedFrames > 60 * RATE);
  assert.deepEqual(
    warnings.map(({ code }) => code),
    ["queue-full"],
  );
  paired.reset();
  assert.deepEqual([paired.droppedFrames, paired.queuedSeconds], [0, 0]);
});

test("unusable samples of the reference are told", async () => {
  const [paired, warnings] = await create();
  paired.pushReference(Float32Array.of(20000, NaN), { sampleRate: 24000 });
  assert.deepEqual(
    warnings.map(({ code }) => code),
    ["unusable-samples"],
  );
});

test("a wrong format is refused, and nothing is queued", async () => {
  const [paired] = await create();
  assert.throws(() => paired.pushReference(played, 24000), /such as \{ sampleRate/);
  assert.throws(
    () => paired.pushReference(played, { samplerate: 24000 }),
    /options are sampleRate/,
  );
  assert.throws(() => paired.pushReference(played, { sampleRate: 24 }), /8000 to 192000/);
  assert.throws(() => paired.pushReference(played, { channels: 0 }), /from 1 to 64/);
  assert.equal(paired.queuedSeconds, 0);
});
