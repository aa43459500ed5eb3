"""Whether anything worse can still come. docs/theory.md gives the reasoning."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from oleoduc.case.schema.accepted import Accepted, accepted_stretches, covered
from oleoduc.messages import Message, say
from oleoduc.network.devices import post_of_line
from oleoduc.physics.constants import Floats
from oleoduc.physics.wall import LASTING_TOLERANCE
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Basins, Standing
from oleoduc.transient.future import Future
from oleoduc.transient.gauges import Gauges
from oleoduc.transient.hunting import Hunting

_STILL = 0.002  # of the highest pressure
_WINDOW = 0.25  # of the run, at least
_BURST = 1e8  # Pa


@dataclass(frozen=True)
class Prospect:
    doubt: Message | None  # why the run is not long enough
    future: Future | None = None  # once there is no doubt
    final: bool = False  # nor will the high envelope grow anywhere, even far from its limit
    creeping: bool = False  # the least margin may still fall, though not to nothing
    hopeless: bool = False  # a longer run would tell nothing more
    rising: bool = True  # the least margin to the surge limit may still fall, or the line settle above its MAOP


class Outlook:
    def __init__(
        self,
        assembly: Assembly,
        gauges: Gauges,
        families: Sequence[Family],
        accepted: dict[str, Accepted],
        crossing: float,
    ) -> None:
        self._assembly, self._gauges, self._families, self._crossing = assembly, gauges, families, crossing
        self._basins = Basins(assembly, gauges)
        self.hunting = Hunting(assembly, gauges, self.standing())
        self._limits = assembly.plan.case.limits
        self._maop = gauges.all["rating"] - gauges.datum
        self._rated = np.isfinite(self._maop)
        self._in_pipe = np.arange(len(self._maop)) >= gauges.pressures.start
        self._limit = gauges.datum + self._maop * (1 + self._limits.surge_allowance)
        self._judged = {
            check: self._in_pipe
            & gauges.in_scope
            & ~covered(accepted_stretches(accepted, check), gauges.line, gauges.chainage)
            for check in ("vapour", "min_pressure", "sustained_pressure")
        }

    def standing(self) -> Standing:
        standing = Standing()
        for family in self._families:
            family.stand(standing)
        return standing

    def period(self, standing: Standing) -> float:
        """Of the slowest swing that the network can have: a wave's, or that of its liquid against a store."""
        return 4 * self._crossing + 2 * math.pi * math.sqrt(self._basins.inertance * standing.swinging)

    def prospect(self, time: float, patient: bool) -> Prospect:
        """At a checkpoint. Unless it is `patient`, a slow rise that can reach no limit is not waited for."""
        gauges = self._gauges
        gauge_pressure = (gauges.highest - gauges.datum)[self._in_pipe]
        if gauge_pressure.max() > _BURST or (gauges.highest - self._limit > self._maop).any():
            return Prospect(say("the pressure is far past what any pipe would hold"), hopeless=True)
        if any(math.isfinite(junction.outgrown_time) for junction in self._assembly.junctions):
            return Prospect(say("the model no longer holds"), hopeless=True)

        standing = self.standing()
        period, busy_until = self.period(standing), max(family.busy_until() for family in self._families)
        windows = gauges.last_two_windows(max(period, _WINDOW * time))
        if busy_until > time:
            return Prospect(
                say("an event or a switch is still acting, until {busy_until:.5g} s", busy_until=busy_until)
            )
        if windows is None or windows[1].start < busy_until:
            return Prospect(
                say(
                    "the line has not been watched for long enough, as one swing of it takes {period:.3g} s",
                    period=period,
                )
            )
        still = max(_STILL * gauge_pressure.max(), 100)
        drift = self._basins.drift(*windows, standing, still)
        future = Future(gauges, *windows, drift, still, windows[1].length / period)
        creeping = not patient and any(self._of_peaks(future))
        of_peaks = self._of_limit if creeping else self._of_peaks
        of_highs = self._of_voids, of_peaks, self._of_maop
        if doubt := next((doubt for source in of_highs for doubt in source(future)), None):
            return Prospect(doubt)
        sources = self._of_vapour, self._of_minimum, *(family.doubts for family in self._families)
        if doubt := next((doubt for source in sources for doubt in source(future)), None):
            return Prospect(doubt, rising=False)
        if doubts := list(self.hunting.doubts(standing, future)):
            return Prospect(doubts[0], rising=False)
        final = bool((future.high <= gauges.highest + still)[self._in_pipe].all())
        return Prospect(None, future, final, creeping, rising=False)

    def _where(self, excess: Floats, among: np.ndarray) -> Iterator[Message]:
        """The place of the greatest excess, if there is any."""
        worst = int(np.where(among, excess, -np.inf).argmax())
        if among[worst] and excess[worst] > 0:
            yield post_of_line(self._gauges.line[worst], self._gauges.chainage[worst])

    def _of_voids(self, future: Future) -> Iterator[Message]:
        drift, latest = future.drift, future.latest
        height = self._gauges.boiling - latest.mean  # 0 in a void
        filling = (drift.rise > np.maximum(drift.headroom / 2, future.still)) & self._in_pipe

        def highest(among: np.ndarray) -> Message:
            return next(self._where(height - height[among].min() + 1, among))

        if filling.any():
            yield say("the line is still packing, and the void near {place} may yet fill", place=highest(filling))
        if (swinging := drift.swinging & self._in_pipe).any():
            yield say(
                "the line is still packing, and the void near {place} may yet be closed by its column",
                place=highest(swinging),
            )

    def _of_peaks(self, future: Future) -> Iterator[Message]:
        """No point may come nearer its limit than the nearest has, nor pass it if none has."""
        gauges, rated = self._gauges, self._rated
        margin = (self._limit - gauges.highest)[rated].min(initial=np.inf)
        highest = (gauges.highest - gauges.datum)[self._in_pipe & ~rated].max(initial=0)
        ceiling = np.where(rated, np.where(rated, self._limit, 0) - margin, gauges.datum + highest)
        excess = future.high - ceiling - future.still
        if margin >= 0:
            excess = np.maximum(excess, future.high + future.beat - self._limit - future.still / 2)
        for place in self._where(excess, self._in_pipe & gauges.in_scope):
            yield say("the pressure may still be rising at {place}", place=place)

    def _of_limit(self, future: Future) -> Iterator[Message]:
        """No point may pass its limit, even by twice the rise that is foreseen."""
        excess = 2 * future.high - future.latest.high + future.beat - self._limit
        for place in self._where(excess, self._rated) if self._rated.any() else self._where(future.high, self._in_pipe):
            yield say("the pressure may still be rising at {place}", place=place)

    def _of_maop(self, future: Future) -> Iterator[Message]:
        gauges, mean, drift = self._gauges, future.latest.mean, future.drift
        judged = self._judged["sustained_pressure"] & self._rated
        excess = mean - gauges.datum - self._maop * (1 + LASTING_TOLERANCE)
        leeway = future.beat / 2 + np.where(excess > 0, drift.fall, drift.rise) - future.still / 10
        if (judged & (excess > 0) & (excess > leeway)).any():
            return
        for place in self._where(leeway - abs(excess), judged):
            yield say("it is not yet known whether the pressure at {place} settles above the MAOP", place=place)
        most = self._limits.max_time_above_maop
        if most is not None and gauges.all["steps_above"][judged].max(initial=0) * self._assembly.time_step <= most:
            for place in self._where(future.high - gauges.all["rating"], judged):
                yield say("the time above the MAOP is still growing at {place}", place=place)

    def _of_vapour(self, future: Future) -> Iterator[Message]:
        """Once the check has failed, it does not matter how much more boils."""
        gauges, judged = self._gauges, self._judged["vapour"]
        if not (gauges.lowest <= gauges.boiling + 1)[judged].any():
            for place in self._where(gauges.boiling - future.still / 10 - (future.low - future.beat), judged):
                yield say("the pressure may still fall to vapour pressure at {place}", place=place)

    def _of_minimum(self, future: Future) -> Iterator[Message]:
        gauges, judged = self._gauges, self._judged["min_pressure"]
        if not (gauges.lowest < gauges.least - future.still / 10)[judged].any():
            for place in self._where(gauges.least - future.still / 10 - (future.low - future.beat), judged):
                yield say("the pressure may still fall under the least pressure at {place}", place=place)
