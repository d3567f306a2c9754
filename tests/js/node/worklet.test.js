// The worklet in a stand-in for its scope, since only Node tells exactly what is allocated.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { getHeapStatistics } from "node:v8";

import { RATE, bursts, echoOf } from "./scenes.js";

let Processor;
Object.assign(globalThis, {
  sampleRate: RATE,
  registerProcessor: (_, given) => (Processor = given),
  AudioWorkletProcessor: class {
    port = { postMessage() {}, close() {} };
  },
});
await import("echocancel/worklet.js");
const wasm = readFileSync(new URL(import.meta.resolve("echocancel/echocancel.wasm")));
const processorOptions = {
  module: new WebAssembly.Module(wasm),
  flags: 0,
  holdbackMs: 0,
  frames: 128,
  fieldCount: 13,
  nearActiveField: 4,
};

test("a block allocates nothing, whatever its inputs' channels", async () => {
  const processor = new Processor({ processorOptions });
  const played = bursts(8);
  const heard = echoOf(played);
  const outputs = [[new Float32Array(128)]];
  const blocks = Array.from({ length: 1000 }, (_, n) =>
    [heard, played].map((sound) => Array(n % 3).fill(sound.slice(128 * n, 128 * (n + 1)))),
  );
  const step = (inputs) => processor.process(inputs, outputs);
  let least = Infinity;
  // Until the engine has optimised a function, each of its numbers is an object.
  for (let round = 0; round < 40 && least > blocks.length; round++) {
    await setTimeout(10);
    const before = getHeapStatistics().used_heap_size;
    blocks.forEach(step);
    const bytes = getHeapStatistics().used_heap_size - before;
    if (bytes >= 0) least = Math.min(least, bytes);
  }
  assert.ok(least <= blocks.length, `${blocks.length} blocks took ${least} bytes`);
});

test("once it is freed, it tells the browser to drop it", () => {
  const processor = new Processor({ processorOptions });
  const step = () => processor.process([[], []], [[new Float32Array(128)]]);
  assert.equal(step(), true);
  processor.port.onmessage({ data: "free" });
  assert.equal(step(), false);
});
