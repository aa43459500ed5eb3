"""Two groups of events, and the scenario that they make at any delay."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from oleoduc.case.actions import resolve
from oleoduc.case.load import Case
from oleoduc.errors import CaseError
from oleoduc.messages import Message, all_of, at, say
from oleoduc.studies.execution.runs import Trial, chosen_scenarios, tables_of


class Group(NamedTuple):
    """Events that start together."""

    events: list[dict[str, Any]]
    targets: list[str]
    time: float
    lasts: float

    @classmethod
    def of(cls, trial: Trial, rows: list[int]) -> "Group":
        events = [trial.installation.scenarios[trial.scenario].events[row] for row in rows]
        actions = [resolve(event, trial.installation) for event in events]
        end = max(move.time + move.over for action in actions for move in action.moves)
        written = [trial.settings["events"][row] for row in rows]
        return cls(written, [action.target for action in actions], events[0].time, end - events[0].time)

    @property
    def devices(self) -> set[str]:
        """A unit stands for its station, and a set-point for its device."""
        return {
            name for target in self.targets for name in (target, target.rpartition("/")[0], target.rpartition(".")[0])
        } - {""}

    @property
    def named(self) -> Message:
        return all_of(list(dict.fromkeys(self.targets)))

    def starting(self, time: float) -> list[dict[str, Any]]:
        return [event | {"time": f"{time:.12g} s"} for event in self.events]


@dataclass(frozen=True)
class Pair:
    """The delay runs from the start of the first group to that of the second. If negative, the second comes first."""

    trial: Trial  # gives all but the events
    first: Group
    second: Group

    @classmethod
    def written_in(cls, case: Case, scenario: str) -> Self:
        (scenario,) = chosen_scenarios(case, [scenario], list(case.scenarios))
        trial = Trial.of(case, tables_of(case), scenario)
        times = [event.time for event in trial.installation.scenarios[scenario].events]
        groups = [[row for row, time in enumerate(times) if time == start] for start in sorted(set(times))]
        if len(times) == 2 and len(groups) == 1:
            groups = [[0], [1]]
        if len(groups) != 2:
            cause = say(
                "a timing needs two events, or two groups that each share a time (events here: {events}; different "
                "times: {times}); write a scenario of that form",
                events=len(times),
                times=len(groups),
            )
            raise CaseError(at(trial.origin, f"scenarios.{scenario}.events", cause))
        return cls(trial, *(Group.of(trial, rows) for rows in groups))

    @property
    def start(self) -> float:
        return self.first.time

    @property
    def written_delay(self) -> float:
        return round(self.second.time - self.first.time, 9)

    def alone(self, group: Group) -> Trial:
        return self._with(group.starting(self.start), self.trial.scenario)

    def delayed(self, delay: float, name: str | None = None) -> Trial:
        first = self.first.starting(self.start + max(-delay, 0))
        second = self.second.starting(self.start + max(delay, 0))
        return self._with(second + first if delay < 0 else first + second, name or self.trial.scenario)

    def _with(self, events: list[dict[str, Any]], name: str) -> Trial:
        """With no duration, as one that suits the delay as written could end before the peak of another."""
        settings = {key: value for key, value in self.trial.settings.items() if key != "duration"} | {"events": events}
        return replace(self.trial, scenario=name, tables=self.trial.tables | {"scenarios": {name: settings}})
