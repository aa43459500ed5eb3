"""That a name is not in the case: a whole clause for each sort of name, as other languages inflect it."""

from collections.abc import Callable

from oleoduc.messages import Message, say

THERE_IS_NO: dict[str, Callable[[str], Message]] = {
    "node": lambda name: say('there is no node "{name}"', name=name),
    "line": lambda name: say('there is no line "{name}"', name=name),
    "pump": lambda name: say('there is no pump type "{name}"', name=name),
    "station": lambda name: say('there is no station "{name}"', name=name),
    "station_or_unit": lambda name: say('there is no station or unit "{name}"', name=name),
    "valve": lambda name: say('there is no valve "{name}"', name=name),
    "set_point": lambda name: say('there is no set-point in automatic "{name}"', name=name),
    "leak": lambda name: say('there is no leak "{name}"', name=name),
    "relief": lambda name: say('there is no relief valve "{name}"', name=name),
    "tank": lambda name: say('there is no tank "{name}"', name=name),
    "probe": lambda name: say('there is no probe "{name}"', name=name),
    "protection": lambda name: say('there is no protection device "{name}"', name=name),
    "regime": lambda name: say('there is no regime "{name}"', name=name),
    "scenario": lambda name: say('there is no scenario "{name}"', name=name),
    "check": lambda name: say('there is no check "{name}"', name=name),
}
