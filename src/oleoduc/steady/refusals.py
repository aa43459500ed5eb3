"""Steady states that cannot be, each refused with its place, cause and remedy."""

import numpy as np
from numpy.typing import NDArray

from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, at, joined, say
from oleoduc.network.attached import ShutIn, SurgeTank, Vessel
from oleoduc.network.devices import Station
from oleoduc.network.model import Network
from oleoduc.physics.constants import Floats
from oleoduc.steady.gradient import SLACK_THRESHOLD
from oleoduc.steady.links import Links, drop_at
from oleoduc.steady.newton import NO_FLOW, Equations
from oleoduc.steady.summits import summit_out_of_reach

_FASTEST, _HIGHEST = 100.0, 1e9  # m/s and Pa: beyond any pipeline


def require_references(equations: Equations) -> None:
    """As the case is written, every group of connected nodes needs an imposed pressure."""
    if (zone := equations.cut_off()).any():
        raise CaseError(at(equations.network.origin, _no_reference(equations, zone)))


def zone_cut_off(equations: Equations, flow: Floats) -> SolverError:
    """For a zone that has lost its pressure reference during the solve."""
    links, network, zone = equations.links, equations.network, equations.cut_off()
    surplus = equations.inflow[zone].sum()
    node = network.nodes[int(np.where(zone, np.sign(surplus) * equations.inflow, -np.inf).argmax())].label
    around = np.flatnonzero(zone[links.start] != zone[links.end]).tolist()
    slack = [link for link in around if link in equations.slack]
    for pipe in slack:
        if equations.slack[pipe] * flow[pipe] <= NO_FLOW:
            return summit_out_of_reach(equations, pipe)
    checking = [links.label(link) for link in around if link in links.devices and not links.shuts(link)]
    if slack:
        cause = say(
            "{link} would fall below vapour pressure, as {node} draws more than the line can deliver; "
            "lower the flow, raise the supply, or impose a pressure there",
            link=links.label(slack[0]),
            node=node,
        )
    elif checking and abs(surplus) > NO_FLOW:
        cause = say(
            "the flow imposed at {node} would have to pass backwards through {devices}; check the direction of "
            "each, or impose a pressure there",
            node=node,
            devices=joined(checking),
        )
    else:
        cause = _no_reference(equations, zone)
    return SolverError(at(network.origin, cause))


def starving_valve(equations: Equations, flow: Floats) -> Message | None:
    """Names a valve that takes more pressure, by itself, than the supplies and all the pumps can give."""
    links, network = equations.links, equations.network
    if (equations.inflow > 0).any():  # such a supply gives whatever pressure it must
        return None
    supply = np.nanmax(equations.imposed) - np.min(network.fill.boiling(network.node_places()))
    most = supply - links.drop(np.zeros_like(flow))[links.stations].sum()
    loss = abs(links.drop(flow))[links.valves]
    if not len(loss) or loss.max() <= most:
        return None
    link = links.valves.start + int(loss.argmax())
    return say(
        "To pass {flow:.4g m3/h}, {device} would take {loss:.1f bar}; check its size and its opening.",
        flow=abs(flow[link]),
        device=links.label(link),
        loss=loss.max(),
    )


def _no_reference(equations: Equations, zone: NDArray[np.bool_]) -> Message:
    links, node = equations.links, equations.network.nodes[int(zone.argmax())].label
    cutting = np.flatnonzero(equations.shut & (zone[links.start] | zone[links.end]))
    if len(cutting):
        return say(
            "{node} has no pressure reference, as {link} is shut; give a pressure or a head to a node "
            "that is connected to it, or add a [shut_in] table",
            node=node,
            link=links.label(int(cutting[0])),
        )
    return say(
        "{node} has no pressure reference; give a pressure or a head to a node that is connected to it", node=node
    )


