"""echocancel experiment"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError, check_choice, check_whole
from . import arguments, console


def experiment(
    name: Annotated[
        str | None,
        Argument(metavar="[NAME]", help="One experiment, or all. Without it, lists them."),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="For the plots and their numbers."),
    ] = None,
    trials: Annotated[int | None, Option(help="Runs to average. The paper's by default.")] = None,
    seed: Annotated[int, Option(help="For all random signals.")] = 0,
    speech: Annotated[
        Path | None, Option(metavar="FILE", help="For ferrer-speech: your own, such as TIMIT's.")
    ] = None,
    raw: arguments.Raw = None,
    as_json: arguments.Json = False,
) -> None:
    """Rerun the papers' experiments, and hold each claim against our measurement."""
    from ..experiments import EXPERIMENTS, Setup, run
    from ..files.reading.reader import Recording
    from ..files.writing.output import check_outputs, make_folder

    if name is None:
        about = {
            key: (function.__doc__ or "").splitlines()[0] for key, function in EXPERIMENTS.items()
        }
        if as_json:
            console.print_json({"experiments": [{"name": k, "about": v} for k, v in about.items()]})
        else:
            console.print_table(("name", "what it reruns"), about.items())
        return
    check_choice("experiment", name, [*EXPERIMENTS, "all"])
    if output is None:
        raise InputError("Name a folder for the plots, as in -o results.")
    if trials is not None:
        check_whole("--trials", trials, 1, 100_000)
    recording = Recording(speech, raw=arguments.raw_format(raw)) if speech else None
    setup = Setup(trials, check_whole("--seed", seed, 0, 2**32), recording)
    names, results = list(EXPERIMENTS) if name == "all" else [name], []
    make_folder(output)
    check_outputs(
        [(output / f"{n}{suffix}", None) for n in names for suffix in (".png", ".csv", ".json")],
        [speech],
    )
    for index, each in enumerate(names, 1):
        console.note(f"Running {each} ({index} of {len(names)})")
        with console.progress(each):
            claims = run(each, setup, output)
        results.append({"name": each, "claims": [vars(claim) for claim in claims]})
        for claim in [] if as_json else claims:
            verdict = "HOLDS" if claim.holds else "DOES NOT HOLD"
            print(f"{each}: {claim.claim}\n  {verdict}: {claim.measured}")
    console.remark(recording.notices if recording else [])
    if as_json:
        console.print_json({"experiments": results})
