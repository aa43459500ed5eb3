"""A result's account of the switches: each one's conditions with their steady readings, and its effects."""

import numpy as np

from oleoduc.case.actions import resolve
from oleoduc.case.schema.installation import Installation
from oleoduc.case.schema.switches import Condition
from oleoduc.results.variables import Variables, along, names, words


def switch_variables(case: Installation, steady: Variables) -> Variables:
    """`steady` holds the variables of the probes and devices."""
    switches = {name: switch for name, switch in case.switches.items() if switch.enabled}
    owners = [name for name, switch in switches.items() for _ in switch.conditions]
    conditions = [condition for switch in switches.values() for condition in switch.conditions]
    effects = [(name, event, resolve(event, case)) for name, switch in switches.items() for event in switch.events]
    return {
        **along(
            "switch",
            switch=names(list(switches)),
            switch_votes=np.array([switch.needed for switch in switches.values()], np.int32),
            switch_delay=[switch.delay for switch in switches.values()],
            switch_rearm_after=np.array([switch.rearm_after for switch in switches.values()], float),
        ),
        **along(
            "condition",
            condition_switch=names(owners),
            condition_text=words([condition.text for condition in conditions]),
            condition_source=names([condition.source for condition in conditions]),
            condition_device=names([condition.watched for condition in conditions]),
            condition_units=names([condition.threshold.units for condition in conditions]),
            condition_sense=np.array([condition.sense for condition in conditions], np.int32),
            condition_setting=[condition.threshold.value for condition in conditions],
            condition_steady=[_reading(condition, steady) for condition in conditions],
        ),
        **along(
            "effect",
            effect_switch=names([name for name, *_ in effects]),
            effect_device=names([action.target for *_, action in effects]),
            effect_text=words([action.text for *_, action in effects]),
            effect_time=[switches[name].signal_delay + event.time for name, event, _ in effects],
        ),
    }


def _reading(condition: Condition, steady: Variables) -> float:
    source, unit, watched = condition.source, condition.threshold.units, condition.watched
    if source == "tank" or unit == "Pa/s":
        return 0.0
    dimension, variable = {
        "probe": ("probe", "pressure" if unit == "Pa" else "flow"),
        "valve": ("valve", "valve_opening"),
        "relief": ("relief", "relief_flow"),
    }.get(source, ("pump", "pump_running"))
    # A station's name covers its units, and a relief valve that is out of service reads nothing.
    own = [watched in (name, dimension == "pump" and name.rpartition("/")[0]) for name in steady[dimension][1]]
    return float(np.sum(steady[variable][1], where=np.array(own, bool)))
