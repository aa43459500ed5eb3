"""What one scenario asks for."""

from dataclasses import replace

from oleoduc.case.actions import Action, resolve
from oleoduc.case.outages import CONTROL
from oleoduc.case.schema.installation import Installation
from oleoduc.network.attached import varied_relief
from oleoduc.network.variation import NOMINAL, Variation


class Plan:
    def __init__(self, case: Installation, name: str, variation: Variation = NOMINAL) -> None:
        self.case, self.scenario = case, case.scenarios[name]

        reliefs = {key: varied_relief(relief, variation) for key, relief in case.reliefs.items()}
        case, events = case.model_copy(update={"reliefs": reliefs}), self.scenario.events
        timed = [event.model_copy(update={"over": event.over and event.over * variation.stroke}) for event in events]
        sudden = [resolve(event, case) for event in timed]
        # The more sudden the upset, the worse. But a later event, or one that opens a way, may protect the line.
        causes = [action for action in sudden if len(sudden) == 1 or not _opens(action)]
        first = min((action.moves[0].time for action in causes), default=0.0)
        self.scheduled = [
            replace(action, missing_time="")
            if action in causes and action.moves[0].time == first
            else resolve(event, case, variation.action_time)
            for event, action in zip(timed, sudden, strict=True)
        ]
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


def _opens(action: Action) -> bool:
    return action.kind in ("valve", "relief") and action.moves[-1].to > 0
