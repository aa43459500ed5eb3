"""Four ways to bring a station to a target flow, and the power that each takes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from oleoduc.messages import Message, say, say_as
from oleoduc.physics.constants import RPM
from oleoduc.studies.operation.pump_set import PumpSet
from oleoduc.studies.operation.results import flow_amount

_DEEPEST_TRIM = 0.8  # of the diameter; a rule of thumb
_THROTTLING, _BYPASS = say("throttling"), say_as("flow control", "bypass")
_SPEED_CONTROL, _TRIMMING = say("speed control"), say("trimming")


@dataclass(frozen=True)
class Method:
    """The pumps' own state, which is NaN if the method cannot reach the target."""

    name: Message
    remark: Message
    flow: float = np.nan
    head: float = np.nan
    speed: float = np.nan
    diameter: float = np.nan  # of the impeller, over its present one
    power: float = np.nan
    npsh_required: float = np.nan


def compare_methods(pumps: PumpSet, flow: float, head: float, speeds: tuple[float, float]) -> list[Method]:
    """`head` is what the network needs at `flow`, and `speeds` the least and greatest that the drive allows."""
    spare = float(pumps.head(flow)) - head
    valve_loss = say("the valve takes {head:.1f m}", head=spare)
    if head <= 0:
        no_need = say("the network needs no head at this flow")
        throttled = _at(_THROTTLING, pumps, flow, valve_loss) if pumps.head(flow) > 0 else Method(_THROTTLING, no_need)
        return [throttled, *(Method(name, no_need) for name in (_BYPASS, _SPEED_CONTROL, _TRIMMING))]
    by_speed = _by_speed(pumps, flow, head, speeds)
    if spare < 0:
        only_lower = say("it can only lower the flow")
        return [Method(_THROTTLING, only_lower), Method(_BYPASS, only_lower), by_speed, Method(_TRIMMING, only_lower)]
    circulated = pumps.flow_against(head)
    return [
        _at(_THROTTLING, pumps, flow, valve_loss),
        _at(_BYPASS, pumps, circulated, say("{flow} go back to the suction", flow=flow_amount(circulated - flow))),
        by_speed,
        _by_trimming(pumps, flow, head),
    ]


def _at(name: Message, pumps: PumpSet, flow: float, remark: Message) -> Method:
    if not pumps.on_curve(flow):
        remark = say("{remark}; off the pump's curve, so extrapolated", remark=remark)
    return Method(
        name,
        remark,
        flow=flow,
        head=float(pumps.head(flow)),
        speed=pumps.speed,
        diameter=1.0,
        power=float(pumps.power(flow)),
        npsh_required=pumps.npsh_required(flow),
    )


def _by_speed(pumps: PumpSet, flow: float, head: float, speeds: tuple[float, float]) -> Method:
    def surplus(speed: float) -> float:
        return float(replace(pumps, speed=speed).head(flow)) - head

    least, greatest = speeds
    if surplus(2 * greatest) < 0:
        return Method(_SPEED_CONTROL, say("twice the greatest speed would not do"))
    speed = brentq(surplus, 1e-6 * pumps.speed, 2 * greatest, xtol=1e-12)
    if speed > greatest * (1 + 1e-9):
        remark = say(
            "it needs {speed:.0f} rpm, over the greatest speed of {greatest:.0f} rpm",
            speed=speed / RPM,
            greatest=greatest / RPM,
        )
        return Method(_SPEED_CONTROL, remark)
    remark = say("{share:.1%} of the speed", share=speed / pumps.speed)
    if speed < least:
        remark = say("{remark}; under the drive's range", remark=remark)
    return _at(_SPEED_CONTROL, replace(pumps, speed=speed), flow, remark)


def _by_trimming(pumps: PumpSet, flow: float, head: float) -> Method:
    """Flow and head both go as the square of the diameter, at the same efficiency. The NPSH is unchanged."""
    full = pumps.flow_against(0, head / flow)
    square = flow / full
    remark = say("{share:.1%} of the diameter", share=np.sqrt(square))
    if square < _DEEPEST_TRIM**2:
        remark = say("{remark}; so deep a cut also costs efficiency", remark=remark)
    uncut = _at(_TRIMMING, pumps, full, remark)
    cut = {"diameter": np.sqrt(square), "power": uncut.power * square**2, "npsh_required": pumps.npsh_required(flow)}
    return replace(uncut, flow=flow, head=head, **cut)
