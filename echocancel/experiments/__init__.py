"""The experiments of the three papers. Only the command line imports this."""

import json
from collections.abc import Callable
from pathlib import Path

from ..files.writing.output import replacing
from . import ferrer, ferrer_analysis, trump, trump_enhancer, zipf, zipf_models, zipf_ranking
from .report import Claim, Report, Setup

__all__ = ["EXPERIMENTS", "Setup", "run"]

EXPERIMENTS: dict[str, Callable[[Setup, Report], None]] = {
    "ferrer-learning": ferrer.learning,
    "ferrer-orders": ferrer.orders,
    "ferrer-speech": ferrer.speech,
    "ferrer-steady-state": ferrer_analysis.steady_state,
    "ferrer-bounds": ferrer_analysis.bounds,
    "ferrer-cost": ferrer_analysis.cost,
    "zipf-models": zipf_models.models,
    "zipf-shan": zipf.shan,
    "zipf-ap1": zipf.ap1,
    "zipf-ap2": zipf.ap2,
    "zipf-ranking": zipf_ranking.ranking,
    "trump-identification": trump.identification,
    "trump-beamformer": trump.beamformer,
    "trump-line-enhancer": trump_enhancer.line_enhancer,
}


def run(name: str, setup: Setup, folder: Path) -> list[Claim]:
    """Writes NAME.png, its curves as NAME.csv, and the claims as NAME.json."""
    report = Report(folder / name)
    EXPERIMENTS[name](setup, report)
    summary = {"name": name, "seed": setup.seed, "claims": [vars(c) for c in report.claims]}
    with replacing(folder / f"{name}.json") as path:
        path.write_text(json.dumps(summary, indent=2, ensure_ascii=False), encoding="utf-8")
    return report.claims
