"""Who uses which of the sound server's devices."""

import pytest

from echocancel.live.backends.pulse.library import NO_INDEX
from echocancel.live.backends.pulse.world import Client, Node, World


@pytest.mark.parametrize(
    ("client", "users"),
    [
        (Client(7, "Call", paused=False), ["Call"]),
        (Client(7, "Call", paused=True), []),
        (Client(8, "Call", paused=False), []),
        (Client(NO_INDEX, "Call", paused=False), ["Call"]),
        (Client(NO_INDEX, "Call", paused=True), []),
        (Client(NO_INDEX, "echocancel input", paused=False), []),
    ],
)
def test_a_running_app_whose_device_the_server_has_lost_counts_on_every_device(client, users):
    devices = {"ours": Node(7, "ours", 1, 48000)}
    world = World(True, "", "", devices, devices, [client], [client], [])
    assert world.listening_to("ours") == users
    assert world.playing_into("ours") == users
