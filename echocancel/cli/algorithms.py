"""echocancel algorithms"""

import math
from typing import Any

from ..options import MODES, SUBBAND_ALGORITHMS
from . import arguments, console


def algorithms(as_json: arguments.Json = False) -> None:
    """List every algorithm, with its source, its parameters and the modes that accept it."""
    from ..filters.catalogue import ALGORITHMS
    from ..filters.parameters import PerTap

    def shown(default: Any) -> Any:
        return repr(default) if isinstance(default, PerTap) or default == math.inf else default

    rows: list[dict[str, Any]] = [
        {
            "name": name,
            "family": algorithm.family,
            "source": algorithm.parameters.__doc__,
            "parameters": {k: shown(v) for k, v in algorithm.parameters._field_defaults.items()},
            "modes": MODES if name in SUBBAND_ALGORITHMS else ["textbook"],
        }
        for name, algorithm in ALGORITHMS.items()
    ]
    if as_json:
        console.print_json({"algorithms": rows})
        return
    for family in dict.fromkeys(row["family"] for row in rows):
        print(family.capitalize())
        for row in (row for row in rows if row["family"] == family):
            print(f"  {row['name']:10} {row['source']}. Modes: {', '.join(row['modes'])}")
            print(f"  {'':10} " + " ".join(f"{k}={v}" for k, v in row["parameters"].items()))
    print("\nFerrer: Ferrer, de Diego and Gonzalez (2023). Zipf: his thesis, UFSC (2011).")
    print("Trump: his chapter on combining two adaptive filters (2013).")
