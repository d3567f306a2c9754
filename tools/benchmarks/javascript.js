// Times blocks of 10 ms in Node, and prints a table as JSON. javascript.py installs and runs it.

import { readFileSync } from "node:fs";

import WebRtcAec3 from "@ennuicastr/webrtcaec3.js";
import { EchoCanceller, PairedCanceller } from "echocancel";

const RATE = 48000;
const FRAMES = RATE / 100;
const ROUNDS = 9;
const SILENT_BLOCKS = 5 * 60 * 100;
// The cancellers take turns this often, so that a busy moment hits all alike.
const BLOCKS_IN_TURN = 200;

const { AEC3 } = await WebRtcAec3();

/** Each makes a canceller, and returns the function that gives it a block. */
const CANCELLERS = {
  async EchoCanceller() {
    const canceller = await EchoCanceller.create(RATE);
    return (mic, reference) => canceller.process(mic, reference);
  },
  async PairedCanceller() {
    const paired = await PairedCanceller.create(RATE);
    return (mic, reference) => {
      paired.pushReference(reference);
      paired.processMic(mic);
    };
  },
  async AEC3() {
    const canceller = new AEC3(RATE, 1, 1);
    const out = [new Float32Array(FRAMES)];
    return (mic, reference) => {
      canceller.analyze([reference]);
      canceller.process(out, [mic]);
    };
  },
};

function readCall() {
  const [mic, reference] = ["mic.f32", "reference.f32"].map(
    (name) => new Float32Array(Uint8Array.from(readFileSync(name)).buffer),
  );
  return Array.from({ length: Math.floor(mic.length / FRAMES) }, (_, n) =>
    [mic, reference].map((sound) => sound.slice(n * FRAMES, (n + 1) * FRAMES)),
  );
}

/** The mean microseconds of a block, for each canceller. */
function time(cancellers, blocks) {
  const milliseconds = cancellers.map(() => 0);
  for (let at = 0; at < blocks.length; at += BLOCKS_IN_TURN) {
    const turn = blocks.slice(at, at + BLOCKS_IN_TURN);
    cancellers.forEach((step, n) => {
      const started = performance.now();
      for (const [mic, reference] of turn) step(mic, reference);
      milliseconds[n] += performance.now() - started;
    });
  }
  return milliseconds.map((total) => (1000 * total) / blocks.length);
}

function medians(rounds) {
  const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
  const names = Object.keys(CANCELLERS);
  return Object.fromEntries(names.map((name, n) => [name, median(rounds.map((row) => row[n]))]));
}

const call = readCall();
const zeros = new Float32Array(FRAMES);
const [fresh, silent, afterwards] = [[], [], []];
for (let round = 0; round < ROUNDS; round++) {
  const cancellers = await Promise.all(Object.values(CANCELLERS).map((create) => create()));
  fresh.push(time(cancellers, call));
  if (round % 3 < 2) continue;
  silent.push(time(cancellers, Array(SILENT_BLOCKS).fill([zeros, zeros])));
  afterwards.push(time(cancellers, call));
}
console.log(
  JSON.stringify({
    "A call": medians(fresh),
    "Five minutes of digital silence": medians(silent),
    "The call again": medians(afterwards),
  }),
);
