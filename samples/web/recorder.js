// Records several audio nodes in step.

/** About 50 ms, in whole blocks of Web Audio. */
export const CHUNK_FRAMES = 20 * 128;

/**
 * Calls `onChunk` with a mono array for each source, until the context is closed.
 * @param {AudioContext} context
 * @param {AudioNode[]} sources
 * @param {(chunk: Float32Array[]) => void} onChunk
 */
export async function record(context, sources, onChunk) {
  await context.audioWorklet.addModule(new URL("recorder-worklet.js", import.meta.url));
  const recorder = new AudioWorkletNode(context, "recorder", {
    numberOfInputs: sources.length,
    outputChannelCount: [1],
    channelCount: 1,
    channelCountMode: "explicit",
    processorOptions: { frames: CHUNK_FRAMES },
  });
  recorder.port.onmessage = ({ data }) => onChunk(data);
  sources.forEach((source, input) => source.connect(recorder, 0, input));
  // Its output is silent. A browser may skip nodes that do not lead to the loudspeaker.
  recorder.connect(context.destination);
}
