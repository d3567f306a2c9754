use std::mem::size_of_val;
use std::sync::Arc;

use crate::ffi::{self, Handle, Sample};
use crate::{Error, Options, Stats};

/// The library's pair, which the last of its halves destroys.
#[derive(Debug)]
struct Shared {
    handle: Handle,
}

// SAFETY: The library lets one thread call each side. Each side has one owner, and all that it does
// through `&self` only reads.
unsafe impl Send for Shared {}
unsafe impl Sync for Shared {}

impl Drop for Shared {
    fn drop(&mut self) {
        // SAFETY: Both halves are gone.
        unsafe { ffi::echocancel_pair_destroy(self.handle) }
    }
}

/// Cleans one microphone channel, from a reference that arrives apart from it.
#[derive(Debug)]
pub struct Pair {
    reference: Reference,
    mic: Mic,
}

/// The half of a [`Pair`] that takes what the loudspeaker plays.
#[derive(Debug)]
pub struct Reference(Arc<Shared>);

/// The half of a [`Pair`] that cleans the microphone.
#[derive(Debug)]
pub struct Mic(Arc<Shared>);

impl Pair {
    /// `samplerate` is the microphone's: 8000, 16000, 24000, 32000, 44100 or 48000.
    ///
    /// `holdback_ms`, up to 1000, delays the microphone, for a reference that can come after its own
    /// echo. Give 0 if you push what you are about to play, and about 300 for a recording of the
    /// system's sound.
    pub fn new(samplerate: u32, options: Options, holdback_ms: u32) -> Result<Self, Error> {
        let flags = options.flags();
        // SAFETY: Both functions check their arguments, and a refusal's text is a constant.
        let shared = unsafe {
            let handle = ffi::echocancel_pair_create(samplerate, flags, holdback_ms);
            if handle.is_null() {
                return Err(Error::of_refusal(ffi::echocancel_pair_refusal(
                    samplerate,
                    flags,
                    holdback_ms,
                )));
            }
            Arc::new(Shared { handle })
        };
        Ok(Self {
            reference: Reference(Arc::clone(&shared)),
            mic: Mic(shared),
        })
    }

    /// Each half can go to a thread or a callback of its own.
    pub fn split(self) -> (Reference, Mic) {
        (self.reference, self.mic)
    }

    /// Undoes [`split`](Self::split), so that the pair can be [`reset`](Self::reset).
    pub fn join(reference: Reference, mic: Mic) -> Result<Self, Error> {
        if !Arc::ptr_eq(&reference.0, &mic.0) {
            return Err(Error::Refused("These halves belong to different pairs."));
        }
        Ok(Self { reference, mic })
    }

    /// Forgets everything, the echo path and the queue too.
    pub fn reset(&mut self) {
        // SAFETY: We have both halves, so neither side is in a call.
        unsafe { ffi::echocancel_pair_reset(self.mic.0.handle) }
    }
}

impl Reference {
    /// Queues what is played next, up to five minutes ahead. In a pause, push silence or nothing.
    ///
    /// Channels are interleaved, and more than two are mixed. The rate may change between pushes.
    pub fn push<S: Sample>(
        &mut self,
        samples: &[S],
        channels: u32,
        samplerate: u32,
    ) -> Result<(), Error> {
        if !(1..=64).contains(&channels) {
            return Err(Error::Refused(
                "The reference must have from 1 to 64 channels.",
            ));
        }
        if !(8_000..=192_000).contains(&samplerate) {
            return Err(Error::Refused(
                "The reference's rate must be from 8000 to 192000.",
            ));
        }
        let frames = samples.len() / channels as usize;
        if frames * channels as usize != samples.len() {
            return Err(Error::Refused(
                "The reference ends in the middle of a frame. Check its channels.",
            ));
        }
        // SAFETY: `samples` holds `frames`, and this is the only half that calls this side.
        let lost = unsafe {
            S::PUSH_REFERENCE(
                self.0.handle,
                samples.as_ptr(),
                channels,
                frames,
                samplerate,
            )
        };
        if lost == 0 {
            return Ok(());
        }
        let unusable = samples.iter().filter(|sample| !sample.is_usable()).count();
        match lost - unusable {
            0 => Err(Error::UnusableSamples(unusable)),
            dropped => Err(Error::QueueFull(dropped)),
        }
    }

    /// Drops what has not been played. Returns the seconds of its utterance that have been heard.
    ///
    /// An utterance starts after an interruption, or after half a second with nothing to play.
    pub fn interrupt(&mut self) -> f64 {
        // SAFETY: This is the only half that calls this side.
        unsafe { ffi::echocancel_pair_interrupt(self.0.handle) }
    }

    /// How much has yet to come out of the loudspeaker.
    pub fn queued_seconds(&self) -> f64 {
        // SAFETY: This only reads.
        unsafe { ffi::echocancel_pair_queued_seconds(self.0.handle) }
    }
}

impl Mic {
    /// Cleans a block of any length in place. The result lags by [`latency`](Self::latency).
    pub fn process<S: Sample>(&mut self, block: &mut [S]) -> Result<(), Error> {
        let samples = block.as_mut_ptr();
        // SAFETY: The library allows its output to be its input, and only this half calls this side.
        Error::unless_usable(unsafe {
            S::PROCESS_MIC(self.0.handle, samples, samples, block.len())
        })
    }

    /// At a recording's end, gives the last of the output. It allocates that.
    pub fn flush<S: Sample>(&mut self) -> Result<Vec<S>, Error> {
        let mut rest = vec![S::default(); self.latency()];
        self.process(&mut rest)?;
        Ok(rest)
    }

    /// The frames by which the output lags the microphone, with the hold-back.
    pub fn latency(&self) -> usize {
        // SAFETY: This only reads.
        unsafe { ffi::echocancel_pair_latency(self.0.handle) }
    }

    /// As of the last block. Tell the user of a [`Stats::fault`]: echo is staying in.
    pub fn stats(&self) -> Stats {
        let mut raw = ffi::Stats::default();
        let size = size_of_val(&raw);
        // SAFETY: This only reads the pair, and writes `size` bytes.
        unsafe { ffi::echocancel_pair_get_stats(self.0.handle, &mut raw, size) };
        Stats::of(&raw)
    }
}
