"""The steady states of a programme of batches, its arrivals, and the fills with the least margin."""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.load import STEADY, Case, Selection
from oleoduc.checks.finding import Finding
from oleoduc.checks.verdict import check, doubtful, failed
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, at, message_of, say
from oleoduc.network.variation import Slug, Variation
from oleoduc.physics.constants import HOUR
from oleoduc.results.reading import values
from oleoduc.results.texts import notes_of
from oleoduc.results.variables import names
from oleoduc.steady.dataset import steady_result
from oleoduc.steady.start import starting_state
from oleoduc.studies.batches.courses import Course, courses_of, main_route
from oleoduc.studies.batches.margins import MARGINS, Margin, margins_of
from oleoduc.studies.batches.train import Arrival, Train
from oleoduc.studies.execution.runs import derived
from oleoduc.studies.operation.results import Remarks, over, study_dataset
from oleoduc.studies.remarking import on_one_line
from oleoduc.studies.verdicts.subject import Subject, key_of
from oleoduc.studies.verdicts.verification import Rigour, verified

_MOST_STATES = 20_000


@dataclass(frozen=True)
class _State:
    time: float
    fill: tuple[Slug, ...]
    flow: float
    power: float
    pressure: np.ndarray  # by probe
    margins: list[Margin]
    distances: dict[int, float]  # by interface, along the main route


def track_batches(case: Case, regime: str | None = None) -> xr.Dataset:
    """Move the batches of the case's `[programme]` down the line, as a series of steady states.

    Args:
        case: A case from `load_case`.
        regime: The name of the regime whose pumps and set-points move them. By default, the case as it is written.

    Returns:
        A dataset with the `flow`, the `power`, the `pressure` at each probe and each `margin` by `time`, and the
        `arrival_time` and `mixed_volume` of each interface at each node. Its attribute `fills_case` is the case as
        JSON, with a regime for each fill that has a least margin. Its attributes `failures`, `warnings` and
        `estimates` hold one remark a line.

    Raises:
        CaseError: The regime is not valid, the case has no programme, nothing flows, or two streams meet.
        SolverError: The line has no steady state with the fill that the case gives.
    """
    selection = Selection(case, regime)
    if selection.installation.programme is None:
        example = '[programme] batches = [{ fluid = "diesel", volume = "20000 m3" }]'  # not a message
        raise CaseError(at(selection.origin, say("has no batches to move; add {example}", example=example)))
    tracking = _Tracking(selection)
    tracking.run()
    tracking.confirm()
    return tracking.dataset()


