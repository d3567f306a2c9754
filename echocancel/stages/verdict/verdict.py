"""Follows the table of `states.py` frame by frame, and says what the other stages are to do."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import inline, kernel
from ..linear.model import EchoModel
from ..timing import delay, playback
from ..units import HOP_SECONDS, Cell, cell, pace
from . import events
from .states import CONDUCT, TABLE, Event, Hold, State, Subtract

FADE_PACE = pace(0.006)  # Just slow enough that no click is heard.
END_OF_ROW = -1
_ECHO = int(State.ECHO)  # Python compares an array's element with an enum ten times as slowly.


class Rules(NamedTuple):
    """`TABLE` and `CONDUCT` as arrays, since a kernel cannot read a dict."""

    events: NDArray[np.int64]  # [state, rank]
    targets: NDArray[np.int64]  # [state, rank]
    subtract: NDArray[np.int64]  # [state]
    suppress: NDArray[np.int64]
    learn: NDArray[np.int64]
    hold: NDArray[np.int64]
    timeout: NDArray[np.float64]


class Verdict(NamedTuple):
    """The state, what `pairing` has asked for, and the conduct that follows from both."""

    rules: Rules
    state: Cell
    seconds: Cell  # How much of the state's timeout has passed.
    asked_hold: Cell  # Pairing holds the mic while the reference may be at the wrong place.
    expects_greeting: Cell
    subtracting: Cell  # How far the filter acts, from 0 to 1.
    suppressing: Cell  # How far the network's gains act, from 0 to 1.


def create() -> Verdict:
    return Verdict(
        rules=_rules(),
        state=cell(int(State.NO_ECHO)),
        seconds=cell(0.0),
        asked_hold=cell(int(Hold.NONE)),
        expects_greeting=cell(0),
        subtracting=cell(0.0),
        suppressing=cell(0.0),
    )


def _rules() -> Rules:
    ranked_events = np.full((len(State), len(Event) + 1), END_OF_ROW, np.int64)
    targets = np.zeros_like(ranked_events)
    for state, row in TABLE.items():
        ranked_events[state, : len(row)] = list(row)
        targets[state, : len(row)] = list(row.values())
    conducts = [CONDUCT[state] for state in State]
    return Rules(
        events=ranked_events,
        targets=targets,
        subtract=np.array([conduct.subtract for conduct in conducts], np.int64),
        suppress=np.array([conduct.suppress for conduct in conducts], np.int64),
        learn=np.array([conduct.learn for conduct in conducts], np.int64),
        hold=np.array([conduct.hold for conduct in conducts], np.int64),
        timeout=np.array([conduct.timeout for conduct in conducts], np.float64),
    )


@kernel
def update(v: Verdict, model: EchoModel, talking: bool) -> None:
    """`talking` is `near_active` as of the last frame."""
    holding = v.rules.hold[v.state[0]] != Hold.NONE
    v.seconds[0] += HOP_SECONDS * (1.0 if holding else delay.activity(model.search))
    _move(v, model, talking)

    subtract = v.rules.subtract[v.state[0]]
    subtracts = subtract == Subtract.ALWAYS
    if subtract == Subtract.IF_IT_HELPS:
        subtracts = events.filter_helps(model, talking)
    suppresses = v.rules.suppress[v.state[0]] > 0 and playback.may_be_heard(model.playback)
    v.subtracting[0] += FADE_PACE * (subtracts - v.subtracting[0])
    v.suppressing[0] += FADE_PACE * (suppresses - v.suppressing[0])


@inline
def _move(v: Verdict, model: EchoModel, talking: bool) -> None:
    """The one place in which the state changes."""
    state = v.state[0]
    greeting = v.expects_greeting[0] > 0
    for rank in range(v.rules.events.shape[1]):
        event = v.rules.events[state, rank]
        if event == END_OF_ROW:
            return
        if events.happens(event, model, v.seconds[0], v.rules.timeout[state], greeting, talking):
            v.state[0] = v.rules.targets[state, rank]
            v.seconds[0] = 0
            return


@inline
def echo_detected(v: Verdict) -> bool:
    return bool(v.state[0] == _ECHO)


@inline
def learns(v: Verdict) -> bool:
    return bool(v.rules.learn[v.state[0]])


@inline
def hold(v: Verdict) -> int:
    return int(max(v.rules.hold[v.state[0]], v.asked_hold[0]))
