"""The check of each switch's setting."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from oleoduc.case.schema.switches import shown
from oleoduc.checks.finding import Checked, Finding
from oleoduc.messages import Message, all_of, say
from oleoduc.results.reading import Row, rows_of, values
from oleoduc.results.texts import recalled

_SHUT = 1e-3  # of a valve's travel
_DIGITS = {"Pa": ".2f", "m3/s": ".1f"}


def conditions_of(result: xr.Dataset) -> Iterator[tuple[Row, list[Row]]]:
    """Each switch, with its conditions."""
    conditions = rows_of(result, "condition")
    for switch in rows_of(result, "switch") if conditions else ():
        yield switch, [condition for condition in conditions if condition["condition_switch"] == switch["switch"]]


def switch_findings(result: xr.Dataset) -> Iterator[Finding]:
    """One that the steady state already trips acts before the upset, and gets credit that the real one never would."""
    yield from _aborted_restart(result)
    probes = {probe["probe"]: probe for probe in rows_of(result, "probe")}
    for switch, conditions in conditions_of(result):
        holding = [condition for condition in conditions if _room(condition) < 0]
        clear, name = len(holding) < int(switch["switch_votes"]), str(switch["switch"])
        first, *others = conditions
        if others or first["condition_source"] != "probe":
            message = say("clear of the steady state")
            if not clear:
                texts = all_of([recalled(result, str(condition["condition_text"])) for condition in holding])
                message = say("is already tripped in the steady state, with {conditions}", conditions=texts)
            yield Checked("switch_setting", "1", device=name).found(clear, message)
            continue
        probe = probes[first["condition_device"]]
        place = str(probe["probe_line"]), float(probe["probe_chainage"])
        yield Checked("switch_setting", str(first["condition_units"]), *place, device=name).found(
            clear, _of_probe(first), value=float(first["condition_steady"]), limit=float(first["condition_setting"])
        )


def _aborted_restart(result: xr.Dataset) -> Iterator[Finding]:
    """A restart that a switch stops has not closed its void, so its pass would say nothing of a whole one.

    A start against a valve or a node that is still shut is no restart: there the switch is the protection.
    """
    tripped, restarted, aborted = set[str](), set[str](), dict[str, float]()
    moved: dict[str, set[str]] = {"valve": set(), "node": set()}
    fired_at: float | None = None
    for event in rows_of(result, "event"):
        kind, device, time = event["event_kind"], str(event["event_device"]), float(event["event_time"])
        station = device.partition("/")[0]
        if kind == "valve":
            moved[kind].add(device)
        elif kind == "node":
            moved[kind] ^= {device}  # its second move puts it back
        elif kind == "switch":
            fired_at = time if restarted else None
        elif kind == "start" and station in tripped:
            restarted.add(station)
            aborted = {name: stop for name, stop in aborted.items() if device not in (name, name.partition("/")[0])}
        elif kind == "trip":
            tripped.add(station)
            if fired_at is not None and not moved["node"] and not _any_shut(result, moved["valve"], fired_at):
                aborted[device] = time
    for name, time in list(aborted.items())[:1]:
        message = say(
            "a switch trips {name} at {time:.5g} s, before the line has restarted; give [restart] a procedure that "
            "keeps clear of the switches",
            name=name,
            time=time,
        )
        yield Checked("restart", "s", time=time).found(False, message)


def _any_shut(result: xr.Dataset, valves: set[str], time: float) -> bool:
    """Of those that were open in the steady state."""
    openings = zip(values(result, "valve").tolist(), values(result, "valve_opening"), strict=True)
    times = values(result, "time")
    return any(row[0] > 0 and np.interp(time, times, row) < _SHUT for name, row in openings if name in valves)


def _room(condition: Row) -> float:
    return float(condition["condition_sense"] * (condition["condition_setting"] - condition["condition_steady"]))


def _of_probe(condition: Row) -> Message:
    unit = str(condition["condition_units"])
    room, limit, reading = (
        shown(float(value), unit, _DIGITS.get(unit, "g"))
        for value in (_room(condition), condition["condition_setting"], condition["condition_steady"])
    )
    if _room(condition) >= 0:
        return say("clear of the steady state by {room}", room=room)
    above = condition["condition_sense"] > 0
    message = say(
        "is already tripped in the steady state: {probe} reads {reading}, and it fires {when}",
        probe=condition["condition_device"],
        reading=reading,
        when=say("above {limit}", limit=limit) if above else say("below {limit}", limit=limit),
    )
    return say("{finding} (a probe's flow is that along the line)", finding=message) if unit == "m3/s" else message
