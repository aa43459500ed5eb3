"""Comparisons with exact solutions, other programs and measurements. The tests and docs/validation.md both run them."""

from validation.chapters import (
    cavities,
    control,
    field,
    friction,
    liquids,
    operation,
    protection,
    pumps,
    robustness,
    slack,
    spacing,
    verdicts,
    waves,
)

CHAPTERS = {
    "Waves and valves": waves.STUDIES,
    "Pumps": pumps.STUDIES,
    "Column separation": cavities.STUDIES,
    "Slack flow": slack.STUDIES,
    "Surge protection": protection.STUDIES,
    "Control": control.STUDIES,
    "Friction": friction.STUDIES,
    "Batches, temperature and drag reducer": liquids.STUDIES,
    "Field data": field.STUDIES,
    "Steady studies": operation.STUDIES,
    "The grid": spacing.STUDIES,
    "Verdicts": verdicts.STUDIES,
    "Robustness": robustness.STUDIES,
}
