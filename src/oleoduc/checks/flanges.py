"""Where a flange class is all that is known of a limit, or is read outside its table, nothing can pass."""

from collections.abc import Iterator

import xarray as xr

from oleoduc.checks.finding import Checked, Finding
from oleoduc.messages import say
from oleoduc.results.reading import rows_of

_CAUSES = {
    "pipe": say("only the flanges are rated here, and the pipe may be weaker; give grade, smys or maop"),
    "temperature": say("flange classes are known here from -29 to 150 °C; give maop or casing_maop in their place"),
}


def flange_findings(result: xr.Dataset) -> Iterator[Finding]:
    for row in rows_of(result, "flange_doubt") if "flange_doubt" in result.dims else ():
        checked = Checked("rating", "", str(row["flange_doubt_line"]), float(row["flange_doubt_chainage"]))
        yield checked.found(False, _CAUSES[str(row["flange_doubt_cause"])])
