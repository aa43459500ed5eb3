"""The volume that a break at each point would spill, by the method of 49 CFR 194.105."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from oleoduc.case.load import Case, Selection
from oleoduc.case.schema.fields import unknown_name
from oleoduc.case.schema.spill import Spill
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, say, some
from oleoduc.network.attached import Vessel
from oleoduc.network.devices import Places, post_of_line
from oleoduc.network.model import Network
from oleoduc.physics.constants import Floats
from oleoduc.results.texts import notes_of
from oleoduc.results.variables import names
from oleoduc.steady.solver import SteadyState
from oleoduc.steady.start import starting_state
from oleoduc.studies.operation.results import Remarks, flow_amount, over, study_dataset
from oleoduc.studies.spill.isolation import Isolated, Isolation, directions
from oleoduc.studies.spill.valve_siting import best_place

_NOTABLE = 0.1  # of the worst spill


def estimate_spill(case: Case, regime: str | None = None, *, rupture: bool = False) -> xr.Dataset:
    """Estimate what a break at each point would spill, and find the best place for one more valve.

    The volume is what is pumped until the shutdown, plus what then drains between the valves. It is a planning figure
    and not a bound: the attribute `warnings` says what it leaves out.

    Args:
        case: A case from `load_case`, with a `[spill]` table.
        regime: The name of one of its regimes. By default, the case as written.
        rupture: Also simulate a full-bore rupture at the worst place, from the break to the end of the shutdown time.
            Its volume is `rupture_volume`.

    Returns:
        A dataset with `pumped_volume`, `drain_volume` and `spill_volume` by `point`, the worst of them, and the best
        place for a block valve and for a check valve. Where `unbounded` is true a tank would keep feeding the break,
        and the attribute `failures` names it.

    Raises:
        CaseError: There is no such regime or no `[spill]` table, the table names a valve that does not exist, or the
            case lacks something that the rupture needs.
        SolverError: The line has no steady state, or the rupture has no solution.
    """
    selection = Selection(case, regime)
    given, shut = _shutdown(selection)
    network, state = starting_state(selection)
    isolation = Isolation(network, state, shut)
    places, basins, steady_flow = isolation.places, list(isolation.basins()), isolation.feeding_flow()
    duration = given.detection_time + given.shutdown_time
    pumped = np.maximum(steady_flow, given.flow or 0) * duration
    drained, unbounded = np.zeros(len(pumped)), np.zeros(len(pumped), bool)
    remarks = Remarks()
    remarks.add(network.notes)
    for each in basins:
        drained[each.points] = each.basin.drained()
        for node, tank in each.tanks.items():
            if (fed := each.basin.fed_by(tank)).any():
                unbounded[each.points] |= fed
                remarks.failures.append(_never_ends(network.nodes[node].label, places, each.points[fed]))
    spill = drained + pumped
    remarks.warnings += [*_limits(given, network, isolation, steady_flow), *_low_sills(network, basins, pumped, spill)]
    if network.fill.is_batched:
        remarks.warnings.append(
            say(
                "This holds for the batches where the case has them, and they drain as if all had one density. A heavy "
                "batch can push a light one over a somewhat higher rise."
            )
        )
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
        _by_point(places, pumped, drained, unbounded)
        | over(
            worst_volume=(spill[worst], "m3", "largest spill"),
            worst_line=(places.line[worst], "1", "line of the largest spill"),
            worst_chainage=(places.chainage[worst], "m", "chainage of the largest spill"),
            detection_time=(given.detection_time, "s", "time from the break until it is known"),
            shutdown_time=(given.shutdown_time, "s", "time from then until the pumps are stopped and the valves shut"),
        )
        | _additions(governing, state, places, pumped, spill)
        | _barriers(network, shut)
    )
    if rupture:
        variables |= over(
            rupture_volume=(
                _rupture_volume(selection, places, worst, duration, remarks) if duration else 0.0,
                "m3",
                "volume that a simulated rupture at the worst place spills until the shutdown ends",
            )
        )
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


def _limits(given: Spill, network: Network, isolation: Isolation, steady_flow: Floats) -> Iterator[Message]:
    yield say(
        "These volumes are planning figures, not bounds. Until the valves shut, a full-bore break can draw far more "
        "than the steady flow: pumps run out, and pipe and tanks beyond the valves flow back. The option --rupture "
        "shows how much more at the worst place, and spill.flow allows for it."
    )
    if (pack := isolation.line_pack()) > 0:
        yield say("The line pack is not counted. In all the pipe it comes to {volume:.1f m3}.", volume=pack)
    if given.flow and given.flow < steady_flow.max() * (1 - 1e-6):
        yield say(
            "spill.flow is less than the steady flow of {flow}. The greater of the two is used at each point.",
            flow=flow_amount(steady_flow.max()),
        )
    if not given.flow and not steady_flow.all():
        yield say("No flow reaches some of the pipe, so nothing is counted as pumped there; give spill.flow.")
    if isolation.boils:
        yield say("The liquid boils at atmospheric pressure, so all the pipe between the valves is taken to empty.")
    if vessels := [vessel.name for vessel in network.all(Vessel)]:
        yield say(
            "The liquid in {vessels} is counted, but not what the gas could then drive out of the pipe.",
            vessels=some(vessels, 8),
        )


def _low_sills(network: Network, basins: list[Isolated], pumped: Floats, spill: Floats) -> Iterator[Message]:
    """The rule lets a rise of a centimetre hold back a full pipe, so on level ground a survey's noise can decide it."""
    bore = max(pipe.friction.bore.max() for pipe in network.pipes)
    worst = max(
        (each.basin.terraced(bore, offset).drained() + pumped[each.points]).max()
        for each in basins
        for offset in (0, bore / 2)
    )
    if worst > (1 + _NOTABLE) * spill.max():
        yield say(
            "Rises lower than the bore are counted as holding liquid back, which they would do only in part. With the "
            "elevations rounded to the bore, the worst spill is {volume:.0f m3}.",
            volume=worst,
        )


def _by_point(places: Places, pumped: Floats, drained: Floats, unbounded: NDArray[np.bool_]) -> dict[str, xr.Variable]:
    return over(
        "point",
        line=(places.line, "1", "line"),
        chainage=(places.chainage, "m", "chainage"),
        elevation=(places.elevation, "m", "elevation"),
        pumped_volume=(pumped, "m3", "volume pumped to a break here until the shutdown"),
        drain_volume=(drained, "m3", "volume that then drains to it"),
        spill_volume=(pumped + drained, "m3", "volume spilled by a break here"),
        unbounded=(unbounded, "1", "whether a tank that no valve shuts off would add to it without end"),
    )


def _additions(
    governing: Isolated, state: SteadyState, places: Places, pumped: Floats, spill: Floats
) -> dict[str, xr.Variable]:
    """Only a valve in the basin of the worst break can cut it. A check valve must let the steady flow by."""
    flows = [-1 if state.gradients[pipe].flow < 0 else 1 for pipe in governing.pipes]
    kinds = {"block_valve": [0] * len(flows), "check_valve": flows}
    spills, rows = np.tile(spill, (len(kinds), 1)), []
    for with_valve, passes in zip(spills, kinds.values(), strict=True):
        within, with_valve[governing.points] = best_place(governing.basin, pumped[governing.points], passes)
        if within is None or np.isclose(with_valve.max(), spill.max(), rtol=1e-9):  # another basin is as bad
            with_valve[:] = spill
            rows.append(("", np.nan, 0))
        else:
            point = governing.points[within]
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
