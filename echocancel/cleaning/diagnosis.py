"""The words in which `process` names the likely cause when little echo is removed."""

LEFT_ALONE = "Nothing was cancelled, since that would have cut the mic's own voice."
MAY_BE_CUT = "The mic's own voice may have been cut."
NEEDS_REPAIR = (
    "The reference has the wrong rate, or the mic mixed into it, so echo stays. Leave out "
    "--streaming and textbook mode, and that is repaired."
)
SILENT_MIC = "The mic is silent. Check that the right file or channel was given."
SILENT_REFERENCE = (
    "The reference is silent, so there is nothing to cancel. It must hold what the loudspeaker "
    "played: check the file or channel."
)
UNRELATED = (
    "No echo of the reference was found in the mic. That is right if headphones were worn. "
    "Otherwise the two may be unrelated recordings: check the files, or say with --offset how many "
    "seconds later a sound is in the mic."
)
UNPROTECTED = (
    "Little echo was removed. Textbook mode has no protection from noise or a near voice: use "
    "linear or full mode."
)
UNSTEADY = (
    "There is echo, but little of it could be removed. It may be hardly louder than the room's "
    "noise. Otherwise the loudspeaker distorts, or the microphone was processed already (echo "
    "cancellation, noise suppression, a gate): record it raw."
)


def out_of_range(seconds: float, textbook: bool) -> str:
    when = f"{abs(seconds):.3f} s {'after' if seconds > 0 else 'before'} the reference"
    remedy = "Use another mode" if textbook else "Leave out --streaming and --offset"
    return (
        f"The delay is out of range: the echo comes {when}. {remedy}, or give "
        f"--offset {seconds:.3f}."
    )


def mixed_into(track: str, mix: bool) -> str:
    remedy = (
        "Players will choose the new, clean mix instead"
        if mix
        else "Give --mix to add a clean mix, which players will then choose"
    )
    return f"The mic was also mixed into {track}, which still has its echo. {remedy}."
