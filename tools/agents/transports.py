"""Calls through pipecat's own transports at its default rates, in real time, on loopback."""

import asyncio
import socket

import numpy as np
import uvicorn
from aiortc import RTCSessionDescription
from fastapi import FastAPI, WebSocket
from pipecat.serializers.twilio import TwilioFrameSerializer
from pipecat.transports.base_transport import BaseTransport, TransportParams
from pipecat.transports.smallwebrtc.connection import SmallWebRTCConnection
from pipecat.transports.smallwebrtc.transport import SmallWebRTCTransport
from pipecat.transports.websocket.fastapi import FastAPIWebsocketParams, FastAPIWebsocketTransport

from echocancel.integrations.pipecat import EchoFilter

from . import callers
from .pipecat_call import MIC_RATE, converse
from .room import Report, Room, floats

JITTER_BUFFER_SECONDS = 0.08


class Tap(EchoFilter):
    """Keeps the mic as it has come over the line."""

    def __init__(self) -> None:
        super().__init__()
        self.heard: list[np.ndarray] = []
        self.settings = {
            "audio_in_enabled": True,
            "audio_out_enabled": True,
            "audio_in_filter": self,
        }

    async def filter(self, audio: bytes) -> bytes:
        self.heard.append(floats(audio))
        return await super().filter(audio)


def _room(rate: int, seed: int) -> Room:
    delay = np.random.default_rng(seed).uniform(0.1, 0.4)
    return Room(rate, 1.0, seed, delay_seconds=delay, buffer_seconds=JITTER_BUFFER_SECONDS)


async def _talk(transport: BaseTransport, echo: Tap, room: Room, replies: int) -> Report:
    await converse(transport.input(), transport.output(), echo, room, replies)
    return room.report(np.concatenate(echo.heard), MIC_RATE)


async def twilio(replies: int, seed: int = 0) -> Report:
    room, echo, app = _room(callers.PHONE_RATE, seed), Tap(), FastAPI()
    report = asyncio.get_running_loop().create_future()

    @app.websocket("/")
    async def answer(line: WebSocket) -> None:
        await line.accept()
        offline = TwilioFrameSerializer.InputParams(auto_hang_up=False)
        params = FastAPIWebsocketParams(
            serializer=TwilioFrameSerializer("MZ0", params=offline), **echo.settings
        )
        report.set_result(await _talk(FastAPIWebsocketTransport(line, params), echo, room, replies))

    with socket.create_server(("127.0.0.1", 0)) as door:
        door.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        server = uvicorn.Server(uvicorn.Config(app, log_level="warning"))
        serving = asyncio.create_task(server.serve([door]))
        calling = asyncio.create_task(callers.phone(room, door.getsockname()[1]))
        try:
            return await report
        finally:
            calling.cancel()
            server.should_exit = True
            await serving


async def webrtc(replies: int, seed: int = 0) -> Report:
    room, echo = _room(callers.BROWSER_RATE, seed), Tap()
    caller, connection = callers.browser(room), SmallWebRTCConnection(ice_servers=[])
    await caller.setLocalDescription(await caller.createOffer())
    await connection.initialize(caller.localDescription.sdp, "offer")
    transport = SmallWebRTCTransport(connection, TransportParams(**echo.settings))
    talking = asyncio.create_task(_talk(transport, echo, room, replies))
    await caller.setRemoteDescription(
        RTCSessionDescription(connection.get_answer()["sdp"], "answer")
    )
    try:
        return await talking
    finally:
        await caller.close()
