"""The spill study, against the rule worked by hand and against simulated ruptures."""

import math

import oleoduc
from validation.comparison import Comparison
from validation.problems import CRUDE, at, closure, parabolic_pump, pipe, profile, run

HEIGHTS = (150, 180, 120, 100, 160, 130, 200)  # m, every 2 km
AREA = math.pi / 4 * 0.59**2
FLOW, DETECTION, SHUTDOWN = 0.2, 600, 180


def valleys(heights=HEIGHTS, step=2, **fluid):
    """An imposed flow, a valve at each end, and a check valve that keeps the tank from flowing back."""
    end, points = f"{step * (len(heights) - 1)} km", profile(*((step * n, z) for n, z in enumerate(heights)))
    return {
        "format": 1,
        "fluid": CRUDE | fluid,
        "nodes": {"supply": {"inflow": f"{FLOW} m3/s"}, "outlet": {"pressure": "5 bar"}},
        "lines": {"main": pipe("supply", "outlet", profile=points, bore="0.59 m", friction_factor=0.02)},
        "valves": {"start": at("0 km", loss_coefficient=1), "end": at(end, loss_coefficient=1)},
        "check_valves": {"tank": at(end)},
        "spill": {"detection_time": f"{DETECTION} s", "shutdown_time": f"{SHUTDOWN} s"},
    }


def estimate(tables, **options):
    return oleoduc.estimate_spill(oleoduc.load_case(tables), **options)


def by_hand():
    """A line of 0.59 m bore stands at 150, 180, 120, 100, 160, 130 and 200 m, every 2 km, with a valve at each end.

    It carries 0.2 m³/s, and is shut down in 13 minutes. The worst break is at the lowest point, km 6. The 4 km from the
    first summit drain to it, as do the 2 km from the second, and the part of the last slope that is above 160 m. The
    surface settles at the bottom of the pipe at each summit, so half a bore more drains from each of the three slopes
    behind them.
    """
    result = estimate(valleys())
    worst = result.isel(point=abs(result.chainage.values - 6000).argmin())
    yield Comparison("Worst place", 6, result.worst_chainage.item() / 1e3, "km", 0.005)
    yield Comparison("Drained", AREA * 2e3 * (3 + 40 / 70 + 0.295 * (2 / 30 + 1 / 70)), worst.drain_volume.item(), "m³")
    yield Comparison("Pumped", FLOW * (DETECTION + SHUTDOWN), worst.pumped_volume.item(), "m³")


def _simulated_to_rest(tables, place):
    stop = DETECTION + SHUTDOWN
    shutdown = [
        {"time": f"{stop - 1} s", "node": "supply", "to": "0 m3/s", "over": "2 s"},
        *(closure(stop + 2, 2, valve) for valve in tables["valves"]),
    ]
    broken = tables | {"leaks": {"break": at(f"{place} m")}}
    return run(broken, 20_000, {"time": "0 s", "leak": "break"}, *shutdown, time_step="0.1 s").spilled_volume.item()


def against_a_rupture():
    """The same line is broken at its worst place, shut down, and simulated until nothing more comes out.

    Here the reference is the simulation. The estimate assumes that air takes the place of what drains. In the first
    row the liquid boils at 1 bar absolute, so its vapour does what air would. In the second it boils at 0.5 bar, and
    air enters at the break.

    In both, the supply is an imposed flow and the tank cannot flow back. In the last row, a centrifugal pump feeds the
    line and the tank has no check valve. The pump runs out and the tank empties into the break, so far more is spilled
    before the shutdown than the steady flow would give. That row compares the volume up to the shutdown, which the
    estimate must not understate.
    """
    for name, vapour in (("boiling at 1 bar", "1 bara"), ("boiling at 0.5 bar", "0.5 bara")):
        result = estimate(tables := valleys(vapour_pressure=vapour) | {"atmosphere": "1.01325 bara"})
        simulated = _simulated_to_rest(tables, result.worst_chainage.item())
        yield Comparison(f"Whole spill, {name}", simulated, result.worst_volume.item(), "m³", 0.02)

    tables = valleys() | {"check_valves": {}, "pumps": {"type": parabolic_pump()}}
    tables["nodes"] = {"supply": {"pressure": "3 bar"}, "outlet": {"pressure": "15 bar"}}
    result = estimate(tables | {"stations": {"SP": at("0 km", pump="type")}}, rupture=True)
    worst = result.isel(point=result.spill_volume.values.argmax())
    early = (worst.pumped_volume + worst.runout_volume).item()
    yield Comparison("Until the shutdown, with a pump and a tank", result.rupture_volume.item(), early, "m³", None)


STUDIES = {"The rule of drainage": by_hand, "The worst place against a rupture": against_a_rupture}
