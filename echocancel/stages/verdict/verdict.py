"""Follows the tables of `states.py`: one record of evidence goes in, and one conduct comes out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import inline
from ..units import HOP_SECONDS, Cell, cell, pace
from . import events
from .evidence import Evidence
from .states import HOLD_IN_DOUBT, RULES, TABLE, Doubt, Event, Hold, State

FADE_PACE = pace(0.006)  # Just slow enough that no click is heard.
END_OF_ROW = -1


class Tables(NamedTuple):
    """Those of `states.py` as arrays, since a kernel cannot read a dict."""

    events: NDArray[np.int64]  # [state, rank]
    targets: NDArray[np.int64]  # [state, rank]
    subtract: NDArray[np.int64]  # [state]
    suppress: NDArray[np.int64]
    learn: NDArray[np.int64]
    hold: NDArray[np.int64]
    timeout: NDArray[np.float64]
    hold_in_doubt: NDArray[np.int64]  # [doubt]


class Conduct(NamedTuple):
    """What the other stages are to do. They obey it as it stands."""

    echo_detected: Cell
    echo_feared: Cell  # Whether echo is detected, or a hold has been called for.
    learn: Cell
    subtracting: Cell  # How far the filter acts, from 0 to 1.
    suppressing: Cell  # How far the network's gains act, from 0 to 1.
    mute: Cell  # Whether only comfort noise may go out.
    ignore_voice: Cell  # Whether `near_active` is kept from rising.


class Verdict(NamedTuple):
    """The state, and the conduct that follows from it."""

    tables: Tables
    state: Cell
    seconds: Cell  # How much of the state's timeout has passed.
    conduct: Conduct


def create() -> Verdict:
    return Verdict(
        tables=_tables(),
        state=cell(int(State.NO_ECHO)),
        seconds=cell(0.0),
        conduct=Conduct(
            echo_detected=cell(0),
            echo_feared=cell(0),
            learn=cell(1),
            subtracting=cell(0.0),
            suppressing=cell(0.0),
            mute=cell(0),
            ignore_voice=cell(0),
        ),
    )


def _tables() -> Tables:
    ranked_events = np.full((len(State), len(Event) + 1), END_OF_ROW, np.int64)
    targets = np.zeros_like(ranked_events)
    for state, row in TABLE.items():
        ranked_events[state, : len(row)] = list(row)
        targets[state, : len(row)] = list(row.values())
    rules = [RULES[state] for state in State]
    return Tables(
        events=ranked_events,
        targets=targets,
        subtract=np.array([rule.subtract for rule in rules], np.int64),
        suppress=np.array([rule.suppress for rule in rules], np.int64),
        learn=np.array([rule.learn for rule in rules], np.int64),
        hold=np.array([rule.hold for rule in rules], np.int64),
        timeout=np.array([rule.timeout for rule in rules], np.float64),
        hold_in_doubt=np.array([HOLD_IN_DOUBT[doubt] for doubt in Doubt], np.int64),
    )


@inline
def update(v: Verdict, e: Evidence) -> None:
    """Time stands still while the mic gives zeros."""
    tables, conduct = v.tables, v.conduct
    if e.hearing:
        _move(v, e)
        subtracts = events.applies(tables.subtract[v.state[0]], e)
        suppresses = events.applies(tables.suppress[v.state[0]], e)
        conduct.subtracting[0] += FADE_PACE * (subtracts - conduct.subtracting[0])
        conduct.suppressing[0] += FADE_PACE * (suppresses - conduct.suppressing[0])
    state = v.state[0]
    hold = max(tables.hold[state], tables.hold_in_doubt[e.doubt])
    conduct.echo_detected[0] = state == State.ECHO
    conduct.echo_feared[0] = state == State.ECHO or hold != Hold.NONE
    conduct.learn[0] = tables.learn[state]
    conduct.mute[0] = hold != Hold.NONE and not e.talking
    conduct.ignore_voice[0] = hold == Hold.ALL and not e.talking


@inline
def _move(v: Verdict, e: Evidence) -> None:
    """The one place in which the state changes."""
    tables, state = v.tables, v.state[0]
    holding = tables.hold[state] != Hold.NONE
    v.seconds[0] += HOP_SECONDS * (1.0 if holding else e.activity)
    for rank in range(tables.events.shape[1]):
        event = tables.events[state, rank]
        if event == END_OF_ROW:
            return
        if events.happens(event, e, v.seconds[0], tables.timeout[state]):
            v.state[0] = tables.targets[state, rank]
            v.seconds[0] = 0
            return
