"""echocancel devices"""

from . import arguments, console

KEYS = ("number", "name", "channels", "samplerate", "host_api", "is_default", "can_be_reference")


def devices(as_json: arguments.Json = False) -> None:
    """List the audio inputs and outputs, and which can serve as a reference."""
    from ..live.devices import list_devices
    from ..live.remedies import remedy

    found = {"inputs": list_devices("input"), "outputs": list_devices("output")}
    if not any(found.values()):
        console.note(f"No audio device was found. {remedy('device')}")
    if as_json:
        console.print_json(
            {
                kind: [{key: getattr(d, key) for key in KEYS} for d in ds]
                for kind, ds in found.items()
            }
        )
        return
    for kind, listed in found.items():
        rows = [
            (
                "" if device.number is None else str(device.number),
                device.name,
                f"{device.channels} ch, {device.samplerate:.0f} Hz",
                device.host_api,
                ", ".join(
                    ["default"] * device.is_default
                    + ["can be a reference"] * device.can_be_reference
                ),
            )
            for device in listed
        ]
        if rows:
            console.print_table(("#", kind.capitalize(), "", "", ""), rows)
            print()
