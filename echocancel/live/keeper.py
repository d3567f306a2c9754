"""Keeps the right devices open: the one watchdog, and the one place in which devices change."""

import logging
from collections.abc import Callable
from typing import Any

from ..errors import DeviceError
from .backends.protocols import End
from .remedies import stopped
from .rig import Job, Rig, Role

logger = logging.getLogger("echocancel")

STOPPED_SECONDS = 3.0  # A device that makes no progress for this long has gone.
UNTOLD_SECONDS = 2.0  # A restart is over sooner, and then needs only the line that says so.
LINGER_SECONDS = 3.0  # The microphone stays open this long, since apps reopen it often.
INPUTS = Role.MICROPHONE | Role.REFERENCE


class _Watched:
    """An open device, and how long it has made no progress."""

    def __init__(self, end: End) -> None:
        self.end = end
        self._progress = end.progress
        self._stopped_seconds = 0.0

    def works(self, elapsed: float) -> bool:
        progress = self.end.progress
        if progress is None or progress != self._progress:
            self._stopped_seconds = 0.0
        else:
            self._stopped_seconds += elapsed
        self._progress = progress
        return self.end.alive and self._stopped_seconds < STOPPED_SECONDS


class Keeper:
    """Owns the open devices. Only the control thread calls it, and it reads no clock.

    Args:
        hand_over: Gives the audio thread a new rig, and returns once the old one is out of use.
        in_demand: Says whether anybody needs the microphone.
    """

    def __init__(
        self,
        jobs: list[Job],
        hand_over: Callable[[Rig], None],
        in_demand: Callable[[], bool] = lambda: True,
    ) -> None:
        self._jobs = jobs
        self._hand_over = hand_over
        self._in_demand = in_demand
        self._open: list[dict[str, _Watched]] = [{} for _ in jobs]  # By name, for each job.
        self._unneeded_seconds = LINGER_SECONDS
        self._failing_seconds = 0.0
        self._announced: dict[Role, str] = {}  # Each role's device. It is "" after a loss.
        self._closed_lost_seconds = 0.0
        self._closed_glitches = 0
        self.lost_seconds = 0.0  # Any thread may read these three.
        self.glitches = 0
        self.rig = Rig()

    def start(self) -> None:
        """Opens everything, or raises."""
        self._count_demand(0.0)
        for number in range(len(self._jobs)):
            self._mend(number, 0.0)
        self._publish()

    def look(self, elapsed: float, quiet: bool = False) -> None:
        """Closes and opens what has changed. Raises if an irreplaceable device has gone."""
        troubles = []
        try:
            self._count_demand(elapsed)
        except DeviceError as error:
            troubles.append(error)
        for number, job in enumerate(self._jobs):
            try:
                self._mend(number, elapsed)
            except DeviceError as error:
                if not job.backend.follows:
                    raise
                troubles.append(error)
        for end in self._ends():
            end.tune(quiet)
        self._count_losses()
        before = self._failing_seconds
        self._failing_seconds = before + elapsed if troubles else 0.0
        if before <= UNTOLD_SECONDS < self._failing_seconds:
            logger.warning("%s Waiting for that.", troubles[0])

    def close(self) -> None:
        for number in reversed(range(len(self._jobs))):
            self._retire(number, list(self._open[number]))
        self._count_losses()

    @property
    def _resting(self) -> bool:
        return self._unneeded_seconds >= LINGER_SECONDS

    def _count_demand(self, elapsed: float) -> None:
        self._unneeded_seconds = 0.0 if self._in_demand() else self._unneeded_seconds + elapsed

    def _mend(self, number: int, elapsed: float) -> None:
        job, opened = self._jobs[number], self._open[number]
        if dead := [name for name, watched in opened.items() if not watched.works(elapsed)]:
            self._retire(number, dead)
            if not job.backend.follows:
                quoted = dead[0] if dead[0].startswith("'") else repr(dead[0])
                raise DeviceError(stopped(quoted))
            self._announced[job.role] = ""
        wanted = job.backend.wanted()
        if self._resting and job.role & INPUTS:
            wanted = []
        self._retire(number, [name for name in opened if name not in wanted])
        refusals = []
        for name in wanted:
            if name not in opened:
                try:
                    opened[name] = _Watched(job.backend.open(name))
                except DeviceError as error:
                    refusals.append(error)
                else:
                    self._announce(job.role, name)
        self._open[number] = {name: opened[name] for name in wanted if name in opened}
        self._publish()
        if refusals and not opened:  # One output of several that refuses does not stop the others.
            raise refusals[0]

    def _retire(self, number: int, names: list[str]) -> None:
        retired = [self._open[number].pop(name).end for name in names]
        self._publish()
        for end in retired:
            end.close()
            self._closed_lost_seconds += end.lost_seconds
            self._closed_glitches += end.glitches

    def _announce(self, role: Role, name: str) -> None:
        before = self._announced.get(role, name)
        self._announced[role] = name
        if role is Role.MICROPHONE and name != before:
            logger.warning("Now listening to the microphone %r.", name.removesuffix(".monitor"))
        elif role is Role.OUTLET and name != before:
            logger.warning("The virtual microphone was removed, and is back.")

    def _publish(self) -> None:
        microphones = self._ends(Role.MICROPHONE)
        loudspeakers = self._ends(Role.LOUDSPEAKER)
        outlets = self._ends(Role.OUTLET)
        rig = Rig(
            microphones[0] if microphones else None,
            tuple(self._ends(Role.REFERENCE)),
            loudspeakers[0] if loudspeakers else None,
            outlets[0] if outlets else None,
            self._resting,
        )
        if rig != self.rig:
            self.rig = rig
            self._hand_over(rig)

    def _ends(self, role: Role | None = None) -> list[Any]:
        """Each is an `End`, and also the `Input` or `Output` that its role needs."""
        return [
            watched.end
            for job, opened in zip(self._jobs, self._open, strict=True)
            if role is None or job.role & role
            for watched in opened.values()
        ]

    def _count_losses(self) -> None:
        ends = self._ends()
        self.lost_seconds = self._closed_lost_seconds + sum(end.lost_seconds for end in ends)
        self.glitches = self._closed_glitches + sum(end.glitches for end in ends)
