"""The switches as a cause-and-effect table: a row for each switch, and a column for each device that any acts on."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from oleoduc.checks.switches import conditions_of
from oleoduc.messages import Message, all_of, either, joined, say
from oleoduc.output.tables.table import Table
from oleoduc.results.reading import Row, rows_of
from oleoduc.results.texts import recalled

_MOST_COLUMNS = 5  # that fit a printed page beside the causes


class Logic(NamedTuple):
    switch: str
    cause: Message
    effects: tuple[tuple[str, Message], ...]  # by device


def logic_of(result: xr.Dataset) -> list[Logic]:
    effects = rows_of(result, "effect")
    return [
        Logic(
            str(switch["switch"]),
            _cause(switch, [recalled(result, str(condition["condition_text"])) for condition in conditions]),
            tuple(
                (str(effect["effect_device"]), _effect(recalled(result, str(effect["effect_text"])), effect))
                for effect in effects
                if effect["effect_switch"] == switch["switch"]
            ),
        )
        for switch, conditions in conditions_of(result)
    ]


def cause_and_effect(regimes: dict[Logic, list[str]]) -> list[Table]:
    """From each switch with the regimes that have it so, which are named where it differs between them."""
    regimes = {logic: names for logic, names in regimes.items() if not _is_cut_down(logic, regimes)}
    devices = list(dict.fromkeys(device for logic in regimes for device, _ in logic.effects))
    names = [logic.switch for logic in regimes]
    tables = []
    for first in range(0, len(devices), _MOST_COLUMNS):
        shown, rows = devices[first : first + _MOST_COLUMNS], []
        for logic in sorted(regimes, key=lambda logic: names.index(logic.switch)):
            cells = [joined([text for own, text in logic.effects if own == device], "; ") for device in shown]
            where = joined(regime or say("the case as written") for regime in dict.fromkeys(regimes[logic]))
            name = joined([logic.switch, " (", where, ")"], "") if names.count(logic.switch) > 1 else logic.switch
            rows += [[name, logic.cause, *cells]] if any(cells) else []
        tables.append(Table([say("Switch"), say("Cause"), *shown], rows))
    return tables


def _is_cut_down(logic: Logic, regimes: dict[Logic, list[str]]) -> bool:
    """An upset leaves out what a switch does to the device that has failed, but the table shows the design."""
    whole = (
        names
        for other, names in regimes.items()
        if (other.switch, other.cause) == (logic.switch, logic.cause) and set(logic.effects) < set(other.effects)
    )
    return set(regimes[logic]) <= {name for names in whole for name in names}


def _cause(switch: Row, conditions: list[Message]) -> Message:
    votes = int(switch["switch_votes"])
    cause = say(
        "{votes} out of {count}: {conditions}", votes=votes, count=len(conditions), conditions=joined(conditions, "; ")
    )
    if votes in (1, len(conditions)):
        cause = either(conditions) if votes == 1 else all_of(conditions)
    if switch["switch_delay"]:
        cause = say("{cause}, for {time:g} s", cause=cause, time=switch["switch_delay"])
    if np.isfinite(switch["switch_rearm_after"]):
        cause = say("{cause}; it re-arms once clear for {time:g} s", cause=cause, time=switch["switch_rearm_after"])
    return cause


def _effect(text: Message, effect: Row) -> Message:
    time = float(effect["effect_time"])
    return say("after {time:g} s, {effect}", time=time, effect=text) if time else text
