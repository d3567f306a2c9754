// Removes one echo in each of the three places where the package runs in a browser.

import { EchoCancelNode, EchoCanceller } from "echocancel";

import { RATE, bursts, echoOf, ratioDb } from "./scenes.js";

const played = bursts(4);
const heard = echoOf(played);

async function inPage() {
  return (await EchoCanceller.create(RATE)).process(heard, played);
}

function inWorker() {
  const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  worker.postMessage([heard, played]);
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => (data instanceof Error ? reject(data) : resolve(data));
    worker.onerror = () => reject(new Error("The worker has failed."));
  });
}

async function inWorklet() {
  const context = new OfflineAudioContext(1, heard.length, RATE);
  const node = await EchoCancelNode.create(context);
  [heard, played].forEach((sound, input) => {
    const buffer = context.createBuffer(1, sound.length, RATE);
    buffer.copyToChannel(sound, 0);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(node, 0, input);
    source.start();
  });
  node.connect(context.destination);
  return (await context.startRendering()).getChannelData(0);
}

window.removedDb = async () => {
  const results = await Promise.all([inPage(), inWorker(), inWorklet()]);
  return results.map((out) => ratioDb(heard.subarray(2 * RATE), out.subarray(2 * RATE)));
};
