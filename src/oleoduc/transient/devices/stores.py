"""Gas vessels and surge tanks."""

from collections.abc import Iterator

import numpy as np

import oleoduc._engine.storage as storage
from oleoduc.messages import Message, say
from oleoduc.network.attached import Store, SurgeTank, Vessel
from oleoduc.network.variation import Estimated
from oleoduc.results.variables import Variables, along, over_time
from oleoduc.steady.device_variables import steady_level
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.vessels import steady_gauge
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log

_STIRRED = 1e-4  # m3: a store that has given or taken less has not acted


class Stores(Family):
    kinds = (Vessel.device_kind, SurgeTank.device_kind)

    def add(self) -> None:
        network = self.network
        self._stores: dict[Store, storage.Store] = {}
        for vessel in network.all(Vessel):
            gas, absolute = vessel.gas_at(steady_gauge(network, self.state, vessel))
            stiff = self._stiff(vessel, gas / (vessel.polytropic * absolute))
            surface = network.fill.datum(vessel.place) + vessel.column
            self._stores[vessel] = storage.Vessel(vessel, surface, gas, absolute, stiff)
        for tank in network.all(SurgeTank):
            level, weight = steady_level(network, self.state, tank), network.fill.liquid_at(tank.place).weight
            bottom = network.fill.at_head(tank.place, tank.bottom)
            self._stores[tank] = storage.SurgeTank(tank, weight, bottom, level, self._stiff(tank, tank.area / weight))
        for device, store in self._stores.items():
            self.assembly.add_outlet(store, device.node)
        self._columns = {
            device: self.assembly.recorder.watch(store.held_signal()) for device, store in self._stores.items()
        }

    def _stiff(self, device: Store, compliance: float) -> bool:
        return compliance * self.assembly.reach_near([device.node])["impedance"] < 5 * self.assembly.time_step

    def stand(self, standing: Standing) -> None:
        fill = self.network.fill
        for device, store in self._stores.items():
            if isinstance(device, Vessel):
                gas = device.volume - store.held
                compliance = gas / (device.polytropic * self._absolute(device, gas))
            else:
                assert isinstance(device, SurgeTank)
                compliance = device.area / fill.liquid_at(device.place).weight
                if store.held >= device.area * (device.top - device.bottom) * (1 - 1e-9):
                    standing.sinks.append((device.node, store, fill.at_head(device.place, device.top)))
                    continue
                if device.one_way:  # it holds the line up only while it feeds it
                    standing.stores += [(device.node, compliance)] * (store.flow < 0)
                    continue
            standing.stores.append((device.node, compliance))
            standing.swinging += compliance

    def _absolute(self, vessel: Vessel, gas: float) -> float:
        """The pressure of its gas at that volume."""
        volume, pressure = vessel.gas_at(steady_gauge(self.network, self.state, vessel))
        return pressure * (volume / gas) ** vessel.polytropic

    def doubts(self, future: Future) -> Iterator[Message]:
        fill = self.network.fill
        for device, store in self._stores.items():
            if isinstance(device, Vessel):
                empty = (
                    fill.datum(device.place) + device.column + self._absolute(device, device.volume) - device.atmosphere
                )
            else:
                assert isinstance(device, SurgeTank)
                empty, full = (fill.at_head(device.place, level) for level in (device.bottom, device.top))
                if not (device.one_way or store.spilled) and future.may_rise_to(device.node, full):
                    yield say("surge tank {device} may yet overflow", device=device.name)
            if np.isnan(store.empty_time) and future.may_fall_to(device.node, empty):
                yield say("{device} may yet run empty", device=device.name)

    def estimated(self) -> Iterator[Estimated]:
        for device, store in self._stores.items():
            table = "vessels" if isinstance(device, Vessel) else "surge_tanks"
            if store.most_held - store.least_held > _STIRRED or store.peak_flow > NO_FLOW:
                for key in getattr(self.assembly.plan.case, table)[device.name].losses_left_out:
                    if key == "outflow_loss" or not getattr(device, "one_way", False):
                        yield Estimated("connection_loss", f"{table}.{device.name}.{key}", device.name)

    def _inertia_could_decide(self, tank: SurgeTank) -> bool:
        """A tall, narrow tank lets a steep front pass before its liquid moves."""
        store, junction, fill = self._stores[tank], self.assembly.junctions[tank.node], self.network.fill
        ends = [self.network.pipes[pipe].maop[-end] for pipe, end in self.assembly.nodes[tank.node].pipe_ends]
        allowed = 1 + self.assembly.plan.case.limits.surge_allowance
        limit = fill.datum(tank.place) + allowed * np.fmin.reduce(ends, initial=np.inf)
        too_high = junction.high <= limit < store.inertial_high
        return bool(too_high or store.inertial_low < fill.boiling(tank.place) < junction.low)

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        stores, vessels, tanks = self._stores, self.network.all(Vessel), self.network.all(SurgeTank)
        for device, store in stores.items():
            if np.isfinite(store.empty_time):
                log.add(
                    store.empty_time, "empty", device.name, say("runs empty"), say("the line draws more than it holds")
                )
                log.notes.warnings.append(
                    say(
                        "{device} runs empty at {empty_time:.4g} s. Gas or air would then enter the line, which the "
                        "model leaves out.",
                        device=device.name,
                        empty_time=store.empty_time,
                    )
                )
        for tank in tanks:
            if self._inertia_could_decide(tank):
                log.notes.doubts.append(
                    say(
                        "The liquid in surge tank {device} is taken to have no inertia, and with it the line could "
                        "pass a limit. Describe its shaft as a line, with the tank at the top of that.",
                        device=tank.name,
                    )
                )
            if np.isfinite(stores[tank].overflow_time):
                log.add(
                    stores[tank].overflow_time,
                    "overflow",
                    tank.name,
                    say("overflows"),
                    say("the level reaches {top:g m}", top=tank.top),
                )
        volume, bottom, area = (
            np.array(x)[:, None]
            for x in ([v.volume for v in vessels], [t.bottom for t in tanks], [t.area for t in tanks])
        )
        return {
            **over_time("vessel", vessel_gas_volume=volume - columns[[self._columns[vessel] for vessel in vessels]]),
            **along(
                "vessel",
                vessel_most_gas=[vessel.volume - stores[vessel].least_held for vessel in vessels],
                vessel_most_gas_time=[stores[vessel].least_time for vessel in vessels],
            ),
            **over_time(
                "surge_tank", surge_tank_level=bottom + columns[[self._columns[tank] for tank in tanks]] / area
            ),
            **along(
                "surge_tank",
                surge_tank_lowest=[tank.bottom + stores[tank].least_held / tank.area for tank in tanks],
                surge_tank_lowest_time=[stores[tank].least_time for tank in tanks],
                surge_tank_highest=[tank.bottom + stores[tank].most_held / tank.area for tank in tanks],
                surge_tank_highest_time=[stores[tank].most_time for tank in tanks],
                surge_tank_overflow=[stores[tank].spilled for tank in tanks],
            ),
        }
