"""One line cut into pipes at its devices, with the other devices and its probes attached."""

from dataclasses import dataclass, field

import numpy as np

from oleoduc.case.schema import placed as schema
from oleoduc.case.schema import stations, valves
from oleoduc.case.schema.installation import Installation, probe_names
from oleoduc.case.schema.leaks import Leak
from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.errors import CaseError
from oleoduc.messages import at, say
from oleoduc.network.attached import Tapping, resolve_attached
from oleoduc.network.chainages import with_points
from oleoduc.network.devices import InLine, Place, Unit
from oleoduc.network.in_line import (
    Location,
    resolve_check_valve,
    resolve_joint,
    resolve_station,
    resolve_throttle,
    resolve_valve,
)
from oleoduc.network.model import DeviceProbe, Fitting, Network, Node, Pipe, PipeProbe
from oleoduc.network.pieces import Pieces
from oleoduc.physics.constants import Floats

_SAME_BORE = 0.02  # of its area

Placed = tuple[str, str, schema.Placed]  # table, name, item

_BESIDE = 0.01  # m: a point stands on each side of a step in vapour pressure, as pressures are linear between points


def _is_rupture(item: schema.Placed) -> bool:
    return isinstance(item, Leak) and item.diameter is None


@dataclass
class _Cut:
    """A place where the pipe stops: an end of the line, a device, or a probe that something senses."""

    place: Place
    nodes: list[int] = field(default_factory=list)  # from lower chainage to higher, one more than `devices`
    devices: list[InLine] = field(default_factory=list)
    pipe_before: int | None = None
    pipe_after: int | None = None


