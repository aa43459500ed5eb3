"""Stations. Like units that the same events reach share one link."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from oleoduc._engine.device import Link, Setting
from oleoduc._engine.pump import Pump
from oleoduc.case.outages import RECYCLE
from oleoduc.messages import Message, joined, say
from oleoduc.network.devices import Station, Unit
from oleoduc.physics.constants import RPM
from oleoduc.physics.wall import LASTING_TOLERANCE
from oleoduc.results.variables import Variables, along, over_time
from oleoduc.steady.device_variables import checked_casings, has_recycle
from oleoduc.steady.stations import unit_duties
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Standing
from oleoduc.transient.envelopes import highest_at
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log

_STARVED = 0.1  # m of NPSH
_IDLING, _STILL_RATE = 0.1, 1e-5  # of the rated speed, and that a second
_UP_TO_SPEED = 0.95  # of the station's: a motor's slip explains no more
_RUN_OUT = 0.1  # of its head: a pump that loses more runs far enough along its curve to need more NPSH


@dataclass(frozen=True)
class _Group:
    link: Pump
    station: Station
    unit: Unit
    units: list[int]
    columns: list[int]
    speed_gauge: int
    recycle_gauge: int | None  # of its valves' opening
    outlet: int  # its node


class Stations(Family):
    kinds = (Station.device_kind,)

    def add(self) -> None:
        self._groups: list[_Group] = []
        for station in self.network.stations:
            speed = self.assembly.actuators[station] = Setting(station.setting)
            self.assembly.offer("station", station.name, speed, scale=1 / station.rated_speed)
            carrying = self._add_pumps(station, speed)
            if station.bypass:
                bypass = Link(max(self.state.device_flow[station] - sum(link.flow for link in carrying), 0))
                self.assembly.add_link(
                    bypass, station.start, station.end, say('the bypass of station "{station}"', station=station.name)
                )
                carrying.append(bypass)
            self.assembly.carrying[station] = carrying

    def _fates(self, station: Station) -> dict[int, tuple[bool, tuple[tuple[str, str], ...], str]]:
        """For each unit that ever runs: whether it does at first, the events that reach it, and its type."""
        aimed = {(action.kind, action.target) for action in self.assembly.plan.actions}
        fates, at_first = {}, set(station.running_numbers)
        for number, name in enumerate(station.unit_names):
            running = number in at_first
            keys = [("trip", name), ("start", name), ("trip", station.name), *[("start", station.name)] * running]
            if running or ("start", name) in aimed:
                fates[number] = running, tuple(key for key in keys if key in aimed), station.units[number].type_name
        return fates

    def _add_pumps(self, station: Station, speed: Setting) -> list[Link]:
        """Returns the links whose flows add up to that of the pumps."""
        assembly, weight = self.assembly, self.network.fill.liquid_at(station.place).weight
        fates = self._fates(station)
        order = list(fates) if station.in_series else sorted(fates, key=fates.__getitem__)
        groups = [list(units) for _, units in groupby(order, fates.__getitem__)]
        duties = unit_duties(station, self.state.device_flow[station])
        in_row = next((duty.delivered for duty in duties.values()), 0.0)
        stuck = station.name + RECYCLE in assembly.plan.scenario.out_of_service
        vapour_limit = self.network.fill.boiling(station.place)

        carrying: list[Link] = []
        suction, series_path = station.start, Setting(station.running > 0)
        for units in groups:
            (running, keys, _), unit = fates[units[0]], station.units[units[0]]
            each, rise = (duties[unit].delivered, weight * duties[unit].head) if running else (0.0, 0.0)
            delivers = not station.in_series or units is groups[-1]
            pressure = assembly.junctions[suction].pressure
            discharge = station.end if delivers else assembly.add_node(station.place, pressure + rise * len(units))
            flow, path = (in_row, series_path) if station.in_series else (each * len(units), Setting(running))
            pump = Pump(
                station,
                unit,
                count=len(units),
                running=running,
                recycle_stuck=stuck,
                speed=speed,
                path=path,
                flow=flow,
                one_way=station.check_valve and delivers,
                weight=weight,
                vapour_limit=vapour_limit,
                suction=pressure,
            )
            assembly.add_link(pump, suction, discharge, station.label)
            columns = [assembly.recorder.watch(signal) for signal in pump.signals()]
            recycle = None if station.recycle_time is None else assembly.gauge(pump.recycle_signal())
            gauge = assembly.gauge(pump.signals()[0])
            self._groups.append(_Group(pump, station, unit, units, columns, gauge, recycle, discharge))
            assembly.motors.setdefault(station, []).append(pump.power)
            for name in (station.name, *(station.unit_names[number] for number in units)):
                assembly.watchable["running", name].append(pump.power.target_signal())
            for kind, target in keys:
                assembly.offer(kind, target, pump.power)
                if kind == "start":
                    assembly.offer(kind, target, path)
            if delivers:
                carrying.append(pump)
            else:
                suction = discharge
        return carrying

    def stand(self, standing: Standing) -> None:
        standing.lifts |= {group.link: self._lift(group) for group in self._groups}

    def _lift(self, group: _Group) -> float:
        """The most that its units can add while they are driven. A controller may yet speed them up."""
        station, speed = group.station, self.assembly.actuators[group.station]
        if not group.link.power.after:
            return 0.0
        controlled = station.control and not speed.mover and self.assembly.plan.is_controlled(station.name)
        alpha = station.control.highest if station.control and controlled else speed.after
        pump = group.unit.pump(station.setting)
        head = pump.head_at(alpha * pump.rated_speed, np.linspace(0, alpha * pump.rated_flow, 11)).max()
        return float(
            self.network.fill.liquid_at(station.place).weight * head * (len(group.units) if station.in_series else 1)
        )

    def _changes_speed(self, group: _Group, future: Future) -> bool:
        """A flywheel on a short line loses little in one window, so the rate of a fast rotor counts too."""
        earlier, latest = (window.mean[group.speed_gauge] for window in (future.earlier, future.latest))
        drifting = abs(latest - earlier) > _STILL_RATE * future.latest.length
        free = group.link.running_up or (abs(latest) > _IDLING and not group.link.power.after)
        return bool(future.is_moving(group.speed_gauge, power=2) or (drifting and free))

    def doubts(self, future: Future) -> Iterator[Message]:
        fill, least_margin = self.network.fill, self.assembly.plan.case.limits.npsh_margin
        for station in self.network.stations:
            groups = [group for group in self._groups if group.station is station]
            datum, lifts = fill.datum(station.place), [self._lift(group) for group in groups]
            lift = sum(lifts) if station.in_series else max(lifts, default=0)
            if any(self._changes_speed(group, future) for group in groups):
                yield say("a pump of {station} is still changing speed", station=station.name)
            shut = self.assembly.carrying[station] and self.is_shut(self.assembly.carrying[station], future)
            if shut and station.control is None and future.may_open(station.start, station.end, lift):
                yield say("liquid may yet pass station {station} again", station=station.name)
            for group in groups:
                yield from self._doubts_of_units(group, future)
            for link in (group.link for group in groups if group.link.power.after):
                least = fill.boiling(station.place) + fill.liquid_at(station.place).weight * (
                    link.npsh_required + least_margin
                )
                running_out = future.mean_range(station.end)[0] < future.mean(station.end) - _RUN_OUT * lift
                if link.npsh_margin >= least_margin and (future.may_fall_to(station.start, least) or running_out):
                    yield say("station {station} may yet run short of NPSH", station=station.name)
            if np.isfinite(rating := station.casing_maop):
                limit = rating * (1 + self.assembly.plan.case.limits.surge_allowance)
                low, high = future.mean_range(station.end)
                if future.may_first_rise_to(station.end, datum + limit) or (
                    low < datum + rating * (1 + LASTING_TOLERANCE) < high and high - low > future.still
                ):
                    yield say("the pressure in the casing of {station} has not settled", station=station.name)

    def _doubts_of_units(self, group: _Group, future: Future) -> Iterator[Message]:
        station, driven = group.station, group.link.power.after
        if driven and group.recycle_gauge is not None and future.is_moving(group.recycle_gauge):
            yield say("a recycle valve of {station} is still moving", station=station.name)
        standing = driven and not (station.in_series or station.has_like_units) and self.is_shut([group.link], future)
        if standing and future.may_open(station.start, station.end, self._lift(group)):
            yield say("unit {name} may yet open its check valve", name=station.unit_names[group.units[0]])

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        units = [(station, number) for station in self.network.stations for number in range(station.installed)]
        series = np.zeros((3 + has_recycle(self.network), len(units), len(columns.steps)))
        extremes = np.tile([np.nan, np.nan, np.nan, 0, 0], (len(units), 1))
        for group in self._groups:
            link, station = group.link, group.station
            rpm, each = group.unit.design.rated_speed / RPM, 1 if station.in_series else 1 / len(group.units)
            scales = np.array([rpm, each, 1, each])
            required = np.nan if group.unit.design.npshr is None else link.npsh_required
            for position, number in enumerate(group.units):
                row = units.index((station, number))
                for trace, column, scale in zip(series[:, row], group.columns, scales, strict=False):
                    np.multiply(columns[column], scale, out=trace)
                available = link.npsh_margin + link.npsh_required + position * link.npsh_head * station.in_series
                extremes[row] = (
                    available,
                    required,
                    link.npsh_time,
                    max(-link.least_alpha, 0) * rpm,
                    link.least_alpha_time,
                )
        self._note(log)
        available, required, time, reverse, reverse_time = extremes.T
        traces = dict(zip(("pump_speed", "pump_flow", "pump_head", "pump_recycle_flow"), series, strict=False))
        return (
            over_time("pump", **traces)
            | self._casings(future)
            | along(
                "pump",
                npsh_available=available,
                npsh_required=required,
                npsh_margin=available - required,
                npsh_time=time,
                pump_has_check_valve=np.array([station.check_valve for station, _ in units], bool),
                reverse_speed=reverse,
                reverse_speed_time=reverse_time,
                reverse_speed_limit=[station.units[number].max_reverse_speed / RPM for station, number in units],
            )
        )

    def _casings(self, future: Future | None) -> Variables:
        rows = []
        for station in checked_casings(self.network):
            nodes = [station.end, *(group.outlet for group in self._groups if group.station is station)]
            high, time = max(highest_at(self.assembly.junctions[node]) for node in nodes)
            settled = np.nan if future is None else max(map(future.mean, nodes))
            datum = self.network.fill.datum(station.place)
            rows.append((high - datum, time, settled - datum))
        high, time, settled = np.array(rows).reshape(-1, 3).T
        return along("casing", casing_max_pressure=high, casing_max_pressure_time=time, casing_settled_pressure=settled)

    def _note(self, log: Log) -> None:
        starved: dict[str, float] = {}
        off_curve: dict[str, None] = {}
        for group in self._groups:
            link, station = group.link, group.station
            if link.npsh_margin + link.npsh_required < _STARVED:
                starved.setdefault(station.name, link.npsh_time)
            least, most = group.unit.design.known_flows
            if link.off_curve_time > 0 and most > least:
                off_curve[station.name] = None
            if link.running_up and link.alpha < _UP_TO_SPEED * self.assembly.actuators[station].after:
                log.notes.warnings.append(
                    say(
                        "Unit {name} has reached only {speed:.0f} rpm when the run ends. If it has stalled, check "
                        "the torque of its motor.",
                        name=joined([station.unit_names[number] for number in group.units]),
                        speed=group.unit.speed(link.alpha) / RPM,
                    )
                )
        for name, when in starved.items():
            log.notes.warnings.append(
                say(
                    "Station {name} runs with its suction at vapour pressure at {when:.4g} s. The model lets it "
                    "lose head until it passes only what reaches it; a real pump would surge, and should have "
                    "been tripped.",
                    name=name,
                    when=when,
                )
            )
        if off_curve:
            log.notes.estimates.append(
                say(
                    "The pumps of {off_curve} leave their curve. Outside it they follow their Suter table if "
                    "they have one, and else a typical radial pump.",
                    off_curve=joined(off_curve),
                )
            )
