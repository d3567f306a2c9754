// Plays a file in a browser, and records the microphone through a canceller. calls.py runs this:
//
//   node call.js BROWSER SITE ours|theirs SECONDS FOLDER
//
// It plays FOLDER/far.wav in a loop, and prints a line when that starts. It writes the microphone
// as the page gets it to mic.f32, the result to out.f32, and the rest to report.json.

import { appendFileSync, readFileSync, writeFileSync } from "node:fs";

import { launch } from "./launch.js";

/** This runs in the page of samples/web, whose import map names the package. */
async function call(site, canceller, seconds, farAsBase64) {
  const { EchoCancelNode } = await import("echocancel");
  const { record, CHUNK_FRAMES } = await import(`${site}recorder.js`);
  const { joined } = await import(`${site}sound.js`);
  const stream = await navigator.mediaDevices.getUserMedia({
    audio: {
      echoCancellation: canceller === "theirs",
      autoGainControl: false,
      noiseSuppression: false,
    },
  });
  const context = new AudioContext({ sampleRate: 48000 });
  const buffer = await context.decodeAudioData(Uint8Array.fromBase64(farAsBase64).buffer);
  const far = new AudioBufferSourceNode(context, { buffer, loop: true });
  far.connect(context.destination);

  const report = { events: [], warnings: [] };
  const chunks = [];
  const now = () => (chunks.length * CHUNK_FRAMES) / context.sampleRate;
  let mic, node;
  if (canceller === "ours") {
    node = await EchoCancelNode.create(context, { onWarning: (w) => report.warnings.push(w.code) });
    mic = node.connectMicrophone(stream);
    far.connect(node, 0, 1);
    for (const name of ["nearactive", "nearinactive"]) {
      node.addEventListener(name, () => report.events.push([name, now()]));
    }
  } else {
    mic = context.createMediaStreamSource(stream);
  }
  await context.resume();

  await new Promise((resolve) => {
    record(context, [mic, node ?? mic], (chunk) => {
      if (now() >= seconds) return resolve();
      if (chunks.push(chunk) > 1) return;
      far.start();
      window.announce("playing");
    });
  });
  report.stats = node?.stats;
  await context.close();

  // Sending the sound out of the browser is hard work, which would have disturbed the call.
  while (chunks.length) {
    const some = chunks.splice(0, 100);
    const base64 = (input) => new Uint8Array(joined(some.map((c) => c[input])).buffer).toBase64();
    await window.save(base64(0), base64(1));
  }
  return report;
}

const [name, site, canceller, seconds, folder] = process.argv.slice(2);
const browser = await launch(name, "real");
try {
  const page = await browser.newPage();
  await page.goto(site);
  await page.exposeFunction("announce", console.log);
  await page.exposeFunction("save", (mic, out) => {
    appendFileSync(`${folder}/mic.f32`, mic, "base64");
    appendFileSync(`${folder}/out.f32`, out, "base64");
  });
  const far = readFileSync(`${folder}/far.wav`, "base64");
  const report = await page.evaluate(call, site, canceller, Number(seconds), far);
  const version = await browser.version();
  writeFileSync(`${folder}/report.json`, JSON.stringify({ ...report, version }));
} finally {
  await browser.close();
}
