"""What one scenario asks for."""

from dataclasses import replace

from oleoduc.case.actions import Action, resolve
from oleoduc.case.outages import CONTROL
from oleoduc.case.schema.installation import Installation
from oleoduc.network.variation import NOMINAL, Variation


class Plan:
    def __init__(self, case: Installation, name: str, variation: Variation = NOMINAL) -> None:
        self.case, self.scenario = case, case.scenarios[name]

        upset = min(self.scenario.events, key=lambda event: event.time, default=None)
        self.scheduled = []
        for event in self.scenario.events:
            timed = event.model_copy(update={"over": event.over and event.over * variation.stroke})
            if event is upset:  # the more sudden, the worse. A later event may be what protects the line.
                self.scheduled.append(replace(resolve(timed, case), missing_time=""))
            else:
                self.scheduled.append(resolve(timed, case, variation.action_time))
        self.switched = {
            key: [resolve(event, case, variation.action_time) for event in switch.events]
            for key, switch in case.switches.items()
            if switch.enabled
        }
        self.signal_delays = {
            key: variation.switch_delay if switch.is_instant else switch.signal_delay
            for key, switch in case.switches.items()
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
