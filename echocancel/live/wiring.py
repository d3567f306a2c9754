"""Chooses the back end for each device of a route."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from . import channels, routing
from .backends import wasapi
from .backends.portaudio.stream import PortAudioBackend
from .backends.protocols import Backend
from .backends.pulse import backends as pulse
from .backends.pulse import names
from .backends.pulse.desktop import Desktop
from .backends.pulse.server import Server, look
from .backends.pulse.virtual_mic import VirtualMic
from .backends.pulse.world import MONITOR
from .devices import Device
from .rig import Job, Role
from .settings import Settings
from .wakeup import WakeUp

SHORTEST_BLOCK_SECONDS = 0.002
LONGEST_BLOCK_SECONDS = 0.005
HOLDBACK_MS = 12.0
SERVER_HOLDBACK_MS = 3.0  # The server hands mic and reference over alike, so their order is surer.


class Wiring:
    """The `jobs` of one run, in the order in which they are opened. For the control thread.

    Args:
        cleanup: Takes what must be undone once the devices are closed.
        on_change: Is called when the sound server's devices or streams change.
        heard: Gives the name of the reference whose echo has been heard, if any.
        pipe: Where a virtual microphone may have a file.
    """

    def __init__(
        self,
        settings: Settings,
        wakeup: WakeUp,
        cleanup: ExitStack,
        on_change: Callable[[], None],
        heard: Callable[[], str | None],
        pipe: Path,
    ) -> None:
        self._settings = settings
        self._wakeup = wakeup
        self._cleanup = cleanup
        self._on_change = on_change
        self._heard = heard
        self._route = routing.plan(settings.wishes)
        self.microphone_name: str | None = None
        self.listeners: Callable[[], list[str]] | None = None  # Only where the system tells.
        # The microphone comes last, so that the reference leads it.
        self.jobs = self._outlet(pipe) + self._sound()

    @property
    def holdback_ms(self) -> float:
        if self._settings.holdback_ms is not None:
            return self._settings.holdback_ms
        from_server = pulse.Microphone, pulse.SystemSound, pulse.NamedReference
        inputs = [job for job in self.jobs if job.role & (Role.MICROPHONE | Role.REFERENCE)]
        if all(isinstance(job.backend, from_server) for job in inputs):
            return SERVER_HOLDBACK_MS
        return HOLDBACK_MS

    def channel_notice(self) -> str | None:
        """What is done with a microphone of several channels, if the user has not said."""
        mic = self._route.mic
        if self._settings.wishes.picks:
            return None
        if mic and not mic.is_servers_default:
            name, count, averaged = mic.name, mic.channels, mic.in_server
        else:
            world = look()
            node = world and world.sources.get(world.default_source)
            name, count, averaged = (node.name, node.channels, True) if node else ("", 1, True)
        return channels.default_notice(name, count, averaged) if count > 1 else None

    def _outlet(self, pipe: Path) -> list[Job]:
        settings, cable = self._settings, self._route.cable
        if self._route.own_source:
            own = VirtualMic(self._desktop, settings.samplerate, pipe, settings.make_default)
            self._cleanup.callback(own.remove)
            self.microphone_name = names.SOURCE
            self.listeners = own.listeners
            return [Job(Role.OUTLET, own)]
        if not cable:
            return []
        self.microphone_name = routing.far_end(cable)
        if cable.in_server:
            output = pulse.NamedOutput(self._server, cable.name, settings.samplerate, 1)
            return [Job(Role.OUTLET, output)]
        return [Job(Role.OUTLET, self._portaudio(None, cable, heard=0))]

    def _sound(self) -> list[Job]:
        mic, speaker = self._route.mic, self._route.speaker
        if mic and speaker and not mic.in_server and mic.host_api == speaker.host_api:
            every_role = Role.MICROPHONE | Role.REFERENCE | Role.LOUDSPEAKER
            return [Job(every_role, self._portaudio_mic(mic, speaker))]
        played = self._loudspeaker(speaker) if speaker else [Job(Role.REFERENCE, self._reference())]
        return [*played, Job(Role.MICROPHONE, self._microphone())]

    def _loudspeaker(self, speaker: Device) -> list[Job]:
        if not speaker.in_server:
            return [Job(Role.LOUDSPEAKER | Role.REFERENCE, self._portaudio(None, speaker, heard=0))]
        output = pulse.NamedOutput(self._server, speaker.name, self._settings.samplerate, 2)
        monitor = pulse.NamedReference(self._recorder, speaker.name + MONITOR)
        return [Job(Role.LOUDSPEAKER, output), Job(Role.REFERENCE, monitor)]

    def _reference(self) -> Backend:
        reference, cable = self._route.reference, self._route.cable
        if reference and reference.in_server:
            return pulse.NamedReference(self._recorder, reference.name)
        if reference and reference.kind == "input":
            return self._portaudio(reference, None, heard=2)
        if sys.platform == "win32":
            own = routing.ends_that_feed(cable) if cable else frozenset()
            return wasapi.WasapiBackend(wasapi.soundcard(), reference and reference.name, own)
        return pulse.SystemSound(self._recorder, self._desktop, self._heard)

    def _microphone(self) -> Backend:
        mic = self._route.mic
        if mic and not mic.in_server:
            return self._portaudio_mic(mic, None)
        picks = self._settings.wishes.picks
        return pulse.Microphone(self._recorder, self._desktop, self._wakeup, mic is None, picks)

    def _portaudio_mic(self, mic: Device, speaker: Device | None) -> Backend:
        picks = self._settings.wishes.picks
        return replace(self._portaudio(mic, speaker, heard=max(picks or [1])), picks=picks)

    def _portaudio(
        self, source: Device | None, sink: Device | None, heard: int
    ) -> PortAudioBackend:
        rate, latency_ms = self._settings.samplerate, self._settings.latency_ms
        block = self._settings.blocksize / rate
        block = min(max(block, SHORTEST_BLOCK_SECONDS), LONGEST_BLOCK_SECONDS)
        latency = None if latency_ms is None else latency_ms / 1000
        wakeup = None if sink is self._route.cable and not source else self._wakeup
        return PortAudioBackend(source, sink, heard, rate, block, latency, wakeup)

    @cached_property
    def _server(self) -> Server:
        return self._cleanup.enter_context(closing(Server(self._on_change)))

    @cached_property
    def _desktop(self) -> Desktop:
        mic, cable = self._route.mic, self._route.cable
        named = mic.name if mic and not mic.is_servers_default else None
        return Desktop(self._server, named, cable.name if cable else None)

    @cached_property
    def _recorder(self) -> pulse.Recorder:
        settings = self._settings
        return pulse.Recorder(self._server, settings.samplerate, settings.options.low_latency)
