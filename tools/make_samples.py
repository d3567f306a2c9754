"""Make the built-in speech and the pairs in samples/.

    pip install piper-tts huggingface_hub && python tools/make_samples.py

All speech is synthetic. Piper is not seeded, so each run gives slightly different audio.
"""

from pathlib import Path

import numpy as np
import soxr
from huggingface_hub import hf_hub_download
from piper import PiperVoice

from echocancel import simulate
from echocancel.files.writing.writer import write

ROOT = Path(__file__).resolve().parents[1]
RATE = 16000
SPEECH = {
    "far": (
        "ljspeech",
        "Good morning, and thank you for calling. I have looked at your order, and the parcel left "
        "our warehouse on Tuesday. It should reach you just before the weekend, unless the snow "
        "closes the mountain road again. Would you like me to send the tracking number by message, "
        "or shall I read it out to you now?",
    ),
    "near": (
        "john",
        "Sorry to jump in, but we moved house last month. Could you check which address you have "
        "for me? The new one is on Bridge Street.",
    ),
    "sentence": ("ljspeech", "She had your dark suit in greasy wash water all year."),
}


def speak(voice: str, text: str) -> np.ndarray:
    model = f"en/en_US/{voice}/medium/en_US-{voice}-medium.onnx"
    paths = [hf_hub_download("rhasspy/piper-voices", name) for name in (model, f"{model}.json")]
    parts = []
    for sentence in PiperVoice.load(*paths).synthesize(text):
        parts += [soxr.resample(sentence.audio_float_array, sentence.sample_rate, RATE)]
        parts += [np.zeros(RATE // 5)]
    return simulate.at_level(np.concatenate(parts[:-1]), -23)


def main() -> None:
    speech = {name: speak(*source) for name, source in SPEECH.items()}
    for name, audio in speech.items():
        write(ROOT / "echocancel" / "data" / f"{name}.flac", audio, RATE)

    far, room, short = (
        speech["far"][: 10 * RATE],
        simulate.builtin_room(RATE, 250),
        simulate.builtin_room(RATE, 16),
    )
    moved = simulate.builtin_room(RATE, 250, seed=1)
    calls = {
        "farend": simulate.simulate(far, RATE, room, delay_ms=120),
        "farend-moving": simulate.simulate(far, RATE, room, delay_ms=40, change=(5, moved)),
        "doubletalk": simulate.simulate(
            far, RATE, room, delay_ms=40, near=speech["near"], near_at=3
        ),
        "farend-sentence": simulate.simulate(
            speech["sentence"], RATE, short, change=(1.4, simulate.flipped(short))
        ),
    }
    for name, call in calls.items():
        write(ROOT / "samples" / f"{name}_mic.wav", call.mic, RATE)
        write(ROOT / "samples" / f"{name}_lpb.wav", call.reference, RATE)


if __name__ == "__main__":
    main()
