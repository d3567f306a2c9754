"""What our own devices are called in the sound server, and how they are known again."""

import os

from .world import Module, World

# `service install` tries a new service beside the old one, with another name and a silent output.
NAME_VARIABLE = "ECHOCANCEL_TRIAL_NAME"
OUTPUT_VARIABLE = "ECHOCANCEL_TRIAL_OUTPUT"
SOURCE = os.environ.get(NAME_VARIABLE) or "echocancel"
FEED = f"{SOURCE}_feed"  # Under PipeWire, the sink behind the source.
FEED_ARGUMENTS = f"sink_name={FEED} sink_properties=device.description={SOURCE}-feed"
MARK = f"{SOURCE}.microphone"  # A property of our source. It holds the microphone's name.


def marked_modules(world: World) -> list[Module]:
    return [m for m in world.modules if m.value(MARK) or FEED_ARGUMENTS in m.argument]


def last_microphone(world: World) -> str:
    """The one that a killed run heard, if any."""
    return next((module.value(MARK) for module in world.modules if module.value(MARK)), "")
