"""A voice agent that speaks, does not hear itself, and stops when spoken to.

python samples/voice_agent.py
"""

import asyncio

from echocancel import LiveCanceller
from echocancel.simulate import builtin_speech

SYNTHESISER_RATE = 22050


async def speak(live: LiveCanceller) -> None:
    """Stands in for a synthesiser that streams its speech faster than real time."""
    speech, chunk = builtin_speech("far", SYNTHESISER_RATE), SYNTHESISER_RATE // 5
    for start in range(0, len(speech), chunk):
        live.play(speech[start : start + chunk], samplerate=SYNTHESISER_RATE)
        await asyncio.sleep(0.05)


async def main() -> None:
    async with LiveCanceller(16000) as live:
        print("Speaking. Interrupt me.", flush=True)
        speaking = asyncio.create_task(speak(live))
        async for _block in live:  # a speech recogniser would get these
            if live.stats.near_active:
                speaking.cancel()
                print(f"You spoke, so I stopped after {live.interrupt():.1f} s.")
                return
            if speaking.done() and not live.queued_seconds:
                print("I have finished, and heard nobody.")
                return


if __name__ == "__main__":
    asyncio.run(main())
