"""The API 526 valve for a sized Kv, confirmed by runs of its own, with its tank and the hand formula."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from oleoduc.messages import Message, say, say_as, verbatim
from oleoduc.network.attached import relief_duty
from oleoduc.physics.valve import ORIFICES, SQUARE_INCH, capacity_from_kv, orifice_for
from oleoduc.studies.execution.runs import Trial
from oleoduc.studies.surge.quantities import ReliefSize
from oleoduc.studies.surge.sizing_runs import Runs

_MOST_TRIES = 3


def standard_valve(
    sized: ReliefSize,
    trials: list[Trial],
    *,
    kv: float,
    at_answer: Runs,
    run: Callable[[list[Trial]], Runs],
    fault: Callable[[Runs], Message],
) -> tuple[dict[str, Any], list[Message]]:
    """The variables and the notes that it adds to a sizing.

    `kv` is the answer with every estimate at its nominal value, as an orifice's coefficient already allows for choking.
    `at_answer` holds the runs at the sizing's own answer. `fault` says why some runs are not safe, if they are not.
    """
    trial, flow = sized.greatest_flow(trials)
    relief, liquid = sized.entry(trial), sized.liquid(trial)
    duty, per_kv = relief_duty(relief, liquid), capacity_from_kv(1, liquid.density)
    square_inches = _area_of(sized, trial, kv)
    for _ in range(_MOST_TRIES):
        letter, number = orifice_for(square_inches)
        runs = run([_with_orifice(sized, each, letter, number) for each in trials])
        if not (reason := fault(runs)):
            break
        square_inches = 1.001 * number * ORIFICES[letter]

    rated = number * duty.capacity(ORIFICES[letter] * SQUARE_INCH) / per_kv
    area = duty.area_for(flow / relief.count / math.sqrt(duty.full_lift_pressure - duty.back_pressure))
    notes = [
        _orifice_note(_orifices(letter, number), kv=rated, valves=relief.count, fault=reason),
        _by_hand_note(area, flow=flow, valves=relief.count),
    ]
    records = [
        (summary["reliefs"][sized.device], name, summary["duration"])
        for found in (at_answer, runs)
        for name, summary in sorted(found.items())
        if "reliefs" in summary
    ]
    # A valve that is held open fills its tank for as long as the run happens to last, so that is told apart.
    mistakes = {each.scenario for each in trials if _opens_into_its_tank(sized, each)}
    by_mistake = [record for record in records if record[1] in mistakes]
    records = [record for record in records if record[1] not in mistakes] or records
    fullest, name, _ = max(records, key=lambda entry: entry[0]["tank_contents"])
    notes.append(
        say('Its tank receives up to {volume:.4g m3}, in "{scenario}".', volume=fullest["tank_contents"], scenario=name)
    )
    last, name, duration = max(records, key=lambda entry: entry[0]["last_flow"])
    if last["last_flow"] > 1e-3 * last["peak_flow"]:
        notes.append(
            say(
                'When "{scenario}" ends at {time:.0f} s the valve still passes {flow:.1f m3/h}: add that for as '
                "long as it would take to stop the flow.",
                scenario=name,
                time=duration,
                flow=last["last_flow"],
            )
        )
    if by_mistake:
        held, name, duration = max(by_mistake, key=lambda entry: entry[0]["tank_contents"])
        if name not in (record[1] for record in records):
            notes.append(
                say(
                    'That leaves out "{scenario}", in which a valve opens by mistake: the tank then receives '
                    "{volume:.4g m3} in {time:.0f} s, and {flow:.1f m3/h} still flows.",
                    scenario=name,
                    volume=held["tank_contents"],
                    time=duration,
                    flow=held["last_flow"],
                )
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


def _opens_into_its_tank(sized: ReliefSize, trial: Trial) -> bool:
    reliefs, tank = trial.installation.reliefs, sized.entry(trial).tank
    sharing = [
        sized.device,
        *(name for name, relief in reliefs.items() if isinstance(tank, str) and relief.tank == tank),
    ]
    return any((name, "opens") in trial.covers for name in sharing)


def _orifice_note(orifice: Message, *, kv: float, valves: int, fault: Message) -> Message:
    choice = say("The API 526 orifice is {orifice} (Kv {kv:.4g})", orifice=orifice, kv=kv)
    if valves > 1:
        choice = say(
            "The API 526 orifice for each of {valves} valves is {orifice} (Kv {kv:.4g})",
            valves=valves,
            orifice=orifice,
            kv=kv,
        )
    if fault:
        return say(
            "{choice}, but then {fault}. Its coefficient already allows for choking.", choice=choice, fault=fault
        )
    return say("{choice}, which is safe too. Its coefficient already allows for choking.", choice=choice)


def _by_hand_note(area: float, *, flow: float, valves: int) -> Message:
    needed = say("{area:.0f} mm2", area=area * 1e6)
    if valves > 1:
        needed = say("{area} for each of {valves} valves", area=needed, valves=valves)
    return say(
        "By hand, API 520 asks for {area}, or orifice {orifice}, to pass the whole steady flow of {flow:.1f m3/h}.",
        area=needed,
        orifice=_orifices(*orifice_for(area / SQUARE_INCH)),
        flow=flow,
    )


def _area_of(sized: ReliefSize, trial: Trial, kv: float) -> float:
    """In square inches."""
    relief, liquid = sized.entry(trial), sized.liquid(trial)
    capacity = kv * (relief.fl or 1) * capacity_from_kv(1, liquid.density)
    return relief_duty(relief, liquid).area_for(capacity) / SQUARE_INCH


def _with_orifice(sized: ReliefSize, trial: Trial, letter: str, number: int) -> Trial:
    reliefs = trial.tables["reliefs"]
    kept = {key: value for key, value in reliefs[sized.device].items() if key not in ("kv", "cv", "fl")}
    own = kept | {"orifice": letter, "count": number * sized.entry(trial).count}
    return replace(trial, tables=trial.tables | {"reliefs": reliefs | {sized.device: own}})


def _orifices(letter: str, number: int) -> Message:
    return verbatim(letter) if number == 1 else say_as("orifices", "{number} of {letter}", number=number, letter=letter)
