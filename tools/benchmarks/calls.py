"""Calls through pipecat's Twilio and SmallWebRTC transports, from a speakerphone on loopback.

    python -m tools.benchmarks.calls [CALLS]

Each has a room and a round trip of its own, and three replies. The user cuts into the second.
"""

import asyncio
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from . import peers

TRANSPORTS = "twilio", "webrtc"


def measure(name: str, calls: int) -> dict[str, float]:
    from loguru import logger

    from ..agents import transports

    logger.remove()
    reports = [asyncio.run(getattr(transports, name)(3, seed)) for seed in range(calls)]
    erles = [erle for report in reports for erle in report.erles_db]
    return {
        "worst greeting, dB": min(report.erles_db[0] for report in reports),
        "worst reply, dB": min(erles),
        "median, dB": np.median(erles),
        "false starts": sum(report.false_starts for report in reports),
        "interruptions": sum(report.interruptions for report in reports),
        "noticed": sum(report.noticed for report in reports),
    }


def main() -> None:
    calls = int(sys.argv[1]) if sys.argv[1:] else 10
    with ProcessPoolExecutor(len(TRANSPORTS), get_context("spawn")) as pool:
        rows = pool.map(measure, TRANSPORTS, [calls] * len(TRANSPORTS))
        peers.print_markdown(f"{calls} calls", dict(zip(TRANSPORTS, rows, strict=True)), 0)


if __name__ == "__main__":
    main()
