"""A screening's coverage: a row for each device, and a column for each way to fail."""

import xarray as xr

from oleoduc.messages import joined, say
from oleoduc.output.tables.table import Cell, Outcome, Table
from oleoduc.results.reading import Row, rows_of
from oleoduc.studies.surge.coverage import WAYS


def coverage_table(screening: xr.Dataset) -> Table:
    found = {(row["coverage_device"], row["coverage_failure"]): _cell(row) for row in rows_of(screening, "coverage")}
    ways = [way for way in WAYS if any(way == own for _, own in found)]
    devices = dict.fromkeys(device for device, _ in found)
    rows = [[str(device), *(found.get((device, way), "") for way in ways)] for device in devices]
    return Table([say("Device"), *(WAYS[way].heading for way in ways)], rows)


def _cell(row: Row) -> Cell:
    if not row["coverage_runs"]:
        return Outcome(None, say("not run"))
    worst = Outcome.of_verdict(str(row["coverage_verdict"]))
    return Outcome(worst.passed, joined([worst.text, " (", int(row["coverage_runs"]), ")"], ""))
