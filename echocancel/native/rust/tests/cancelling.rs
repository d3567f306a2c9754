//! The crate as a user calls it, on noise through a known echo path.

use std::sync::mpsc;
use std::thread;

use echocancel::{Canceller, Error, Fault, Mic, Mode, Options, Pair, Reference};

const RATE: usize = 16_000;
const BLOCK: usize = 160;

/// White, from -0.5 to 0.5.
fn hiss(mut state: u32) -> impl Iterator<Item = f32> {
    std::iter::repeat_with(move || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 8) as f32 / (1 << 24) as f32 - 0.5
    })
}

/// Its pauses let the canceller hear how quiet the room is.
fn noise(seconds: usize) -> Vec<f32> {
    let level = |n: usize| if n % RATE < RATE / 4 { 0.0 } else { 0.2 };
    let samples = (0..seconds * RATE).zip(hiss(1));
    samples.map(|(n, x)| level(n) * x).collect()
}

/// The direct sound after 30 ms, three reflections, and the room's own noise.
fn echo_of(played: &[f32]) -> Vec<f32> {
    let path = [(480, 0.6), (610, -0.3), (790, 0.25), (1000, 0.2)];
    let echo_at = |n: usize| -> f32 {
        let arrived = path.iter().filter(|tap| n >= tap.0);
        arrived.map(|tap| tap.1 * played[n - tap.0]).sum()
    };
    let room = (0..played.len()).zip(hiss(2));
    room.map(|(n, x)| echo_at(n) + 0.0004 * x).collect()
}

/// Over the last two seconds.
fn erle_db(mic: &[f32], out: &[f32]) -> f32 {
    let energy = |x: &[f32]| x[x.len() - 2 * RATE..].iter().map(|x| x * x).sum::<f32>();
    10.0 * (energy(mic) / energy(out)).log10()
}

fn halves(holdback_ms: u32) -> (Reference, Mic) {
    let linear = Options::default().mode(Mode::Linear);
    Pair::new(RATE as u32, linear, holdback_ms).unwrap().split()
}

/// Each block of the reference is pushed 100 ms after it was played.
fn run_late(reference: &mut Reference, mic: &mut Mic) -> f32 {
    let played = noise(8);
    let heard = echo_of(&played);
    let mut out = heard.clone();
    for (number, block) in out.chunks_mut(BLOCK).enumerate() {
        if number >= 10 {
            reference
                .push(&played[(number - 10) * BLOCK..][..BLOCK], 1, RATE as u32)
                .unwrap();
        }
        mic.process(block).unwrap();
    }
    erle_db(&heard, &out)
}

#[test]
fn a_canceller_removes_the_echo_and_finds_its_delay() {
    let played = noise(5);
    let heard = echo_of(&played);
    let mut out = heard.clone();
    let mut canceller = Canceller::new(RATE as u32, Options::default()).unwrap();
    canceller.process(&mut out, &played, 1).unwrap();
    assert!(erle_db(&heard, &out) > 30.0);
    assert!((canceller.stats().delay_ms.unwrap() - 30.0).abs() < 3.0);
    canceller.reset();
    assert_eq!(canceller.stats().delay_ms, None);
}

#[test]
fn the_halves_work_on_two_threads() {
    let played = noise(6);
    let heard = echo_of(&played);
    let mut out = heard.clone();
    let (mut reference, mut mic) = halves(0);
    let (pushed, may_go_on) = mpsc::sync_channel(2);
    let pusher = thread::spawn(move || {
        for block in played.chunks(BLOCK) {
            let stereo: Vec<i16> = block
                .iter()
                .flat_map(|x| [(x * 32768.0) as i16; 2])
                .collect();
            reference.push(&stereo, 2, RATE as u32).unwrap();
            pushed.send(()).unwrap();
        }
    });
    let cleaner = thread::spawn(move || {
        for block in out.chunks_mut(BLOCK) {
            may_go_on.recv().unwrap();
            mic.process(block).unwrap();
        }
        out
    });
    pusher.join().unwrap();
    assert!(erle_db(&heard, &cleaner.join().unwrap()) > 25.0);
}

#[test]
fn a_late_reference_is_reported_with_a_holdback_that_works() {
    let (mut reference, mut mic) = halves(0);
    assert!(run_late(&mut reference, &mut mic) < 3.0);
    let advice = match mic.stats().fault {
        Some(Fault::Late {
            advised_holdback_ms,
            ..
        }) => advised_holdback_ms,
        other => panic!("{other:?}"),
    };
    let (mut reference, mut mic) = halves(advice);
    assert!(run_late(&mut reference, &mut mic) > 25.0);
    assert_eq!(mic.stats().fault, None);
}

#[test]
fn flush_gives_the_last_of_the_microphone() {
    let (_, mut mic) = halves(100);
    let mut block = [0.0f32; 3 * BLOCK];
    block[3 * BLOCK - 1] = 0.5;
    mic.process(&mut block).unwrap();
    let rest: Vec<f32> = mic.flush().unwrap();
    assert!((rest[mic.latency() - 1] - 0.5).abs() < 0.01);
}

#[test]
fn an_interruption_says_what_was_heard_and_a_reset_empties_the_queue() {
    let played = noise(6);
    let (mut reference, mut mic) = halves(0);
    reference.push(&played, 1, RATE as u32).unwrap();
    mic.process(&mut echo_of(&played)[..4 * RATE]).unwrap();
    assert!((reference.queued_seconds() - 2.03).abs() < 0.01);
    assert!((reference.interrupt() - 3.97).abs() < 0.01);
    reference.push(&played, 1, RATE as u32).unwrap();
    let mut pair = Pair::join(reference, mic).unwrap();
    pair.reset();
    assert_eq!(pair.split().0.queued_seconds(), 0.0);
}

#[test]
fn wrong_calls_are_errors_that_name_the_cause() {
    let reason = |error: Error| error.to_string();
    assert!(reason(Canceller::new(22_050, Options::default()).unwrap_err()).contains("48000"));
    assert!(reason(Pair::new(16_000, Options::default(), 1001).unwrap_err()).contains("1000"));
    let mut canceller = Canceller::new(16_000, Options::default()).unwrap();
    assert!(reason(canceller.process(&mut [0i16; 4], &[0; 4], 2).unwrap_err()).contains("frames"));
    let (mut reference, mut mic) = halves(0);
    assert!(reason(reference.push(&[0i16; 3], 2, 16_000).unwrap_err()).contains("middle"));
    assert!(reason(reference.push(&[0i16; 3], 0, 16_000).unwrap_err()).contains("channels"));
    assert!(reason(reference.push(&[0i16; 3], 1, 44).unwrap_err()).contains("rate"));
    assert_eq!(
        reference.push(&[f32::NAN, 0.0], 1, 16_000),
        Err(Error::UnusableSamples(1))
    );
    assert_eq!(
        mic.process(&mut [1e9, 0.0f32]),
        Err(Error::UnusableSamples(1))
    );
    assert!(Pair::join(halves(0).0, mic).is_err());
}

#[test]
fn a_full_queue_is_an_error_and_is_counted() {
    let (mut reference, mic) = halves(0);
    let too_long = vec![0i16; 301 * RATE];
    assert_eq!(
        reference.push(&too_long, 1, RATE as u32),
        Err(Error::QueueFull(RATE))
    );
    assert_eq!(mic.stats().dropped_frames, RATE as u64);
}
