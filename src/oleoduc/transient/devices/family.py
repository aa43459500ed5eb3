"""What a family of devices does in a run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

from oleoduc._engine.device import Link
from oleoduc.case.schema.kind import Kind
from oleoduc.messages import Message
from oleoduc.network.variation import Estimated
from oleoduc.results.variables import Variables
from oleoduc.steady.newton import NO_FLOW
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.columns import Columns
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log


class Family(ABC):
    kinds: ClassVar[tuple[Kind, ...]] = ()  # those that it puts into a run

    def __init__(self, assembly: Assembly) -> None:
        self.assembly, self.network, self.state = assembly, assembly.network, assembly.state
        self.add()

    @abstractmethod
    def add(self) -> None:
        """Put its devices into the assembly, and ask the recorder for their columns."""

    @abstractmethod
    def stand(self, standing: Standing) -> None:
        """Say what its devices, as they are now, do to slow changes."""

    @abstractmethod
    def doubts(self, future: Future) -> Iterable[Message]:
        """What its devices may yet do, or fail to do, if the run goes on."""

    @abstractmethod
    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        """Its variables, from the recorded columns and the engine's extremes. Also fills the log and its notes.

        There is a `future` if nothing worse can come. The run may be carried on afterwards.
        """

    def estimated(self) -> Iterable[Estimated]:
        """The inputs that the case leaves out, of those of its devices that have acted so far."""
        return ()

    def busy_until(self, begun_by: float = math.inf) -> float:
        """When all that has been set off will be done. Of what is scheduled, only what has `begun_by` then counts."""
        return 0.0

    def next_move(self, time: float) -> float:
        """When the first that is scheduled for that time or later begins."""
        return math.inf

    def is_shut(self, links: Iterable[Link], future: Future) -> bool:
        return all(abs(future.latest.mean[self.assembly.gauge_of[link]]) <= NO_FLOW for link in links)
