"""What our own devices are called in the sound server, and how they are known again."""

from .world import Module, World

SOURCE = "echocancel"
FEED = "echocancel_feed"  # Under PipeWire, the sink behind the source.
FEED_ARGUMENTS = f"sink_name={FEED} sink_properties=device.description=echocancel-feed"
MARK = "echocancel.microphone"  # A property of our source. It holds the microphone's name.


def marked_modules(world: World) -> list[Module]:
    return [m for m in world.modules if m.value(MARK) or FEED_ARGUMENTS in m.argument]


def last_microphone(world: World) -> str:
    """The one that a killed run heard, if any."""
    return next((module.value(MARK) for module in world.modules if module.value(MARK)), "")
