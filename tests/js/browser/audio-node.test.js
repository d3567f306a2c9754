// EchoCancelNode from a plain module. Each function that is evaluated runs in the sample page.

import assert from "node:assert/strict";
import { test } from "node:test";

import { opener } from "./opening.js";

const open = await opener("fake");

async function inPage(action, ...given) {
  const page = await open();
  await page.evaluate(async () => Object.assign(window, { ours: await import("echocancel") }).name);
  return page.evaluate(action, ...given).finally(() => page.close());
}

test("it gives what a PairedCanceller does, while its inputs gain and lose channels", async () => {
  const { differing, peak } = await inPage(async () => {
    const [rate, length, first, last] = [48000, 1280 * 128, 200 * 128, 1000 * 128];
    const noise = () => Float32Array.from({ length: last - first }, () => Math.random() - 0.5);
    const [left, right] = [noise(), noise()];
    const heard = left.map((_, n) => 0.5 * (left[n - 999] ?? 0) + 0.1 * Math.sin(n / 20));
    const context = new OfflineAudioContext(1, length, rate);
    const node = await window.ours.EchoCancelNode.create(context, { lowLatency: true });
    [
      [heard, heard],
      [left, right],
    ].forEach((channels, input) => {
      const buffer = context.createBuffer(2, heard.length, rate);
      channels.forEach((channel, n) => buffer.copyToChannel(channel, n));
      const source = new AudioBufferSourceNode(context, { buffer });
      source.connect(node, 0, input);
      source.start(first / rate);
    });
    node.connect(context.destination);
    const out = (await context.startRendering()).getChannelData(0);

    const paired = await window.ours.PairedCanceller.create(rate, { lowLatency: true });
    let differing = Number(paired.latencySamples !== node.latencySamples);
    for (let at = 0; at < length; at += 128) {
      const isOn = at >= first && at < last;
      const block = (sound) =>
        isOn ? sound.subarray(at - first, at - first + 128) : new Float32Array(128);
      paired.pushReference([block(left), block(right)]);
      differing += paired
        .processMic(block(heard))
        .filter((x, n) => Math.abs(x - out[at + n]) > 1e-6).length;
    }
    return { differing, peak: out.reduce((most, sample) => Math.max(most, sample)) };
  });
  assert.equal(differing, 0);
  assert.ok(peak > 0.01);
});

test("it is made in a suspended context, runs with no output, and can be reset and freed", async () => {
  const [afterReset, refusal] = await inPage(async () => {
    const context = new AudioContext();
    await context.suspend();
    const node = await window.ours.EchoCancelNode.create(context);
    await context.resume();
    const until = async (condition) => {
      while (!condition()) await new Promise((resolve) => setTimeout(resolve, 5));
    };
    const hum = new OscillatorNode(context);
    hum.connect(node, 0, 1);
    hum.start();
    await until(() => node.stats.referenceUnmatchedSeconds > 0.5);
    node.reset();
    await until(() => node.stats.referenceUnmatchedSeconds < 0.5);
    const afterReset = node.stats.referenceUnmatchedSeconds;
    node.free();
    node.free();
    return [afterReset, await (async () => node.stats)().catch(String)];
  });
  assert.ok(afterReset < 0.5);
  assert.match(refusal, /freed/);
});

test("a track that the browser processes draws a warning, and a raw one none", async () => {
  const warningsOf = (audio) =>
    inPage(async (audio) => {
      const warnings = [];
      const onWarning = ({ code, message }) => warnings.push(`${code}: ${message}`);
      const node = await window.ours.EchoCancelNode.create(new AudioContext(), { onWarning });
      const stream = await navigator.mediaDevices.getUserMedia({ audio });
      node.connectMicrophone(stream.getAudioTracks()[0]);
      node.connectReference(stream);
      return warnings;
    }, audio);
  const raw = { echoCancellation: false, autoGainControl: false, noiseSuppression: false };
  assert.deepEqual(await warningsOf(raw), []);
  for (const name in raw) {
    const [mic, reference] = await warningsOf({ ...raw, [name]: true });
    assert.match(mic, new RegExp(`^processed-microphone: .* own ${name} on.*${name}: false`));
    assert.match(reference, /^processed-reference/);
  }
});

test("what cannot work is refused, with a remedy", async () => {
  const messages = await inPage(async () => {
    const create = (sampleRate, options) =>
      window.ours.EchoCancelNode.create(new OfflineAudioContext(1, 1, sampleRate), options);
    const node = await window.ours.EchoCancelNode.create(new AudioContext());
    const actions = [
      () => create(96000),
      () => create(48000, { wasmUrl: "missing.wasm" }),
      () => create(48000, { wasmUrl: "index.html" }),
      () => create(48000, { workletUrl: "missing.js" }),
      () => create(48000, { workletUrl: "sound.js" }),
      () => window.ours.EchoCancelNode.create({ denoise: true }),
      async () => node.connectReference(new MediaStream()),
      async () => node.connectMicrophone(node),
    ];
    return Promise.all(actions.map((action) => action().catch(String)));
  });
  const expected = [
    /96000.*sampleRate: 48000/,
    /missing\.wasm.*404.*wasmUrl/,
    /index\.html.*wasmUrl/,
    /missing\.js.*workletUrl/,
    /workletUrl/,
    /Pass an AudioContext/,
    /no live audio track/,
    /source\.connect\(node, 0, input\)/,
  ];
  expected.forEach((pattern, n) => assert.match(messages[n], pattern));
});

test("under a strict policy it works from the addresses that it is given", async () => {
  // The listing of a folder has no policy yet.
  const page = await open(`${process.env.SITE}package/`);
  const [refusal, latency] = await page.evaluate(async () => {
    const { EchoCancelNode } = await import(`${location.href}index.js`);
    const moved = async (name) =>
      URL.createObjectURL(await (await fetch(`echocancel/${name}`)).blob());
    const [wasmUrl, workletUrl] = [await moved("echocancel.wasm"), await moved("worklet.js")];
    const policy = document.createElement("meta");
    policy.httpEquiv = "Content-Security-Policy";
    policy.content = "default-src 'none'; connect-src blob:; script-src blob: 'wasm-unsafe-eval'";
    document.head.append(policy);
    const create = (options) => EchoCancelNode.create(new AudioContext(), options);
    return [await create().catch(String), (await create({ wasmUrl, workletUrl })).latencySamples];
  });
  assert.match(refusal, /content security policy/);
  assert.ok(latency > 0);
});