class _Tracking:
    def __init__(self, selection: Selection) -> None:
        self._selection, self._remarks = selection, Remarks()
        self._states: list[_State] = []
        self._arrivals: list[tuple[float, Arrival]] = []
        self._faults: dict[tuple[str, str | None], list[tuple[float, Finding]]] = {}  # by check and device
        self._notes: dict[tuple[str, str], tuple[float, Message]] = {}  # the first of each wording
        # The least room that each check has, and its state; apart for each set of estimates that is in play.
        self._closest: dict[object, tuple[float, int]] = {}
        self._solve(())
        if not self._courses:
            raise CaseError(at(selection.origin, say("nothing flows, so no batch moves; choose another regime")))
        self._route = main_route(self._courses)
        self._train = Train(selection.installation, self._network, self._courses)

    def _solve(self, fill: tuple[Slug, ...]) -> None:
        self._network, state = starting_state(self._selection, Variation(fill=fill))
        self._steady = steady_result(self._selection, self._network, state)
        self._courses = courses_of(self._selection.installation, self._network, state)

    def run(self) -> None:
        train, time, step, arrivals = self._train, 0.0, 0.0, list[Arrival]()
        while len(self._states) < _MOST_STATES:
            try:
                self._solve(train.slugs())
                if not all(course.line in self._courses for course in self._route):
                    raise SolverError(say("the pumps cannot move this fill"))
            except SolverError as error:
                if not self._states:
                    raise
                cause = on_one_line(message_of(error))
                text = say("After {hours:.1f} h the programme stops: {cause}.", hours=time / HOUR, cause=cause)
                self._remarks.failures.append(text)
                return
            flow = sum(course.flow for course in self._courses.values() if course.inlet == self._route[0].inlet)
            if self._states:  # the step moved a volume, which the trapezoidal rule turns into a time
                time += step * (1 + self._states[-1].flow / flow) / 2
            self._arrivals += [(time, arrival) for arrival in arrivals]
            self._keep(time, flow)
            if not train.is_pumping and not any(train.fronts[line] for line in self._courses):
                return
            step = train.next_step(self._courses)
            arrivals = train.advance(self._network, self._courses, step)
        cause = say("it takes more than {most:,} steady states; track fewer batches at a time", most=_MOST_STATES)
        raise CaseError(at(self._selection.origin, "programme.batches", cause))

    def _keep(self, time: float, flow: float) -> None:
        steady, findings = self._steady, check(self._steady)
        for finding in (*failed(findings), *doubtful(findings)):
            self._faults.setdefault((finding.check, finding.device), []).append((time, finding))
        if estimated := frozenset(each.quantity for each in self._network.estimated):
            for finding in findings:
                room, key = abs((finding.limit or 0) - (finding.value or 0)), (estimated, key_of(finding))
                if key not in self._closest or room < self._closest[key][0] * (1 - 1e-6):
                    self._closest[key] = room, len(self._states)
        for kind in ("warnings", "estimates"):
            for text in notes_of(steady, kind):
                self._notes.setdefault((kind, re.sub(r"(?<!\w)[-\d.,]+", "", text)), (time, text))
        distances = {
            front.number: self._distance(course, front.chainage)
            for course in self._route
            for front in self._train.fronts[course.line]
        }
        power, pressure = float(np.nansum(values(steady, "pump_power"))), values(steady, "pressure")
        margins = margins_of(steady, self._courses)
        self._states.append(_State(time, self._train.slugs(), flow, power, pressure, margins, distances))
        if values(steady, "slack_void").sum() > 0:
            self._remarks.warnings.append(say("Slack pipe is counted as full, so batches cross it sooner than shown."))

    def confirm(self) -> None:
        """Try the ends of each estimate, as `steady` does, in the states that come closest to failing a check."""
        if self._faults or self._remarks.failures or not self._closest:
            return
        states = {f"fill_{row}": self._states[row] for row in sorted({row for _, row in self._closest.values()})}
        case = derived(self._with_fills({name: state.fill for name, state in states.items()}), self._selection.origin)
        for name, state in states.items():
            for finding in doubtful(check(verified(Subject(Selection(case, name)), Rigour()))):
                text = say(
                    "The result is inconclusive at {hours:.1f} h: {finding}.",
                    hours=state.time / HOUR,
                    finding=finding.message,
                )
                self._remarks.failures.append(text)
                return

    def _with_fills(self, fills: dict[str, tuple[Slug, ...]]) -> dict[str, Any]:
        """The case's tables, with a regime for each."""
        tables = json.loads(self._selection.to_json())
        for name, entry in self._selection.accepted.items():
            if entry.scenarios:  # what is accepted of the steady state alone must not excuse an upset
                tables["accepted"][name]["scenarios"] = [STEADY]
        return tables | {"regimes": {name: {"lines": _as_batches(fill)} for name, fill in fills.items()}}

    def _distance(self, course: Course, chainage: float) -> float:
        before = self._route[: [each.line for each in self._route].index(course.line)]
        return float(sum(np.ptp(each.chainage) for each in before) + abs(chainage - course.chainage[0]))

    def dataset(self) -> xr.Dataset:
        variables = self._series() | self._interfaces()
        worst = {}
        for column, name in enumerate(MARGINS):
            if known := [state for state in self._states if np.isfinite(state.margins[column].pressure)]:
                state = min(known, key=lambda state: round(state.margins[column].pressure))
                worst[name] = state, state.margins[column]
        regimes = {state.fill: name for name, (state, _) in reversed(worst.items())}  # one may be worst twice
        variables |= over(
            "fill",
            fill=(names(list(worst)), "1", "fill with the least of one margin"),
            fill_regime=(names([regimes[state.fill] for state, _ in worst.values()]), "1", "regime that holds it"),
            fill_time=([state.time for state, _ in worst.values()], "s", "time at which the line holds it"),
            fill_margin=([margin.pressure for _, margin in worst.values()], "Pa", "that margin"),
            fill_line=(names([margin.line for _, margin in worst.values()]), "1", "line of that margin"),
            fill_chainage=([margin.chainage for _, margin in worst.values()], "m", "chainage of that margin"),
        )
        self._remark()
        tables = self._with_fills({name: fill for fill, name in reversed(regimes.items())})
        return study_dataset("batches", self._selection, variables, self._remarks, fills_case=json.dumps(tables))

    def _series(self) -> dict[str, xr.Variable]:
        states = self._states
        time, power = np.array([(state.time, state.power) for state in states]).T
        margins = [[margin.pressure for margin in state.margins] for state in states]
        stations = [
            (station.name, self._distance(course, station.place.chainage))
            for course in self._route
            for station in self._network.stations
            if station.place.line == course.line
        ]
        return (
            over(
                "time",
                time=(time, "s", "time from the start of the programme"),
                flow=([state.flow for state in states], "m3/s", "flow at the supply"),
                power=(power, "W", "shaft power of all the pumps"),
            )
            | over("probe", probe=(values(self._steady, "probe"), "1", "probe"))
            | over("probe", "time", pressure=(np.array([s.pressure for s in states]).T, "Pa", "gauge pressure"))
            | over("limit", limit=(names(list(MARGINS)), "1", "limit, by the name of the fill that is nearest to it"))
            | over("limit", "time", margin=(np.array(margins).T, "Pa", "least margin to it anywhere"))
            | over(
                "station",
                station=(names([name for name, _ in stations]), "1", "station on the main route"),
                station_distance=([distance for _, distance in stations], "m", "its distance from the supply"),
            )
            | over(
                energy=((np.diff(time) * (power[1:] + power[:-1]) / 2).sum(), "J", "work of all the pumps' shafts"),
                route_length=(sum(np.ptp(each.chainage) for each in self._route), "m", "length of the main route"),
            )
        )

    def _interfaces(self) -> dict[str, xr.Variable]:
        interfaces, arrivals = self._train.interfaces, self._arrivals
        distance = [
            [state.distances.get(number, np.nan) for state in self._states] for number in range(len(interfaces))
        ]
        return (
            over(
                "interface",
                interface=(np.arange(1, len(interfaces) + 1, dtype=np.int32), "1", "number of the interface"),
                liquid_ahead=(names([each.ahead or "" for each in interfaces]), "1", "empty for the fluid table's"),
                liquid_behind=(names([each.behind or "" for each in interfaces]), "1", "empty for the fluid table's"),
            )
            | over("interface", "time", interface_distance=(distance, "m", "its distance along the main route"))
            | over(
                "arrival",
                arrival_interface=(np.array([each.number + 1 for _, each in arrivals], np.int32), "1", "interface"),
                arrival_node=(names([each.node for _, each in arrivals]), "1", "node that it reaches"),
                arrival_time=([time for time, _ in arrivals], "s", "time at which it does"),
                mixed_volume=([each.mixed_volume for _, each in arrivals], "m3", "volume of its mixed zone there"),
            )
        )

    def _remark(self) -> None:
        remarks = self._remarks
        for (kind, _), (time, text) in self._notes.items():
            dated = say("From {hours:.1f} h: {remark}", hours=time / HOUR, remark=text) if time else text
            getattr(remarks, kind).append(dated)
        for (name, device), found in self._faults.items():
            time, finding = max(found, key=lambda each: abs((each[1].value or 0) - (each[1].limit or 0)))
            remarks.failures.append(
                say(
                    "{check}, first at {first:.1f} h. At {hours:.1f} h: {finding}.",
                    check=at(name, device) if device else name,
                    first=found[0][0] / HOUR,
                    hours=time / HOUR,
                    finding=finding.message,
                )
            )
        remarks.estimates.append(
            say("Mixed volumes are by Austin and Palfrey, for pipe alone. Stations and stops add more.")
        )
        if self._train.is_laminar:
            remarks.warnings.append(say("An interface moves in flow that is not turbulent, and may mix far more."))


def _as_batches(fill: tuple[Slug, ...]) -> dict[str, object]:
    lines: dict[str, list[dict[str, str]]] = {slug.line: [] for slug in fill}
    for line, start, end, liquid in fill:
        if liquid is not None and end - start > 0.005:
            lines[line].append({"from": f"{start:.3f} m", "to": f"{end:.3f} m", "fluid": liquid})
    return {line: {"batches": rows} for line, rows in lines.items()}
