"""What the sound server holds at one moment."""

import re
from ctypes import c_void_p
from dataclasses import dataclass
from typing import Any, NamedTuple

from ....errors import DeviceError
from . import library
from .connection import NO_ANSWER, Connection
from .library import NO_INDEX, pa, text

MONITOR = ".monitor"  # An output's name with this ending is the source that carries its sound.
OWN_NAME = "echocancel"  # The names of our own streams start with this.


class Node(NamedTuple):
    """A source or a sink."""

    number: int
    name: str
    channels: int
    samplerate: int
    channel_map: bytes = b""  # A pa_channel_map.


class Client(NamedTuple):
    """A stream that plays into a sink, or records from a source."""

    node: int  # The number of that sink or source.
    application: str
    paused: bool

    def may_use(self, node: Node) -> bool:
        """A busy PipeWire now and then loses track of a running stream's device, for good.

        It may then be any. An app that we overlooked would get silence, or have its echo passed on.
        """
        if self.paused:
            return False
        if self.node == NO_INDEX:
            return not self.application.startswith(OWN_NAME)
        return self.node == node.number


class Module(NamedTuple):
    number: int
    argument: str

    def value(self, key: str) -> str:
        """Of `key=value` in its argument."""
        found = re.search(
            rf'(?:^|[\s"\']){re.escape(key)}=(?:"([^"]*)"|([^\s"\']*))', self.argument
        )
        return (found[1] or found[2] or "") if found else ""


@dataclass(frozen=True)
class World:
    is_pipewire: bool
    default_source: str
    default_sink: str
    sources: dict[str, Node]
    sinks: dict[str, Node]
    players: list[Client]
    recorders: list[Client]
    modules: list[Module]

    def playing_into(self, sink: str) -> list[str]:
        """The names of the programs."""
        return _active(self.players, self.sinks.get(sink))

    def listening_to(self, source: str) -> list[str]:
        """The names of the programs."""
        return _active(self.recorders, self.sources.get(source))

    def origins(self, source: str) -> list[str]:
        """It, and the sources from which filters in the server make it."""
        chain = [source]
        for name in chain:
            for module in self.modules:
                master = module.value("master") or module.value("source_master")
                if module.value("source_name") == name and master and master not in chain:
                    chain.append(master)
        return chain


def read(connection: Connection) -> World:
    server = connection.ask("get_server_info", library.ServerInfo, _server)
    if not server:
        raise DeviceError(NO_ANSWER)
    sources = connection.ask("get_source_info_list", library.DeviceInfo, _node)
    sinks = connection.ask("get_sink_info_list", library.DeviceInfo, _node)
    return World(
        *server[0],
        {node.name: node for node in sources},
        {node.name: node for node in sinks},
        connection.ask("get_sink_input_info_list", library.SinkInputInfo, _client),
        connection.ask("get_source_output_info_list", library.SourceOutputInfo, _client),
        connection.ask("get_module_info_list", library.ModuleInfo, _module),
    )


def _active(clients: list[Client], node: Node | None) -> list[str]:
    return [c.application for c in clients if node and c.may_use(node)]


def _server(info: Any) -> tuple[bool, str, str]:
    is_pipewire = "PipeWire" in text(info.server_name)
    return is_pipewire, text(info.default_source_name), text(info.default_sink_name)


def _node(info: Any) -> Node:
    spec = info.sample_spec
    return Node(info.index, text(info.name), spec.channels, spec.rate, bytes(info.channel_map))


def _client(info: Any) -> Client:
    application = pa("proplist_gets", c_void_p(info.proplist), b"application.name")
    return Client(info.device, text(application or info.name), bool(info.corked))


def _module(info: Any) -> Module:
    return Module(info.index, text(info.argument))
