use std::ffi::CStr;
use std::fmt;
use std::os::raw::c_char;

/// What went wrong. Its text names the remedy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// An argument cannot be used, for this reason. Nothing was done.
    Refused(&'static str),
    /// There is no memory for the state.
    OutOfMemory,
    /// This many samples were NaN or beyond ±64, and were taken as silence. The call did its work.
    UnusableSamples(usize),
    /// This many frames of the reference were dropped, counted at the microphone's rate.
    QueueFull(usize),
}

impl Error {
    /// Why a `create` has failed, from the library's `refusal`.
    ///
    /// # Safety
    /// `reason` is null, or a text that lasts for ever.
    pub(crate) unsafe fn of_refusal(reason: *const c_char) -> Self {
        if reason.is_null() {
            return Self::OutOfMemory;
        }
        Self::Refused(CStr::from_ptr(reason).to_str().unwrap_or_default())
    }

    pub(crate) fn unless_usable(unusable: usize) -> Result<(), Self> {
        match unusable {
            0 => Ok(()),
            count => Err(Self::UnusableSamples(count)),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(reason) => out.write_str(reason),
            Self::OutOfMemory => out.write_str("There is no memory for the canceller."),
            Self::UnusableSamples(count) => write!(
                out,
                "{count} samples were NaN or beyond ±64, and were taken as silence. Full scale is \
                 1.0: divide 16-bit values by 32768, or pass them as i16."
            ),
            Self::QueueFull(frames) => write!(
                out,
                "Five minutes of the reference are waiting, so {frames} frames were dropped. Push \
                 less far ahead, and interrupt what will not be played."
            ),
        }
    }
}

impl std::error::Error for Error {}
