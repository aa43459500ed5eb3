"""The volume that a break at each point would spill: what flows out until the shutdown, and what then drains."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from oleoduc.case.load import Case, Selection
from oleoduc.case.schema.fields import unknown_name
from oleoduc.case.schema.spill import Spill
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, say, some
from oleoduc.network.build import build_network
from oleoduc.network.devices import Places, Station, post_of_line
from oleoduc.network.model import Network
from oleoduc.network.variation import NOMINAL
from oleoduc.physics.constants import Floats
from oleoduc.results.texts import notes_of
from oleoduc.results.variables import names
from oleoduc.steady.solver import SteadyState
from oleoduc.steady.start import starting_state
from oleoduc.studies.operation.results import Remarks, flow_amount, over, study_dataset
from oleoduc.studies.spill.drainage import Breaks
from oleoduc.studies.spill.isolation import Isolated, Isolation, directions
from oleoduc.studies.spill.outflow import Outflow
from oleoduc.studies.spill.valve_siting import best_place
from oleoduc.studies.verdicts.estimates import RANGES

_AGREEMENT = 0.01


def estimate_spill(case: Case, regime: str | None = None, *, rupture: bool = False) -> xr.Dataset:
    """See `oleoduc.estimate_spill`."""
    selection = Selection(case, regime)
    given, shut = _shutdown(selection)
    network, state = starting_state(selection)
    isolation, remarks = Isolation(network, state), Remarks()
    remarks.add(network.notes)
    shutdown_time = _shutdown_time(selection, given, shut, remarks)
    places, duration = isolation.places, given.detection_time + shutdown_time
    basins, (steady_flow, imposed_flow) = list(isolation.basins(shut)), isolation.feeding_flows()
    pumped, drained = np.maximum(steady_flow, given.flow or 0) * duration, _drained(basins)
    driven, early = Outflow(network, state, isolation, _estimated_stations(selection, network), duration).volumes()
    unshut, in_loop = list(isolation.basins(isolation.shut_at_first)), np.zeros(len(pumped), bool)
    for each in unshut:
        in_loop[each.points] = each.basin.in_loops()
    most, pack = driven + _drained(unshut), isolation.line_pack()
    breaks = Breaks(early, most, in_loop, imposed_flow * duration, pumped, pack)
    spill, unbounded = breaks.spill(drained), np.zeros(len(pumped), bool)
    for each in basins:
        for node, tank in each.tanks.items():
            if (fed := each.basin.fed_by(tank)).any():
                unbounded[each.points] |= fed
                remarks.failures.append(_never_ends(network.nodes[node].label, places, each.points[fed]))
    remarks.warnings += _warnings(given, isolation, steady_flow)
    if given.valves is None and shut:
        remarks.estimates.append(
            say(
                "Every valve is taken to shut tight within the shutdown time: {valves}. If some would not, list "
                "those that do in spill.valves.",
                valves=some(shut, 8),
            )
        )

    worst = int(spill.argmax())
    governing = next(each for each in basins if worst in each.points)
    variables = (
        _by_point(places, pumped, drained.sum(axis=0), spill, unbounded)
        | over(
            worst_volume=(spill[worst], "m3", "largest spill"),
            worst_line=(places.line[worst], "1", "line of the largest spill"),
            worst_chainage=(places.chainage[worst], "m", "chainage of the largest spill"),
            detection_time=(given.detection_time, "s", "time from the break until it is known"),
            shutdown_time=(shutdown_time, "s", "time from then until the pumps are stopped and the valves shut"),
        )
        | _additions(governing, state, places, breaks, spill)
        | _barriers(network, shut)
    )
    if rupture:
        simulated = _rupture_volume(selection, places, worst, duration, remarks) if duration else 0.0
        if simulated > (1 + _AGREEMENT) * breaks.spill(np.zeros_like(drained))[worst]:
            remarks.doubts.append(
                say(
                    "The simulated rupture spills more before the shutdown than the estimate allows. To plan for that, "
                    "set spill.flow to {flow}.",
                    flow=flow_amount(simulated / duration),
                )
            )
        about = "m3", "volume that a simulated rupture at the worst place spills until the shutdown ends"
        variables |= over(rupture_volume=(simulated, *about))
    return study_dataset("spill", selection, variables, remarks).set_coords(["line", "chainage", "elevation"])


def _shutdown(selection: Selection) -> tuple[Spill, list[str]]:
    """The table, and the valves that are shut in the end."""
    given, valves = selection.installation.spill, selection.installation.valves
    if given is None:
        cause = say('has no [spill] table; add one, with detection_time = "10 min" and shutdown_time = "3 min", say')
        raise CaseError(at(selection.origin, cause))
    for name in given.valves or ():
        if name not in valves:
            raise CaseError(at(selection.origin, "spill.valves", unknown_name(name, valves, "valve")))
    listed = valves if given.valves is None else given.valves
    return given, [name for name, valve in valves.items() if name in listed or not valve.opening]


def _shutdown_time(selection: Selection, given: Spill, shut: list[str], remarks: Remarks) -> float:
    """No valve shuts faster than its stroke."""
    valves = selection.installation.valves
    stroke, name = max(
        (((valves[name].stroke_time or 0) * valves[name].opening, name) for name in shut), default=(0, "")
    )
    if stroke > given.shutdown_time:
        remarks.warnings.append(
            say(
                "Valve {name} takes {time:g} s to shut, which is longer than spill.shutdown_time. That time is used.",
                name=name,
                time=stroke,
            )
        )
    return max(stroke, given.shutdown_time)


def _estimated_stations(selection: Selection, network: Network) -> list[Station]:
    """At each end of every estimate that shapes a pump's curve."""
    quantities = {each.quantity for each in network.estimated} & {"shut_off_rise", "run_out", "specific_speed"}
    variations = (replace(NOMINAL, **{name: value}) for name in quantities for value in RANGES[name].ends)
    return [station for each in variations for station in build_network(selection, each).stations]


