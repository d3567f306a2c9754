use std::fmt;

use crate::ffi;

/// What a canceller knows at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The echo removed, over the last seconds in which only the far end was heard.
    pub erle_db: f64,
    /// How long after the reference its echo arrives, while there is one.
    pub delay_ms: Option<f64>,
    /// How fast that delay grows because the two clocks differ.
    pub drift_ppm: f64,
    /// Whether the microphone hears the reference at all.
    pub echo_detected: bool,
    /// Whether someone in the room is talking.
    pub near_active: bool,
    /// The chance of that in the last 10 ms. It is quicker, and less steady.
    pub near_probability: f64,
    /// For how long the reference has been silent or missing.
    pub reference_silent_seconds: f64,
    /// How much of the reference has played since its echo was last heard.
    pub reference_unmatched_seconds: f64,
    /// How often a damaged state has made it start afresh.
    pub restarts: u64,
    /// Of a pair's reference, lost to a full queue.
    pub dropped_frames: u64,
    /// Why a pair cannot remove the echo, if it has noticed a reason.
    pub fault: Option<Fault>,
}

/// What is wrong with a pair's reference. Its text names the remedy.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Fault {
    /// It comes after its own echo.
    Late {
        /// By how much.
        late_ms: f64,
        /// A hold-back that makes up for that, as far as one can.
        advised_holdback_ms: u32,
    },
    /// The microphone is loud whenever it plays, and holds no echo of it.
    Mismatched,
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Late {
                late_ms,
                advised_holdback_ms,
            } => write!(
                out,
                "The reference comes {late_ms:.0} ms after its own echo, so that echo cannot be \
                 removed. Push it sooner, or give a holdback_ms of {advised_holdback_ms}."
            ),
            Self::Mismatched => out.write_str(
                "The mic is loud whenever the reference plays, but no echo of the reference is \
                 found in it. If a loudspeaker plays it, check its rate, channels and format, and \
                 that it is pushed no later than it is played.",
            ),
        }
    }
}

impl Stats {
    pub(crate) fn of(raw: &ffi::Stats) -> Self {
        let echo_detected = raw.echo_detected > 0.0;
        let fault = if raw.reference_late_ms > 0.0 {
            Some(Fault::Late {
                late_ms: raw.reference_late_ms,
                advised_holdback_ms: raw.advised_holdback_ms as u32,
            })
        } else {
            (raw.reference_mismatched > 0.0).then_some(Fault::Mismatched)
        };
        Self {
            erle_db: raw.erle_db,
            delay_ms: echo_detected.then_some(raw.delay_ms),
            drift_ppm: raw.drift_ppm,
            echo_detected,
            near_active: raw.near_active > 0.0,
            near_probability: raw.near_probability,
            reference_silent_seconds: raw.reference_silent_seconds,
            reference_unmatched_seconds: raw.reference_unmatched_seconds,
            restarts: raw.restarts as u64,
            dropped_frames: raw.dropped_frames as u64,
            fault,
        }
    }
}
