"""Chooses a device's buffering: the least that loses no audio."""

import math

LEAST_SECONDS = 0.02
MOST_SECONDS = 0.16
SETTLING_SECONDS = 2.0  # So soon after a change, a loss may still be the change's own.
FORGETTING_SECONDS = 30.0  # One loss alone may be a stall, which no buffer would have bridged.
CALM_SECONDS = 120.0  # A smaller buffer is tried after this long. It doubles with each try.


class Sizing:
    """Owns the size, in `seconds`, and the times of the last loss and the last change."""

    def __init__(self, advised: float) -> None:
        self._least = max(advised, LEAST_SECONDS)
        self.seconds = self._least
        self._losses = 0.0
        self._calm_seconds = CALM_SECONDS
        self._changed_at = -math.inf
        self._lost_at = -math.inf

    def observe(self, now: float, losses: float, quiet: bool) -> bool:
        """`losses` grows when audio is lost. Returns whether `seconds` has changed."""
        lost = losses > self._losses
        self._losses = losses
        before = self.seconds
        undisturbed = now - max(self._changed_at, self._lost_at)
        if lost and undisturbed > SETTLING_SECONDS:
            if now - self._lost_at < FORGETTING_SECONDS:
                self.seconds = min(2 * self.seconds, max(MOST_SECONDS, self._least))
            self._lost_at = now
        elif quiet and self.seconds > self._least and undisturbed > self._calm_seconds:
            self.seconds = max(self.seconds / 2, self._least)
            self._calm_seconds *= 2
        if self.seconds != before:
            self._changed_at = now
        return self.seconds != before
