export { EchoCancelNode } from "./audio-node.js";
export { EchoCanceller } from "./canceller.js";
export { PairedCanceller } from "./paired.js";
