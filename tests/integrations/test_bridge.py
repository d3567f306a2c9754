import numpy as np
import pytest

from echocancel import InputError
from echocancel.integrations import bridge

from ..scenes import RATE, heard, ratio_db, speech


def pcm(audio):
    return (32767 * audio).astype("<i2")[:, None]


def clean(link, mic):
    return np.concatenate([link.clean(block, RATE) for block in np.split(mic, len(mic) // 320)])


def test_it_hears_and_cleans_from_the_first_block():
    link, far, voice = bridge.Bridge(0, {}), speech(seconds=4), pcm(speech("near", 2))
    assert abs(ratio_db(voice, clean(link, voice))) < 0.5
    link.play(pcm(far), RATE)
    mic = pcm(heard(far))
    assert ratio_db(mic, clean(link, mic), 0.02) > 30  # the voice ends one latency late
    assert link.stats.echo_detected


def test_a_paused_reply_is_taken_up_where_it_stopped():
    link, far = bridge.Bridge(0.1, {"mode": "linear"}), speech(seconds=12)
    played = np.insert(far, 6 * RATE, np.zeros(2 * RATE))
    before, during, after = np.split(pcm(heard(played)), [6 * RATE, 8 * RATE])
    link.play(pcm(far), RATE)
    clean(link, before)
    link.pause()
    clean(link, during)
    link.resume()
    assert ratio_db(after, clean(link, after), 0.1, 2) > 20


def test_a_wrong_option_is_refused_at_once():
    with pytest.raises(InputError, match="tail_ms"):
        bridge.Bridge(0, {"tail": 100})
