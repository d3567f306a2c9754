"""A phone agent for Twilio's media streams. It stops for the caller, and never for its own echo.

pip install ".[pipecat]" "pipecat-ai[websocket]" uvicorn
python samples/phone_agent.py            # a made-up speakerphone calls it, with no account
python samples/phone_agent.py --serve    # waits for calls on ws://127.0.0.1:8765/
"""

import asyncio
import audioop
import base64
import json
import socket
import sys
import time

import numpy as np
import uvicorn
import websockets
from fastapi import FastAPI, WebSocket
from loguru import logger
from pipecat.audio.vad.silero import SileroVADAnalyzer
from pipecat.pipeline.pipeline import Pipeline
from pipecat.pipeline.worker import PipelineWorker
from pipecat.processors.audio.vad_processor import VADProcessor
from pipecat.serializers.twilio import TwilioFrameSerializer
from pipecat.transports.websocket.fastapi import FastAPIWebsocketParams, FastAPIWebsocketTransport
from pipecat.workers.runner import WorkerRunner
from pipecat_agent import Talker

from echocancel.integrations.pipecat import EchoFilter
from echocancel.simulate import builtin_speech

app = FastAPI()


@app.websocket("/")
async def answer(line: WebSocket) -> None:
    await line.accept()
    while (message := await line.receive_json())["event"] != "start":
        pass
    offline = TwilioFrameSerializer.InputParams(auto_hang_up=False)  # which would need an account
    serializer = TwilioFrameSerializer(message["start"]["streamSid"], params=offline)
    echo = EchoFilter()
    params = FastAPIWebsocketParams(
        serializer=serializer, audio_in_enabled=True, audio_out_enabled=True, audio_in_filter=echo
    )
    transport = FastAPIWebsocketTransport(line, params)
    detector = VADProcessor(vad_analyzer=SileroVADAnalyzer())
    pipeline = Pipeline([transport.input(), detector, Talker(), transport.output(), echo.reference])
    worker, runner = PipelineWorker(pipeline, enable_rtvi=False), WorkerRunner(handle_sigint=False)

    @transport.event_handler("on_client_disconnected")
    async def hang_up(*details: object) -> None:
        await worker.cancel()

    await runner.add_workers(worker)
    await runner.run()


async def call(port: int) -> None:
    """All that the agent says comes back 0.3 s later. After 6 s the caller cuts in."""
    rate, packet = 8000, 160
    mic, played = np.random.default_rng(0).normal(0, 20, 30 * rate), 0
    mic[6 * rate : 8 * rate] += 20000 * builtin_speech("near", rate)[: 2 * rate]
    async with websockets.connect(f"ws://127.0.0.1:{port}/", proxy=None) as line:
        await line.send(json.dumps({"event": "start", "start": {"streamSid": "MZ0"}}))
        start = time.monotonic()

        async def listen() -> None:
            nonlocal played
            async for text in line:
                if (message := json.loads(text))["event"] == "media":
                    data = audioop.ulaw2lin(base64.b64decode(message["media"]["payload"]), 2)
                    sound, now = (
                        np.frombuffer(data, "<i2"),
                        round((time.monotonic() - start) * rate),
                    )
                    played = played if played > now else now + round(0.3 * rate)
                    mic[played : played + len(sound)] += 0.5 * sound
                    played += len(sound)

        listening = asyncio.create_task(listen())
        for at in range(0, 9 * rate, packet):
            await asyncio.sleep(start + (at + packet) / rate - time.monotonic())
            if at == 6 * rate:
                print("The caller cuts in.", flush=True)
            data = audioop.lin2ulaw(mic[at : at + packet].astype("<i2").tobytes(), 2)
            await line.send(
                json.dumps(
                    {"event": "media", "media": {"payload": base64.b64encode(data).decode()}}
                )
            )
        listening.cancel()


async def main(serve: bool) -> None:
    logger.remove()
    logger.add(sys.stderr, level="WARNING")
    with socket.create_server(("127.0.0.1", 8765 if serve else 0)) as door:
        server = uvicorn.Server(uvicorn.Config(app, log_level="warning"))
        serving = asyncio.create_task(server.serve([door]))
        if not serve:
            await call(door.getsockname()[1])
            server.should_exit = True
        await serving


if __name__ == "__main__":
    asyncio.run(main("--serve" in sys.argv))
