"""Every check, declared once. The functions in `checks/` make their findings."""

from typing import NamedTuple

from oleoduc.messages import Message, say


class Check(NamedTuple):
    remedy: Message | None = None  # for a check of the line. A finding about the evidence gives its own.
    needed: bool = False  # no run passes unless it could be made
    acceptable: bool = True  # in an [accepted] table
    limits_pressure: bool = False  # it keeps pipe or equipment from too high a pressure
    by_stretch: bool = False  # it is made all along the pipe, and can be accepted on a stretch of it
    by_surge: bool = True  # a greater surge can make it fail

    @property
    def is_evidence(self) -> bool:
        """One of these that does not pass makes a run inconclusive. Any other fails it."""
        return self.remedy is None


_EVIDENCE = Check(needed=True, by_surge=False)

CHECKS = {
    "steady_pressure": Check(
        say("Lower the steady pressure"), needed=True, acceptable=False, limits_pressure=True, by_surge=False
    ),
    "surge_pressure": Check(
        say("Slow the upset or add protection, which `oleoduc size` can size"), acceptable=False, limits_pressure=True
    ),
    "sustained_pressure": Check(
        say("Stop the pumps sooner, or set a relief valve to reseat under the MAOP"),
        limits_pressure=True,
        by_stretch=True,
    ),
    "casing_pressure": Check(say("Stop or slow the pumps before the throttle shuts so far"), limits_pressure=True),
    "discharge_pressure": Check(
        say("Lower the station's set-point, or stop its pumps sooner"), limits_pressure=True, by_surge=False
    ),
    "arrival_pressure": Check(
        say("Lower the pressure at the delivery"), limits_pressure=True, by_stretch=True, by_surge=False
    ),
    "blocked_in": Check(
        say("Fit a thermal relief valve, or leave the section open to a tank"), limits_pressure=True, by_surge=False
    ),
    "min_pressure": Check(say("Hold more pressure there, or slow the upset"), by_stretch=True),
    "vapour": Check(
        say("Hold more pressure there, or if slack flow is intended, say so in an [accepted] table"), by_stretch=True
    ),
    "temperature": Check(
        say("Heat the liquid more, insulate the line, or raise the flow"), needed=True, by_stretch=True, by_surge=False
    ),
    "standing_time": Check(say("Restart the line sooner, or displace the liquid first"), by_surge=False),
    "suction_pressure": Check(say("Raise the suction, or give the station a suction set-point"), by_surge=False),
    "npsh": Check(say("Raise the suction, or trip the station sooner on low suction")),
    "pump_power": Check(say("Throttle or slow the pump, or fit a larger driver"), by_surge=False),
    "pump_flow": Check(say("Trip the pump, or give it a recycle"), by_surge=False),
    "pump_speed": Check(say("Keep the pump within its range of speeds")),
    "reverse_speed": Check(say("Fit a check valve")),
    "relief_setting": Check(
        say("Change its setting or blowdown; `oleoduc size set_pressure` finds the range"), by_surge=False
    ),
    "relief_capacity": Check(say("Fit a larger or quicker valve; `oleoduc size relief` finds the Kv")),
    "relief_tank": Check(say("Stop the flow with a switch, or enlarge the tank")),
    "switch_setting": Check(say("Change its setting or its probe"), by_surge=False),
    "hunting": Check(say("Widen the controller's band, or lengthen its integral time"), needed=True, by_surge=False),
    "vessel_empty": Check(say("Enlarge it or give it less gas; `oleoduc size vessel` finds the volume")),
    "surge_tank_empty": Check(say("Widen it, or lower its bottom")),
    "surge_tank_overflow": Check(say("Widen it, or raise its rim")),
    "leg_force": Check(say("Slow the upset, or strengthen the leg's restraint")),
    "cavity_model": Check(say("Change the scenario so that the model holds")),
    "out_of_scope": Check(say("Have this pipe judged in another study"), by_surge=False),  # it is never made
    "peak_passed": _EVIDENCE,  # the run was long enough
    "grid": _EVIDENCE,  # and fine enough
    "estimates": _EVIDENCE,  # no estimated input decides it
    "end_state": _EVIDENCE,  # the state in which the line ends up was found
    "record": _EVIDENCE,  # no record of the real line refutes the model
    "rating": _EVIDENCE,  # no missing rating could be the least
    "restart": _EVIDENCE,  # a restart was carried through
    "lasting_relief": _EVIDENCE,  # no relief valve flows for ever into a tank of unknown size
    "timing": _EVIDENCE,  # no delay that was not run could be worse
    "model_limit": _EVIDENCE,  # the case meets nothing that the model leaves out
}

EVIDENCE_CHECKS = tuple(name for name, check in CHECKS.items() if check.is_evidence)
LINE_CHECKS = tuple(name for name, check in CHECKS.items() if not check.is_evidence)
STRENGTH_CHECKS = tuple(name for name, check in CHECKS.items() if not check.acceptable)
CHECKS_BY_STRETCH = tuple(name for name, check in CHECKS.items() if check.by_stretch)
