import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";

import { EchoCanceller, PairedCanceller } from "echocancel";

import { RATE, bursts, echoOf } from "./scenes.js";

/** Returns a new canceller, and a weak reference to its memory. */
async function watched(Canceller) {
  const { instantiate } = WebAssembly;
  let memory;
  WebAssembly.instantiate = async (module) => {
    const instance = await instantiate(module);
    memory = new WeakRef(instance.exports.memory);
    return instance;
  };
  const canceller = await Canceller.create(RATE);
  WebAssembly.instantiate = instantiate;
  return { canceller, memory };
}

async function isKept(memory) {
  await setTimeout();
  globalThis.gc();
  return memory.deref() !== undefined;
}

for (const Canceller of [EchoCanceller, PairedCanceller]) {
  test(`${Canceller.name} gives its memory back when it is freed`, async () => {
    const { canceller, memory } = await watched(Canceller);
    assert.ok(await isKept(memory));
    canceller.free();
    canceller.free();
    assert.ok(!(await isKept(memory)));
    for (const use of [() => canceller.stats, () => canceller.flush(), () => canceller.reset()]) {
      assert.throws(use, /freed\. Create a new one/);
    }
  });

  test(`${Canceller.name} gives its memory back when it is dropped`, async () => {
    const { memory } = await watched(Canceller).then(({ memory }) => ({ memory }));
    assert.ok(!(await isKept(memory)));
  });
}

test("silence leaves no denormal numbers, with which many CPUs are slow", async () => {
  const { canceller, memory } = await watched(EchoCanceller);
  // Small integers and the halves of doubles look the same, so only the growth counts.
  const count = () =>
    new Float32Array(memory.deref().buffer).filter((x) => x && Math.abs(x) < 2 ** -126).length;
  canceller.process(echoOf(bursts(4)), bursts(4));
  const before = count();
  const silence = new Float32Array(RATE);
  let most = 0;
  for (let second = 0; second < 120; second++) {
    canceller.process(silence, silence);
    if (second % 10 === 9) most = Math.max(most, count());
  }
  assert.ok(most < before + 100, `${before} have become ${most}`);
});
