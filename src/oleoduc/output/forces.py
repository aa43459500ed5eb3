"""The forces on legs: their peaks over several runs, and a plain table of each run for a stress program."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from oleoduc.checks.summary import Summary, peak_forces
from oleoduc.messages import say
from oleoduc.output.csv_export import write_columns
from oleoduc.output.display import SECONDS, Display
from oleoduc.output.tables.table import Table


def forces_table(summaries: Mapping[str, Summary], display: Display) -> Table:
    rows = [
        (leg, display.force.number(force), run, SECONDS.number(time))
        for leg, (force, run, time) in peak_forces(summaries).items()
    ]
    headings = say("Leg"), display.force.column(say("Peak force")), say("Scenario"), SECONDS.column(say("Time"))
    return Table(headings, rows)


def write_forces(result: xr.Dataset, folder: Path, name: str, display: Display) -> None:
    """With a decimal point and English headings in any language, as programs expect."""
    if "leg_force" in result:
        forces = zip(result["leg"].values.tolist(), display.force(result["leg_force"].values), strict=True)
        columns = {f"{leg} [{display.force.label}]": force for leg, force in forces}
        write_columns(folder / f"{name}_forces.csv", {"time [s]": result["time"].values} | columns, ".")
