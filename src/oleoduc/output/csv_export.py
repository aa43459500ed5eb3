"""A result as CSV files that a spreadsheet opens safely."""

import csv
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.checks.verdict import check
from oleoduc.errors import CaseError
from oleoduc.output.display import Unit, Units, named
from oleoduc.output.files import is_solve, staged

# Where a spreadsheet could start a cell, whichever separator it takes the file to have, and then see a formula.
_FORMULA = re.compile('(^|[,;\t\r\n])(?=[\\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')
_IS_CHAINAGE = re.compile(r"(chainage|_start|_end)$")
_WIDEST = 16_000  # columns: a sheet holds 16,384

Columns = dict[str, Any]  # by heading


def export_csv(
    result: xr.Dataset, out: str | os.PathLike[str], *, name: str | None = None, units: str = "si", decimal: str = "."
) -> list[Path]:
    """Write a result to the folder `out`, one table a file, and return the files. Raises CaseError.

    Their names start with `name`, by default the scenario's. `units` is "si", "metric" or "us". With `decimal=","`,
    cells are separated by semicolons.
    """
    with staged(Path(out)) as scratch:
        written = write_tables(result, scratch, name or result.attrs.get("scenario") or "steady", units, decimal)
    return [Path(out) / file for file in written]


def write_tables(result: xr.Dataset, folder: Path, name: str, units: str, decimal: str) -> list[str]:
    if decimal not in (".", ","):
        raise CaseError(f'decimal: must be "." or ",", not "{decimal}"')
    written = []
    for table, columns in _tables(result, None if units == "si" else named(units)):
        written.append(re.sub(r'[\x00-\x1f<>:"/\\|?*]|^\.', "_", f"{name}.{table}.csv"))
        write_columns(folder / written[-1], columns, decimal)
    return written


def _tables(result: xr.Dataset, units: Units | None) -> Iterator[tuple[str, Columns]]:
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for key in (*result.indexes, *(key for key in (*result.coords, *result.data_vars) if key not in result.indexes)):
        groups[tuple(sorted(map(str, result[key].dims), key=lambda dim: (dim == "time", dim)))].append(str(key))
    facts = {key: value for key, value in result.attrs.items() if key != "case"}
    facts |= {heading: values.item() for heading, values in (_column(result[key], units) for key in groups.pop((), []))}
    yield "about", {"name": list(facts), "value": list(facts.values())}

    for dims, keys in groups.items():
        if dims == ("time",) == tuple(keys) or not all(result.sizes[dim] for dim in dims):
            continue
        if len(dims) == 2 and dims[1] == "time" and len(keys) * result.sizes[dims[0]] < _WIDEST:
            columns = dict([_column(result["time"], units)])
            for index, label in enumerate(result[dims[0]].values.tolist()):
                series = (_column(result[key].isel({dims[0]: index}), units) for key in keys)
                columns |= {f"{label} {heading}": values for heading, values in series}
        else:
            labels = [dim for dim in dims if dim in result.indexes or len(dims) > 1]
            arrays = xr.broadcast(*(result[key] for key in dict.fromkeys([*labels, *keys])))
            columns = dict(_column(array.transpose(*dims), units) for array in arrays)
        yield "_".join(dims), columns
    if is_solve(result):
        yield "checks", _findings(result, units)


def _column(array: xr.DataArray, units: Units | None) -> tuple[str, Any]:
    unit, values = _unit(str(array.name), array.attrs.get("units", ""), units), array.values.ravel()
    if values.dtype.kind == "f":
        values = values / unit.size
    elif values.dtype.kind == "M":
        values = np.datetime_as_string(values, "auto")
    return (f"{array.name} [{unit.label}]" if unit.label else str(array.name)), values


def _unit(name: str, si: str, units: Units | None) -> Unit:
    if units is None:
        return Unit("" if si == "1" else si, 1, 0)
    return units.chainage if si == "m" and _IS_CHAINAGE.search(name) else units.of(si)


def _findings(result: xr.Dataset, units: Units | None) -> Columns:
    columns: Columns = defaultdict(list)
    along = _unit("chainage", "m", units)
    for finding in check(result):
        unit = _unit("value", finding.units, units)
        row = {
            "check": finding.check,
            "passed": finding.passed,
            "value": finding.value and unit(finding.value),
            "limit": finding.limit and unit(finding.limit),
            "units": unit.label,
            "line": finding.line,
            f"chainage [{along.label}]": finding.chainage and along(finding.chainage),
            "time [s]": finding.time,
            "device": finding.device,
            "message": units.reword(finding.message) if units else finding.message,
            "accepted": finding.accepted,
        }
        for heading, value in row.items():
            columns[heading].append(value)
    return columns


def write_columns(path: Path, columns: Columns, decimal: str) -> None:
    def cell(value: Any) -> str:
        if isinstance(value, float | np.floating):
            return "" if value != value else f"{value + 0:.12g}".replace(".", decimal).replace("-inf", "'-inf")
        if isinstance(value, int | np.integer | np.bool_):
            return str(value)
        return "" if value is None else _FORMULA.sub(r"\1'", str(value))

    texts = [
        *columns,
        *(text for values in columns.values() if np.asarray(values).dtype.kind in "OU" for text in values),
    ]
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better without.
    encoding = "utf-8" if all(str(text).isascii() for text in texts) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter=";" if decimal == "," else ",")
        writer.writerow(map(cell, columns))
        writer.writerows(map(cell, row) for row in zip(*columns.values(), strict=True))
