"""Starts a private PulseAudio or PipeWire, which touches no device and no other server."""

import contextlib
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

KINDS = ("pulseaudio", "pipewire")
# Debian's pipewire-alsa cannot be installed beside pulseaudio, so .ci/run unpacks it.
_PLUGIN_ROOTS = Path("/"), Path(__file__).parents[1] / "build" / "pipewire-alsa"
_ALSA = """
pcm_type.pipewire.lib "{plugin}"
pcm.pipewire {{ type pipewire hint.show on }}
pcm.default {{ type pipewire hint.show on }}
"""


def pipewire_plugin() -> Path | None:
    pattern = "usr/lib/*/alsa-lib/libasound_module_pcm_pipewire.so"
    return next((path for root in _PLUGIN_ROOTS for path in root.glob(pattern)), None)


@dataclass
class Server:
    kind: str
    environment: dict[str, str]  # for programs that are to use it
    cleanup: contextlib.ExitStack
    daemons: list[subprocess.Popen[bytes]] = field(default_factory=list)
    launch: Callable[[], None] = field(init=False)

    def start(self, *command: str, **more: Any) -> subprocess.Popen[bytes]:
        options = {"env": self.environment, "stderr": subprocess.DEVNULL, **more}
        process = subprocess.Popen(command, **options)
        self.cleanup.callback(process.wait)
        self.cleanup.callback(process.kill)
        return process

    def pactl(self, *arguments: str) -> str:
        """Tries for a while, since the server may still be starting."""
        for _ in range(200):
            command = ["pactl", *arguments]
            result = subprocess.run(command, env=self.environment, capture_output=True, check=False)
            if not result.returncode:
                return result.stdout.decode().strip()
            time.sleep(0.05)
        raise RuntimeError(f"pactl {' '.join(arguments)}: {result.stderr.decode()}")

    def add_sink(self, name: str, *form: str) -> str:
        """Returns its module's number."""
        # PulseAudio's null sink would lag by two seconds. PipeWire refuses this argument.
        prompt = ["norewinds=1"] if self.kind == "pulseaudio" else []
        return self.pactl("load-module", "module-null-sink", f"sink_name={name}", *form, *prompt)

    def play(self, sink: str, sound: np.ndarray, rate: int, *options: str) -> None:
        """In the background. `sound` is (frames, channels), and ends if its sink goes."""
        with tempfile.TemporaryFile() as file:
            file.write(sound.astype("<f4").tobytes())
            file.seek(0)
            form = "--raw", "--format=float32le", f"--rate={rate}", f"--channels={sound.shape[1]}"
            staying = "--latency-msec=200", "--property=node.dont-reconnect=true"
            self.start("pacat", "-d", sink, *form, *staying, *options, stdin=file)

    def set_default(self, kind: str, name: str) -> None:
        for _ in range(100):
            self.pactl(f"set-default-{kind}", name)
            if self.pactl(f"get-default-{kind}") == name:
                return
            time.sleep(0.05)
        raise RuntimeError(f"{name} did not become the default {kind}")

    def kill(self) -> None:
        while self.daemons:
            self.daemons[-1].kill()
            self.daemons.pop().wait()

    def restart(self) -> None:
        """It comes back with no devices."""
        self.kill()
        self.launch()


@contextlib.contextmanager
def running(kind: str) -> Iterator[Server]:
    """Under PipeWire, PortAudio finds only PipeWire's ALSA plugin, as on Fedora or Debian."""
    with tempfile.TemporaryDirectory() as home, contextlib.ExitStack() as cleanup:
        socket = f"{home}/pulse/native"
        Path(socket).parent.mkdir(mode=0o700)
        shared = {"PULSE_SERVER": f"unix:{socket}", "PIPEWIRE_RUNTIME_DIR": home}
        shared["XDG_RUNTIME_DIR"] = home
        server = Server(kind, {**os.environ, **shared}, cleanup)
        private = {key: value for key, value in server.environment.items() if "XDG_" not in key}
        private |= shared | {"HOME": home}
        private |= {
            f"DBUS_{bus}_BUS_ADDRESS": f"unix:path={home}/bus" for bus in ("SESSION", "SYSTEM")
        }

        def daemon(*command: str, makes: str = "") -> None:
            if makes:
                Path(home, makes).unlink(missing_ok=True)
            server.daemons.append(server.start(*command, env=private, stdout=subprocess.DEVNULL))
            for _ in range(200):
                if not Path(home, makes).exists():
                    time.sleep(0.02)

        def launch() -> None:
            if kind == "pulseaudio":
                flags = "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"
                load = f"--load=module-native-protocol-unix socket={socket} auth-anonymous=1"
                daemon("pulseaudio", *flags, load)
            else:
                daemon("dbus-daemon", "--session", f"--address=unix:path={home}/bus", makes="bus")
                daemon("pipewire", makes="pipewire-0")
                daemon("wireplumber")
                daemon("pipewire-pulse")
                Path(home, "alsa.conf").write_text(_ALSA.format(plugin=pipewire_plugin()))
                server.environment["ALSA_CONFIG_PATH"] = f"{home}/alsa.conf"

        server.launch = launch
        launch()
        yield server
