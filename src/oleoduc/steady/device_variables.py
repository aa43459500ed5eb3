"""The steady variables of probes, devices and slack stretches."""

import numpy as np

from oleoduc.case.load import Selection
from oleoduc.case.schema.treatments import Heater
from oleoduc.network.attached import SurgeTank, Vessel
from oleoduc.network.devices import Places
from oleoduc.network.in_line import JOINT
from oleoduc.network.model import DeviceProbe, Network, PipeProbe
from oleoduc.results.variables import Variables, along, names, words
from oleoduc.steady.controls import describe
from oleoduc.steady.points import node_blocks
from oleoduc.steady.pump_variables import casing_variables, pump_variables
from oleoduc.steady.solver import SteadyState
from oleoduc.steady.switch_variables import switch_variables
from oleoduc.steady.vessels import steady_gauge


def steady_variables(selection: Selection, network: Network, state: SteadyState) -> Variables:
    """All but the points."""
    devices = [*network.stations, *network.valves, *network.check_valves]
    placed = [
        (device.name, device.device_kind, device.place) for group in (devices, network.attached) for device in group
    ]
    placed += [(each.name, each.given.kind, each.place) for each in network.treatments]
    placed = [row for row in dict.fromkeys(placed) if row[1].symbol and not row[0].endswith(JOINT)]
    variables = along(
        "device",
        device_name=names([name for name, _, _ in placed]),
        device_kind=names([kind.name for _, kind, _ in placed]),
        device_line=names([place.line for *_, place in placed]),
        device_chainage=[place.chainage for *_, place in placed],
    )
    variables |= pump_variables(selection.installation, network, state)
    for part in (_probes, _valves, _reliefs, _stores, _slack, casing_variables, _heaters, _flange_doubts):
        variables |= part(network, state)
    return variables | switch_variables(selection.installation, variables)


def probe_state(probe: PipeProbe | DeviceProbe, state: SteadyState) -> tuple[float, float]:
    """Piezometric pressure and flow."""
    if isinstance(probe, DeviceProbe):
        return state.pressure[probe.node], probe.device.sign * state.device_flow[probe.device]
    gradient = state.gradients[probe.pipe]
    return float(gradient.pressure_at(np.array(probe.place.chainage))), gradient.flow


def _probes(network: Network, state: SteadyState) -> Variables:
    probes, places = network.probes, Places.of([probe.place for probe in network.probes])
    piezometric, flow = np.array([probe_state(probe, state) for probe in probes]).reshape(-1, 2).T
    return along(
        "probe",
        probe=names([probe.name for probe in probes]),
        probe_line=names([probe.place.line for probe in probes]),
        probe_chainage=[probe.place.chainage for probe in probes],
        pressure=network.fill.gauge(places, piezometric),
        hydraulic_head=network.fill.head(places, piezometric),
        flow=flow,
    )


def _valves(network: Network, state: SteadyState) -> Variables:
    valves, controlled = network.valves, state.in_command
    openings = along(
        "valve", valve=names([valve.name for valve in valves]), valve_opening=[valve.setting for valve in valves]
    )
    return openings | along(
        "control",
        control_device=names([device.control.name for device in controlled if device.control]),
        control_state=words([describe(device, how) for device, how in controlled.items()]),
    )


def _heaters(network: Network, state: SteadyState) -> Variables:
    if not (heaters := [each for each in network.treatments if isinstance(each.given, Heater)]):
        return {}
    return along("heater", heater=names([each.name for each in heaters]), heater_power=[each.power for each in heaters])


def _flange_doubts(network: Network, state: SteadyState) -> Variables:
    if not network.flange_doubts:
        return {}
    lines, chainages, causes = map(list, zip(*network.flange_doubts, strict=True))
    return along(
        "flange_doubt",
        flange_doubt_line=names(lines),
        flange_doubt_chainage=chainages,
        flange_doubt_cause=names(causes),
    )


def _stores(network: Network, state: SteadyState) -> Variables:
    vessels, tanks = network.all(Vessel), network.all(SurgeTank)
    return along(
        "vessel",
        vessel=names([vessel.name for vessel in vessels]),
        vessel_volume=[vessel.volume for vessel in vessels],
        vessel_gas_volume=[vessel.gas_at(steady_gauge(network, state, vessel))[0] for vessel in vessels],
    ) | along(
        "surge_tank",
        surge_tank=names([tank.name for tank in tanks]),
        surge_tank_bottom=[tank.bottom for tank in tanks],
        surge_tank_top=[tank.top for tank in tanks],
        surge_tank_level=[steady_level(network, state, tank) for tank in tanks],
    )


def steady_level(network: Network, state: SteadyState, tank: SurgeTank) -> float:
    return network.fill.head(tank.place, state.pressure[tank.node]) if tank.level is None else tank.level


def _reliefs(network: Network, state: SteadyState) -> Variables:
    """Pressures, and the elevation and block that go with them, are those of the place that each valve senses."""
    reliefs = network.reliefs
    sensed = [network.sensed_at(relief) for relief in reliefs]
    nodes = np.array([node for _, node in sensed], int)
    places = Places.of([place for place, _ in sensed])
    columns = {} if network.fill.is_uniform else {"relief_column_weight": network.fill.datum(places)}
    return along(
        "relief",
        **columns,
        relief=names([relief.name for relief in reliefs]),
        relief_line=names([relief.place.line for relief in reliefs]),
        relief_chainage=[relief.place.chainage for relief in reliefs],
        relief_elevation=places.elevation,
        relief_block=node_blocks(network)[nodes].astype(np.int32),
        relief_set_pressure=[relief.set_pressure for relief in reliefs],
        relief_full_lift_pressure=[relief.full_lift_pressure for relief in reliefs],
        relief_reseat_pressure=[np.nan if relief.kind == "disc" else relief.reseat_pressure for relief in reliefs],
        relief_steady_pressure=network.fill.gauge(places, state.pressure[nodes]),
        relief_tank=[relief.tank for relief in reliefs],
        relief_tank_name=names([relief.tank_name for relief in reliefs]),
        relief_discharge_to=names([relief.discharge_to or "" for relief in reliefs]),
        relief_flow=state.relief_flow,
    )


def _slack(network: Network, state: SteadyState) -> Variables:
    lines, rows = [], []
    for pipe, gradient in zip(network.pipes, state.gradients, strict=True):
        # Back-pressure reaches a stretch only through those below it, so it must pack them too.
        forward = gradient.flow > 0
        outlet = -1 if forward else 0
        arrival = network.fill.gauge(pipe.place(pipe.chainage[outlet]), gradient.pressure[outlet])
        for stretch in gradient.stretches:
            rise = abs(
                gradient.slack_loss[outlet]
                - gradient.slack_loss_at(np.array(stretch.start if forward else stretch.end))
            )
            lines.append(pipe.line)
            rows.append((stretch.start, stretch.end, stretch.fill, stretch.void, rise, arrival + rise))
    start, end, fill, void, rise, packing = np.array(rows).reshape(-1, 6).T
    return along(
        "stretch",
        slack_line=names(lines),
        slack_start=start,
        slack_end=end,
        slack_fill=fill,
        slack_void=void,
        slack_packing_rise=rise,
        slack_packing_pressure=packing,
    )
