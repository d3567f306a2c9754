//! Cleans raw 16-bit mono audio with the C library, and no crate.
//!
//!   echocancel sdk -o sdk
//!   rustc samples/clean.rs -L sdk/lib -C link-arg=-Wl,-rpath,$PWD/sdk/lib
//!   ./clean 16000 mic.raw reference.raw out.raw

use std::error::Error;
use std::ffi::CStr;
use std::os::raw::{c_char, c_void};

#[link(name = "echocancel")]
extern "C" {
    fn echocancel_create(samplerate: u32, flags: u32) -> *mut c_void;
    fn echocancel_refusal(samplerate: u32, flags: u32) -> *const c_char;
    fn echocancel_process_int16(
        canceller: *mut c_void,
        mic: *const i16,
        reference: *const i16,
        reference_channels: u32,
        out: *mut i16,
        frames: usize,
    ) -> usize;
    fn echocancel_destroy(canceller: *mut c_void);
}

/// Owns one canceller.
struct Canceller(*mut c_void);

impl Canceller {
    fn new(samplerate: u32) -> Result<Self, String> {
        let pointer = unsafe { echocancel_create(samplerate, 0) };
        if !pointer.is_null() {
            return Ok(Self(pointer));
        }
        let reason = unsafe { echocancel_refusal(samplerate, 0) };
        if reason.is_null() {
            return Err("Out of memory.".into());
        }
        Err(unsafe { CStr::from_ptr(reason) }.to_string_lossy().into())
    }

    /// Cleans `mic` in place.
    fn process(&mut self, mic: &mut [i16], reference: &[i16]) {
        assert_eq!(mic.len(), reference.len());
        let samples = mic.as_mut_ptr();
        unsafe { echocancel_process_int16(self.0, samples, reference.as_ptr(), 1, samples, mic.len()) };
    }
}

impl Drop for Canceller {
    fn drop(&mut self) {
        unsafe { echocancel_destroy(self.0) }
    }
}

fn read(name: &str) -> std::io::Result<Vec<i16>> {
    let bytes = std::fs::read(name)?;
    Ok(bytes.chunks_exact(2).map(|pair| i16::from_le_bytes([pair[0], pair[1]])).collect())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().collect();
    if arguments.len() != 5 {
        return Err("Usage: clean RATE MIC REFERENCE OUT".into());
    }
    let mut canceller = Canceller::new(arguments[1].parse()?)?;
    let mut mic = read(&arguments[2])?;
    let mut reference = read(&arguments[3])?;
    reference.resize(mic.len(), 0); // A reference that has ended is silence.
    for (heard, played) in mic.chunks_mut(160).zip(reference.chunks(160)) {
        canceller.process(heard, played);
    }
    let bytes: Vec<u8> = mic.iter().flat_map(|sample| sample.to_le_bytes()).collect();
    Ok(std::fs::write(&arguments[4], bytes)?)
}
