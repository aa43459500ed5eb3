"""What is estimated or doubtful about the liquids in a network."""

from collections.abc import Iterator

import numpy as np

from oleoduc.case.schema.installation import Installation
from oleoduc.errors import CaseError
from oleoduc.messages import at, say, some
from oleoduc.network.liquid import LineFill
from oleoduc.network.model import Network
from oleoduc.network.products import Product
from oleoduc.network.variation import Estimated
from oleoduc.physics.constants import ZERO_CELSIUS, Floats

# In K past the end of a table: an estimate, a warning, and a fault.
_EXTRAPOLATED, _FAR, _TOO_FAR = 1.0, 10.0, 50.0
# In K from the temperature at which a single value is given: an estimate, and a warning.
_HELD, _HELD_TOO_FAR = 0.2, 5.0
_WARMER_GROUND, _COLDER_GROUND = 0.05, 1.0  # K: as far as it may differ from the liquid, with no heat balance
_SINGLE_VALUES = {"viscosity": "viscosity_slope", "vapour_pressure": "volatile"}  # with their fields of Variation


def note_liquids(network: Network, case: Installation, derived: np.ndarray) -> None:
    """`derived` says of each cell whether its wave speed comes from its bulk modulus."""
    fill = network.fill
    for product, cells in _in_use(fill):
        if product.given.bulk_modulus is None and (cells & derived).any():
            _note_modulus(network, product, np.flatnonzero(cells & derived))
        if fill.counted_at is not None:
            _note_heat_estimates(network, product)
    if fill.counted_at is None:
        note_temperatures(network)
        _note_ignored_ground(network, case)
    if fill.cells is None:
        return
    for name, line in case.lines.items():
        if line.wave_speed and np.ptp(fill.cells.product[fill.cells.spans[name]]):
            network.transient_notes.warnings.append(
                say(
                    'Line "{line}" has one wave_speed for all its batches. Give its wall instead, so that each liquid '
                    "has its own.",
                    line=name,
                )
            )
    if lagged := lines_without_surroundings(network):
        network.notes.warnings.append(
            say("No heat is lost from line {lines}. Give ground_temperature and heat_transfer.", lines=some(lagged, 3))
        )


def lines_without_surroundings(network: Network) -> list[str]:
    """Those of a heat balance that lose no heat, only because the case does not say how much."""
    lagged = dict.fromkeys(pipe.line for pipe in network.pipes if not pipe.heat_loss.any())
    return [name for name in lagged if network.fill.counted_at is not None and name in network.fill.unstated_loss]


def _note_ignored_ground(network: Network, case: Installation) -> None:
    """With no heat balance. A blocked-in section gains pressure from the least warming."""
    stated = [product.given.temperature for product, _ in _in_use(network.fill)]
    for name, line in case.lines.items():
        sections = line.section_column("ground_temperature") if "ground_temperature" in line.section_keys() else []
        for ground in filter(None, [line.ground_temperature, *sections]):
            if ground > min(stated) + _WARMER_GROUND or ground < max(stated) - _COLDER_GROUND:
                doubt = say(
                    'the ground of line "{line}" is at {ground:.1f} °C and its liquid is not, but no heat balance is '
                    "solved; give the temperature of the supply's node",
                    line=name,
                    ground=ground - ZERO_CELSIUS,
                )
                network.notes.doubts.append(doubt)
                return


def note_temperatures(network: Network) -> None:
    """Once they are final. Raises CaseError if one is so far outside a table that it tells nothing."""
    for product, cells in _in_use(network.fill):
        temperatures = network.fill.carried.temperature[:, cells]
        if network.fill.counted_at is None:
            temperatures = np.array([product.given.temperature])
        for key, quantity in _SINGLE_VALUES.items():
            if rows := product.given.table(key):
                _note_extrapolation(network, f"{product.key}.{key}", rows[0], temperatures)
                continue
            # A vapour pressure that is held while the liquid cools errs on the safe side.
            known_at = product.given.known_at(key)
            off = temperatures - known_at
            worst = off.flat[(abs(off) if key == "viscosity" else off).argmax()]
            distance = abs(worst) if key == "viscosity" else worst
            if distance > _HELD:
                table = say("a table of {key} against temperature", key=f"{product.key}.{key}")
                network.estimated.append(Estimated(quantity, table))
            if distance > _HELD_TOO_FAR:
                held = say(
                    "is held at its value for {given:.1f} °C, though the liquid reaches {reached:.1f} °C; give a table "
                    "against temperature.",
                    given=known_at - ZERO_CELSIUS,
                    reached=known_at + worst - ZERO_CELSIUS,
                )
                network.notes.warnings.append(at(f"{product.key}.{key}", held))


