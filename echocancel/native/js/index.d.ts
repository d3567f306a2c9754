/// <reference lib="dom" />

/** Samples of one channel, or of several interleaved. Full scale is 1.0, or 32768. */
export type Samples = Float32Array | Int16Array;

/** What a loudspeaker plays: one array, or one for each channel, as in `[left, right]`. */
export type Reference = Samples | readonly Samples[];

/** A new array of the same kind. */
export type Cleaned<Mic extends Samples> = ReturnType<Mic["slice"]>;

export interface Warning {
  readonly code:
    | "unusable-samples"
    | "restarted"
    | "reference-late"
    | "reference-mismatched"
    | "queue-full"
    | "processed-microphone"
    | "processed-reference"
    | "worklet-failed";
  /** It names the cause and the remedy. */
  readonly message: string;
}

export interface Options {
  /** "full", the default, also suppresses what the filter leaves. "linear" suits recognisers. */
  mode?: "full" | "linear";
  /** In full mode: also remove the room's noise. */
  denoise?: boolean;
  /** Lag by at most 10 ms instead of 20, for a little less quality. */
  lowLatency?: boolean;
  /** Gets each kind of warning once, until `reset`. By default they go to `console.warn`. */
  onWarning?: (warning: Warning) => void;
  /** Where `echocancel/echocancel.wasm` is, if not beside the package's code. */
  wasmUrl?: string | URL;
}

export interface PairedOptions extends Options {
  /** Delays the mic by up to 1000 ms, for a reference that can come after its own echo. */
  holdbackMs?: number;
}

export interface NodeOptions extends PairedOptions {
  /** Where `echocancel/worklet.js` is, if not beside the package's code. */
  workletUrl?: string | URL;
}

export interface Stats {
  /** The echo removed, over the last seconds in which only the far end was heard. */
  readonly erleDb: number;
  /** How long after the reference its echo arrives. It is null while no echo is detected. */
  readonly delayMs: number | null;
  /** How fast that delay grows because the two clocks differ. */
  readonly driftPpm: number;
  /** Whether the microphone hears the reference at all. */
  readonly echoDetected: boolean;
  /** Whether someone in the room is talking. */
  readonly nearActive: boolean;
  /** The chance of that in the last 10 ms, from 0 to 1. It is quicker, and less steady. */
  readonly nearProbability: number;
  /** For how long the reference has been silent or missing. */
  readonly referenceSilentSeconds: number;
  /** How much of the reference has played since its echo was last heard. */
  readonly referenceUnmatchedSeconds: number;
}

export interface PairedStats extends Stats {
  /** How long after its own echo the reference has lately come. That echo cannot be removed. */
  readonly referenceLateMs: number;
}

/** For a microphone and a reference that come in step. */
export class EchoCanceller {
  private constructor();
  /** The rate is 8000, 16000, 24000, 32000, 44100 or 48000. */
  static create(sampleRate: number, options?: Options): Promise<EchoCanceller>;
  readonly sampleRate: number;
  /** How far the output lags the microphone. It never changes. */
  readonly latencySamples: number;
  readonly stats: Stats;
  /**
   * Cleans a mono block of any length. The reference covers the same time, in one channel or two.
   * Give `channels: 2` if it is interleaved.
   */
  process<Mic extends Samples>(
    mic: Mic,
    reference: Reference,
    format?: { channels?: number },
  ): Cleaned<Mic>;
  /** At a recording's end: the last `latencySamples` of the output, in the blocks' type. */
  flush(): Samples;
  /** Forgets everything, the echo path too. */
  reset(): void;
  /** Lets go of its memory, as collecting the object would. It cannot be used after that. */
  free(): void;
}

/** For a microphone and a reference that arrive apart, at any pace. */
export class PairedCanceller {
  private constructor();
  /** The microphone's rate is 8000, 16000, 24000, 32000, 44100 or 48000. */
  static create(sampleRate: number, options?: PairedOptions): Promise<PairedCanceller>;
  readonly sampleRate: number;
  /** How far the output lags the microphone, with the hold-back. It never changes. */
  readonly latencySamples: number;
  readonly stats: PairedStats;
  /** How much of the reference has yet to come out of the loudspeaker. */
  readonly queuedSeconds: number;
  /** Frames of the reference that were lost to a queue of over five minutes. */
  readonly droppedFrames: number;
  /**
   * Queues what the loudspeaker plays next, up to five minutes ahead. Its rate may be any from 8000
   * to 192000, and is the microphone's by default. Give `channels` if it is interleaved.
   */
  pushReference(reference: Reference, format?: { sampleRate?: number; channels?: number }): void;
  /** Cleans a mono block of any length, as it arrives. */
  processMic<Mic extends Samples>(mic: Mic): Cleaned<Mic>;
  /** Drops the reference that has not been played. Returns the seconds heard of its utterance. */
  interrupt(): number;
  /** At a recording's end: the last `latencySamples` of the output, in the blocks' type. */
  flush(): Samples;
  /** Forgets everything, the echo path and the queue too. */
  reset(): void;
  /** Lets go of its memory, as collecting the object would. It cannot be used after that. */
  free(): void;
}

/**
 * Input 0 is the microphone, input 1 the reference, and the output the clean microphone, in mono.
 * It fires "nearactive" when someone in the room starts to talk, and "nearinactive" when they stop.
 */
export class EchoCancelNode extends AudioWorkletNode {
  private constructor();
  /** The context's rate must be 8000, 16000, 24000, 32000, 44100 or 48000. */
  static create(context: BaseAudioContext, options?: NodeOptions): Promise<EchoCancelNode>;
  /** How far the output lags the microphone, with the hold-back. It never changes. */
  readonly latencySamples: number;
  /** While the context runs, they are at most 50 ms old. */
  readonly stats: PairedStats;
  /** Feeds input 0, in place of the last track. It warns if the browser processes this one. */
  connectMicrophone(source: MediaStream | MediaStreamTrack): MediaStreamAudioSourceNode;
  /** The same for input 1, as with the system's sound from `getDisplayMedia`. */
  connectReference(source: MediaStream | MediaStreamTrack): MediaStreamAudioSourceNode;
  /** Forgets everything, the echo path too. */
  reset(): void;
  /** Disconnects it, and lets go of its memory. Otherwise it runs until its context is closed. */
  free(): void;
}
