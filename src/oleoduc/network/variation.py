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
    wave_speed: float = 1.0  # even one that is given, to learn how much a record depends on it
    bulk_modulus: float = 1.0
    shut_off_rise: float = 1.0  # of a pump's head, from its first known point
    torque: float = 1.0  # in a run-down, of a pump whose power is not known
    reverse_resistance: float = 1.0  # of a pump with no Suter table
    run_out: float = 1.0  # the fall of such a pump's head past the end of its curve
    specific_speed: float = 1.0  # by which such a pump's curves are chosen, if it is not radial
    transition: int = 0  # its position in friction.TRANSITIONS
    choking: bool = False
    slowness: float = 1.0  # of a controller
    recycle_time: float = 1.0
    polytropic: float | None = None  # a vessel's exponent itself
    sealed: bool = False  # a vessel keeps the gas that it has in the case as written
    unbalanced: bool = False  # a spring valve's setting follows its back-pressure
    slam: bool = False  # a check valve with no closure is a swing check
    slow_relief: bool = False  # a relief valve with no opening_time takes the longest of its type
    late_reseating: bool = False  # and one with no blowdown or closing_time has the most of its type
    switch_delay: float = 0.0  # s, of a switch that states no delay
    action_time: float = 0.0  # s, for the full stroke of a protective action that has no time
    air_flow: float = 1.0  # the discharge coefficient of an air valve
    connection_loss: bool = False  # a vessel or surge tank that states no loss has that of a narrow branch
    stroke: float = 1.0  # the time of a generated closure or stop
    expansion: float = 1.0
    specific_heat: float = 1.0
    # For a liquid that cannot be petroleum, in place of the three that are named alike.
    other_expansion: float = 1.0
    other_specific_heat: float = 1.0
    other_bulk_modulus: float | None = None  # its speed of sound itself
    viscosity_slope: float = 0.0  # of a single viscosity against temperature, as a share of the steepest
    volatile: bool = False  # a single vapour pressure rises with the temperature
    blend: int = 0  # 1 or -1 for the most and the least viscous that a blend may be
    flushed: bool = False  # a blend has pushed out the batches that the case states downstream of it
    extrapolation: float = 1.0  # on the distance past the end of a table against temperature
    decay_length: float | None = None  # m, of a drag reducer that states none
    cold: bool = False  # the slowest of a heated line's steady flows, in place of the fastest
    fill: tuple[Slug, ...] = ()  # laid over the case's batches, each over those before it


NOMINAL = Variation()


class Estimated(NamedTuple):
    quantity: str  # a field of Variation
    key: str  # the input that would settle it: a dotted key, or a message
    device: str = ""
