/** What the WebAssembly module exports. echocancel.h documents each function. */
export interface Library {
  memory: WebAssembly.Memory;
  _initialize(): void;

  echocancel_create(sampleRate: number, flags: number): Address;
  echocancel_process(
    canceller: Address,
    mic: Address,
    reference: Address,
    channels: number,
    out: Address,
    frames: number,
  ): number;
  echocancel_reset(canceller: Address): void;
  echocancel_latency(canceller: Address): number;
  echocancel_get_stats(canceller: Address, stats: Address, size: number): number;

  echocancel_pair_create(sampleRate: number, flags: number, holdbackMs: number): Address;
  echocancel_pair_push_reference(
    pair: Address,
    reference: Address,
    channels: number,
    frames: number,
    sampleRate: number,
  ): number;
  echocancel_pair_interrupt(pair: Address): number;
  echocancel_pair_queued_seconds(pair: Address): number;
  echocancel_pair_process_mic(pair: Address, mic: Address, out: Address, frames: number): number;
  echocancel_pair_reset(pair: Address): void;
  echocancel_pair_latency(pair: Address): number;
  echocancel_pair_get_stats(pair: Address, stats: Address, size: number): number;
}

/** In bytes, from the start of `memory`. */
export type Address = number;

/** What the worklet is made with. */
export interface WorkletSettings {
  module: WebAssembly.Module;
  flags: number;
  holdbackMs: number;
  frames: number;
  fieldCount: number;
  nearActiveField: number;
}

/** A message to the worklet. */
export type Order = "reset" | "free";

/** A message from the worklet. */
export interface Report {
  latency: number;
  /** The library's stats. */
  fields: Float64Array;
  /** How many samples were taken as silence since the last report. */
  unusable: number;
}
