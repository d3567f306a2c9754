use std::mem::size_of_val;

use crate::ffi::{self, Handle, Sample};
use crate::{Error, Options, Stats};

/// Cleans one microphone channel, given the reference over the same time.
#[derive(Debug)]
pub struct Canceller(Handle);

// SAFETY: The library keeps nothing for a thread, and all that changes the state takes `&mut self`.
unsafe impl Send for Canceller {}

impl Canceller {
    /// The rate is 8000, 16000, 24000, 32000, 44100 or 48000.
    pub fn new(samplerate: u32, options: Options) -> Result<Self, Error> {
        // SAFETY: Both functions check their arguments, and a refusal's text is a constant.
        unsafe {
            let handle = ffi::echocancel_create(samplerate, options.flags());
            if handle.is_null() {
                return Err(Error::of_refusal(ffi::echocancel_refusal(
                    samplerate,
                    options.flags(),
                )));
            }
            Ok(Self(handle))
        }
    }

    /// Cleans `mic` in place. `reference` has one channel, or two that are interleaved. Its echo may
    /// come up to a second later, but never sooner.
    pub fn process<S: Sample>(
        &mut self,
        mic: &mut [S],
        reference: &[S],
        channels: u32,
    ) -> Result<(), Error> {
        if !(1..=2).contains(&channels) {
            return Err(Error::Refused(
                "The reference must have one channel or two.",
            ));
        }
        if reference.len() != mic.len() * channels as usize {
            return Err(Error::Refused(
                "The reference must have as many frames as the mic.",
            ));
        }
        let samples = mic.as_mut_ptr();
        // SAFETY: The lengths have been checked, and the library allows its output to be its input.
        let unusable = unsafe {
            S::PROCESS(
                self.0,
                samples,
                reference.as_ptr(),
                channels,
                samples,
                mic.len(),
            )
        };
        Error::unless_usable(unusable)
    }

    /// The frames by which the output lags the microphone.
    pub fn latency(&self) -> usize {
        // SAFETY: The handle lives as long as `self`.
        unsafe { ffi::echocancel_latency(self.0) }
    }

    /// As of the last block.
    pub fn stats(&self) -> Stats {
        let mut raw = ffi::Stats::default();
        let size = size_of_val(&raw);
        // SAFETY: The library writes `size` bytes, with zeros for the fields that only a pair has.
        unsafe { ffi::echocancel_get_stats(self.0, &mut raw, size) };
        Stats::of(&raw)
    }

    /// Forgets everything, the echo path too.
    pub fn reset(&mut self) {
        // SAFETY: The handle lives as long as `self`.
        unsafe { ffi::echocancel_reset(self.0) }
    }
}

impl Drop for Canceller {
    fn drop(&mut self) {
        // SAFETY: Nothing else has the handle.
        unsafe { ffi::echocancel_destroy(self.0) }
    }
}
