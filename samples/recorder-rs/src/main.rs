//! A meeting recorder: takes the system's sound out of the microphone, from two callbacks.
//!
//! ```sh
//! echocancel sdk -o sdk --rust
//! cargo run --manifest-path samples/recorder-rs/Cargo.toml -- \
//!     16000 <(parec --rate=16000 --channels=1 --latency-msec=10) \
//!     44100 <(parec --rate=44100 --channels=2 --latency-msec=50 -d @DEFAULT_MONITOR@) out.raw
//! ```
//!
//! All audio is raw and 16-bit: the mic mono, and the system's stereo. Two threads that read it
//! stand in for the capture callbacks of your audio API. Files are read at the pace of a device.

use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::time::{Duration, Instant};
use std::{env, process, thread};

use echocancel::{Options, Pair};

const HOLDBACK_MS: u32 = 300; // The system's sound comes in bursts, and often after its echo.
const FRAMES: u32 = 480;

type Outcome = Result<(), Box<dyn Error + Send + Sync>>;

fn record(
    mic_rate: u32,
    mic_path: &str,
    system_rate: u32,
    system_path: String,
    out_path: &str,
) -> Outcome {
    let (mut reference, mut mic) = Pair::new(mic_rate, Options::default(), HOLDBACK_MS)?.split();
    let mut out =
        BufWriter::new(File::create(out_path).map_err(|error| format!("{out_path}: {error}"))?);
    let mut frames_to_skip = mic.latency(); // The output's first frames are from before the start.
    let mut write = |cleaned: &[i16]| -> Outcome {
        let skipped = frames_to_skip.min(cleaned.len());
        frames_to_skip -= skipped;
        for sample in &cleaned[skipped..] {
            out.write_all(&sample.to_le_bytes())?;
        }
        Ok(())
    };

    let system_audio = thread::spawn(move || {
        capture(&system_path, system_rate, 2, |stereo| {
            Ok(reference.push(stereo, 2, system_rate)?)
        })
    });
    // A real callback would hand the result to another thread, since writing a file can block.
    capture(mic_path, mic_rate, 1, |mono| {
        mic.process(mono)?;
        write(mono)
    })?;

    let stats = mic.stats();
    write(&mic.flush()?)?;
    out.flush()?;
    system_audio
        .join()
        .map_err(|_| "The system's sound could not be read.")??;
    if let Some(fault) = stats.fault {
        return Err(fault.to_string().into());
    }
    println!("ERLE {:.1} dB", stats.erle_db);
    Ok(())
}

fn capture(
    path: &str,
    rate: u32,
    channels: u32,
    mut callback: impl FnMut(&mut [i16]) -> Outcome,
) -> Outcome {
    let file = File::open(path).map_err(|error| format!("{path}: {error}"))?;
    let is_file = file.metadata()?.is_file();
    let mut due = Instant::now();
    loop {
        let mut bytes = Vec::new();
        if (&file)
            .take((2 * channels * FRAMES).into())
            .read_to_end(&mut bytes)?
            == 0
        {
            return Ok(());
        }
        due += Duration::from_secs(FRAMES.into()) / rate.max(1);
        if is_file {
            thread::sleep(due.saturating_duration_since(Instant::now()));
        }
        let mut samples: Vec<i16> = bytes
            .chunks_exact(2)
            .map(|two| i16::from_le_bytes([two[0], two[1]]))
            .collect();
        callback(&mut samples)?;
    }
}

fn run() -> Outcome {
    let arguments: Vec<String> = env::args().skip(1).collect();
    match &arguments[..] {
        [mic_rate, mic, system_rate, system, out] => record(
            mic_rate.parse()?,
            mic,
            system_rate.parse()?,
            system.clone(),
            out,
        ),
        _ => Err("Usage: recorder MIC_RATE MIC SYSTEM_RATE SYSTEM OUT".into()),
    }
}

fn main() {
    if let Err(error) = run() {
        eprintln!("{error}");
        process::exit(1);
    }
}
