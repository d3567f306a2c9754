// Runs the job in its argument on the files "mic" and "far", and writes "out".

import { readFileSync, writeFileSync } from "node:fs";

import { EchoCanceller, PairedCanceller } from "echocancel";

const { rate, farRate, options, int16, channels, block } = JSON.parse(process.argv[2]);
const Samples = int16 ? Int16Array : Float32Array;
const [mic, far] = ["mic", "far"].map(
  (name) => new Samples(Uint8Array.from(readFileSync(name)).buffer),
);

const canceller = await (farRate ? PairedCanceller : EchoCanceller).create(rate, options);
if (farRate) canceller.pushReference(far, { sampleRate: farRate, channels });
const blocks = [];
for (let at = 0; at < mic.length; at += block) {
  const heard = mic.subarray(at, at + block);
  const played = far.subarray(at * channels, (at + block) * channels);
  blocks.push(
    farRate ? canceller.processMic(heard) : canceller.process(heard, played, { channels }),
  );
}
blocks.push(canceller.flush());

writeFileSync("out", Buffer.concat(blocks.map(({ buffer }) => new Uint8Array(buffer))));
console.log(JSON.stringify({ stats: canceller.stats, latencySamples: canceller.latencySamples }));
