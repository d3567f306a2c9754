"""The npm package's speed in Node, beside AEC3 as WebAssembly, which npm fetches.

python -m tools.benchmarks.javascript
"""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from echocancel import simulate

from ..compiler import npm
from . import peers

PEER = "@ennuicastr/webrtcaec3.js@0.3.0"
RATE = 48000


def main() -> None:
    far, near = (simulate.builtin_speech(name, RATE) for name in ("far", "near"))
    room = simulate.builtin_room(RATE)
    call = simulate.simulate(far, RATE, room, delay_ms=30, near=near, near_at=8)
    with tempfile.TemporaryDirectory() as name:
        project = Path(name)
        (project / "package.json").write_text('{"type": "module"}')
        install = shutil.which("npm") or "npm", "install", "--silent", "--ignore-scripts"
        subprocess.run([*install, npm.pack(project), PEER], cwd=project, check=True)
        call.mic.astype("f4").tofile(project / "mic.f32")
        call.reference.astype("f4").tofile(project / "reference.f32")
        program = shutil.copy(Path(__file__).with_suffix(".js"), project)
        table = json.loads(subprocess.check_output(["node", program], cwd=project))
    peers.print_markdown("µs per 10 ms block at 48 kHz", table, 0)
    for label, row in table.items():
        plain, paired = (row[name] / row["AEC3"] for name in ("EchoCanceller", "PairedCanceller"))
        print(f"{label}: {plain:.3f} of AEC3's time, and {paired:.3f} if paired")


if __name__ == "__main__":
    main()
