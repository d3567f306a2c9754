"""Stands in for `systemctl --user`, where no systemd runs. It starts a unit as its file says."""

import contextlib
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

FOLDER = Path(os.environ["XDG_CONFIG_HOME"])
SUPERVISOR = FOLDER / "supervisor.pid"


def supervise():
    lines = (FOLDER / "systemd/user/echocancel.service").read_text().splitlines()
    unit = dict(line.replace("%%", "%").split("=", 1) for line in lines if "=" in line)
    settings = dict(word.split("=", 1) for word in shlex.split(unit.get("Environment", "")))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            process = subprocess.Popen(shlex.split(unit["ExecStart"]), env=os.environ | settings)
            process.wait()
            assert unit["Restart"] == "always"
            time.sleep(0.3)
    process.terminate()
    process.wait()
    SUPERVISOR.unlink()


def stop():
    if SUPERVISOR.exists():
        os.kill(int(SUPERVISOR.read_text()), signal.SIGTERM)
    while SUPERVISOR.exists():
        time.sleep(0.02)


if __name__ == "__main__":
    if "supervise" in sys.argv:
        supervise()
    elif {"stop", "restart", "--now"} & set(sys.argv):
        stop()
    if "restart" in sys.argv:
        with (FOLDER / "journal.txt").open("a") as journal:
            command = [sys.executable, __file__, "supervise"]
            pid = subprocess.Popen(command, stdout=journal, stderr=journal).pid
        SUPERVISOR.write_text(str(pid))
