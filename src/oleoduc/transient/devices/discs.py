"""The disc of a check valve, whether that stands in the line or in a station."""

from collections.abc import Iterator

import oleoduc._engine.check_valve as engine
from oleoduc._engine.device import Link
from oleoduc.case.schema.valves import CheckValve
from oleoduc.messages import Message, say
from oleoduc.network.closure import Closure
from oleoduc.network.variation import Estimated
from oleoduc.physics.constants import BAR
from oleoduc.physics.valve import swing_check_velocity
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log

_SLIGHT_SLAM = 0.05 * BAR  # no more than the error of the grid


class Disc:
    def __init__(self, assembly: Assembly, link: Link, closure: Closure, name: str, count: int = 1) -> None:
        """The link is in the assembly already. It stands for `count` like valves side by side."""
        self._assembly, self._link, self._closure, self._name = assembly, link, closure, name
        self._area = count * closure.area
        self._disc = engine.Disc(link, closure.curve, closure.area, count)
        assembly.controls.append(self._disc)

    def doubts(self, future: Future, node: int) -> Iterator[Message]:
        """Of a valve that is open, at that node."""
        least_flow = future.flow_range(self._assembly.gauge_of[self._link], node)[0]
        may_slam = -least_flow * self._assembly.reach_near([node])["impedance"] > _SLIGHT_SLAM
        if self._closure.curve and self._link.flow > 0 and not self._disc.closings.count and may_slam:
            yield say("check valve {valve} may yet slam", valve=self._name)

    def estimated(self) -> Iterator[Estimated]:
        """If it has shut at a deceleration for which its curve is not known, and a swing check would have slammed."""
        closure, deceleration = self._closure, self._disc.most_deceleration
        if deceleration > closure.known_to:
            ends = next(entry[1:3] for entry in self._assembly.links if entry[0] is self._link)
            flow = self._area * swing_check_velocity(deceleration, closure.bore)
            if max(self._assembly.reach_near([node])["impedance"] for node in ends) * flow > _SLIGHT_SLAM:
                yield Estimated("slam", closure.key, self._name)

    def report(self, log: Log) -> None:
        disc, kind = self._disc, CheckValve.kind.name
        log.add_all(disc.closings, kind, self._name, _closing)
        log.add_all(disc.openings, kind, self._name, lambda _: (say("opens"), say("forward pressure")))
        if disc.most_deceleration > self._closure.known_to > 0:
            log.notes.estimates.append(
                say(
                    "Check valve {valve} shuts at a deceleration of {deceleration:.3g m/s2}, past the end of its "
                    "curve. The curve is carried on in a straight line.",
                    valve=self._name,
                    deceleration=disc.most_deceleration,
                )
            )


def _closing(reverse_velocity: float) -> tuple[Message, Message]:
    if reverse_velocity > 0:
        return say("slams"), say("a reverse flow of {reverse_velocity:.3g m/s}", reverse_velocity=reverse_velocity)
    return say("shuts"), say("the flow stops")
