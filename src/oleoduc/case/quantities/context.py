"""What the text of a quantity does not hold: the liquid that it is of, and a place to note how it was understood."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

from oleoduc.messages import Message, say
from oleoduc.physics.fluid import swelling
from oleoduc.physics.oil_measures import AT_15_C, EXPANSION_DENSITIES, EXPANSION_TEMPERATURES


class Liquid(NamedTuple):
    density: float
    temperature: float | None  # K


STAND_IN = Liquid(850.0, AT_15_C)  # until a file's own liquid has been read


class Rate(NamedTuple):
    """A flow that is not the volume that flows."""

    value: float  # kg/s, or m3/s at `base`
    base: float | None  # the temperature of a standard volume, or None for a mass

    def flow(self, liquid: Liquid) -> float | None:
        """In m3/s, or None if the liquid's expansion is needed and is not known."""
        if self.base is None:
            return self.value / liquid.density
        if liquid.temperature is None:
            return None
        if abs(liquid.temperature - self.base) < 1e-6:
            return self.value
        (lightest, densest), (coldest, hottest) = EXPANSION_DENSITIES, EXPANSION_TEMPERATURES
        if lightest <= liquid.density <= densest and all(
            coldest <= t <= hottest for t in (liquid.temperature, self.base)
        ):
            return self.value * swelling(liquid.density, liquid.temperature, self.base)
        return None


@dataclass
class Context:
    """Its notes are by the text of each quantity."""

    liquid: Liquid | None
    may_name_a_case: bool = False
    rates: dict[str, Rate] = field(default_factory=dict)
    yearly: set[str] = field(default_factory=set)
    absolute: set[str] = field(default_factory=set)  # pressures that depend on the atmosphere
    doubts: dict[str, Message] = field(default_factory=dict)

    def flow(self, text: str, rate: Rate) -> float:
        """Raises ValueError, which is no UnitError: the unit is a flow's, as a table's heading may have it."""
        if self.liquid is not None and (flow := rate.flow(self.liquid)) is not None:
            self.rates[text] = rate
            return flow
        remedy = say('write the volume that flows, such as "1800 m3/h"')
        if self.liquid is None or self.liquid.temperature is None:
            cause = say('"{text}" depends on the liquid, and no single liquid is known here', text=text)
            if self.may_name_a_case:
                remedy = say("name a case, or {remedy}", remedy=remedy)
        else:
            cause = say(
                '"{text}" is a standard flow, and API MPMS 11.1 gives no expansion for this density or temperature',
                text=text,
            )
        raise ValueError(say("{cause}; {remedy}", cause=cause, remedy=remedy))


# pydantic's own context would not reach the values of events, which are read once their target is known.
_CURRENT: ContextVar[Context | None] = ContextVar("context", default=None)


def current() -> Context | None:
    return _CURRENT.get()


@contextmanager
def reading(context: Context) -> Iterator[Context]:
    """Every quantity that is read in this block is read in that context."""
    token = _CURRENT.set(context)
    try:
        yield context
    finally:
        _CURRENT.reset(token)
