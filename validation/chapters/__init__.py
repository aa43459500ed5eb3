"""Comparisons with exact solutions, other programs and measurements. The tests and docs/validation.md both run them."""

from validation.chapters import (
    cavities,
    control,
    fatigue,
    field,
    friction,
    liquids,
    operation,
    protection,
    pumps,
    relief_ways,
    robustness,
    slack,
    spacing,
    spill,
    verdicts,
    waves,
)

CHAPTERS = {
    "Waves and valves": waves.STUDIES,
    "Pumps": pumps.STUDIES,
    "Column separation": cavities.STUDIES,
    "Slack flow": slack.STUDIES,
    "Surge protection": protection.STUDIES | relief_ways.STUDIES,
    "Control": control.STUDIES,
    "Friction": friction.STUDIES,
    "Batches, temperature and drag reducer": liquids.STUDIES,
    "Field data": field.STUDIES,
    "Steady studies": operation.STUDIES,
    "Fatigue": fatigue.STUDIES,
    "Spill": spill.STUDIES,
    "The grid": spacing.STUDIES,
    "Verdicts": verdicts.STUDIES,
    "Robustness": robustness.STUDIES,
}
