"""Choosing devices, on lists as PortAudio gives them on Windows and macOS."""

from types import SimpleNamespace

import pytest

from echocancel import DeviceError, InputError
from echocancel.live import devices, remedies, routing
from echocancel.live.backends.portaudio import stream
from echocancel.live.backends.pulse import server
from echocancel.live.devices import Device, feeds

MIC, SPEAKERS = "Microphone Array (Realtek(R) Audio)", "Speakers (Realtek(R) Audio)"
CABLE = "CABLE Output (VB-Audio Virtual Cable)", "CABLE Input (VB-Audio Virtual Cable)"
WINDOWS = {"MME": 0.09, "Windows DirectSound": 0.12, "Windows WASAPI": 0.003}


@pytest.fixture
def system(monkeypatch):
    def system(platform, apis, inputs, outputs):
        listed, hosts = [], []
        for number, (api, latency) in enumerate(apis.items()):
            first = {"default_input_device": len(listed)}
            hosts.append({"name": api, **first, "default_output_device": len(listed) + len(inputs)})
            for kind, other, names in ("input", "output", inputs), ("output", "input", outputs):
                info = {"hostapi": number, "default_samplerate": 48000}
                info |= {f"max_{kind}_channels": 2, f"max_{other}_channels": 0}
                info[f"default_low_{kind}_latency"] = latency
                listed += [{"name": name[:31] if api == "MME" else name, **info} for name in names]
        portaudio = SimpleNamespace(
            query_devices=lambda: listed,
            query_hostapis=lambda number=slice(None): hosts[number],
            default=SimpleNamespace(device={"input": 0, "output": len(inputs)}),
        )
        monkeypatch.setattr(devices, "portaudio", lambda: portaudio)
        for module in devices, remedies, routing, server, stream:
            monkeypatch.setattr(module, "sys", SimpleNamespace(platform=platform))

    return system


def plan(mic=None, speaker=None, reference=None, virtual_mic=False):
    return routing.plan(routing.Wishes(mic, speaker, reference, None, virtual_mic))


@pytest.mark.parametrize("name", ["Microphone", MIC, "realtek"])
def test_on_windows_a_name_chooses_a_device(system, name):
    system("win32", WINDOWS, [MIC], [SPEAKERS])
    route = plan(name, "Speakers")
    assert (route.mic.host_api, route.speaker.host_api, route.mic.latency) == ("MME", "MME", 0.09)


@pytest.mark.parametrize("wishes", [(4, None), (4, "Speakers"), (None, 5), ("Microphone", 5)])
def test_on_windows_both_ends_come_from_one_host_api(system, wishes):
    system("win32", WINDOWS, [MIC], [SPEAKERS])
    route = plan(*wishes)
    assert route.mic.host_api == route.speaker.host_api == "Windows WASAPI"


def test_on_windows_messages_show_the_host_api(system):
    system("win32", WINDOWS, [MIC], [SPEAKERS])
    with pytest.raises(DeviceError, match=r"4: Microphone.*\(Windows WASAPI\)"):
        plan("headset")
    with pytest.raises(InputError, match="microphone itself"):
        plan(0, reference=4)


def test_on_windows_the_virtual_microphone_is_an_installed_cable(system):
    system("win32", WINDOWS, [MIC, CABLE[0]], [SPEAKERS, CABLE[1]])
    route = plan(reference="system", virtual_mic=True)
    assert route.reference is None
    assert routing.far_end(route.cable) == CABLE[0][:31]
    system("win32", WINDOWS, [MIC], [SPEAKERS])
    with pytest.raises(DeviceError, match="VB-Cable"):
        plan(reference="system", virtual_mic=True)


def test_on_windows_vb_cable_is_found_under_its_usual_name(system):
    ends = ["Speakers (VB-Audio Virtual Cable)", "CABLE In 16 Ch (VB-Audio Virtual Cable)"]
    system("win32", WINDOWS, [MIC, CABLE[0]], [SPEAKERS, *ends])
    cable = plan(reference="system", virtual_mic=True).cable
    assert cable.name == ends[0][:31]
    assert routing.far_end(cable) == CABLE[0][:31]
    assert routing.ends_that_feed(cable) == {*ends, *(end[:31] for end in ends)}


def test_on_windows_the_reference_may_be_an_output(system):
    system("win32", WINDOWS, [MIC], [SPEAKERS, "Headphones (USB)"])
    reference = plan(reference="headphones").reference
    assert (reference.name, reference.kind) == ("Headphones (USB)", "output")


@pytest.mark.parametrize(
    ("platform", "api", "rate", "extra"),
    [
        ("darwin", "Core Audio", 48000, None),
        ("win32", "Windows WASAPI", 16000, {"auto_convert": True}),
        ("win32", "MME", 16000, None),
    ],
)
def test_a_stream_is_opened_as_its_system_needs(system, monkeypatch, platform, api, rate, extra):
    system(platform, {api: 0.01}, [MIC], [SPEAKERS])
    asked = {}

    def open_stream(kind, **arguments):
        asked.update(arguments)
        return SimpleNamespace(latency=(0.01, 0.01), start=lambda: None)

    cast = SimpleNamespace(cast=lambda kind, address: address)
    portaudio = SimpleNamespace(_StreamBase=open_stream, _ffi=cast, WasapiSettings=dict)
    monkeypatch.setattr(stream, "portaudio", lambda: portaudio)
    route = plan()
    stream.PortAudioBackend(route.mic, route.speaker, 1, 16000, 0.005, None, None).open("both")
    assert (asked["samplerate"], asked["extra_settings"]) == (rate, extra)


def test_on_macos_each_of_the_two_needs_a_loopback_of_its_own(system):
    def mac(*loopbacks):
        inputs, outputs = ["MacBook Microphone", *loopbacks], ["Multi-Output Device", *loopbacks]
        system("darwin", {"Core Audio": 0.01}, inputs, outputs)
        return plan(reference="system", virtual_mic=True)

    route = mac("BlackHole 16ch", "BlackHole 2ch")
    assert (route.reference.name, route.cable.name) == ("BlackHole 2ch", "BlackHole 16ch")
    with pytest.raises(DeviceError, match="blackhole-16ch"):
        mac("BlackHole 2ch")
    with pytest.raises(DeviceError, match=r"blackhole-2ch.*drift correction"):
        mac()


@pytest.mark.parametrize(
    ("output", "source", "loops"),
    [
        ("speaker", "speaker.monitor", True),
        ("BlackHole 2ch", "BlackHole 2ch", True),
        ("CABLE Input (VB-Audio Virtual C", "CABLE Output (VB-Audio Virtual ", True),
        ("Speakers (VB-Audio Virtual Cabl", "CABLE Output (VB-Audio Virtual ", True),
        ("CABLE In 16 Ch (VB-Audio Virtua", "CABLE Output (VB-Audio Virtual ", True),
        ("CABLE-A Input (VB-Audio Cable A", "CABLE Output (VB-Audio Virtual ", False),
        ("BlackHole 16ch", "BlackHole 2ch", False),
        ("cable", "speaker.monitor", False),
    ],
)
def test_the_two_ends_of_a_cable_are_recognised(output, source, loops):
    api = "MME" if "VB" in output else ""
    ends = (
        Device(0, name, kind, 2, 48000, api, False)
        for name, kind in ((output, "output"), (source, "input"))
    )
    assert feeds(*ends) == loops
