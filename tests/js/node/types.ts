import { EchoCancelNode, EchoCanceller, PairedCanceller, type Warning } from "echocancel";

declare const context: AudioContext;
declare const floats: Float32Array;
declare const integers: Int16Array;

const node = await EchoCancelNode.create(context, { denoise: true, workletUrl: "worklet.js" });
context.createGain().connect(node, 0, 1);
node.addEventListener("nearactive", () => node.stats.referenceLateMs.toFixed());

const canceller = await EchoCanceller.create(48000, { onWarning: ({ code }: Warning) => code });
const clean: Float32Array = canceller.process(floats, [integers, integers]);
context.createBuffer(1, 1, 48000).copyToChannel(canceller.process(floats, floats), 0);

const paired = await PairedCanceller.create(16000, { holdbackMs: 0 });
paired.pushReference(clean, { sampleRate: 24000 });
paired.processMic(integers) satisfies Int16Array;

// @ts-expect-error Only a pair can hold the mic back.
await EchoCanceller.create(48000, { holdbackMs: 100 });
// @ts-expect-error The result has the mic's type.
canceller.process(integers, floats) satisfies Float32Array;
// @ts-expect-error There is no delay without an echo.
canceller.stats.delayMs.toFixed();
// @ts-expect-error It must be created.
new EchoCanceller();