def _drained(basins: list[Isolated]) -> Floats:
    drained = np.zeros((2, sum(len(each.points) for each in basins)))
    for each in basins:
        drained[:, each.points] = each.basin.drained()
    return drained


def _rupture_volume(selection: Selection, places: Places, point: int, duration: float, remarks: Remarks) -> float:
    from oleoduc.studies.spill.rupture import NAME, simulate_rupture

    result = simulate_rupture(selection, places, point, duration)
    remarks.estimates += notes_of(result, "estimates")
    return result["spilled_volume"].sel(leak=NAME).item()


def _never_ends(node: Message, places: Places, points: NDArray[np.intp]) -> Message:
    first, last = (post_of_line(places.line[point], places.chainage[point]) for point in points[[0, -1]])
    return say(
        "No valve shuts off {node}, which would keep feeding a break at places from {first} to {last}. The volume "
        "there has no bound, and leaves that tank out. Add the valve that isolates it.",
        node=node,
        first=first,
        last=last,
    )


def _warnings(given: Spill, isolation: Isolation, steady_flow: Floats) -> Iterator[Message]:
    if given.flow and given.flow < steady_flow.max() * (1 - 1e-6):
        yield say(
            "spill.flow is less than the steady flow of {flow}. The greater of the two is used at each point.",
            flow=flow_amount(steady_flow.max()),
        )
    if not given.flow and not steady_flow.all():
        yield say("No flow reaches some of the pipe, so nothing is counted as pumped there; give spill.flow.")
    if isolation.boils:
        yield say("The liquid boils at atmospheric pressure, so all the pipe between the valves is taken to empty.")


def _by_point(
    places: Places, pumped: Floats, drained: Floats, spill: Floats, unbounded: NDArray[np.bool_]
) -> dict[str, xr.Variable]:
    return over(
        "point",
        line=(places.line, "1", "line"),
        chainage=(places.chainage, "m", "chainage"),
        elevation=(places.elevation, "m", "elevation"),
        pumped_volume=(pumped, "m3", "volume pumped to a break here until the shutdown, at the steady flow"),
        runout_volume=(np.maximum(spill - pumped - drained, 0), "m3", "further volume that reaches it in that time"),
        drain_volume=(drained, "m3", "volume that then drains to it"),
        spill_volume=(spill, "m3", "volume spilled by a break here"),
        unbounded=(unbounded, "1", "whether a tank that no valve shuts off would add to it without end"),
    )


def _additions(
    governing: Isolated, state: SteadyState, places: Places, breaks: Breaks, spill: Floats
) -> dict[str, xr.Variable]:
    """Only a valve in the basin of the worst break can cut it. A check valve must let the steady flow by."""
    flows = [-1 if state.gradients[pipe].flow < 0 else 1 for pipe in governing.pipes]
    kinds = {"block_valve": [0] * len(flows), "check_valve": flows}
    points, spills, rows = governing.points, np.tile(spill, (len(kinds), 1)), []
    for with_valve, passes in zip(spills, kinds.values(), strict=True):
        within, with_valve[points] = best_place(governing.basin, breaks.at(points), passes)
        if within is None or np.isclose(with_valve.max(), spill.max(), rtol=1e-9):  # another basin is as bad
            with_valve[:] = spill
            rows.append(("", np.nan, 0))
        else:
            point = points[within]
            rows.append((places.line[point], places.chainage[point], passes[governing.basin.locate(within)[0]]))
    lines, chainages, faces = zip(*rows, strict=True)
    return over(
        "addition",
        addition=(names(list(kinds)), "1", "kind of valve that is added"),
        addition_line=(names(lines), "1", "line of its best place; empty if none helps"),
        addition_chainage=(chainages, "m", "chainage of its best place"),
        addition_direction=(faces, "1", "way in which it lets liquid by: 1 forward, -1 backward, 0 neither"),
        addition_worst_volume=(spills.max(axis=1), "m3", "largest spill with it"),
    ) | over("addition", "point", addition_spill_volume=(spills, "m3", "volume spilled by a break here, with it"))


def _barriers(network: Network, shut: list[str]) -> dict[str, xr.Variable]:
    passing = {each: sum(ways) * each.sign for each in network.in_line if len(ways := directions(each, shut)) < 2}
    return over(
        "barrier",
        barrier=(names([each.name for each in passing]), "1", "device that holds liquid back after the shutdown"),
        barrier_line=(names([each.place.line for each in passing]), "1", "line of the barrier"),
        barrier_chainage=(np.array([each.place.chainage for each in passing], float), "m", "chainage of the barrier"),
        barrier_direction=(
            np.array(list(passing.values()), int),
            "1",
            "way in which it lets liquid by: 1 forward, -1 backward, 0 neither",
        ),
    )
