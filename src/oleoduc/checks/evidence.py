"""Checks of the run itself: was it long enough and fine enough, and does no estimate decide it?"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Finding, bar
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.reading import values
from oleoduc.physics.constants import Floats

MOST_MOVE = 0.01  # of the MAOP, or where that is not known of the highest pressure
_SKIPPED = "not confirmed, as the confirming runs were skipped"


def evidence_findings(result: xr.Dataset) -> Iterator[Finding]:
    facts, transient = result.attrs, "max_pressure" in result
    if transient:
        yield _peak_passed(result)
    if "estimates_tried" in facts:
        deciding = facts["estimates_deciding"]
        yield Finding("estimates", not deciding, None, None, "1", deciding or facts["estimates_tried"])
    elif facts.get("quick"):
        yield Finding("estimates", None, None, None, "1", _SKIPPED)
    if "fine_max_pressure" in result:
        yield _grid(result)
    elif transient and (finding := _unresolved(result, values(result, "max_pressure"))):
        yield finding
    elif "grid_not_repeated" in facts:
        yield Finding("grid", not facts.get("grid_unknown"), None, None, "Pa", facts["grid_not_repeated"])
    elif transient and facts.get("quick"):
        yield Finding("grid", None, None, None, "Pa", _SKIPPED)


def _peak_passed(result: xr.Dataset) -> Finding:
    passed, facts = bool(result.attrs["peak_passed"]), result.attrs
    message = facts.get("outlook", "nothing worse can come" if passed else "something worse may follow")
    if not passed and "suggested_duration" in facts:
        message += f"; try a duration of {facts['suggested_duration']:.0f} s"
    return Finding("peak_passed", passed, float(facts["steps"] * facts["time_step"]), None, "s", message)


def tolerance(result: xr.Dataset) -> Floats:
    """By point: the error that its peak may have."""
    maop = values(result, "maop")
    return MOST_MOVE * np.where(np.isnan(maop), abs(values(result, "max_pressure")).max(), maop)


def peak_points(result: xr.Dataset, pressure: Floats) -> np.ndarray:
    """The highest point of each stretch of one kind of pipe between two devices."""
    line, chainage = values(result, "line"), values(result, "chainage")
    first = np.r_[True, (np.diff(chainage) == 0) | (line[1:] != line[:-1])]
    starts = np.flatnonzero(first)
    top = np.flatnonzero(pressure == np.maximum.reduceat(pressure, starts)[first.cumsum() - 1])
    return top[np.searchsorted(top, starts)]


def peak_moves(result: xr.Dataset) -> tuple[Floats, np.ndarray]:
    """How far each stretch's peak rises on the finer grid, and the point of the higher of the two."""
    coarse, fine = values(result, "max_pressure"), values(result, "fine_max_pressure")
    before, after = peak_points(result, coarse), peak_points(result, fine)
    move = fine[after] - coarse[before]
    return move, np.where(move > 0, after, before)


def _grid(result: xr.Dataset) -> Finding:
    highest, fine, limit = values(result, "max_pressure"), values(result, "fine_max_pressure"), surge_limit(result)
    move, points = peak_moves(result)
    allowed = tolerance(result)[points]
    room = (limit - np.maximum(highest, fine))[points]
    if result.attrs.get("fine_is_last"):  # spikes after many collapses never quite converge
        allowed = np.fmax(allowed, room / 3)
    worst = int((abs(move) / allowed).argmax())
    step = result.attrs["fine_time_step"]
    message = f"at a step of {step:.3g} s no pipe's peak moves by more than {bar(abs(move).max())}"
    passed = bool(abs(move[worst]) <= allowed[worst])
    if changed := result.attrs["fine_changed_checks"]:
        passed, message = False, f"{message}; the outcome of {changed} changes"
    elif passed and not (highest > limit).any() and (move > room).any():  # a still finer grid may move it as much again
        worst = int(np.nanargmax(move - room))
        passed, message = False, f"{message}; but that leaves a margin of only {bar(room[worst])}"
    if passed and (hidden := _unresolved(result, fine)):
        return hidden
    place = str(values(result, "line")[points[worst]]), float(values(result, "chainage")[points[worst]])
    message += "" if passed else f"; set time_step to {step / 2:.2g} s or less"
    return Finding("grid", passed, float(abs(move[worst])), float(allowed[worst]), "Pa", message, *place)


def _unresolved(result: xr.Dataset, highest: Floats) -> Finding | None:
    """A finding only if the surge that the step may hide in a short pipe could pass the limit."""
    if "unresolved_pressure" not in result:
        return None
    hidden, room = values(result, "unresolved_pressure"), surge_limit(result) - highest
    doubtful = np.flatnonzero((hidden > room) & (room >= 0))
    if not len(doubtful):
        return None
    worst = doubtful[(hidden - room)[doubtful].argmax()]
    message = (
        f"a wave crosses this pipe within a step, which may hide a surge of {bar(hidden[worst])}, and its margin is "
        f"{bar(room[worst])}; set a time_step under a third of its length over the wave speed"
    )
    place = str(values(result, "line")[worst]), float(values(result, "chainage")[worst])
    return Finding("grid", False, float(hidden[worst]), float(room[worst]), "Pa", message, *place)