def refuse_unphysical(links: Links, pressure: Floats, flow: Floats) -> None:
    network = links.network
    for station, through in zip(network.stations, flow[links.stations], strict=True):
        if station.running and through < -NO_FLOW:
            raise SolverError(
                at(
                    network.origin,
                    say(
                        'station "{station}" cannot deliver: its pumps give {shut_off:.0f m} of head at zero flow, '
                        "less than the summit or the pressure downstream needs, and it has no check valve; run more "
                        "or faster pumps, give it a check valve, or stop it",
                        station=station.name,
                        shut_off=shut_off_head(network, station),
                    ),
                )
            )
    margin = pressure - network.fill.boiling(network.node_places())
    if margin.min() < -10 * SLACK_THRESHOLD:
        lowest = int(margin.argmin())
        node = network.nodes[lowest]
        fed = [station.name for station in network.stations if station.start == lowest and station.running]
        where = say('the suction of station "{station}"', station=fed[0]) if fed else node.label
        remedy = say("slow or throttle it, or raise the supply") if fed else say("raise the pressure there")
        if node.pressure is None:
            raise SolverError(
                at(network.origin, say("{where} would be below vapour pressure; {remedy}", where=where, remedy=remedy))
            )
        absolute = network.fill.gauge(node.place, pressure[lowest]) + network.fill.liquid_at(node.place).atmosphere
        raise SolverError(
            at(
                network.origin,
                say(
                    "{where} would be below vapour pressure, at {absolute:.2f bara}; {remedy}",
                    where=where,
                    absolute=absolute,
                    remedy=remedy,
                ),
            )
        )
    if pressure.max() > _HIGHEST:
        raise SolverError(
            at(
                network.origin,
                say(
                    "the pressure at {node} would pass {most:,.0f bar}; check the imposed flows against the valves "
                    "and set-points in their way",
                    node=network.nodes[int(pressure.argmax())].label,
                    most=_HIGHEST,
                ),
            )
        )
    speed = abs(flow[links.pipes]) / links.typical_flow[links.pipes]
    if speed.max() > _FASTEST:
        fastest = int(speed.argmax())
        raise SolverError(
            at(
                network.origin,
                say(
                    "{link} would carry {flow:.3g m3/h} at {speed:.3g m/s}; check the units of its bore and of "
                    "the boundaries, and that it has friction",
                    link=links.label(fastest),
                    flow=abs(flow[fastest]),
                    speed=speed[fastest],
                ),
            )
        )


def shut_off_head(network: Network, station: Station) -> float:
    return -drop_at(network, station, station.setting, 0.0) / network.fill.liquid_at(station.place).weight


def refuse_active(network: Network, pressure: Floats, supplied: Floats) -> None:
    """Tanks and a shut-in line pass nothing in a steady state."""
    for tank in network.all(SurgeTank):
        head = network.fill.head(tank.place, pressure[tank.node])
        level = head if tank.level is None else tank.level
        if level > head:
            raise CaseError(
                at(
                    network.origin,
                    f"surge_tanks.{tank.name}.level",
                    say("is above the line's steady head of {head:.2f m}, so it would drain; lower it", head=head),
                )
            )
        if level > tank.top:
            raise CaseError(
                at(
                    network.origin,
                    f"surge_tanks.{tank.name}.top",
                    say("the tank stands at {level:.2f m} in steady flow, so it would overflow; move it", level=level),
                )
            )
        if level <= tank.bottom:
            raise CaseError(
                at(
                    network.origin,
                    f"surge_tanks.{tank.name}.bottom",
                    say("the tank stands at {level:.2f m} in steady flow, so it would be empty; move it", level=level),
                )
            )
    for vessel in network.all(Vessel):
        gauge = network.fill.gauge(vessel.place, pressure[vessel.node])
        if vessel.column > 0 and gauge - vessel.column <= network.fill.liquid_at(vessel.place).vapour_pressure:
            cause = say(
                "is higher than the line's steady pressure can lift the liquid; it is an elevation, like the "
                "profile's, and the pipe is at {elevation:g m}",
                elevation=vessel.place.elevation,
            )
            raise CaseError(at(network.origin, f"vessels.{vessel.name}.level", cause))
    for shut_in in network.all(ShutIn):
        if abs(supplied[shut_in.node]) > NO_FLOW or network.nodes[shut_in.node].pressure is not None:
            raise CaseError(
                at(
                    network.origin,
                    f"shut_in.{shut_in.name}",
                    say(
                        "the line is not shut in there, and would not keep that pressure; shut the valves around it "
                        "and stop its pumps, or remove this table"
                    ),
                )
            )
