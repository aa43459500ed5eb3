"""Relief valves, rupture discs and their tanks."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from oleoduc._engine.relief import NitrogenRelief, PilotRelief, PipedRelief, Relief, RuptureDisc, Tank
from oleoduc.case.schema.installation import KINDS
from oleoduc.messages import Message, amount, at, say
from oleoduc.network import attached
from oleoduc.network.variation import Estimated
from oleoduc.results.variables import Variables, along, over_time
from oleoduc.steady.links import back_pressure
from oleoduc.steady.newton import NO_FLOW
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import HORIZON, Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log

_KINDS = {"spring": Relief, "pilot": Relief, "nitrogen": NitrogenRelief, "disc": RuptureDisc}
# It chatters if it lifts this many times within this many seconds.
_CHATTER_LIFTS, _CHATTER_TIME = 4, 10.0
_VARIED_BY = {"opening_time": "slow_relief", "closing_time": "late_reseating", "blowdown": "late_reseating"}
_LASTING = 0.8  # a flow that keeps this share of itself will go on


class Reliefs(Family):
    kinds = (KINDS["reliefs"],)

    def add(self) -> None:
        assembly = self.assembly
        shared: dict[str, Tank] = {}
        self._tanks, self._valves = [], []
        for relief in self.network.reliefs:
            tank = shared.setdefault(relief.tank_name, Tank(relief.tank)) if relief.tank_name else Tank(relief.tank)
            at_first = replace(relief, back_pressure=back_pressure(self.network, relief, self.state.pressure))
            arguments = at_first, tank, self.network.fill.datum(relief.place), self.state.pressure[relief.node]
            if relief.sense is None:
                valve = _KINDS[relief.kind](*arguments)
            else:
                valve = PilotRelief(*arguments, assembly.pressure_sensor(*self.network.sensed_at(relief)))
            self._connect(relief, valve)
            assembly.offer("relief", relief.name, valve.forced)
            assembly.watchable["relief", relief.name] = [valve.flow_signal()]
            assembly.watchable["tank", relief.tank_name or relief.name] = [tank.contents_signal()]
            self._tanks.append(tank)
            self._valves.append(valve)
        self._columns = [assembly.recorder.watch(valve.flow_signal()) for valve in self._valves]

    def _connect(self, relief: attached.Relief, valve: Relief) -> None:
        if (outlet := self.network.outlet_of(relief)) is None:
            self.assembly.add_outlet(valve, relief.node)
            return
        link = PipedRelief(valve, relief.balanced, self.state.pressure[outlet])
        self.assembly.add_link(link, relief.node, outlet, at(relief.device_kind.noun, relief.name))
        self.assembly.gauge_of[valve] = self.assembly.gauge(valve.flow_signal())

    def stand(self, standing: Standing) -> None:
        for relief, valve in zip(self.network.reliefs, self._valves, strict=True):
            if relief.discharge_to is not None:
                continue  # it is a link, and takes the pressure that is seen across it
            datum = self.network.fill.datum(relief.place)
            opening = self.assembly.junctions[relief.node].pressure - datum < relief.full_lift_pressure
            regulates = relief.flows_in_steady_state and opening and not valve.forced.mover
            stop = relief.reseat_pressure if regulates else relief.back_pressure
            standing.sinks.append((relief.node, valve, datum + stop))

    def doubts(self, future: Future) -> Iterator[Message]:
        for relief, valve, tank in zip(self.network.reliefs, self._valves, self._tanks, strict=True):
            place, node = self.network.sensed_at(relief)
            datum, (earlier, latest) = self.network.fill.datum(place), self._mean_flows(valve, future)
            if latest <= NO_FLOW:
                if future.mean_range(node)[1] > datum + relief.set_pressure + future.still and not valve.forced.mover:
                    yield say("relief valve {relief} may yet lift", relief=relief.name)
            elif tank.contents <= relief.tank and not self._lasting_flow(valve, future):
                ending = latest < _LASTING * earlier and future.drift.lasting[valve][1] < 1 - _LASTING
                if tank.contents + latest * (20 * future.latest.length if ending else HORIZON) > relief.tank:
                    yield say("relief valve {relief} is still filling its tank", relief=relief.name)
            if future.may_first_rise_to(node, datum + relief.full_lift_pressure):
                yield say("relief valve {relief} may yet reach its full lift", relief=relief.name)

    def estimated(self) -> Iterator[Estimated]:
        plan = self.assembly.plan
        # One that is opened on command may protect the line too, unless that is the whole upset.
        commands = plan.actions[len(plan.scheduled) == 1 :]
        commanded = {action.target for action in commands if action.kind == "relief"}
        for relief, valve in zip(self.network.reliefs, self._valves, strict=True):
            keys = _VARIED_BY if valve.has_lifted_itself else ["opening_time"] * (relief.name in commanded)
            if relief.kind in attached.SLOWEST_OPENING and valve.peak_lift > 0:
                for key in plan.case.reliefs[relief.name].left_out(*keys):
                    yield Estimated(_VARIED_BY[key], f"reliefs.{relief.name}.{key}", relief.name)

    def _mean_flows(self, valve: Relief, future: Future) -> list[float]:
        return [float(window.mean[self.assembly.gauge_of[valve]]) for window in (future.earlier, future.latest)]

    def _lasting_flow(self, valve: Relief, future: Future) -> float:
        """Its mean flow, if that has not been falling and something keeps it up."""
        if valve not in future.drift.lasting:
            return 0.0  # it fills no tank
        earlier, latest = self._mean_flows(valve, future)
        lasts = latest > NO_FLOW and latest >= _LASTING * earlier and future.drift.lasting[valve][0] >= _LASTING
        return latest if lasts and earlier > NO_FLOW else 0.0

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        valves, chatters = self._valves, []
        for relief, valve in zip(self.network.reliefs, valves, strict=True):
            if self.assembly.plan.case.reliefs[relief.name].may_be_unbalanced:
                log.notes.estimates.append(
                    say("Relief valve {relief} is taken to be balanced against its back-pressure.", relief=relief.name)
                )
            log.add_all(
                valve.lifts,
                "lift",
                relief.name,
                _words(say("bursts") if relief.kind == "disc" else say("lifts"), relief.sense),
            )
            log.add_all(valve.reseats, "reseat", relief.name, _words(say("reseats"), relief.sense))
            times = np.array([time for time, _ in valve.lifts.kept()])
            quick = np.flatnonzero(times[_CHATTER_LIFTS - 1 :] - times[: 1 - _CHATTER_LIFTS] < _CHATTER_TIME)
            chatters.append(len(quick) > 0 or np.isfinite(valve.chatter_time))
            if np.isfinite(valve.chatter_time):
                log.notes.doubts.append(
                    say(
                        "Relief valve {relief} chatters by {time:.4g} s. That wrecks a valve, and the spikes then "
                        "depend on the mass and damping of its disc, which are not modelled. Steady it with a "
                        "shorter or wider inlet, more overpressure or blowdown, a slower closing or a smaller valve.",
                        relief=relief.name,
                        time=valve.chatter_time,
                    )
                )
            if len(quick):
                log.notes.warnings.append(
                    say(
                        "Relief valve {relief} chatters from {time:.4g} s, and lifts {count} times in all. More "
                        "blowdown, a slower closing or a smaller valve would steady it.",
                        relief=relief.name,
                        time=times[quick[0]],
                        count=valve.lifts.count,
                    )
                )
            if valve.flow > 1e-3 * valve.peak_flow:
                log.notes.warnings.append(
                    say(
                        "Relief valve {relief} still passes {flow:.1f m3/h} when the run ends, so its relieved "
                        "volume is not final.",
                        relief=relief.name,
                        flow=valve.flow,
                    )
                )
        return over_time("relief", relief_flow=columns[self._columns]) | along(
            "relief",
            relieved_volume=[valve.volume for valve in valves],
            relief_lasting_flow=[np.nan if future is None else self._lasting_flow(valve, future) for valve in valves],
            relief_peak_flow=[valve.peak_flow for valve in valves],
            relief_peak_lift=[valve.peak_lift for valve in valves],
            relief_peak_pressure=[valve.peak_pressure for valve in valves],
            relief_peak_time=[valve.peak_time for valve in valves],
            relief_lift_time=[valve.lift_time for valve in valves],
            relief_lifts=np.array([valve.lifts.count for valve in valves], np.int32),
            relief_chatters=np.array(chatters, bool),
            relief_tank_contents=[tank.contents for tank in self._tanks],
            relief_overflow_time=[tank.overflow_time for tank in self._tanks],
        )


def _words(verb: Message, probe: str | None) -> Callable[[float], tuple[Message, Message]]:
    if probe is None:
        return lambda pressure: (verb, amount(pressure, ".2f bar"))
    return lambda pressure: (verb, say("{pressure:.2f bar} at {probe}", pressure=pressure, probe=probe))
