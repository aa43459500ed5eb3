"""The one reader of tables: a CSV file, a sheet or a route, into the rows that the user could have written inline."""

from itertools import islice
from pathlib import Path
from typing import Any

from oleoduc.case.files.text_files import code_page_doubt, first_accented, read_bytes
from oleoduc.case.quantities.context import STAND_IN, Context, reading
from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import Table, suggestion, unknown_key
from oleoduc.case.schema.lines import ProfilePoint
from oleoduc.case.schema.readings import Reading
from oleoduc.case.schema.records import RecordRow
from oleoduc.case.tables.body import body_cells
from oleoduc.case.tables.cells import read_cells
from oleoduc.case.tables.forms import ROUTES, TALLIES, forms_of
from oleoduc.case.tables.geometry_files import tracks_in
from oleoduc.case.tables.grids import delimited_grids
from oleoduc.case.tables.headers import find_header
from oleoduc.case.tables.headings import Column, Header, match_columns
from oleoduc.case.tables.logs import flagged_rows, keep_sound_readings
from oleoduc.case.tables.record_values import keep_sound_values
from oleoduc.case.tables.remedies import with_whole_remedy
from oleoduc.case.tables.routes import no_heights, profile_from_rows
from oleoduc.case.tables.row_order import put_in_order
from oleoduc.case.tables.source import TableFile, TableSource
from oleoduc.case.tables.tallies import sections_from_rows
from oleoduc.case.tables.tracks import profile_from_tracks
from oleoduc.case.tables.workbooks import is_workbook, sheet_grids
from oleoduc.errors import CaseError
from oleoduc.messages import Message, all_of, at, message_of, say


def read_table(path: Path, row_type: type[Table], source: TableSource | None = None, key: str = "table") -> TableFile:
    """`key` is the one that names the file, for messages. Raises CaseError with all the faults found."""
    table = TableFile(path, source or TableSource(file=path.name), key)
    with reading(Context(STAND_IN)):  # rows are ordered and sifted by their values, and a flow may need a liquid
        try:
            _read(table, row_type)
        except CaseError as error:
            raise CaseError(with_whole_remedy(message_of(error), table, lambda trial: _read(trial, row_type))) from None
    return table


def inline_form(rows: list[Any], row_type: type[Table]) -> type[Table] | None:
    """That of a route, if these rows of a profile are one."""
    if row_type is not ProfilePoint or not rows or not all(isinstance(row, dict) for row in rows):
        return None
    keys = rows[0].keys() - {"elevation"}
    return None if "chainage" in keys else next((form for form in ROUTES if keys & form.file_keys().keys()), None)


def read_inline(table: TableFile, rows: list[dict[str, Any]], row_type: type[Table]) -> None:
    form = inline_form(rows, row_type)
    assert form is not None
    table.rows, table.line_numbers = rows, list(range(len(rows)))
    for line, row in enumerate(rows):
        for key in (key for key in row if key not in form.file_keys()):
            table.fault(line, at(key, unknown_key(key, form.file_keys())))
    _convert(table, form)


def _read(table: TableFile, row_type: type[Table]) -> None:
    forms = _forms_named(table, row_type)
    data = read_bytes(table.path)
    if row_type is ProfilePoint and (tracks := tracks_in(data, table)):
        profile_from_tracks(tracks, table)
        return
    if table.source.tracks:
        raise CaseError(at(table.path, say("is a table, and has no tracks; remove `tracks` from {key}", key=table.key)))
    grids = sheet_grids(data, table) if is_workbook(data) else delimited_grids(data, table)
    header = find_header(grids, forms, table)
    table.sheet, row_type = header.grid.sheet, header.form
    columns = match_columns(header, row_type, table)
    cells = body_cells(header, columns, shapes.required_keys(row_type), table)
    values = read_cells(cells, header, row_type, table)
    table.line_numbers = sorted({line for column in cells.values() for line in column})
    if not table.line_numbers:
        table.fault(header.line, say("has a header and no rows; export the table again"))
    table.stop_at_faults()

    table.rows = [{key: values[key][line] for key in values if line in values[key]} for line in table.line_numbers]
    table.notes += map(_how_read, columns)
    if table.path.suffix.lower() == ".xls" and any(len(row) < len(columns) for row in table.rows):
        table.warn(None, say("some cells are empty or hold an error, which this old format hides; save it as xlsx"))
    if table.code_page and (text := first_accented(table.rows)):
        table.warn(None, code_page_doubt(table.code_page, text))
    if issubclass(row_type, Reading | RecordRow):
        flagged = flagged_rows(header.headings, islice(header.grid.rows(), header.first, None), table)
        (keep_sound_readings if row_type is Reading else keep_sound_values)(table, flagged)
    _refuse_rivals(table, header, columns)
    _convert(table, row_type)


def _forms_named(table: TableFile, row_type: type[Table]) -> list[type[Table]]:
    """Those that have every key that `columns` names."""
    forms, named = forms_of(row_type), table.source.columns.keys()
    known = {key: None for form in forms for key in form.file_keys()}
    for name in (name for name in named if name not in known):
        hint = suggestion(name, known)
        table.fault(
            None, say('`columns` names "{name}", which {key} has not; {hint}', name=name, key=table.key, hint=hint)
        )
    table.stop_at_faults()
    if fitting := [form for form in forms if named <= form.file_keys().keys()]:
        return fitting
    raise CaseError(at(table.path, say("`columns` places each row in two ways; keep the keys of one")))


def _convert(table: TableFile, form: type[Table]) -> None:
    """To the schema's own rows, in its order."""
    table.stop_at_faults()
    if form in ROUTES:
        if not any("elevation" in row for row in table.rows):
            raise CaseError(at(table.place(), no_heights()))
        profile_from_rows(table, form)
    elif form in TALLIES:
        sections_from_rows(table, form)
    else:
        put_in_order(table, form)
    table.stop_at_faults()


def _refuse_rivals(table: TableFile, header: Header, columns: list[Column]) -> None:
    """A tally often lists a grade and its strength side by side."""
    headings = {column.key: column.heading for column in columns}
    for group in header.form.exclusive if header.form in TALLIES else ():
        if any(len(row.keys() & group) > 1 for row in table.rows):
            keys = sorted(headings.keys() & group, key=lambda key: (key != "smys", group.index(key)))
            cause = say(
                "{keys} exclude each other; keep one, as in {setting}",
                keys=all_of(keys),
                setting=table.remedy(ignore=[headings[key] for key in keys[1:]]),
            )
            table.fault(header.line, cause)


def _how_read(column: Column) -> Message:
    if column.unit:
        return say('{key} from "{heading}" in {unit}', key=column.key, heading=column.heading, unit=column.unit)
    return say('{key} from "{heading}"', key=column.key, heading=column.heading)
