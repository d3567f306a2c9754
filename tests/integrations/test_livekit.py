"""Wrapping a session's audio, also after parts of it were replaced."""

import asyncio
from types import SimpleNamespace

import numpy as np
import pytest

from ..needs import need_modules

need_modules("livekit.agents", "livekit.plugins.silero")

from livekit import rtc  # noqa: E402
from livekit.agents import AgentSession  # noqa: E402

from echocancel import simulate  # noqa: E402
from echocancel.integrations.livekit import cancel_echo  # noqa: E402
from tools.agents.livekit_call import Loudspeaker, Microphone, frame_of  # noqa: E402
from tools.agents.room import RATE, Room, floats, pcm  # noqa: E402

REPLY = simulate.at_level(simulate.builtin_speech("far", RATE), -22)[: 8 * RATE]


def session_in(room):
    session = AgentSession(vad=None)
    session.input.audio, session.output.audio = Microphone(room), Loudspeaker(room)
    return session


async def level_db(session, seconds):
    frames = [await anext(session.input.audio) for _ in range(round(20 * seconds))]
    return 10 * np.log10(np.mean(np.concatenate([floats(frame.data) for frame in frames]) ** 2))


@pytest.mark.parametrize("replaced", ["", "input", "output", "input output"])
def test_calling_it_again_wraps_what_was_replaced_and_nothing_twice(replaced):
    async def call():
        cancel_echo(session := session_in(room := Room(RATE, 100)))
        if "input" in replaced:
            session.input.audio = Microphone(room)
        if "output" in replaced:
            session.output.audio = Loudspeaker(room)
        clean = cancel_echo(session)
        assert session.input.audio is clean
        assert isinstance(clean.source, Microphone)
        assert repr(session.output.audio).count("echocancel") == 1
        await session.output.audio.capture_frame(frame_of(pcm(REPLY)))
        return await level_db(session, 3)

    assert asyncio.run(call()) < -55


def test_the_sample_rate_is_the_sinks_of_the_moment():
    async def call():
        session = session_in(Room(RATE, 100))
        sink = session.output.audio
        cancel_echo(session)
        sink._sample_rate = 48000
        return session.output.audio.sample_rate

    assert asyncio.run(call()) == 48000


def test_what_a_room_throws_away_at_a_pause_is_skipped(monkeypatch):
    async def call():
        session = session_in(room := Room(RATE, 100))
        monkeypatch.setattr(Loudspeaker, "label", "RoomIO")
        cancel_echo(session)
        await session.output.audio.capture_frame(frame_of(pcm(REPLY)))
        await level_db(session, 4)
        session.output.audio.pause()
        room._queue = room._queue[RATE // 5 :]
        await level_db(session, 1)
        session.output.audio.resume()
        return await level_db(session, 2)

    assert asyncio.run(call()) < -55


def test_the_gain_control_of_livekits_own_room_input_draws_a_warning(caplog):
    from livekit.agents.voice.room_io._input import _ParticipantAudioInputStream

    async def warns(**options):
        caplog.clear()
        session = session_in(Room(RATE, 100))
        session.input.audio = _ParticipantAudioInputStream(
            rtc.Room(),
            sample_rate=RATE,
            num_channels=1,
            noise_cancellation=None,
            pre_connect_audio_handler=None,
            **options,
        )
        cancel_echo(session)
        return "auto_gain_control=False" in caplog.text

    assert asyncio.run(warns())
    assert not asyncio.run(warns(auto_gain_control=False))


def test_a_noise_canceller_before_us_draws_a_warning(caplog):
    async def call():
        session = session_in(Room(RATE, 100))
        session.input.audio._noise_cancellation = SimpleNamespace()
        cancel_echo(session)

    asyncio.run(call())
    assert "noise_cancellation acts before" in caplog.text
