"""The attributes that every steady state and transient has."""

import json
from typing import Any

from oleoduc import __version__
from oleoduc.case.load import Selection
from oleoduc.messages import joined
from oleoduc.messages.notes import Notes
from oleoduc.network.model import Network
from oleoduc.results.upgrade import RESULT_FORMAT


def attributes(selection: Selection, network: Network, notes: list[Notes]) -> dict[str, Any]:
    limits = selection.installation.limits
    accepted = {name: entry.model_dump() for name, entry in selection.accepted.items()}
    lines = selection.installation.lines
    out_of_scope = [(name, *stretch) for name, line in lines.items() for stretch in line.stretches_out_of_scope()]
    optional = {
        "out_of_scope": json.dumps(out_of_scope) if out_of_scope else None,
        "max_arrival": limits.max_arrival,
        "max_time_above_maop": limits.max_time_above_maop,
        "min_temperature": limits.min_temperature,
        "flow_temperature": network.fill.counted_at,
        "accepted": json.dumps(accepted) if accepted else None,
    }
    return {key: value for key, value in optional.items() if value is not None} | {
        "format": RESULT_FORMAT,
        "oleoduc_version": __version__,
        "title": selection.installation.title,
        "regime": selection.regime or "",
        "scenario": selection.scenario or "",
        "density": network.fill.base.density,
        "vapour_pressure": network.fill.base.vapour_pressure,
        "surge_allowance": limits.surge_allowance,
        "npsh_margin_limit": limits.npsh_margin,
        "estimates": joined((text for part in notes for text in part.estimates), "\n"),
        "warnings": joined((text for part in notes for text in part.warnings), "\n"),
        "doubts": joined(dict.fromkeys(text for part in notes for text in part.doubts), "\n"),
        "case": selection.to_json(),
    }
