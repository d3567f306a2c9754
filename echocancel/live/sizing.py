"""Chooses a device's buffering: the least that loses no audio."""

import math

LEAST_SECONDS, MOST_SECONDS = 0.02, 0.16
SETTLING_SECONDS = 2.0  # after a change, in which a loss may still be the change's own
FORGETTING_SECONDS = 30.0  # one loss alone may be a stall, which no buffer would have bridged
CALM_SECONDS = 120.0  # before a smaller buffer is tried again. It doubles with each try


class Sizing:
    def __init__(self, advised: float) -> None:
        self.seconds = self._least = max(advised, LEAST_SECONDS)
        self._losses, self._calm = 0.0, CALM_SECONDS
        self._changed_at = self._lost_at = -math.inf

    def observe(self, now: float, losses: float, quiet: bool) -> bool:
        """`losses` grows when audio is lost. Returns whether `seconds` has changed."""
        lost, self._losses, before = losses > self._losses, losses, self.seconds
        if lost and now - max(self._changed_at, self._lost_at) > SETTLING_SECONDS:
            if now - self._lost_at < FORGETTING_SECONDS:
                self.seconds = min(2 * self.seconds, max(MOST_SECONDS, self._least))
            self._lost_at = now
        elif (
            quiet
            and self.seconds > self._least
            and now - max(self._lost_at, self._changed_at) > self._calm
        ):
            self.seconds, self._calm = max(self.seconds / 2, self._least), 2 * self._calm
        if self.seconds != before:
            self._changed_at = now
        return self.seconds != before
