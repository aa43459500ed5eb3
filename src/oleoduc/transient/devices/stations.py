"""Stations. Like units that the same events reach share one link."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from oleoduc._engine.device import Link, Setting
from oleoduc._engine.pump import Pump
from oleoduc.case.outages import RECYCLE
from oleoduc.messages import Message, joined, say
from oleoduc.network.devices import Station
from oleoduc.network.variation import Estimated
from oleoduc.physics.constants import RPM
from oleoduc.results.variables import Variables, along, over_time
from oleoduc.steady.pump_variables import all_units, checked_casings, has_recycle
from oleoduc.steady.stations import unit_duties
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.casings import Casing, casing_variables
from oleoduc.transient.devices.discs import Disc
from oleoduc.transient.devices.family import Family
from oleoduc.transient.devices.pump_groups import Extremes, PumpGroup, Settled
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log

_STARVED = 0.1  # m of NPSH
_IDLING, _STILL_RATE = 0.1, 1e-5  # of the rated speed, and that a second
_UP_TO_SPEED = 0.95  # of the station's: a motor's slip explains no more
_DEAD_HEAD = 0.02  # of the rated flow at its speed
_RUN_OUT = 0.1  # of its head: a pump that loses more runs far enough along its curve to need more NPSH


class Stations(Family):
    kinds = (Station.device_kind,)

    def add(self) -> None:
        self._groups: list[PumpGroup] = []
        self._discs: list[tuple[Disc, Station]] = []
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
                self._add_disc(station, bypass, f"{station.name}.bypass")
            self.assembly.carrying[station] = carrying
        self._casings = [
            Casing(self.assembly, station, [station.start, station.end, *(group.outlet for group in self._of(station))])
            for station in checked_casings(self.network)
        ]

    def _add_disc(self, station: Station, link: Link, name: str, count: int = 1) -> None:
        self._discs.append((Disc(self.assembly, link, station.closure, name, count), station))

    def _of(self, station: Station) -> list[PumpGroup]:
        return [group for group in self._groups if group.station is station]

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
            speed_gauge, flow_gauge = map(assembly.gauge, pump.signals()[:2])
            self._groups.append(
                PumpGroup(assembly, pump, station, unit, units, columns, speed_gauge, flow_gauge, recycle, discharge)
            )
            assembly.motors.setdefault(station, []).append(pump.power)
            for name in (station.name, *(station.unit_names[number] for number in units)):
                assembly.watchable["running", name].append(pump.power.target_signal())
            for kind, target in keys:
                assembly.offer(kind, target, pump.power)
                if kind == "start":
                    assembly.offer(kind, target, path)
            if delivers and station.check_valve:
                own = station.in_series or len(units) == station.installed
                name = station.name if own else ", ".join(station.unit_names[number] for number in units)
                self._add_disc(station, pump, name, 1 if station.in_series else len(units))
            if delivers:
                carrying.append(pump)
            else:
                suction = discharge
        return carrying

    def stand(self, standing: Standing) -> None:
        standing.lifts |= {group.link: self._lift(group) for group in self._groups}

    def _lift(self, group: PumpGroup) -> float:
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

    def _changes_speed(self, group: PumpGroup, future: Future) -> bool:
        """A flywheel on a short line loses little in one window, so the rate of a fast rotor counts too."""
        earlier, latest = (window.mean[group.speed_gauge] for window in (future.earlier, future.latest))
        drifting = abs(latest - earlier) > _STILL_RATE * future.latest.length
        free = group.link.running_up or (abs(latest) > _IDLING and not group.link.power.after)
        return bool(future.is_moving(group.speed_gauge, power=2) or (drifting and free))

    def doubts(self, future: Future) -> Iterator[Message]:
        for station in self.network.stations:
            groups = self._of(station)
            lifts = [self._lift(group) for group in groups]
            lift = sum(lifts) if station.in_series else max(lifts, default=0)
            if any(self._changes_speed(group, future) for group in groups):
                yield say("a pump of {station} is still changing speed", station=station.name)
            shut = self.assembly.carrying[station] and self.is_shut(self.assembly.carrying[station], future)
            if shut and station.control is None and future.may_open(station.start, station.end, lift):
                yield say("liquid may yet pass station {station} again", station=station.name)
            for group in groups:
                yield from self._doubts_of_units(group, future)
                if group.is_driven and self._may_run_short(group, future, lift):
                    yield say("station {station} may yet run short of NPSH", station=station.name)
                yield from group.duty_doubts(future)
        for casing in self._casings:
            yield from casing.doubts(future)
        for disc, station in self._discs:
            yield from disc.doubts(future, station.end)

    def estimated(self) -> Iterator[Estimated]:
        for disc, _ in self._discs:
            yield from disc.estimated()

    def _may_run_short(self, group: PumpGroup, future: Future, lift: float) -> bool:
        """Of the most that it may require or, if it is short of that already, of what it is known to."""
        station, margin = group.station, self.assembly.plan.case.limits.npsh_margin
        boiling, weight = self.network.fill.boiling(station.place), self.network.fill.liquid_at(station.place).weight
        running_out = future.mean_range(station.end)[0] < future.mean(station.end) - _RUN_OUT * lift
        return any(
            running_out or future.may_fall_to(station.start, boiling + weight * (npsh["required"] + margin))
            for npsh in (group.link.worst_npsh, group.link.npsh)
            if npsh["margin"] >= margin
        )

    def _doubts_of_units(self, group: PumpGroup, future: Future) -> Iterator[Message]:
        station, driven = group.station, group.link.power.after
        if driven and group.recycle_gauge is not None and future.is_moving(group.recycle_gauge):
            yield say("a recycle valve of {station} is still moving", station=station.name)
        standing = driven and not (station.in_series or station.has_like_units) and self.is_shut([group.link], future)
        if standing and future.may_open(station.start, station.end, self._lift(group)):
            yield say("unit {name} may yet open its check valve", name=station.unit_names[group.units[0]])

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        units = all_units(self.network)
        series = np.zeros((3 + has_recycle(self.network), len(units), len(columns.steps)))
        rows, run_out = [(*Extremes(), *Settled())] * len(units), np.zeros(len(units), bool)
        for group in self._groups:
            scales = np.array([group.unit.design.rated_speed / RPM, group.share, 1, group.share])
            for position, number in enumerate(group.units):
                row = units.index((group.station, number))
                for trace, column, scale in zip(series[:, row], group.columns, scales, strict=False):
                    np.multiply(columns[column], scale, out=trace)
                rows[row], run_out[row] = (*group.extremes(position), *group.settled(future)), group.ran_out
        self._note(log, future)
        for disc, station in self._discs:
            if station.closure.curve:  # an ideal one has nothing to tell
                disc.report(log)
        names = Extremes._fields + Settled._fields
        traces = dict(zip(("pump_speed", "pump_flow", "pump_head", "pump_recycle_flow"), series, strict=False))
        return (
            over_time("pump", **traces)
            | casing_variables(self._casings, future)
            | along(
                "pump",
                **dict(zip(names, np.array(rows).reshape(-1, len(names)).T, strict=True)),
                pump_run_out=run_out,
                pump_has_check_valve=np.array([station.check_valve for station, _ in units], bool),
                reverse_speed_limit=[station.units[number].max_reverse_speed / RPM for station, number in units],
            )
        )

    def _note_ending(self, group: PumpGroup, log: Log, future: Future | None) -> None:
        link = group.link
        if link.running_up and link.alpha < _UP_TO_SPEED * self.assembly.actuators[group.station].after:
            # Once the run has settled the unit has stalled, and the start that was to be studied has not happened.
            (log.notes.warnings if future is None else log.notes.doubts).append(
                say(
                    "Unit {name} has reached only {speed:.0f} rpm when the run ends. If it has stalled, check "
                    "the torque of its motor.",
                    name=group.names,
                    speed=group.unit.speed(link.alpha) / RPM,
                )
            )
        if future is None or not group.is_driven:
            return
        delivered = future.latest.mean[self.assembly.gauge_of[link]] * group.share
        if abs(delivered) < _DEAD_HEAD * group.unit.design.rated_flow * link.alpha:
            log.notes.warnings.append(
                say(
                    "Unit {name} is left running with next to no flow delivered, and will overheat. Trip it with a "
                    "switch; its min_flow is checked if the pump has one.",
                    name=group.names,
                )
            )

    def _note(self, log: Log, future: Future | None) -> None:
        starved: dict[str, float] = {}
        off_curve: dict[str, None] = {}
        for group in self._groups:
            link, station = group.link, group.station
            if link.npsh["margin"] + link.npsh["required"] < _STARVED:
                starved.setdefault(station.name, link.npsh["time"])
            least, most = group.unit.design.known_flows
            if link.off_curve_time > 0 and most > least:
                off_curve[station.name] = None
            self._note_ending(group, log, future)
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
                    "they have one, and else a typical pump of their specific speed.",
                    off_curve=joined(off_curve),
                )
            )
