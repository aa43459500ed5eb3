"""The check of each switch's setting."""

import re
from collections.abc import Iterator

import xarray as xr

from oleoduc.case.schema.restart import RESTART
from oleoduc.case.schema.switches import shown
from oleoduc.checks.finding import Checked, Finding
from oleoduc.messages import Message, all_of, say
from oleoduc.results.reading import Row, rows_of
from oleoduc.results.texts import recalled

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
    """A restart that a switch stops has not closed its void, so its pass would say nothing of a whole one."""
    if "event" not in result.dims or not re.search(rf"-{RESTART}(-\d+)?$", str(result.attrs.get("scenario"))):
        return
    started, switch, stopped = False, None, dict[str, float]()
    for event in rows_of(result, "event"):
        kind, device = event["event_kind"], str(event["event_device"])
        if kind == "start":
            started = True
            stopped = {name: stop for name, stop in stopped.items() if device not in (name, name.rpartition("/")[0])}
        elif started and kind == "switch":
            switch = device
        elif kind == "trip" and switch is not None:
            stopped[device] = float(event["event_time"])
    for name, time in list(stopped.items())[:1]:
        message = say(
            "a switch trips {name} at {time:.5g} s, before the line has restarted; give [restart] a procedure that "
            "keeps clear of the switches",
            name=name,
            time=time,
        )
        yield Checked("peak_passed", "s", time=time).found(False, message)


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
