"""Says in a few sentences which output is best at what."""

from .table import LINES, Line, cell

SAME_DB = 1.0  # Outputs that differ by less cannot be told apart.
HARMFUL_DB = {"near_end_loss_db": 6.0, "worst_octave_loss_db": 20.0}
# For each figure that is judged: what one output does, and what the best of several does.
PHRASES = {
    "far_end_erle_db": (
        "removes {} of echo while the far end talks alone",
        "most echo removed while the far end talks alone",
    ),
    "settled_erle_db": ("removes {} once it has converged", "most echo removed once converged"),
    "double_talk_erle_db": ("removes {} while both talk", "most echo removed while both talk"),
    "double_talk_loss_db": (
        "takes {} from the voice while both talk",
        "least voice lost while both talk",
    ),
    "near_end_loss_db": (
        "takes {} from the voice while the far end is silent",
        "least voice lost while the far end is silent",
    ),
}


def sentences(figures: dict[str, dict[str, float | None]]) -> list[str]:
    """From each output's figures, by its name."""
    said: list[str] = []
    harmful = [name for name, own in figures.items() if _harms_the_voice(own)]
    for line in (line for line in LINES if line.key in PHRASES):
        # Turning the volume down removes echo too, and must not win by it.
        rivals = [n for n in figures if line.better == "lower" or n not in harmful] or list(figures)
        values = {name: v for name in rivals if (v := figures[name][line.key]) is not None}
        if len(figures) == 1 and values:
            ((name, value),) = values.items()
            does = PHRASES[line.key][0].format(cell(value, line))
            said.append(f"{'It' if said else name} {does}.")
        elif values:
            said.append(_best(line, values, lacking=[n for n in rivals if n not in values]))
    if harmful:
        ranked = len(harmful) == len(figures)
        outcome = "ERLE says little" if ranked else "the ERLE there is not ranked"
        said.append(f"The voice is turned down or filtered in {_joined(harmful)}, so {outcome}.")
    return said or ["Nothing could be measured. The reasons are below."]


def _harms_the_voice(figures: dict[str, float | None]) -> bool:
    return any((figures[key] or 0) > most_db for key, most_db in HARMFUL_DB.items())


def _best(line: Line, values: dict[str, float], lacking: list[str]) -> str:
    ranked = sorted(values, key=values.__getitem__, reverse=line.better == "higher")
    best, worst = values[ranked[0]], values[ranked[-1]]
    leaders = [name for name in ranked if abs(values[name] - best) < SAME_DB]
    text = f"{PHRASES[line.key][1].capitalize()}: "
    if len(leaders) == len(values) > 1:
        text += f"all are alike, at about {cell(best, line)}."
    else:
        rest = [name for name in ranked if name not in leaders]
        who = f"all but {_joined(rest)}" if len(leaders) > len(rest) + 1 > 1 else _joined(leaders)
        text += f"{who}, with {cell(best, line)}."
        if len(values) > 1:
            text += f" Last is {ranked[-1]}, with {cell(worst, line)}."
    return text + (f" There is no figure for {_joined(lacking)}." if lacking else "")


def _joined(names: list[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)
