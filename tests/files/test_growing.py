"""The WAV file that a live run records in place."""

import numpy as np
import soundfile

from echocancel.files.reading.reader import Recording
from echocancel.files.writing.growing import GrowingWav

from ..scenes import sine


def test_a_recording_is_playable_while_it_grows_and_past_4_gb(tmp_path):
    path = tmp_path / "a.wav"
    file = GrowingWav(path, 8000, "<f4")
    file.write(sine(100, 8000))
    np.testing.assert_array_equal(soundfile.read(path, dtype="f4")[0], sine(100, 8000))
    file._size = 2**32  # leaves a hole in the file, which takes no space
    file.write(sine(100, 8000))
    file.close()
    assert soundfile.info(path).frames == Recording(path).frames == 2**30 + 4000
    path.unlink()


def test_a_stereo_recording_keeps_its_time_through_mono_blocks(tmp_path):
    file = GrowingWav(tmp_path / "a.wav", 16000, "<f4", 2)
    file.write(np.zeros(100, "f4"))  # as a silent reference comes
    file.write(np.full((100, 2), [0.5, -0.5], "f4"))
    file.close()
    expected = [[0, 0]] * 100 + [[0.5, -0.5]] * 100
    assert soundfile.read(tmp_path / "a.wav")[0].tolist() == expected
