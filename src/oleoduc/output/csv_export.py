"""A result as CSV files that a spreadsheet opens safely."""

import csv
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.checks.verdict import check
from oleoduc.errors import CaseError
from oleoduc.messages import say
from oleoduc.messages.units import SYSTEMS
from oleoduc.output.display import Display, Unit, one_of
from oleoduc.output.files import is_solve, marked_if_outdated
from oleoduc.output.folders.staging import staged
from oleoduc.output.folders.system import require_file_name
from oleoduc.results.texts import MESSAGES, recalled

# Where a spreadsheet could start a cell, whichever separator it takes the file to have, and then see a formula.
_FORMULA = re.compile('(^|[,;\t\r\n])(?=[\\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')
_IS_CHAINAGE = re.compile(r"(chainage|_start|_end)$")
_ROWS_AT_ONCE = 1000
_WIDEST = 16_000  # columns: a sheet holds 16,384

EXPORT = "export"  # the kind of its files, in a folder's record

Columns = dict[str, Any]  # by heading


class Sheets:
    """How a result's variables are written."""

    def __init__(self, units: str, decimal: str, language: str | None) -> None:
        if decimal not in (".", ","):
            raise CaseError(say('decimal: must be "." or ",", not "{given}"', given=decimal))
        self.decimal, self._in_si = decimal, one_of(("si", *SYSTEMS), units, "units") == "si"
        self.display = Display("metric" if self._in_si else units, language)

    def unit(self, name: str, si: str) -> Unit:
        if self._in_si:
            return Unit("" if si == "1" else si, 1, 0)
        return self.display.chainage if si == "m" and _IS_CHAINAGE.search(name) else self.display.of(si)


def export_csv(
    result: xr.Dataset,
    out: str | os.PathLike[str],
    *,
    name: str | None = None,
    units: str = "si",
    decimal: str = ".",
    language: str | None = None,
) -> list[Path]:
    """Write a result as CSV files for a spreadsheet, one table a file.

    Args:
        result: The dataset of a steady state, a transient or a study, fresh or opened from its file.
        out: The folder for the files. It is made if need be.
        name: What the files' names start with. By default the scenario's name, or else `"steady"`.
        units: `"si"`, `"metric"` or `"us"`. Each heading gives its unit.
        decimal: The decimal mark, `"."` or `","`. With a comma, cells are separated by semicolons.
        language: `"en"` or `"fr"`, for the sentences: findings, events, warnings and the like. By default that of
            `OLEODUC_LANGUAGE`, or else English. Headings, and codes such as a verdict, are the same in every language.

    Returns:
        The files that were written.

    Raises:
        CaseError: An option has no such value, or the files cannot be written.
    """
    sheets = Sheets(units, decimal, language)
    if isinstance(source := result.encoding.get("source"), str):  # where xarray notes the file that it opened
        result = marked_if_outdated(result, Path(source))
    name = file_stem(name or result.attrs.get("scenario") or "steady")
    with staged(Path(out), kind=EXPORT, shows=[name]) as scratch:
        written = write_tables(result, scratch, name, sheets)
    return [Path(out) / file for file in written]


def file_stem(name: str) -> str:
    return re.sub(r'[\x00-\x1f<>:"/\\|?*]|^\.', "_", name)


def write_tables(result: xr.Dataset, folder: Path, name: str, sheets: Sheets) -> list[str]:
    require_file_name(name)
    written = []
    for table, columns in _tables(result, sheets):
        written.append(file_stem(f"{name}.{table}.csv"))
        write_columns(folder / written[-1], columns, sheets.decimal)
    return written


def _tables(result: xr.Dataset, sheets: Sheets) -> Iterator[tuple[str, Columns]]:
    @cache
    def shown(text: str) -> str:
        return sheets.display(recalled(result, text))

    def column(array: xr.DataArray) -> tuple[str, Any]:
        unit, values = sheets.unit(str(array.name), array.attrs.get("units", "")), array.values.ravel()
        if values.dtype.kind == "f":
            values = unit(values)
        elif values.dtype.kind == "M":
            values = np.datetime_as_string(values, "auto")
        elif values.dtype.kind in "OU":
            values = np.array([shown(text) if isinstance(text, str) else text for text in values.tolist()], object)
        return (f"{array.name} [{unit.label}]" if unit.label else str(array.name)), values

    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for key in (*result.indexes, *(key for key in (*result.coords, *result.data_vars) if key not in result.indexes)):
        groups[tuple(sorted(map(str, result[key].dims), key=lambda dim: (dim == "time", dim)))].append(str(key))
    facts = {key: value for key, value in result.attrs.items() if key not in ("case", MESSAGES)}
    facts |= {key: shown(value) for key, value in facts.items() if isinstance(value, str)}
    facts |= {heading: values.item() for heading, values in (column(result[key]) for key in groups.pop((), []))}
    yield "about", {"name": list(facts), "value": list(facts.values())}

    for dims, keys in groups.items():
        if dims == ("time",) == tuple(keys) or not all(result.sizes[dim] for dim in dims):
            continue
        if len(dims) == 2 and dims[1] == "time" and len(keys) * result.sizes[dims[0]] < _WIDEST:
            columns = dict([column(result["time"])])
            for index, label in enumerate(result[dims[0]].values.tolist()):
                series = (column(result[key].isel({dims[0]: index})) for key in keys)
                columns |= {f"{label} {heading}": values for heading, values in series}
        else:
            labels = [dim for dim in dims if dim in result.indexes or len(dims) > 1]
            arrays = xr.broadcast(*(result[key] for key in dict.fromkeys([*labels, *keys])))
            columns = dict(column(array.transpose(*dims)) for array in arrays)
        yield "_".join(dims), columns
    if is_solve(result):
        yield "checks", _findings(result, sheets)


def _findings(result: xr.Dataset, sheets: Sheets) -> Columns:
    columns: Columns = defaultdict(list)
    along = sheets.unit("chainage", "m")
    for finding in check(result):
        unit = sheets.unit("value", finding.units)
        row = {
            "check": finding.check,
            "passed": finding.passed,
            "value": finding.value and unit(finding.value),
            "limit": finding.limit and unit(finding.limit),
            "units": str(unit.label),
            "line": finding.line,
            f"chainage [{along.label}]": finding.chainage and along(finding.chainage),
            "time [s]": finding.time,
            "device": finding.device,
            "message": sheets.display(finding.message),
            "accepted": finding.accepted,
        }
        for heading, value in row.items():
            columns[heading].append(value)
    return columns


def write_columns(path: Path, columns: Columns, decimal: str) -> None:
    def numbers(values: list[float]) -> list[str]:
        text = ("%.12g\n" * len(values)) % tuple(values)
        return text.replace("nan", "").replace(".", decimal).replace("-inf", "'-inf").splitlines()

    def cells(values: Any) -> Iterable[str]:
        is_float = isinstance(values, np.ndarray) and values.dtype.kind == "f"
        return numbers((values + 0).tolist()) if is_float else map(cell, values)

    def cell(value: Any) -> str:
        if isinstance(value, float | np.floating):
            return numbers([float(value) + 0])[0]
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
        for start in range(0, max(map(len, columns.values()), default=0), _ROWS_AT_ONCE):
            part = (cells(values[start : start + _ROWS_AT_ONCE]) for values in columns.values())
            writer.writerows(zip(*part, strict=True))
