use crate::ffi;

/// How far the cleaning goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Filter the echo out, and suppress what is left of it.
    #[default]
    Full,
    /// Only filter, which suits speech recognisers.
    Linear,
    /// As `Full`, and also remove the room's noise.
    Denoise,
}

/// Made as in `Options::default().mode(Mode::Linear)`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    mode: Mode,
    low_latency: bool,
}

impl Options {
    /// The default is [`Mode::Full`].
    #[must_use]
    pub fn mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    /// Lag by 10 ms instead of 20, for a little less quality.
    #[must_use]
    pub fn low_latency(self, low_latency: bool) -> Self {
        Self {
            low_latency,
            ..self
        }
    }

    pub(crate) fn flags(self) -> u32 {
        let mode = match self.mode {
            Mode::Full => 0,
            Mode::Linear => ffi::LINEAR,
            Mode::Denoise => ffi::DENOISE,
        };
        mode | if self.low_latency {
            ffi::LOW_LATENCY
        } else {
            0
        }
    }
}
