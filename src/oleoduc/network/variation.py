"""What the program estimated, and how a confirming run moves it to an end of its plausible range."""

from dataclasses import dataclass
from typing import NamedTuple


class Slug(NamedTuple):
    """A stretch of one liquid."""

    line: str
    start: float
    end: float
    liquid: str | None  # its name in `[fluids]`, or None for `[fluid]`


@dataclass(frozen=True)
class Variation:
    """Each number is a factor on the estimate. What the user gave is never moved."""

    inertia: float = 1.0
    bulk_modulus: float = 1.0
    shut_off_rise: float = 1.0  # of a pump's head, from its first known point
    torque: float = 1.0  # in a run-down, of a pump whose power is not known
    reverse_resistance: float = 1.0  # of a pump with no Suter table
    transition: int = 0  # its position in friction.TRANSITIONS
    choking: bool = False
    slowness: float = 1.0  # of a controller
    recycle_time: float = 1.0
    polytropic: float | None = None  # a vessel's exponent itself
    sealed: bool = False  # a vessel keeps the gas that it has in the case as written
    unbalanced: bool = False  # a spring valve's setting follows its back-pressure
    stroke: float = 1.0  # the time of a generated closure or stop
    expansion: float = 1.0
    specific_heat: float = 1.0
    extrapolation: float = 1.0  # on the distance past the end of a table against temperature
    cold: bool = False  # the slowest of a heated line's steady flows, in place of the fastest
    fill: tuple[Slug, ...] = ()  # laid over the case's batches, each over those before it


NOMINAL = Variation()


class Estimated(NamedTuple):
    quantity: str  # a field of Variation
    key: str  # the input that would settle it: a dotted key, or a message
    device: str = ""
