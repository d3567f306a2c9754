"""A speakerphone with no canceller, which calls an agent on this machine."""

import asyncio
import audioop
import base64
import contextlib
import fractions
import json

import aioice.ice
import av
import numpy as np
import websockets
from aiortc import MediaStreamTrack, RTCConfiguration, RTCPeerConnection
from aiortc.mediastreams import MediaStreamError

from echocancel.resampler import Resampler

from .room import RATE, Room, floats

PACKET_SECONDS = 0.02
PHONE_RATE, BROWSER_RATE = 8000, 16000

aioice.ice.get_host_addresses = lambda *given, **more: ["127.0.0.1"]  # offer no other address


async def phone(room: Room, port: int) -> None:
    """As Twilio's media stream does."""

    async def listen() -> None:
        resampler = Resampler(PHONE_RATE, RATE)
        async for text in line:
            if (message := json.loads(text))["event"] == "clear":
                room.clear()
            elif message["event"] == "media":
                sound = audioop.ulaw2lin(base64.b64decode(message["media"]["payload"]), 2)
                room.play(resampler.process(floats(sound)))

    with contextlib.suppress(websockets.ConnectionClosed):
        async with websockets.connect(f"ws://127.0.0.1:{port}/", proxy=None) as line:
            listening = asyncio.create_task(listen())
            try:
                while True:
                    payload = base64.b64encode(audioop.lin2ulaw(await room.hear(PACKET_SECONDS), 2))
                    await line.send(
                        json.dumps({"event": "media", "media": {"payload": payload.decode()}})
                    )
            finally:
                listening.cancel()


class _Microphone(MediaStreamTrack):
    kind = "audio"

    def __init__(self, room: Room) -> None:
        super().__init__()
        self._room, self._sent = room, 0

    async def recv(self) -> av.AudioFrame:
        sound = np.frombuffer(await self._room.hear(PACKET_SECONDS), "<i2")
        frame = av.AudioFrame.from_ndarray(sound[None], layout="mono")
        frame.sample_rate, frame.time_base = BROWSER_RATE, fractions.Fraction(1, BROWSER_RATE)
        frame.pts, self._sent = self._sent, self._sent + len(sound)
        return frame


def browser(room: Room) -> RTCPeerConnection:
    """With no STUN server."""
    connection = RTCPeerConnection(RTCConfiguration(iceServers=[]))

    @connection.on("track")
    async def listen(track: MediaStreamTrack) -> None:
        resampler = av.AudioResampler("s16", "mono", RATE)
        with contextlib.suppress(MediaStreamError):
            while True:
                for frame in resampler.resample(await track.recv()):
                    room.play(floats(frame.to_ndarray().tobytes()))

    connection.addTrack(_Microphone(room))
    connection.createDataChannel("chat")
    return connection
