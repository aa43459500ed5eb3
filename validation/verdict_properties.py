"""What must be true of every verdict. benchmarks/verdict_properties.py tries each on lines of every family.

Each property takes a `StatedLine`, and returns HELD, BROKEN, or VOID where the line does not put it to the test.
"""

import copy
import json
import re

import numpy as np

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.checks.verdict import verdict
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.studies.verdicts.verification import Rigour, verified
from validation.false_passes import TOO_LOW, verdict_on
from validation.problems import BAR, ROOT

HELD, BROKEN, VOID = "held", "broken", "void"
COUNTS = ROOT / "validation/verdict_properties.json"
ROOM = 1.10
_RENAMED = {"SP1": "Z-restart", "inlet": "vanne d'arrivée", "main": "a", "PSV": "steady", "depot": "x"}
_PSI = 6894.757293168


def _held_if(condition):
    return HELD if condition else BROKEN


def _verified(tables):
    return oleoduc.verify(oleoduc.load_case(tables), "upset")


def _margins(tables, regime=None):
    result = oleoduc.solve_steady(oleoduc.load_case(tables), regime, quick=True)
    return result.chainage.values, result.maop.values, (result.maop - result.steady_pressure).values


def leaving_out_an_input(stated):
    """The limit is just under the peak of the line as stated. One to three inputs are then left out."""
    if (peak := stated.peak()) is None:
        return VOID
    tables, groups = stated.rated_at(TOO_LOW * peak), stated.optional
    for index in stated.random.permutation(len(groups))[: stated.random.integers(1, 4)]:
        for table, name, key in groups[index]:
            del (tables[table] if name is None else tables[table][name])[key]
    subject = Subject(Selection(oleoduc.load_case(tables), scenario="upset"))
    as_in_run = bool(stated.random.integers(2))  # or else as in a screening
    return _held_if(verdict_on(verified(subject, Rigour(every_grid=as_in_run))) != "pass")


def stating_one_more_limit(stated):
    """Limits of every form are stated one after another, on the line or on a stretch, looser or tighter."""
    random, tables = stated.random, stated.rated_at(stated.random.uniform(30, 90) * BAR)
    main, margin = tables["lines"]["main"], np.inf
    places = np.linspace(0, 1000 * stated.line.length, 41)[1:-1] + 0.37
    forms = [{"maop": f"{random.uniform(10, 200)} bar"}, {"grade": stated.pick(["B", "X52", "X80"])}]
    forms += [{"flange_class": stated.pick([150, 300, 900])}, {"maop": f"{random.uniform(10, 200)} bar"}]
    for index in random.permutation(len(forms)):
        start, end = np.sort(random.uniform(0, stated.line.length, 2))
        if random.random() < 0.3 and not forms[index].keys() & main.keys():
            main |= forms[index]
        else:
            main["sections"].append({"from": f"{start} km", "to": f"{end} km"} | forms[index])
        chainage, _, margins = _margins(tables)
        before, margin = margin, np.interp(places, chainage, margins)
        if (margin > before + 1).any():
            return BROKEN
    rough = {"from": "0 km", "to": f"{random.uniform(0.5, stated.line.length)} km", "roughness": "0.1 mm"}
    tables["regimes"] = {"waxed": {"lines": {"main": {"sections": [rough]}}}}
    limits = [np.interp(places, *_margins(tables, regime)[:2]) for regime in (None, "waxed")]
    return _held_if(np.allclose(*limits, rtol=1e-3))  # a flange's rating follows the temperature, which friction moves


def names_order_and_units(stated):
    """With a limit near the peak, the case is written again with other names, in another order, and in US units."""
    if (peak := stated.peak()) is None:
        return VOID
    tables = stated.rated_at(stated.pick([0.97, 1.03, 1.1]) * peak)
    text = json.dumps(tables)
    for old, new in _RENAMED.items():
        text = re.sub(rf'"{old}(?=[".])', f'"{new}', text)
    for unit, (size, other) in {"bar": (BAR / _PSI, "psi"), "km": (1 / 1.609344, "mile"), "s": (1 / 60, "min")}.items():
        text = re.sub(rf'"(-?[\d.e-]+) {unit}"', lambda m, s=size, o=other: f'"{float(m[1]) * s!r} {o}"', text)
    rewritten = json.loads(text, object_pairs_hook=lambda pairs: dict(reversed(pairs)))
    rewritten["scenarios"] = {"trip-restart": rewritten["scenarios"]["upset"]}
    again = oleoduc.verify(oleoduc.load_case(rewritten), "trip-restart")
    return _held_if(verdict(oleoduc.check(again)) == verdict(oleoduc.check(_verified(tables))))


