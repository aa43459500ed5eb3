"""Whether the grid is fine enough, from the envelopes of a finer run."""

import numpy as np
import xarray as xr

from oleoduc.checks.evidence import Evidence, FinerRun
from oleoduc.checks.finding import Checked, Finding
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.scope import in_scope
from oleoduc.messages import joined, say
from oleoduc.physics.constants import Floats
from oleoduc.results.reading import place_of, values
from oleoduc.transient.tolerances import CONVERGED


def grid_finding(result: xr.Dataset, evidence: Evidence) -> Finding:
    if evidence.finer_run is not None:
        return _against_finer(result, evidence.finer_run)
    return _unresolved(result, values(result, "max_pressure")) or Checked("grid", "Pa").found(*evidence.grid)


def tolerance(result: xr.Dataset) -> Floats:
    """By point: the error that its peak may have. Where the MAOP is not known, the highest pressure stands in."""
    maop = values(result, "maop")
    return CONVERGED * np.where(np.isnan(maop), abs(values(result, "max_pressure")).max(), maop)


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


def _against_finer(result: xr.Dataset, finer: FinerRun) -> Finding:
    highest, fine, limit = values(result, "max_pressure"), values(result, "fine_max_pressure"), surge_limit(result)
    move, points = peak_moves(result)
    allowed = tolerance(result)[points]
    room = (limit - np.maximum(highest, fine))[points]
    if finer.is_last:  # spikes after many collapses never quite converge
        allowed = np.fmax(allowed, room / 3)
    worst = int(np.where(np.isinf(allowed), -1, abs(move) / allowed).argmax())
    step, most = finer.time_step, abs(move)[in_scope(result)[points]].max(initial=0)
    message = say("at a step of {step:.3g} s no pipe's peak moves by more than {move:.2f bar}", step=step, move=most)
    if finer.is_clear:
        message = say("{message}, and the outcome is clear of that error", message=message)
        return Checked("grid", "Pa", *place_of(result, points[worst])).found(True, message, value=float(most))
    passed = bool(abs(move[worst]) <= allowed[worst])
    if changed := joined(finer.changed_checks):
        passed, message = False, say("{message}; the outcome of {changed} changes", message=message, changed=changed)
    elif passed and not (highest > limit).any() and (move > room).any():  # a still finer grid may move it as much again
        worst = int(np.nanargmax(move - room))
        passed, message = (
            False,
            say("{message}; but that leaves a margin of only {room:.2f bar}", message=message, room=room[worst]),
        )
    elif passed and 0 <= np.nanmin(limit - fine, initial=np.inf) < finer.pulse:
        message = say("{message}; but the opening of a relief valve is too quick for that step", message=message)
        passed = False
    if passed and (hidden := _unresolved(result, fine)):
        return hidden
    if passed and finer.hides:
        message = say("{message}; but a margin is less than that step may miss, as in short piping", message=message)
        passed = False
    if not passed:
        message = say("{finding}; set time_step to {step:.2g} s or less", finding=message, step=step / 2)
    elif finer.may_miss_spikes:
        doubt = say(
            "{message}; but a collapse or chatter makes spikes, and too few finer runs could be made to rule out a "
            "higher one. Widen the margin, or prevent the collapse or the chatter",
            message=message,
        )
        passed, message = False, doubt
    checked = Checked("grid", "Pa", *place_of(result, points[worst]))
    most_allowed = float(allowed[worst]) if np.isfinite(allowed[worst]) else None  # all the pipe is out of scope
    return checked.found(passed, message, value=float(abs(move[worst])), limit=most_allowed)


def _unresolved(result: xr.Dataset, highest: Floats) -> Finding | None:
    """A finding only if the surge that the step may hide in a short pipe could pass the limit."""
    if "unresolved_pressure" not in result:
        return None
    hidden, room = values(result, "unresolved_pressure"), surge_limit(result) - highest
    doubtful = np.flatnonzero((hidden > room) & (room >= 0))
    if not len(doubtful):
        return None
    worst = doubtful[(hidden - room)[doubtful].argmax()]
    message = say(
        "a wave crosses this pipe within a step, which may hide a surge of {hidden:.2f bar}, and its "
        "margin is {room:.2f bar}; set a time_step under a third of its length over the wave speed",
        hidden=hidden[worst],
        room=room[worst],
    )
    checked = Checked("grid", "Pa", *place_of(result, worst))
    return checked.found(False, message, value=float(hidden[worst]), limit=float(room[worst]))
