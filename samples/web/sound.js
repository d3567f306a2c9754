// Small jobs on arrays of samples.

/** Digital silence counts as this, which is under the noise of 16 bits. */
export const SILENCE_DB = -100;

/**
 * The level, in dB under full scale.
 * @param {Float32Array} samples
 */
export function decibels(samples) {
  const power = samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length;
  return Math.max(10 * Math.log10(power), SILENCE_DB);
}

/** @param {Float32Array[]} chunks */
export function joined(chunks) {
  const whole = new Float32Array(chunks.reduce((length, chunk) => length + chunk.length, 0));
  let at = 0;
  for (const chunk of chunks) {
    whole.set(chunk, at);
    at += chunk.length;
  }
  return whole;
}

/**
 * A mono WAV file of 16 bits.
 * @param {Float32Array} samples
 * @param {number} sampleRate
 */
export function wavFile(samples, sampleRate) {
  const data = new Int16Array(samples.length);
  for (let n = 0; n < data.length; n++) {
    data[n] = Math.round(32767 * Math.max(-1, Math.min(samples[n], 1)));
  }
  const format = [
    Uint16Array.of(1, 1), // It is PCM, with one channel.
    Uint32Array.of(sampleRate, 2 * sampleRate),
    Uint16Array.of(2, 16), // A frame has 2 bytes, and a sample 16 bits.
  ];
  const parts = [
    ...["RIFF", Uint32Array.of(36 + data.byteLength), "WAVE"],
    ...["fmt ", Uint32Array.of(16), ...format],
    ...["data", Uint32Array.of(data.byteLength), data],
  ];
  return new Blob(parts, { type: "audio/wav" });
}
