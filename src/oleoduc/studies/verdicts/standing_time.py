"""How long a hot line may stand: until it is at its least temperature, or too viscous to be started again."""

from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np

from oleoduc.case.load import Selection
from oleoduc.case.schema.accepted import accepted_stretches, covered
from oleoduc.checks.finding import Checked, Finding
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, amount, joined, say
from oleoduc.network.build import build_network
from oleoduc.network.model import Network
from oleoduc.physics.constants import HOUR
from oleoduc.steady.cooling import Cooling, cooling_rate
from oleoduc.steady.points import steady_points
from oleoduc.steady.solver import solve_network

_NOTABLE = 0.5  # K above the ground
_FOR_EVER = 12  # time constants


def span_of_time(seconds: float) -> Message:
    if seconds >= 2 * HOUR:
        return say("{hours} h", hours=amount(seconds / HOUR, ".0f" if seconds >= 100 * HOUR else ".1f"))
    if seconds >= 120:
        return say("{minutes:.0f} min", minutes=seconds / 60)
    return say("{seconds:.0f} s", seconds=seconds)


def standing_findings(selection: Selection, network: Network, flowing: Mapping[str, float]) -> Iterator[Finding]:
    """For a stop from the steady state of `network`, of all its lines but those that are still `flowing`.

    A stop is no failure, so the finding passes. Its value is the time, if there is a limit to it.
    """
    cooling, cells = Cooling(network), network.fill.cells
    assert cells is not None
    cools = network.fill.carried.temperature[1] - cooling.ground > _NOTABLE
    for line in flowing:
        cools[cells.spans[line]] = False
    if not cools.any():
        return
    times, parts, checked = [], [], Checked("standing_time", "s")
    if coldest := min(_times_to_least_temperature(selection, network, flowing), default=None):
        times.append(coldest[0])
        parts.append(say("it cools to the least temperature in {time}", time=span_of_time(coldest[0])))
        checked = checked._replace(line=coldest[1], chainage=coldest[2])
    if any(product.given.table("viscosity") for product in network.fill.products):
        longest = _FOR_EVER / cooling.rate[cools].min()
        if (time := _time_to_no_restart(selection, network, cooling, flowing, longest)) is None:
            parts.append(say("it can be started again within the MAOP however cold it is, unless it gels"))
        else:
            times.append(time)
            parts.append(say("it cannot be started again within the MAOP after {time}", time=span_of_time(time)))
    if times:
        message = say("the line may stand for {time}: {why}", time=span_of_time(min(times)), why=joined(parts, "; "))
        yield checked.found(True, message, value=min(times))
    elif parts:
        yield checked.found(True, say("the line may stand for any time: {why}", why=parts[0]))


def _times_to_least_temperature(
    selection: Selection, network: Network, flowing: Mapping[str, float]
) -> Iterator[tuple[float, str, float]]:
    """That of each pipe which ever gets there, with the place."""
    least, fill = selection.installation.limits.min_temperature, network.fill
    assert fill.cells is not None
    if least is None:
        return
    accepted = accepted_stretches(selection.accepted, "temperature")
    for pipe in (pipe for pipe in network.pipes if pipe.line not in flowing):
        ends = fill.carried.temperature[::2, fill.cells.holding(pipe.line, pipe.bounds)]
        chainage = np.where(ends[0] <= ends[1], pipe.bounds[:-1], pipe.bounds[1:])
        limited = (pipe.ground < least) & ~covered(accepted, pipe.line, chainage) & ~np.isinf(pipe.maop)
        if limited.any():
            ground, now = pipe.ground[limited], np.maximum(ends.min(axis=0), least)[limited]
            times = np.log((now - ground) / (least - ground)) / cooling_rate(network, pipe)[limited]
            yield float(times.min()), pipe.line, float(chainage[limited][times.argmin()])


def _time_to_no_restart(
    selection: Selection, network: Network, cooling: Cooling, flowing: Mapping[str, float], longest: float
) -> float | None:
    """After which the line-up that it had would take the cooled liquid past the MAOP. None if it never would."""

    @cache
    def excess(time: float) -> float:
        try:
            cooled = build_network(selection, network.variation, cooling.after(time, network.fill.carried, flowing))
            points = steady_points(cooled, solve_network(cooled), {})
        except (CaseError, SolverError):
            return 1.0
        return float(np.fmax.reduce(points["steady_pressure"] / points["maop"], initial=0)) - 1

    if excess(longest) <= 0:
        return None
    from scipy.optimize import brentq  # slow to import

    return 0.0 if excess(0) >= 0 else brentq(excess, 0, longest, rtol=2e-3)
