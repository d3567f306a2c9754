"""A call through each real agent framework, in real time. The user cuts into every second reply.

python -m tools.benchmarks.frameworks [REPLIES]
"""

import asyncio
import importlib
import sys

import numpy as np

from . import peers


def main() -> None:
    replies, table = int(sys.argv[1]) if sys.argv[1:] else 24, {}
    for name in ("pipecat", "livekit"):
        report = asyncio.run(importlib.import_module(f"tools.agents.{name}_call").call(replies))
        table[name] = {
            "first reply, dB": report.erles_db[0],
            "worst, dB": min(report.erles_db),
            "median, dB": np.median(report.erles_db),
            "false starts": report.false_starts,
            "interruptions": report.interruptions,
            "noticed": report.noticed,
        }
    peers.print_markdown(f"{replies} replies", table, 0)


if __name__ == "__main__":
    main()
