"""Holds measurements against the limits of a check in CI."""

from dataclasses import dataclass

from .figures import SILENT, UNRELATED
from .measurement import Measurement

_LOSSES = {"double_talk_loss_db": "in double talk", "near_end_loss_db": "with the near end alone"}


@dataclass(frozen=True)
class Limits:
    min_erle_db: float | None = None
    max_loss_db: float | None = None
    min_double_talk_erle_db: float | None = None

    @property
    def are_given(self) -> bool:
        return any(limit is not None for limit in vars(self).values())

    def failures(self, results: dict[str, Measurement]) -> list[str]:
        """For the clips of one canceller, by name.

        Each clip that has a figure must meet its limit, and at least one must have it.
        """
        if not self.are_given:
            return []
        failures = [f"{name}: {text}" for name, r in results.items() for text in self._missed(r)]
        for limit, what, keys in (
            (self.min_erle_db, "ERLE", ["far_end_erle_db"]),
            (self.max_loss_db, "The voice's loss", list(_LOSSES)),
            (self.min_double_talk_erle_db, "ERLE while both talk", ["double_talk_erle_db"]),
        ):
            figures = [getattr(result, key) for result in results.values() for key in keys]
            if limit is not None and all(figure is None for figure in figures):
                reasons = dict.fromkeys(result.reasons[keys[0]] for result in results.values())
                failures.append(f"{what} cannot be measured. {next(iter(reasons), '')}".strip())
        return failures

    def _missed(self, result: Measurement) -> list[str]:
        missed = [warning for warning in result.warnings if warning in (SILENT, UNRELATED)]
        erle = result.far_end_erle_db
        if self.min_erle_db is not None and erle is not None and erle < self.min_erle_db:
            missed.append(f"ERLE is {erle:.1f} dB, under {self.min_erle_db:g}.")
        both, least = result.double_talk_erle_db, self.min_double_talk_erle_db
        if least is not None and both is not None and both < least:
            capped = both == result.double_talk_erle_limit_db
            why = " This call cannot show more." if capped else ""
            missed.append(f"ERLE is {both:.1f} dB while both talk, under {least:g}.{why}")
        for key, when in _LOSSES.items():
            loss = getattr(result, key)
            if self.max_loss_db is not None and loss is not None and loss > self.max_loss_db:
                missed.append(f"The voice loses {loss:.1f} dB {when}, over {self.max_loss_db:g}.")
        return missed
