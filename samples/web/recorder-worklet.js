// The audio thread's half of recorder.js.

/** Owns the chunk that is being filled, with one array for each input. */
class Recorder extends AudioWorkletProcessor {
  #chunk;
  #filled = 0;

  /** @param {{ numberOfInputs: number, processorOptions: { frames: number } }} options */
  constructor({ numberOfInputs, processorOptions: { frames } }) {
    super();
    this.#chunk = Array.from({ length: numberOfInputs }, () => new Float32Array(frames));
  }

  /**
   * @param {Float32Array[][]} inputs
   * @param {Float32Array[][]} outputs
   */
  process(inputs, outputs) {
    const silence = outputs[0][0];
    inputs.forEach((input, n) => this.#chunk[n].set(input[0] ?? silence, this.#filled));
    this.#filled += silence.length;
    if (this.#filled === this.#chunk[0].length) {
      this.port.postMessage(this.#chunk);
      this.#filled = 0;
    }
    return true;
  }
}

registerProcessor("recorder", Recorder);
