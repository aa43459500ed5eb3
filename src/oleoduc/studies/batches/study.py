"""The steady states of a programme of batches, its arrivals, and the fills with the least margin."""

import json
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.load import STEADY, Case, Selection
from oleoduc.case.schema.checks import CHECKS
from oleoduc.checks.finding import Finding
from oleoduc.checks.verdict import check, doubtful, failed
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, at, message_of, say
from oleoduc.network.variation import Variation
from oleoduc.physics.constants import HOUR
from oleoduc.results.liquid import has_heat_balance
from oleoduc.results.reading import values
from oleoduc.results.texts import notes_of
from oleoduc.results.variables import names
from oleoduc.steady.dataset import steady_result
from oleoduc.steady.start import starting_state
from oleoduc.studies.batches.courses import Course, courses_of, main_route
from oleoduc.studies.batches.fills import Fill, State, fill_between, steps_to_halve, tight_places
from oleoduc.studies.batches.margins import MARGINS, margins_of
from oleoduc.studies.batches.train import Arrival, Train
from oleoduc.studies.execution.runs import derived
from oleoduc.studies.operation.results import Remarks, over, study_dataset
from oleoduc.studies.remarking import on_one_line
from oleoduc.studies.surge.envelope import on_points_of
from oleoduc.studies.verdicts.discrepancy import discrepancies
from oleoduc.studies.verdicts.subject import Subject, key_of
from oleoduc.studies.verdicts.verification import Rigour, verified

_MOST_STATES = 20_000
_MOST_HALVINGS = 10
_NOTABLE = 0.1  # of the flow, or of a batch


def track_batches(case: Case, regime: str | None = None, effort: float = 1) -> xr.Dataset:
    """See `oleoduc.track_batches`."""
    selection = Selection(case, regime)
    if selection.installation.programme is None:
        example = '[programme] batches = [{ fluid = "diesel", volume = "20000 m3" }]'  # not a message
        raise CaseError(at(selection.origin, say("has no batches to move; add {example}", example=example)))
    tracking = _Tracking(selection)
    tracking.run()
    tracking.look_between_steps()
    tracking.confirm(effort)
    tracking.doubt_the_model()
    return tracking.dataset()


