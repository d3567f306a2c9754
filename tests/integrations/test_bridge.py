from concurrent.futures import Future

import numpy as np
import pytest

from echocancel import InputError
from echocancel.integrations import bridge

from ..scenes import RATE, heard, ratio_db, speech


def pcm(audio):
    return (32767 * audio).astype("<i2")[:, None]


def clean(link, mic):
    return np.concatenate([link.clean(block, RATE) for block in np.split(mic, len(mic) // 320)])


def test_until_it_is_ready_it_mutes_only_while_the_agent_speaks(monkeypatch, caplog):
    monkeypatch.setattr(bridge, "warm_up", lambda options: ready)
    ready, far = Future(), speech(seconds=8)
    link, voice = bridge.Bridge(0, {}), pcm(speech("near", 2))
    np.testing.assert_array_equal(clean(link, voice), voice)
    link.play(pcm(far), RATE)
    early, late = np.split(pcm(heard(far)), [2 * RATE])
    assert not clean(link, early).any()
    ready.set_result(None)
    assert ratio_db(late, clean(link, late)) > 30
    assert link.stats.echo_detected
    assert len(caplog.records) == 1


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
