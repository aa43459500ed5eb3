"""Steady states that cannot be, each refused with its place, cause and remedy."""

import numpy as np

from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import at, joined, say
from oleoduc.network.attached import AirValve, ShutIn, SurgeTank
from oleoduc.network.devices import Station
from oleoduc.network.model import Network, connected_groups
from oleoduc.physics.constants import ATMOSPHERE, Floats
from oleoduc.steady.gradient import SLACK_THRESHOLD
from oleoduc.steady.links import Links
from oleoduc.steady.newton import NO_FLOW, Equations

_FASTEST, _HIGHEST = 100.0, 1e9  # m/s and Pa: beyond any pipeline


def summit_out_of_reach(network: Network, index: int) -> SolverError:
    pipe = network.pipes[index]
    summit = pipe.place(pipe.chainage[pipe.elevation.argmax()])
    elevation, running = summit.elevation, [station.name for station in network.stations if station.running]
    source = say("the pumps of {running}", running=joined(running)) if running else say("the boundary pressures")
    return SolverError(
        at(
            network.origin,
            say(
                "{source} cannot hold the liquid above vapour pressure at the summit, {summit} "
                "({elevation:g m}), even with no flow; run more or faster pumps, or raise the supply pressure",
                source=source,
                summit=summit.described,
                elevation=elevation,
            ),
        )
    )


def require_references(equations: Equations, error: type[Exception]) -> None:
    """Every group of connected nodes needs an imposed pressure, or a summit downstream of it that sets one."""
    links, network = equations.links, equations.network
    joins = ~equations.shut
    joins[list(equations.slack)] = False
    group = connected_groups(equations.node_count, np.column_stack([links.start, links.end])[joins])
    held = [(links.start if direction > 0 else links.end)[pipe] for pipe, direction in equations.slack.items()]
    adrift = ~np.isin(group, [*group[~equations.free], *group[held]])
    if not adrift.any():
        return
    node = int(adrift.argmax())
    inside = group == group[node]
    cutting = np.flatnonzero(~joins & (inside[links.start] | inside[links.end]))
    if slack := [int(link) for link in cutting if link in equations.slack]:
        raise SolverError(
            at(
                network.origin,
                say(
                    "{link} would fall below vapour pressure, as {node} draws more than the line can deliver; "
                    "lower the flow, raise the supply, or impose a pressure there",
                    link=links.label(slack[0]),
                    node=network.nodes[node].label,
                ),
            )
        )
    if len(cutting):
        raise error(
            at(
                network.origin,
                say(
                    "{node} has no pressure reference, as {link} is shut; give a pressure or a head to a node "
                    "that is connected to it, or add a [shut_in] table",
                    node=network.nodes[node].label,
                    link=links.label(int(cutting[0])),
                ),
            )
        )
    raise error(
        at(
            network.origin,
            say(
                "{node} has no pressure reference; give a pressure or a head to a node that is connected to it",
                node=network.nodes[node].label,
            ),
        )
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
                        "less than the summit or the pressure downstream needs; run more or faster pumps, or stop "
                        "the station",
                        station=station.name,
                        shut_off=_shut_off(station),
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
        absolute = network.fill.gauge(node.place, pressure[lowest]) + ATMOSPHERE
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


def _shut_off(station: Station) -> float:
    return float(station.pump.head_at(station.speed, 0.0)) * (station.running if station.in_series else 1)


def refuse_active(network: Network, pressure: Floats, supplied: Floats) -> None:
    """Tanks, air valves and a shut-in line pass nothing in a steady state."""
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
    for valve in network.all(AirValve):
        gauge = pressure[valve.node] - network.fill.datum(valve.place)
        if gauge < -0.01:
            raise SolverError(
                at(
                    network.origin,
                    f"air_valves.{valve.name}",
                    say(
                        "the steady pressure there is {gauge:.3f bar}, so it would let in air without end; raise the "
                        "pressure, or remove the valve",
                        gauge=gauge,
                    ),
                )
            )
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