class _Tracking:
    def __init__(self, selection: Selection) -> None:
        self._selection, self._remarks = selection, Remarks()
        self._states: list[State] = []
        self._arrivals: list[tuple[float, Arrival]] = []
        self._faults: dict[tuple[str, str | None], list[tuple[float, Finding]]] = {}  # by check and device
        self._notes: dict[tuple[str, str], tuple[float, Message]] = {}  # the first of each wording
        self._tight: list[tuple[int, float, float]] = []  # a step's last state, a share of it, and the margin there
        self._most_void = 0.0
        self._greatest_change = 0.0  # of a pressure, in a step
        self._solve(())
        if not self._courses:
            raise CaseError(at(selection.origin, say("nothing flows, so no batch moves; choose another regime")))
        self._route, self._first_courses = main_route(self._courses), self._courses
        self._train = Train(selection.installation, self._network, self._courses)

    def _solve(self, fill: Fill) -> None:
        self._network, state = starting_state(self._selection, Variation(fill=fill))
        self._steady = steady_result(self._selection, self._network, state)
        self._courses = courses_of(self._selection.installation, self._network, state)

    def _move(self, fill: Fill) -> None:
        self._solve(fill)
        if not all(course.line in self._courses for course in self._route):
            raise SolverError(say("the pumps cannot move this fill"))

    def _stops(self, time: float, error: SolverError) -> None:
        cause = on_one_line(message_of(error))
        self._remarks.failures.append(
            say("After {hours:.1f} h the programme stops: {cause}.", hours=time / HOUR, cause=cause)
        )

    @property
    def _flow(self) -> float:
        return sum(course.flow for course in self._courses.values() if course.inlet == self._route[0].inlet)

    def run(self) -> None:
        train, time, step, arrivals = self._train, 0.0, 0.0, list[Arrival]()
        while len(self._states) < _MOST_STATES:
            last = self._steady
            try:
                self._move(train.slugs())
            except SolverError as error:
                if not self._states:
                    raise
                self._stops(time, error)
                return
            flow, fill = self._flow, train.slugs()
            if self._states:  # the step moved a volume, which the trapezoidal rule turns into a time
                time += step * (1 + self._states[-1].flow / flow) / 2
                found = tight_places(self._states[-1].fill, fill, self._steady, self._courses)
                self._tight += [(len(self._states), share, room) for share, room in found]
                change = abs(
                    on_points_of(self._steady, last, "steady_pressure") - self._steady["steady_pressure"].values
                )
                self._greatest_change = max(self._greatest_change, float(change.max()))
            self._arrivals += [(time, arrival) for arrival in arrivals]
            distances = {
                front.number: self._distance(course, front.chainage)
                for course in self._route
                for front in train.fronts[course.line]
            }
            self._states.append(self._judged(time, fill, distances))
            if not train.is_pumping and not any(train.fronts[line] for line in self._courses):
                return
            step = train.next_step(self._courses)
            arrivals = train.advance(self._network, self._courses, step)
        cause = say("it takes more than {most:,} steady states; track fewer batches at a time", most=_MOST_STATES)
        raise CaseError(at(self._selection.origin, "programme.batches", cause))

    def look_between_steps(self) -> None:
        """First as each interface passes the weakest pipe, and then wherever a margin dips."""
        least = np.nanmin([np.inf, *(state.margins[0].pressure for state in self._states)])
        # No pressure is taken to move further within a step than any has from one state to the next.
        self._insert([(row - 1, share) for row, share, room in self._tight if room - self._greatest_change < least])
        for _ in range(_MOST_HALVINGS):
            self._insert([(step, 0.5) for step in steps_to_halve(self._states)])

    def _insert(self, shares: list[tuple[int, float]]) -> None:
        """Add a state at each share of a step."""
        added = []
        for step, share in dict.fromkeys(shares) if not self._remarks.failures else ():
            before, after = self._states[step : step + 2]
            time = before.time + share * (after.time - before.time)
            fill = fill_between(before.fill, after.fill, share, self._first_courses)
            try:
                self._move(fill)
            except SolverError as error:
                self._stops(time, error)
                break
            distances = {n: x + share * (after.distances.get(n, x) - x) for n, x in before.distances.items()}
            added.append(self._judged(time, fill, distances))
        self._states = sorted([*self._states, *added], key=lambda state: state.time)

    def _judged(self, time: float, fill: Fill, distances: dict[int, float]) -> State:
        """The state that was solved last. Its estimates are tried later, and only if it is the closest to a limit."""
        steady, findings = self._steady, [each for each in check(self._steady) if not _is_not_run(each)]
        for finding in (*failed(findings), *doubtful(findings)):
            self._faults.setdefault((finding.check, finding.device), []).append((time, finding))
        for kind in ("warnings", "estimates"):
            for text in notes_of(steady, kind):
                key = kind, re.sub(r"(?<!\w)[-\d.,]+", "", text)
                self._notes[key] = min(self._notes.get(key, (time, text)), (time, text), key=lambda note: note[0])
        self._most_void = max(self._most_void, void := float(values(steady, "slack_void").sum()))
        if void > 0:
            self._remarks.warnings.append(say("Slack pipe is counted as full, so batches cross it sooner than shown."))
        margins = margins_of(steady, self._courses, self._network)
        rooms: dict[Hashable, float] = {name: margin.pressure for name, margin in zip(MARGINS, margins, strict=True)}
        rooms |= {key_of(finding): _room(finding) for finding in sorted(findings, key=_room, reverse=True)}
        return State(
            time,
            fill,
            self._flow,
            power=float(np.nansum(values(steady, "pump_power"))),
            pressure=values(steady, "pressure"),
            margins=margins,
            distances=distances,
            rooms={key: room for key, room in rooms.items() if np.isfinite(room)},
            estimated=frozenset(each.quantity for each in self._network.estimated),
        )

    def confirm(self, effort: float) -> None:
        """Try the estimates and the records, as `steady` does, in the states that come closest to failing a check."""
        if self._faults or self._remarks.failures:
            return
        closest: dict[Hashable, tuple[float, int]] = {}  # apart for each set of estimates that is in play
        for row, state in enumerate(self._states):
            for key, room in state.rooms.items():
                if key not in MARGINS and room < closest.get((state.estimated, key), (np.inf,))[0] * (1 - 1e-6):
                    closest[state.estimated, key] = room, row
        states = {f"fill_{row}": self._states[row] for row in sorted({0, *(row for _, row in closest.values())})}
        case = derived(self._with_fills({name: state.fill for name, state in states.items()}), self._selection.origin)
        for name, state in states.items():
            subject = Subject(Selection(case, name), discrepancies=discrepancies(self._selection.case))
            for finding in doubtful(check(verified(subject, Rigour(effort=effort)))):
                text = say(
                    "The result is inconclusive at {hours:.1f} h: {finding}.",
                    hours=state.time / HOUR,
                    finding=finding.message,
                )
                self._remarks.failures.append(text)
                return

    def doubt_the_model(self) -> None:
        """What full, steady states leave out. It matters if the fills move the margin by more than is left."""
        margins = np.array([[margin.pressure for margin in state.margins] for state in self._states])
        to_maop, shut_in = (margins[:, list(MARGINS).index(name)] for name in ("nearest_maop", "highest_shut_in"))
        if not 0 <= to_maop.min() < np.ptp(to_maop):
            return
        flows, programme = [state.flow for state in self._states], self._selection.installation.programme
        assert programme is not None
        # A flow that the pumps set cannot raise the pressure above that against a shut delivery.
        if has_heat_balance(self._steady) and np.ptp(flows) > _NOTABLE * max(flows) and shut_in.min() < 0:
            doubt = say(
                "the temperature lags behind the changing flow, so a fill may meet colder liquid than its steady state "
                "has. Hold the flow with a set-point, or give the line more margin."
            )
            self._remarks.doubts.append(doubt)
        if self._most_void > _NOTABLE * min(parcel.volume for parcel in programme.batches):
            doubt = say(
                "slack pipe is counted as full, and its void of {void:.4g m3} puts the batches beyond it out of place. "
                "Hold enough pressure to fill it, or give the line more margin.",
                void=self._most_void,
            )
            self._remarks.doubts.append(doubt)

    def _with_fills(self, fills: dict[str, Fill]) -> dict[str, Any]:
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
                    first=min(time for time, _ in found) / HOUR,
                    hours=time / HOUR,
                    finding=finding.message,
                )
            )
        remarks.estimates.append(
            say("Mixed volumes are by Austin and Palfrey, for pipe alone. Stations and stops add more.")
        )
        column = list(MARGINS).index("highest_shut_in")
        if (least := np.nanmin([np.inf, *(state.margins[column].pressure for state in self._states)])) < 0:
            remarks.warnings.append(
                say(
                    "Against a shut delivery, one fill could stand {excess:.2f bar} over the MAOP. Screen the fills, "
                    "to see whether the protection prevents it.",
                    excess=-least,
                )
            )
        if self._train.is_laminar:
            remarks.warnings.append(say("An interface moves in flow that is not turbulent, and may mix far more."))


def _is_not_run(finding: Finding) -> bool:
    return finding.passed is None and CHECKS[finding.check].is_evidence


def _room(finding: Finding) -> float:
    """Infinite where there is no limit to come near."""
    if finding.value is None or finding.limit is None or finding.passed is None or finding.accepted:
        return np.inf
    return abs(finding.limit - finding.value) * (1 if finding.passed else -1)


def _as_batches(fill: Fill) -> dict[str, object]:
    lines: dict[str, list[dict[str, str]]] = {slug.line: [] for slug in fill}
    for line, start, end, liquid in fill:
        if liquid is not None and end - start > 0.005:
            lines[line].append({"from": f"{start:.3f} m", "to": f"{end:.3f} m", "fluid": liquid})
    return {line: {"batches": rows} for line, rows in lines.items()}
