//! The declarations of echocancel.h.

use std::os::raw::{c_char, c_void};

pub type Handle = *mut c_void;

pub const LINEAR: u32 = 1;
pub const DENOISE: u32 = 2;
pub const LOW_LATENCY: u32 = 4;

/// `echocancel_pair_stats`. The fields up to `restarts` are also `echocancel_stats`.
#[repr(C)]
#[derive(Default)]
pub struct Stats {
    pub erle_db: f64,
    pub delay_ms: f64,
    pub drift_ppm: f64,
    pub echo_detected: f64,
    pub near_active: f64,
    pub near_probability: f64,
    pub reference_silent_seconds: f64,
    pub reference_unmatched_seconds: f64,
    pub restarts: f64,
    pub reference_late_ms: f64,
    pub advised_holdback_ms: f64,
    pub reference_mismatched: f64,
    pub dropped_frames: f64,
}

extern "C" {
    pub fn echocancel_create(samplerate: u32, flags: u32) -> Handle;
    pub fn echocancel_refusal(samplerate: u32, flags: u32) -> *const c_char;
    fn echocancel_process(
        canceller: Handle,
        mic: *const f32,
        reference: *const f32,
        channels: u32,
        out: *mut f32,
        frames: usize,
    ) -> usize;
    fn echocancel_process_int16(
        canceller: Handle,
        mic: *const i16,
        reference: *const i16,
        channels: u32,
        out: *mut i16,
        frames: usize,
    ) -> usize;
    pub fn echocancel_reset(canceller: Handle);
    pub fn echocancel_latency(canceller: Handle) -> usize;
    pub fn echocancel_get_stats(canceller: Handle, stats: *mut Stats, size: usize) -> usize;
    pub fn echocancel_destroy(canceller: Handle);

    pub fn echocancel_pair_create(samplerate: u32, flags: u32, holdback_ms: u32) -> Handle;
    pub fn echocancel_pair_refusal(samplerate: u32, flags: u32, holdback_ms: u32) -> *const c_char;
    fn echocancel_pair_push_reference(
        pair: Handle,
        reference: *const f32,
        channels: u32,
        frames: usize,
        samplerate: u32,
    ) -> usize;
    fn echocancel_pair_push_reference_int16(
        pair: Handle,
        reference: *const i16,
        channels: u32,
        frames: usize,
        samplerate: u32,
    ) -> usize;
    pub fn echocancel_pair_interrupt(pair: Handle) -> f64;
    pub fn echocancel_pair_queued_seconds(pair: Handle) -> f64;
    fn echocancel_pair_process_mic(
        pair: Handle,
        mic: *const f32,
        out: *mut f32,
        frames: usize,
    ) -> usize;
    fn echocancel_pair_process_mic_int16(
        pair: Handle,
        mic: *const i16,
        out: *mut i16,
        frames: usize,
    ) -> usize;
    pub fn echocancel_pair_get_stats(pair: Handle, stats: *mut Stats, size: usize) -> usize;
    pub fn echocancel_pair_latency(pair: Handle) -> usize;
    pub fn echocancel_pair_reset(pair: Handle);
    pub fn echocancel_pair_destroy(pair: Handle);
}

/// `f32` or `i16`.
pub trait Sample: Functions {}

impl Sample for f32 {}
impl Sample for i16 {}

/// The library's functions for one type of sample. No other crate can name this, and so add one.
pub trait Functions: Copy + Default {
    const PROCESS: unsafe extern "C" fn(
        Handle,
        *const Self,
        *const Self,
        u32,
        *mut Self,
        usize,
    ) -> usize;
    const PUSH_REFERENCE: unsafe extern "C" fn(Handle, *const Self, u32, usize, u32) -> usize;
    const PROCESS_MIC: unsafe extern "C" fn(Handle, *const Self, *mut Self, usize) -> usize;

    fn is_usable(self) -> bool;
}

impl Functions for f32 {
    const PROCESS: unsafe extern "C" fn(
        Handle,
        *const f32,
        *const f32,
        u32,
        *mut f32,
        usize,
    ) -> usize = echocancel_process;
    const PUSH_REFERENCE: unsafe extern "C" fn(Handle, *const f32, u32, usize, u32) -> usize =
        echocancel_pair_push_reference;
    const PROCESS_MIC: unsafe extern "C" fn(Handle, *const f32, *mut f32, usize) -> usize =
        echocancel_pair_process_mic;

    fn is_usable(self) -> bool {
        self.abs() <= 64.0
    }
}

impl Functions for i16 {
    const PROCESS: unsafe extern "C" fn(
        Handle,
        *const i16,
        *const i16,
        u32,
        *mut i16,
        usize,
    ) -> usize = echocancel_process_int16;
    const PUSH_REFERENCE: unsafe extern "C" fn(Handle, *const i16, u32, usize, u32) -> usize =
        echocancel_pair_push_reference_int16;
    const PROCESS_MIC: unsafe extern "C" fn(Handle, *const i16, *mut i16, usize) -> usize =
        echocancel_pair_process_mic_int16;

    fn is_usable(self) -> bool {
        true
    }
}
