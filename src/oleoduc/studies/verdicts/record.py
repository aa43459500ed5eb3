"""Whether a scenario's own record shows the model to be further out than the margins allow."""

import xarray as xr

from oleoduc.checks.finding import Finding
from oleoduc.messages import Message, say
from oleoduc.results.reading import rows_of
from oleoduc.studies.records.comparison import compared_with_record
from oleoduc.studies.verdicts.closeness import closeness, least_swing
from oleoduc.studies.verdicts.subject import Subject


def doubt_from_record(subject: Subject, result: xr.Dataset, findings: list[Finding]) -> Message | None:
    """The share of the surge that the model misses at a gauge is taken to be missed everywhere."""
    if (compared := compared_with_record(result)) is None or "column" not in compared:
        return None
    missed, least = [], least_swing(result)
    for row, steady in zip(rows_of(compared, "column"), compared["simulated"].values[:, 0], strict=True):
        if row["column_units"] != "Pa":
            continue
        for sense, end in ((1, "max"), (-1, "min")):
            excess = sense * (row[f"recorded_{end}"] - row[f"simulated_{end}"])
            swing = max(sense * (row[f"simulated_{end}"] - steady), least)
            missed.append((excess / swing, excess, str(row["column"])))
    share, excess, column = max(missed, default=(0, 0, ""))
    if share <= 0 or share <= closeness(result, findings, subject.counts):
        return None
    return say(
        "the record of {column} goes {excess:.3g bar} beyond the simulation, which is more than the margins allow; "
        "correct the case, as with `oleoduc fit`",
        column=column,
        excess=excess,
    )
