import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { test } from "node:test";
import { runInNewContext } from "node:vm";

import { EchoCancelNode, EchoCanceller, PairedCanceller } from "echocancel";

import { RATE, bursts, echoOf, ratioDb } from "./scenes.js";

const played = bursts(4);
const heard = echoOf(played);
const create = (options) => EchoCanceller.create(RATE, options);
const whole = (await create()).process(heard, played);

test("it removes a known echo, and reports its delay", async () => {
  const canceller = await create();
  assert.equal(canceller.stats.delayMs, null);
  const out = canceller.process(heard, played);
  assert.ok(ratioDb(heard.subarray(2 * RATE), out.subarray(2 * RATE)) > 30);
  assert.ok(Math.abs(canceller.stats.delayMs - 50) < 3);
});

test("however the sound is cut, the output is the same", async () => {
  const canceller = await create();
  const out = new Float32Array(heard.length);
  const lengths = [0, 1, 127, 4096, 4097, 9001, 80];
  for (let at = 0, turn = 0; at < heard.length; turn++) {
    const end = at + lengths[turn % lengths.length];
    out.set(canceller.process(heard.subarray(at, end), played.subarray(at, end)), at);
    at = end;
  }
  assert.deepEqual(out, whole);
});

test("after reset it is as new, and the caller's arrays are unchanged", async () => {
  const canceller = await create();
  canceller.process(played.subarray(0, 12345), heard.subarray(0, 12345));
  canceller.reset();
  assert.deepEqual(canceller.process(heard, played), whole);
  assert.deepEqual([played, heard], [bursts(4), echoOf(bursts(4))]);
});

test("a list of channels is the same as interleaved ones", async () => {
  const right = bursts(4, 2);
  const interleaved = Float32Array.from({ length: 2 * played.length }, (_, n) =>
    n % 2 ? right[n >> 1] : played[n >> 1],
  );
  const fromList = (await create()).process(heard, [played, right]);
  assert.deepEqual(fromList, (await create()).process(heard, interleaved, { channels: 2 }));
  assert.notDeepEqual(fromList, whole);
});

test("integers come out as integers, and saturate", async () => {
  const square = Int16Array.from({ length: RATE }, (_, n) => (n % 400 < 200 ? 32767 : -32768));
  const canceller = await create();
  const out = canceller.process(square, new Float32Array(RATE));
  const lag = canceller.latencySamples;
  assert.ok(out instanceof Int16Array && canceller.flush() instanceof Int16Array);
  assert.ok(out.subarray(lag).every((sample, n) => Math.sign(sample) === Math.sign(square[n])));
});

test("arrays of another realm are taken", async () => {
  const foreign = runInNewContext("new Float32Array(160)");
  assert.equal((await create()).process(foreign, foreign).length, 160);
});

test("unusable samples draw one warning, until reset", async () => {
  const codes = [];
  const canceller = await create({ onWarning: ({ code }) => codes.push(code) });
  const bad = Float32Array.of(NaN, 20000, Infinity);
  assert.ok(canceller.process(bad, bad).every(Number.isFinite));
  canceller.process(bad, bad);
  assert.deepEqual(codes, ["unusable-samples"]);
  canceller.reset();
  canceller.process(new Float32Array(3), bad);
  assert.equal(codes.length, 2);
});

test("with no listener, warnings go to the console", async ({ mock }) => {
  const warn = mock.method(console, "warn", () => {});
  (await create()).process(Float32Array.of(NaN), Float32Array.of(0));
  assert.match(warn.mock.calls[0].arguments[0], /^echocancel: .*Int16Array/);
});

test("wrong settings are refused, with a remedy", async () => {
  const refusals = [
    [() => EchoCanceller.create(22050), /22050.*Resample/],
    [() => EchoCanceller.create("48000"), /"48000".*one of/],
    [() => create(null), /as an object/],
    [() => create({ denoize: true }), /denoize.*options are.*denoise/],
    [() => create({ denoise: "yes" }), /true or false/],
    [() => create({ mode: "textbook" }), /"full" or "linear"/],
    [() => create({ mode: "linear", denoise: true }), /Use full mode/],
    [() => create({ tailMs: 500 }), /only in Python/],
    [() => create({ holdbackMs: 100 }), /holdbackMs is no option here/],
    [() => create({ onWarning: true }), /must be a function/],
    [() => PairedCanceller.create(RATE, { holdbackMs: 1001 }), /from 0 to 1000/],
    [() => PairedCanceller.create(RATE, { holdbackMs: NaN }), /from 0 to 1000/],
    [() => EchoCancelNode.create({}), /use EchoCanceller or PairedCanceller/],
    [async () => new EchoCanceller(RATE), /await EchoCanceller.create/],
  ];
  for (const [action, message] of refusals) await assert.rejects(action, message);
});

test("wrong blocks are refused, with a remedy, and change nothing", async () => {
  const canceller = await create();
  const block = heard.subarray(8000, 8160);
  const refusals = [
    [[block], /reference must be a Float32Array/],
    [[[0, 1], block], /Float32Array.from/],
    [[Buffer.alloc(320), block], /new Int16Array/],
    [[block, new Float64Array(160)], /Float32Array.from/],
    [[block, block.subarray(1)], /160 frames.*159.*PairedCanceller/],
    [[block, new Float32Array(320)], /channels: 2/],
    [[block, [block, block.subarray(1)]], /differ in length/],
    [[block, [block, block, block]], /from 1 to 2/],
    [[block, new Float32Array(321), { channels: 2 }], /middle of a frame/],
    [[block, block, { sampleRate: 8000 }], /sampleRate is no option here/],
  ];
  for (const [given, message] of refusals)
    assert.throws(() => canceller.process(...given), message);
  assert.deepEqual(canceller.process(heard, played), whole);
});

test("the module can lie elsewhere, and a failure to load it is not kept", async () => {
  const wasmUrl = "moved.wasm";
  await assert.rejects(create({ wasmUrl }), /moved\.wasm.*wasmUrl/);
  copyFileSync(new URL(import.meta.resolve("echocancel/echocancel.wasm")), wasmUrl);
  assert.deepEqual((await create({ wasmUrl })).process(heard, played), whole);
});
