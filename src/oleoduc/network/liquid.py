"""Which liquid is where, and the datum that turns the solvers' piezometric pressure into a gauge pressure or a head.

Nothing outside this package reads a case's `[fluid]`, or multiplies a weight by an elevation.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np

from oleoduc.case.profiles import Profiles
from oleoduc.case.schema.installation import Installation
from oleoduc.network.blends import blended
from oleoduc.network.cells import Carried, Cells, Interface
from oleoduc.network.datum import Datum
from oleoduc.network.devices import Place
from oleoduc.network.products import Product
from oleoduc.network.variation import Variation
from oleoduc.physics.atmosphere import air_pressure
from oleoduc.physics.constants import ATMOSPHERE, GRAVITY, Floats

Values = TypeVar("Values", float, Floats, covariant=True)


class Located(Protocol[Values]):
    """A `Place`, or many `Places`."""

    @property
    def line(self) -> str | np.ndarray: ...

    @property
    def chainage(self) -> Values: ...

    @property
    def elevation(self) -> Values: ...


@dataclass(frozen=True)
class Liquid:
    """At one place. At many, a value that differs between them is an array."""

    density: float
    viscosity: float  # kinematic
    vapour_pressure: float  # gauge
    critical_pressure: float | None
    temperature: float
    gas_fraction: float
    specific_heat: float
    swell: float = 1.0  # its volume, over that at the temperature at which flows are counted
    atmosphere: float = ATMOSPHERE  # absolute: what its pressures, and all others there, are counted from

    @property
    def weight(self) -> float:
        """Pa per metre of head."""
        return self.density * GRAVITY


class LineFill:
    """One liquid at one temperature fills every line. `VariedFill` is for any other fill."""

    is_uniform = True

    def __init__(self, case: Installation, variation: Variation, cells: Cells | None, carried: Carried | None) -> None:
        """With no `cells`, the case has no batches, heat balance or drag reducer."""
        self._case, self.cells = case, cells
        supplies = [node.temperature for node in case.nodes.values() if node.temperature is not None]
        # Flows and volumes are those of the liquid at this temperature, so that they add up as masses do.
        self.counted_at = max(supplies, default=case.fluid.temperature) if case.has_heat_balance else None
        named = ((None, case.fluid), *case.fluids.items())
        self.products = [Product(name, given, variation, self.counted_at) for name, given in named]
        own, given = self.products[0], case.fluid
        # That of the `[fluid]` table. A pump's curve is for it, unless the pump says otherwise.
        self.base = Liquid(
            density=given.density,
            viscosity=float(own.viscosity(given.temperature)),
            vapour_pressure=float(own.vapour_pressure(given.temperature)),
            critical_pressure=given.critical_pressure,
            temperature=given.temperature,
            gas_fraction=given.gas_fraction,
            specific_heat=own.specific_heat,
        )
        self.unstated_loss = {name for name, line in case.lines.items() if line.heat_transfer is None}
        self._blend_error = variation.blend
        self.may_blend = cells is not None and bool(np.ptp(cells.product)) and _streams_may_meet(case)
        # Temperature, drag reducer and blends follow the flow, so until that is solved for they are only a guess.
        self.follows_flow = case.has_heat_balance or bool(case.drag_reducers) or self.may_blend
        self.is_guessed = carried is None and self.follows_flow
        self.carried = self.first_guess() if carried is None else carried
        self._at_places: dict[Place, Liquid] = {}  # the solvers ask for a device's again and again

    def first_guess(self) -> Carried:
        """As hot and as slippery as the liquid is anywhere, so that it errs towards a flow that is possible."""
        case, product = self._case, np.zeros(1, np.intp) if self.cells is None else self.cells.product
        temperature = np.array([each.given.temperature for each in self.products])[product]
        if self.counted_at is not None:
            temperature[:] = max([self.counted_at, *(heater.temperature or 0 for heater in case.heaters.values())])
        most = max((reducer.reduction_at(np.ones(1))[0] for reducer in case.drag_reducers.values()), default=0.0)
        no_blend = np.zeros((len(product), len(self.products)))
        return Carried(temperature[None].repeat(3, axis=0), np.full(len(product), most), no_blend)

    @cached_property
    def shares(self) -> Floats:
        """A row for each cell, with each product's share of its volume."""
        own, blend = np.eye(len(self.products))[0 if self.cells is None else self.cells.product], self.carried.blend
        return blend + own * np.round(1 - blend.sum(axis=1, keepdims=True), 12)

    def of_cells(self, name: str, row: int = 1) -> Floats:
        """A property of `Product` in every cell, at a row of `Carried.temperature`."""
        if self.cells is None:
            return getattr(self.products[0], name)(self.carried.temperature[row])
        return blended(name, self.products, self.shares, self.carried.temperature[row], self._blend_error)

    @cached_property
    def means(self) -> dict[str, Floats]:
        """By cell."""
        names = "density", "viscosity", "swell", "bulk_modulus"
        return {name: self.of_cells(name) for name in names} | {"reduction": self.carried.reduction}

    @cached_property
    def interfaces(self) -> list[Interface]:
        return [] if self.cells is None else list(self.cells.interfaces(self._case, self.carried.blend.sum(axis=1) > 0))

    @property
    def is_batched(self) -> bool:
        """Whether the lines hold, or are to be sent, any liquid but that of `[fluid]`."""
        parcels = self._case.programme.batches if self._case.programme else ()
        return (self.cells is not None and bool(self.cells.product.any())) or any(each.fluid for each in parcels)

    def product_at(self, place: Located[float]) -> Product:
        """Its `name` is that in `[fluids]`, or None for `[fluid]`."""
        return self.products[0 if self.cells is None else self.cells.product[self.cells.at(place.line, place.chainage)]]

    def liquid_at(self, place: Located[Values]) -> Liquid:
        if not isinstance(place, Place):
            return self._under_local_air(self._liquid_at(place), place)
        if place not in self._at_places:
            self._at_places[place] = self._under_local_air(self._liquid_at(place), place)
        return self._at_places[place]

    def _liquid_at(self, place: Located[Any]) -> Liquid:
        """With its pressures counted from the standard atmosphere at sea level."""
        return self.base

    def _under_local_air(self, liquid: Liquid, place: Located[Any]) -> Liquid:
        air = air_pressure(place.elevation, self._case.atmosphere)
        vapour = liquid.vapour_pressure + (ATMOSPHERE - air)
        critical = None if liquid.critical_pressure is None else liquid.critical_pressure + (ATMOSPHERE - air)
        return replace(liquid, vapour_pressure=vapour, critical_pressure=critical, atmosphere=air)

    def datum(self, place: Located[Values]) -> Values:
        """The piezometric pressure of liquid that is at atmospheric pressure there."""
        return self.base.weight * place.elevation

    def lean(self, line: str) -> float:
        """Per metre: see `Datum`."""
        return 0.0

    def boiling(self, place: Located[Values]) -> Values:
        """The piezometric pressure at which it boils."""
        return self.liquid_at(place).vapour_pressure + self.datum(place)

    def gauge(self, place: Located[Values], piezometric: Values) -> Values:
        return piezometric - self.datum(place)

    def head(self, place: Located[Values], piezometric: Values) -> Values:
        """In metres of the liquid that is there."""
        return piezometric / self.base.weight

    def head_over_boiling(self, place: Located[float], piezometric: float) -> float:
        """The NPSH that is available there."""
        return self.head(place, piezometric - self.liquid_at(place).vapour_pressure) - place.elevation

    def at_head(self, place: Located[float], head: float) -> float:
        """The piezometric pressure of that head."""
        return self.base.weight * head


