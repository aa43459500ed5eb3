"""A line that runs part-full below a summit. The case is `problems.hill`: 0.2 m3/s over 300 m, with f = 0.02."""

import numpy as np
from scipy.optimize import brentq

from validation.comparison import Comparison, Plot, difference
from validation.problems import (
    AREA,
    BAR,
    BORE,
    DENSITY,
    IMPEDANCE,
    VAPOUR,
    G,
    at,
    closure,
    hill,
    run,
    sample,
    steady,
    trace,
)

FLOW, SLOPE, WEIGHT = 0.2, 0.03, DENSITY * G
FRICTION_SLOPE = 0.02 / BORE * (FLOW / AREA) ** 2 / (2 * G)
PACKED_LENGTH = (8 * BAR - VAPOUR) / WEIGHT / (SLOPE - FRICTION_SLOPE)


def _normal_fill():
    def surplus(angle):
        area, perimeter = BORE**2 / 8 * (angle - np.sin(angle)), BORE * angle / 2
        return 0.02 / (4 * area / perimeter) * (FLOW / area) ** 2 / (2 * G) - SLOPE

    angle = brentq(surplus, 0.1, 4.5)
    return (angle - np.sin(angle)) / (2 * np.pi)


VOID = (1 - _normal_fill()) * AREA * (10e3 - PACKED_LENGTH)


def steady_stretch():
    """A flow of 0.2 m³/s crosses a 300 m summit, and arrives at 8 bar. That is too little to keep the descent full.

    In the reference, the summit is at vapour pressure. The stream beyond it runs at its normal depth, where friction
    balances gravity.
    """
    result = steady(hill())
    inlet = VAPOUR + WEIGHT * (300 + FRICTION_SLOPE * 10e3)
    yield Comparison("Inlet pressure", inlet / BAR, result.steady_pressure.values[0] / BAR, "bar")
    yield Comparison("Foot of the stretch", 20 - PACKED_LENGTH / 1e3, result.slack_end.item() / 1e3, "km")
    yield Comparison("Fill", 100 * _normal_fill(), 100 * result.slack_fill.item(), "%")
    yield Comparison("Void", VOID, result.slack_void.item(), "m³")
    packing = VAPOUR + WEIGHT * (300 - FRICTION_SLOPE * 10e3)
    yield Comparison("Back-pressure that packs it", packing / BAR, result.slack_packing_pressure.item() / BAR, "bar")


def repacking():
    """The same slack line is first left alone, when nothing should move. Then the valve at its end is shut.

    The void should fill in a time equal to its volume over the flow Q. The moving column then meets the one at rest,
    and the pressure at the summit should rise by BQ/2, where B is the pipe's impedance.

    The last row is a volume balance. The liquid that came in must equal the void, plus the line pack at the final
    pressures.
    """
    calm = run(hill(), 1000)
    yield difference(
        "Largest move in 1,000 s with no event", (calm.max_pressure - calm.min_pressure).max().item() / BAR, "bar", 0.05
    )

    chainages = np.arange(0.05, 20, 0.1)
    tables = hill()
    tables["probes"] |= {f"{km:.2f}": at(f"{km} km") for km in chainages}
    result = run(tables, VOID / FLOW + 100, closure(over=20), time_step="0.05 s")
    time, void = result.time.values, trace(result, "summit", "cavity_volume")
    packed = time[void > 0][-1]
    yield Comparison("Time to repack", VOID / FLOW, packed, "s", 0.05)
    yield Comparison(
        "Rise at the summit, 3 s later",
        IMPEDANCE * FLOW / 2 / BAR,
        (sample(result, "summit", packed + 3) - VAPOUR) / BAR,
        "bar",
        0.1,
    )
    gain = np.mean([trace(result, f"{km:.2f}")[-1] - trace(result, f"{km:.2f}")[0] for km in chainages])
    entered = FLOW * time[-1] - np.trapezoid(trace(result, "end.upstream", "flow"), time)
    yield Comparison(
        "Volume stored, against volume received", entered, void[0] + gain * AREA * 20e3 / (DENSITY * 1e6), "m³", 0.001
    )

    climbed = VAPOUR + WEIGHT * SLOPE * (PACKED_LENGTH + (10e3 - PACKED_LENGTH) * time * FLOW / VOID)
    curves = {"Static column": (time[time < VOID / FLOW], climbed[time < VOID / FLOW] / BAR)}
    curves["oleoduc"] = time, trace(result, "end.upstream") / BAR
    yield Plot("repacking", "Time [s]", "Pressure at the shut valve [bar]", curves)


def draining():
    """The same line starts full, and its inlet valve shuts.

    The descent drains until the column that is left in it balances the pressure of the tank below. The reference is the
    volume of pipe above that level.
    """
    tables = hill()
    tables["nodes"] = {"tank": {"pressure": "32 bar"}, "outlet": {"pressure": "18 bar"}}
    tables["valves"] = {"start": at("0 km", loss_coefficient=1), "end": at("20 km", kv=300)}
    result = run(tables, 30_000, closure(over=20, valve="start"), time_step="0.05 s")
    empty = AREA * (10e3 - (18 * BAR - VAPOUR) / WEIGHT / SLOPE)
    yield Comparison("Void at rest", empty, trace(result, "summit", "cavity_volume")[-1], "m³", 0.05)


STUDIES = {"A steady slack stretch": steady_stretch, "Repacking": repacking, "Draining": draining}
