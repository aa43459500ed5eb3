"""The API 526 valve for a sized Kv, confirmed by runs of its own, with its tank and the hand formula."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from oleoduc.case.schema.lines import m3
from oleoduc.checks.summary import Summary
from oleoduc.network.attached import relief_duty
from oleoduc.network.liquid import LineFill
from oleoduc.physics.constants import HOUR
from oleoduc.physics.valve import ORIFICES, SQUARE_INCH, capacity_from_kv, orifice_for
from oleoduc.studies.execution.runs import Trial
from oleoduc.studies.surge.quantities import ReliefSize

_MOST_TRIES = 3

Runs = dict[str, Summary]  # by scenario


def with_first_orifice(knob: ReliefSize, trials: list[Trial], kv: float) -> list[Trial]:
    """The first runs that `standard_valve` will ask for."""
    orifice = orifice_for(_area_of(knob, knob.greatest_flow(trials)[0], kv))
    return [_with_orifice(knob, trial, *orifice) for trial in trials]


def standard_valve(
    knob: ReliefSize,
    trials: list[Trial],
    kv: float,
    at_answer: Runs,
    run: Callable[[list[Trial]], Runs],
    fault: Callable[[Runs], str],
) -> tuple[dict[str, Any], list[str]]:
    """Its variables and notes. `kv` is the nominal answer: an orifice's coefficient already allows for choking."""
    trial, flow = knob.greatest_flow(trials)
    relief, fluid = knob.entry(trial), LineFill(trial.installation.fluid).base
    duty, per_kv = relief_duty(relief, fluid), capacity_from_kv(1, fluid.density)
    square_inches = _area_of(knob, trial, kv)
    for _ in range(_MOST_TRIES):
        letter, number = orifice_for(square_inches)
        runs = run([_with_orifice(knob, each, letter, number) for each in trials])
        if not (reason := fault(runs)):
            break
        square_inches = 1.001 * number * ORIFICES[letter]

    each = f" for each of {relief.count} valves" if relief.count > 1 else ""
    rated = number * duty.capacity(ORIFICES[letter] * SQUARE_INCH) / per_kv
    area = duty.area_for(flow / relief.count / math.sqrt(duty.full_lift_pressure - duty.back_pressure))
    by_hand = _orifices(*orifice_for(area / SQUARE_INCH))
    notes = [
        f"The API 526 orifice{each} is {_orifices(letter, number)} (Kv {rated:.4g}), "
        + (f"but then {reason}." if reason else "which is safe too.")
        + " Its coefficient already allows for choking.",
        f"By hand, API 520 asks for {area * 1e6:.0f} mm2{each}, or orifice {by_hand}, to pass the whole steady "
        f"flow of {flow * HOUR:.1f} m3/h.",
    ]
    records = [
        (summary["reliefs"][knob.device], name, summary["duration"])
        for found in (at_answer, runs)
        for name, summary in sorted(found.items())
        if "reliefs" in summary
    ]
    fullest, name, _ = max(records, key=lambda entry: entry[0]["tank_contents"])
    notes.append(f'Its tank receives up to {m3(fullest["tank_contents"])}, in "{name}".')
    last, name, duration = max(records, key=lambda entry: entry[0]["last_flow"])
    if last["last_flow"] > 1e-3 * last["peak_flow"]:
        notes.append(
            f'When "{name}" ends at {duration:.0f} s the valve still passes {last["last_flow"] * HOUR:.1f} m3/h: '
            "add that for as long as it would take to stop the flow."
        )
    variables = {
        "orifice": letter,
        "orifice_count": number,
        "orifice_safe": not reason,
        "api_520_area": area,
        "tank_volume": fullest["tank_contents"],
        "last_relief_flow": last["last_flow"],
    }
    return variables, notes


def _area_of(knob: ReliefSize, trial: Trial, kv: float) -> float:
    """In square inches."""
    relief, fluid = knob.entry(trial), LineFill(trial.installation.fluid).base
    capacity = kv * (relief.fl or 1) * capacity_from_kv(1, fluid.density)
    return relief_duty(relief, fluid).area_for(capacity) / SQUARE_INCH


def _with_orifice(knob: ReliefSize, trial: Trial, letter: str, number: int) -> Trial:
    reliefs = trial.tables["reliefs"]
    kept = {key: value for key, value in reliefs[knob.device].items() if key not in ("kv", "cv", "fl")}
    own = kept | {"orifice": letter, "count": number * knob.entry(trial).count}
    return replace(trial, tables=trial.tables | {"reliefs": reliefs | {knob.device: own}})


def _orifices(letter: str, number: int) -> str:
    return letter if number == 1 else f"{number} of {letter}"