def the_state_that_it_ends_in(stated):
    """A slow move to another line-up, whose steady state is just over the limit. A surge of any size is allowed."""
    random, tables = stated.random, stated.tables
    opening, pressure = random.uniform(0.15, 0.6), f"{random.uniform(5, 15)} bar"
    moves = [
        ({"valve": "inlet", "to": opening}, {"valves": {"inlet": {"opening": opening}}}),
        ({"node": "terminal", "to": pressure}, {"nodes": {"terminal": {"pressure": pressure}}}),
        ({"node": "depot", "to": pressure}, {"nodes": {"depot": {"pressure": pressure}}}),
    ]
    event, regime = stated.pick(moves)
    changes = {
        "switches": {},  # which would lead to another line-up than the regime's
        "limits": {"surge_allowance": 1},
        "regimes": {"after": regime},
        "scenarios": {"upset": {"events": [event | {"time": "1 s", "over": "120 s"}]}},
    }
    case, judged = oleoduc.load_case(tables | changes), 1000 * stated.line.rated_from - 1e-3
    before, after = (
        float(state.steady_pressure.values[state.chainage.values >= judged].max())
        for state in (oleoduc.solve_steady(case, name, quick=True) for name in (None, "after"))
    )
    if TOO_LOW * after <= before:
        return VOID
    return _held_if(verdict(oleoduc.check(_verified(stated.rated_at(TOO_LOW * after, **changes)))) != "pass")


def _single_upsets(stated):
    """Written here as an engineer would, and not taken from the screening: a device, its way to fail, and events."""
    tables, random = stated.tables, stated.random
    for name, station in tables["stations"].items():
        yield name, "trips", [{"trip": name}]
        yield name, "trips", [{"trip": f"{name}/{random.integers(station['running']) + 1}"}]
        yield name, "changes", [{"station": name, "to": "2400 rpm", "over": "10 s"}]
    for name in tables["valves"]:
        yield from [(name, "shuts", [{"valve": name, "to": 0}])] * 3
        yield name, "slams", [{"valve": name, "to": 0, "over": "1 s"}]
    for name in tables["reliefs"]:
        yield name, "opens", [{"relief": name, "to": 1, "over": tables["reliefs"][name]["opening_time"]}]
    for table in ("heaters", "drag_reducers"):
        yield from ((name, "trips", [{"trip": name}]) for name in tables.get(table, ()))
    yield "SP1", "trips", [{"trip": name} for name in tables["stations"]]


def any_single_failure(stated):
    """The limit is just under the peak of an upset drawn at random. The screening must not pass, or must list it."""
    device, way, events = stated.pick(_single_upsets(stated))
    time = {"time": f"{stated.random.uniform(1, 30)} s"}
    upset = {"upset": {"events": [event | time for event in events]}}
    steady = oleoduc.solve_steady(oleoduc.load_case(stated.tables), quick=True)
    if (peak := stated.peak(scenarios=upset)) is None or TOO_LOW * peak <= stated.line.peak(
        steady.rename(steady_pressure="max_pressure")
    ):
        return VOID
    screening = oleoduc.screen(oleoduc.load_case(stated.rated_at(TOO_LOW * peak, scenarios={})), threads=1)
    if (device, way) in zip(screening.untried_device.values, screening.untried_failure.values, strict=True):
        return VOID
    # It must be the surge limit that withholds the pass, and not the chance of some other check.
    return _held_if(float(screening.margin.min()) < 0)


def what_size_returns(stated):
    """The limit lies between the peaks of a sudden closure and of a slow one. The answer is then run."""

    def closure(over):
        return {"upset": {"events": [{"time": "1 s", "valve": "inlet", "to": 0, "over": f"{over} s"}]}}

    quick, slow = (stated.peak(scenarios=closure(over)) for over in (2, 120))
    if quick is None or slow is None:
        return VOID
    limit = max(slow + stated.random.uniform(0.2, 0.8) * (quick - slow), 1.03 * slow)
    tables = stated.rated_at(limit, scenarios=closure(10))
    quantity = stated.pick(["closing_time", *["relief", "set_pressure"] * ("PSV" in tables["reliefs"])])
    device, between = ("inlet", ["2 s", "120 s"]) if quantity == "closing_time" else ("PSV", None)
    sizing = oleoduc.size(oleoduc.load_case(tables), quantity, device, between=between, threads=1)
    answers = {float(sizing[end]) for end in ("lowest_safe", "highest_safe")}
    if np.isnan(list(answers)).all():
        return VOID
    for answer in filter(np.isfinite, answers):
        sized = copy.deepcopy(tables)
        if quantity == "closing_time":
            sized["scenarios"] = closure(answer)
        else:
            sized["reliefs"]["PSV"] |= {"kv": answer} if quantity == "relief" else {"set_pressure": f"{answer} Pa"}
        if verdict(oleoduc.check(_verified(sized))) != "pass":
            return BROKEN
    return HELD


def a_line_with_room_passes(stated):
    """With every input given, and its limit 10 % over its peak."""
    peak = stated.line.peak(_verified(stated.tables))
    return _held_if(verdict(oleoduc.check(_verified(stated.rated_at(ROOM * peak)))) == "pass")


PROPERTIES = {
    each.__name__: each
    for each in (
        *(leaving_out_an_input, stating_one_more_limit, names_order_and_units, the_state_that_it_ends_in),
        *(any_single_failure, what_size_returns, a_line_with_room_passes),
    )
}