def _in_use(fill: LineFill) -> Iterator[tuple[Product, np.ndarray]]:
    """Each liquid that is in some line, and which cells hold it."""
    for product, shares in zip(fill.products, fill.shares.T, strict=True):
        if shares.any():
            yield product, shares > 0


def _note_extrapolation(network: Network, key: str, rows: Floats, temperatures: Floats) -> None:
    beyond = abs(temperatures - temperatures.clip(rows[0], rows[-1]))
    if beyond.max() <= _EXTRAPOLATED:
        return
    outside = say(
        "the liquid is at {reached:.1f} °C, outside this table, which runs from {low:.1f} to {high:.1f} °C",
        reached=temperatures.flat[beyond.argmax()] - ZERO_CELSIUS,
        low=rows[0] - ZERO_CELSIUS,
        high=rows[-1] - ZERO_CELSIUS,
    )
    if beyond.max() > _TOO_FAR:
        cause = say(
            "{outside}; that is too far to extrapolate, so add a row or check the temperatures", outside=outside
        )
        raise CaseError(at(network.origin, key, cause))
    notes = network.notes.warnings if beyond.max() > _FAR else network.notes.estimates
    notes.append(at(key, say("{outside}; the value there is extrapolated.", outside=outside)))
    network.estimated.append(Estimated("extrapolation", say("more rows in {key}", key=key)))


def _note_heat_estimates(network: Network, product: Product) -> None:
    given = product.given
    if given.expansion is None:
        text = say(
            "estimated at {expansion:.3g} 1/K, as for a crude (ASTM D1250).",
            expansion=float(product.expansion(np.array(given.temperature))),
        )
        network.notes.estimates.append(at(f"{product.key}.expansion", text))
        network.estimated.append(Estimated(product.estimate_of("expansion"), f"{product.key}.expansion"))
    if given.specific_heat is None:
        text = say("estimated at {heat:.0f} J/kg/K, as for a crude (Cragoe).", heat=product.specific_heat)
        network.notes.estimates.append(at(f"{product.key}.specific_heat", text))
        network.estimated.append(Estimated(product.estimate_of("specific_heat"), f"{product.key}.specific_heat"))


def _note_modulus(network: Network, product: Product, cells: np.ndarray) -> None:
    """It is given where it is highest, or not known."""
    fill, key = network.fill, f"{product.key}.bulk_modulus"
    cell = cells[fill.means["bulk_modulus"][cells].argmax()]
    modulus, celsius = fill.means["bulk_modulus"][cell], fill.carried.temperature[1, cell] - ZERO_CELSIUS
    state = say("{density:g} kg/m3 and {celsius:g} °C", density=fill.means["density"][cell], celsius=round(celsius, 2))
    network.estimated.append(Estimated(product.estimate_of("bulk_modulus"), key))
    if np.isnan(modulus):
        network.transient_faults.append(
            at(key, say("missing, and not known for a crude of {state}; add it", state=state))
        )
        return
    text = say(
        "Bulk modulus estimated at {modulus:.3f} GPa, for a crude of {state} (API MPMS 11.2.1M, isentropic).",
        modulus=modulus / 1e9,
        state=state,
    )
    network.transient_notes.estimates.append(text if product.name is None else at(product.key, text))
    if not product.is_petroleum:
        cause = say(
            "the liquid is too thin or too volatile for petroleum of its density, so a crude's modulus may be wrong "
            "by a factor of two; give its own."
        )
        network.transient_notes.warnings.append(at(key, cause))
