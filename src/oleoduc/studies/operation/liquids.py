"""What the steady studies must say of batches and of the least temperature."""

import numpy as np

from oleoduc.case.load import Selection
from oleoduc.case.schema.accepted import accepted_stretches, covered
from oleoduc.case.schema.installation import Installation
from oleoduc.checks.temperature import ROUNDING
from oleoduc.messages import Message, say, verbatim
from oleoduc.messages.notes import Notes
from oleoduc.network.model import Network
from oleoduc.physics.constants import ZERO_CELSIUS

WARM_ENOUGH = verbatim("")


def note_liquid(case: Installation, network: Network, notes: Notes) -> None:
    if network.fill.is_batched:
        notes.warnings.append(
            say("This holds for the batches where the case has them. `oleoduc batches` finds the worst fills.")
        )
    if case.limits.min_temperature is not None and not case.has_heat_balance:
        notes.doubts.append(
            say("The cooling is not known, so limits.min_temperature is not checked; give the supply's temperature.")
        )


def too_cold(selection: Selection, network: Network) -> Message:
    """Empty if the liquid keeps the least temperature, wherever the case does not accept that it is colder."""
    cells, at_ends = network.fill.cells, network.fill.carried.temperature[::2].copy()
    if cells is not None:
        accepted = accepted_stretches(selection.accepted, "temperature")
        for line, span in cells.spans.items():
            at_ends[:, span][covered(accepted, line, [cells.start[span], cells.end[span]])] = np.inf
    if (coldest := at_ends.min()) >= (selection.installation.limits.min_temperature or 0) - ROUNDING:
        return WARM_ENOUGH
    return say(
        "the liquid cools to {celsius:.1f} °C, which is under limits.min_temperature", celsius=coldest - ZERO_CELSIUS
    )
