"""Heaters and drag reducers. A surge is over before they change anything, so the liquid stays as they left it."""

from collections.abc import Iterator

from oleoduc._engine.device import Setting
from oleoduc.case.schema.treatments import DragReducer, Heater
from oleoduc.messages import Message
from oleoduc.results.variables import Variables
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log


class Treatments(Family):
    kinds = (Heater.kind, DragReducer.kind)

    def add(self) -> None:
        """The pipes have their effect already. What a trip does comes later, and is judged in the end state."""
        for treatment in self.network.treatments:
            for kind in ("trip", "start"):
                self.assembly.offer(kind, treatment.name, Setting(1))

    def stand(self, standing: Standing) -> None:
        """They move no liquid."""

    def doubts(self, future: Future) -> Iterator[Message]:
        return iter(())

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        return {}