@dataclass
class LineBuilder:
    network: Network
    case: Installation
    units: dict[str, Unit]  # by type
    name: str
    chainage: Floats
    elevation: Floats
    pieces: Pieces
    placed: list[Placed]

    def add(self, start_node: int, end_node: int) -> None:
        self.network.line_ends[self.name] = start_node, end_node
        sensed = self.case.sensed_probes()
        stops = np.unique([item.at for table, name, item in self.placed if table != "probes" or name in sensed])
        stops = np.union1d(stops, self._ends_of_legs())
        stops = with_points(self.chainage[[0, -1]], stops[np.diff(stops, prepend=-np.inf) > SAME_PLACE])
        cuts = [_Cut(self._place(stop)) for stop in stops]
        in_line: list[list[Placed]] = [[] for _ in cuts]
        for entry in self.placed:
            if not isinstance(entry[2], schema.Attached) or _is_rupture(entry[2]):
                in_line[int(abs(stops - entry[2].at).argmin())].append(entry)

        for index, cut in enumerate(cuts):
            first, last = index == 0, index == len(cuts) - 1
            self._add_devices(cut, in_line[index], start_node if first else None, end_node if last else None)
            if not first:
                cuts[index - 1].pipe_after = cut.pipe_before = len(self.network.pipes)
                self.network.layout.append(cut.pipe_before)
                self.network.pipes.append(self._pipe(cuts[index - 1], cut))
            beside = self._pieces_at(cut.place.chainage)
            without_pipe = cut.nodes[0 if first else 1 : None if last else -1]
            self.network.layout += [Fitting(node, cut.place, self.pieces.maop[beside].min()) for node in without_pipe]
        for table, name, item in self.placed:
            if isinstance(item, schema.Attached) and not _is_rupture(item):
                self._attach(table, name, item, cuts, stops)

    def _ends_of_legs(self) -> list[float]:
        """With each change of bore within one, as its force is worked out from pipes of one bore."""
        area = self.pieces.friction.area
        reducers = self.pieces.bounds[1:-1][abs(np.diff(area)) > _SAME_BORE * area[1:]]
        legs = [leg for leg in self.case.legs.values() if leg.line == self.name]
        return [
            x for leg in legs for x in (leg.start, leg.end, *reducers[(leg.start < reducers) & (reducers < leg.end)])
        ]

    def _place(self, chainage: float) -> Place:
        return Place(self.name, float(chainage), float(np.interp(chainage, self.chainage, self.elevation)))

    def _pieces_at(self, chainage: float) -> slice:
        """The piece that holds `chainage`, or the two that meet there."""
        first, last = np.searchsorted(self.pieces.bounds[1:-1], [chainage - SAME_PLACE, chainage + SAME_PLACE])
        return slice(first, last + 1)

    def _add_devices(self, cut: _Cut, entries: list[Placed], first_node: int | None, last_node: int | None) -> None:
        network = self.network
        if any(isinstance(item, stations.Station) and item.direction == "backward" for *_, item in entries):
            entries = entries[::-1]  # the valves stay on the station's discharge side
        entries = sorted(entries, key=lambda entry: _is_rupture(entry[2]) == (last_node is None))  # on the pipe's side
        for position in range(len(entries) + 1):
            known = first_node if position == 0 else None
            known = last_node if position == len(entries) and last_node is not None else known
            cut.nodes.append(self._add_node(cut.place) if known is None else known)

        for position, (_, name, item) in enumerate(entries):
            ends = cut.nodes[position : position + 2][:: -1 if getattr(item, "direction", "") == "backward" else 1]
            location = self._location(cut)
            device: InLine
            if isinstance(item, stations.Station):
                if item.throttle_kv:
                    # Its casing is rated apart from the line, so this node is no point of the line.
                    ends.insert(1, self._add_node(cut.place))
                    network.valves.append(resolve_throttle(name, item, location, ends))
                units = [self.units[kind] for kind in item.unit_types]
                flanges = self.pieces.station_flanges.get(name, np.nan)
                network.stations.append(device := resolve_station(name, item, units, flanges, location, ends))
            elif isinstance(item, valves.Valve):
                network.valves.append(device := resolve_valve(name, item, location, ends))
            elif isinstance(item, Leak):
                network.valves.append(device := resolve_joint(name, location, ends))
                network.attached += [
                    resolve_attached(item, Tapping(name, node, location, self.case, network.origin)) for node in ends
                ]
                ends = ends[:1]
            else:
                assert isinstance(item, valves.CheckValve)
                network.check_valves.append(device := resolve_check_valve(name, item, location, ends))
            cut.devices.append(device)
            for probe, node in zip(probe_names(name, item), ends, strict=True):
                network.probes.append(DeviceProbe(probe, cut.place, node, device))

    def _add_node(self, place: Place) -> int:
        self.network.nodes.append(Node(place.described, place))
        return len(self.network.nodes) - 1

    def _location(self, cut: _Cut) -> Location:
        area = self.pieces.friction.area[self._pieces_at(cut.place.chainage)].min()
        return Location(cut.place, area, self.network.fill, self.network.variation)

    def _pipe(self, before: _Cut, after: _Cut) -> Pipe:
        ends = np.array([before.place.chainage, after.place.chainage])
        bounds = with_points(ends, self.pieces.bounds)
        pieces = np.searchsorted(self.pieces.bounds[1:-1], (bounds[:-1] + bounds[1:]) / 2)
        probes = np.array([item.at for table, _, item in self.placed if table == "probes"])
        chainage = with_points(with_points(bounds, self.chainage), probes)
        if not (fill := self.network.fill).is_uniform:
            steps = [each.chainage for each in fill.interfaces if each.line == self.name]
            steps += [heater.at for heater in self.case.heaters.values() if heater.line == self.name]
            chainage = with_points(chainage, np.add.outer(steps, [-_BESIDE, _BESIDE]).ravel())
        elevation = np.interp(chainage, self.chainage, self.elevation)
        return Pipe(
            self.name,
            start=before.nodes[-1],
            end=after.nodes[0],
            chainage=chainage,
            elevation=elevation,
            bounds=bounds,
            friction=self.pieces.friction[pieces],
            wave_speed=self.pieces.wave_speed[pieces],
            maop=self.pieces.maop[pieces],
            heat_loss=self.pieces.heat_loss[pieces],
            ground=self.pieces.ground[pieces],
            lean=fill.lean(self.name),
            min_pressure=self.case.min_pressure_at(elevation),
        )

    def _attach(self, table: str, name: str, item: schema.Attached, cuts: list[_Cut], stops: Floats) -> None:
        network = self.network
        cut = cuts[int(abs(stops - item.at).argmin())]
        if isinstance(item, schema.Probe) and abs(cut.place.chainage - item.at) > SAME_PLACE:
            pipe = cuts[int(np.searchsorted(stops, item.at))].pipe_before
            assert pipe is not None
            network.probes.append(PipeProbe(name, self._place(item.at), pipe))
            return
        between_pipes = None not in (cut.pipe_before, cut.pipe_after)
        if item.side is None and cut.devices and between_pipes:
            raise CaseError(
                at(
                    network.origin,
                    f"{table}.{name}",
                    say(
                        '{other} also stands at {chainage:post}, with pipe on both sides; add side = "upstream" or '
                        'side = "downstream"',
                        other=cut.devices[0].name,
                        chainage=item.at,
                    ),
                )
            )
        has_sides = item.side is not None and (cut.devices or between_pipes)
        upstream = item.side == "upstream" if has_sides else cut.pipe_before is not None
        node, pipe = (cut.nodes[0], cut.pipe_before) if upstream else (cut.nodes[-1], cut.pipe_after)
        if not isinstance(item, schema.Probe):
            tapping = Tapping(name, node, self._location(cut), self.case, network.origin)
            network.attached.append(resolve_attached(item, tapping))
        for probe in probe_names(name, item):
            if pipe is None:
                network.probes.append(DeviceProbe(probe, cut.place, node, cut.devices[0 if upstream else -1]))
            else:
                network.probes.append(PipeProbe(probe, cut.place, pipe, node))
