//! Takes what a loudspeaker plays, the *reference*, out of what a microphone hears.
//!
//! A [`Pair`] takes the two from callbacks of their own, at any rates and in bursts. A
//! [`Canceller`] takes blocks that are already in step. Samples are `f32` with a full scale of 1.0,
//! or `i16`. After `new`, nothing takes a lock or allocates.
//!
//! ```
//! use echocancel::{Options, Pair};
//!
//! let (mut reference, mut mic) = Pair::new(16_000, Options::default(), 300)?.split();
//! let system_audio = std::thread::spawn(move || reference.push(&[0.0f32; 882], 2, 44_100));
//! let mut block = [0i16; 160];
//! mic.process(&mut block)?;
//! system_audio.join().unwrap()?;
//! # Ok::<(), echocancel::Error>(())
//! ```

#![warn(missing_docs)]

mod canceller;
mod error;
mod ffi;
mod options;
mod pair;
mod stats;

pub use canceller::Canceller;
pub use error::Error;
pub use ffi::Sample;
pub use options::{Mode, Options};
pub use pair::{Mic, Pair, Reference};
pub use stats::{Fault, Stats};