class VariedFill(LineFill):
    """The liquid differs from place to place: by batch, by temperature, or both."""

    is_uniform = False
    cells: Cells

    def __init__(
        self, case: Installation, variation: Variation, cells: Cells, carried: Carried | None, profiles: Profiles
    ) -> None:
        super().__init__(case, variation, cells, carried)
        self._datum = Datum(case, profiles, cells, GRAVITY * self.means["density"])
        names = "density", "viscosity", "vapour_pressure", "swell"
        self._at_ends = {name: [self.of_cells(name, row) for row in (0, 2)] for name in names}
        self._at_ends["temperature"] = list(self.carried.temperature[::2])
        masses = self.shares * [product.given.density for product in self.products]
        self._specific_heats = masses @ [product.specific_heat for product in self.products] / masses.sum(axis=1)

    def _liquid_at(self, place: Located[Any]) -> Liquid:
        critical_pressure = self.product_at(place).given.critical_pressure if isinstance(place, Place) else None
        cell = self.cells.at(place.line, place.chainage)
        start, end = self.cells.start[cell], self.cells.end[cell]
        share = np.clip((place.chainage - start) / np.maximum(end - start, 1e-9), 0, 1)
        values: dict[str, Any] = {name: a[cell] + share * (b - a)[cell] for name, (a, b) in self._at_ends.items()}
        values["specific_heat"] = self._specific_heats[cell]
        return Liquid(critical_pressure=critical_pressure, gas_fraction=self.base.gas_fraction, **values)

    def datum(self, place: Located[Values]) -> Any:
        return self._datum.at(self.cells.at(place.line, place.chainage), place.chainage, place.elevation)

    def lean(self, line: str) -> float:
        return self._datum.lean[line]

    def head(self, place: Located[Values], piezometric: Values) -> Values:
        return place.elevation + self.gauge(place, piezometric) / self.liquid_at(place).weight

    def at_head(self, place: Located[float], head: float) -> float:
        return self.datum(place) + self.liquid_at(place).weight * (head - place.elevation)


def _streams_may_meet(case: Installation) -> bool:
    supplies = {name for name, node in case.nodes.items() if (node.inflow, node.pressure, node.head) != (None,) * 3}
    ends = Counter(node for line in case.lines.values() for node in (line.start_node, line.end_node))
    return len(supplies) > 1 and any(count + (node in supplies) > 2 for node, count in ends.items())


def fill_of(case: Installation, variation: Variation, carried: Carried | None, profiles: Profiles) -> LineFill:
    batched = variation.fill or any(line.batches for line in case.lines.values())
    if not (batched or case.has_heat_balance or case.drag_reducers):
        return LineFill(case, variation, None, None)
    cells = Cells.of(case, variation.fill, has_fronts=bool(batched) and _streams_may_meet(case))
    if case.has_heat_balance or cells.product.any():
        return VariedFill(case, variation, cells, carried, profiles)
    return LineFill(case, variation, cells, carried)
