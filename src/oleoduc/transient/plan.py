"""What one scenario asks for."""

from oleoduc.case.actions import Action, resolve
from oleoduc.case.outages import CONTROL
from oleoduc.case.schema.installation import Installation


class Plan:
    def __init__(self, case: Installation, name: str, stroke: float = 1) -> None:
        """`stroke` is a factor on the time that each of its events takes."""
        self.case, self.scenario = case, case.scenarios[name]

        self.scheduled = [
            resolve(event.model_copy(update={"over": event.over * stroke}), case) for event in self.scenario.events
        ]
        self.switched = {
            key: [resolve(event, case) for event in switch.events]
            for key, switch in case.switches.items()
            if switch.enabled
        }
        # All that may happen.
        self.actions: list[Action] = [
            *self.scheduled,
            *(action for group in self.switched.values() for action in group),
        ]

    def is_controlled(self, device: str) -> bool:
        return device + CONTROL not in self.scenario.out_of_service

    def least_duration(self, crossing: float) -> float:
        """About the least that shows where the line is heading."""
        last = max((move.time + move.over for action in self.scheduled for move in action.moves), default=0.0)
        return 1.5 * last + 8 * crossing
