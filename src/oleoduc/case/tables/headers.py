"""Finding a table's header, of one row or two, and with it the form of its rows."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import islice, zip_longest

from oleoduc.case.quantities.units import shown
from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import Table
from oleoduc.case.schema.lines import ProfilePoint
from oleoduc.case.tables.column_names import LOOSE, folded, names_of
from oleoduc.case.tables.forms import ROUTES, ChangePoint
from oleoduc.case.tables.grids import SPACES, Covered, Grid, Row
from oleoduc.case.tables.headings import (
    Header,
    cell_text,
    fits,
    is_datum,
    is_numeric,
    matching,
    name_and_bracket,
    unbracketed,
)
from oleoduc.case.tables.number_formats import Formatted
from oleoduc.case.tables.routes import no_heights
from oleoduc.case.tables.source import TableFile
from oleoduc.errors import CaseError
from oleoduc.messages import all_of, at, joined, say

_SEARCHED = 100  # rows
_COUNTS_ROWS = re.compile(r"(?:joint|jt|weld|tube|pipe|point|item)?_?(?:no?|nr|number|id)?")
_DOWNWARDS = re.compile(r"depth|cover|burial|profondeur|couverture|enfouissement|sounding")


def find_header(grids: list[Grid], forms: Sequence[type[Table]], table: TableFile) -> Header:
    tops, refusal = [], None
    for grid in grids:
        try:
            tops.append((grid, list(islice(grid.rows(), _SEARCHED))))
        except CaseError as error:
            if grid.sheet is not None:
                raise
            refusal = error  # perhaps only for the wrong delimiter
    for spaced in (False, True):
        for form in forms:
            tried = [(grid, top) for grid, top in tops if (grid.delimiter == SPACES) == spaced]
            found = [header for grid, top in tried if (header := _header(grid, top, form, table))]
            if len(found) > 1 and found[0].grid.sheet is not None:
                cause = say(
                    "the sheets {sheets} each hold such a table; name one, as in {setting}",
                    sheets=joined(shown(header.grid.sheet) for header in found),
                    setting=table.remedy(sheet=found[0].grid.sheet),
                )
                raise CaseError(at(table.path, cause))
            if found and _numbers_its_points(found[0], dict(tried)[found[0].grid], forms, table):
                continue
            if found:
                return max(found, key=lambda header: len(matching(header.headings, form, table)))
    is_delimited = any(sum(map(is_datum, row[1])) > 1 for grid, top in tops if grid.delimiter != SPACES for row in top)
    rows = [row for grid, top in tops if grid.delimiter != SPACES or not is_delimited for row in top]
    raise refusal or _no_header(rows, forms, table)


def _numbers_its_points(header: Header, top: list[Row], forms: Sequence[type[Table]], table: TableFile) -> bool:
    """Beside coordinates, a "station" or a "distance" of bare numbers with no unit is no chainage."""
    if header.form is not ProfilePoint or not any(_header(header.grid, top, form, table) for form in forms[1:]):
        return False
    match = matching(header.headings, ProfilePoint, table)["chainage"][0]
    if match.rank < LOOSE or match.unit or "".join(header.units[match.position : match.position + 1]):
        return False
    if table.source.units.keys() & {"chainage", header.headings[match.position]}:
        return False
    cells = (cell for row in top[header.first :] for cell in row[1][match.position : match.position + 1])
    return not any(isinstance(cell, Formatted) or re.search(r"[0-9] ?[+a-z]", str(cell)) for cell in cells)


def _texts(row: Row) -> list[str]:
    return [cell_text(cell) for cell in row[1]]


def _header(grid: Grid, top: list[Row], form: type[Table], table: TableFile) -> Header | None:
    positions = [place - 1 for place in table.source.columns.values() if isinstance(place, int)]
    needed = {*shapes.required_keys(form), *table.source.columns}
    candidates = range(len(top))
    if positions:  # any row would match, so the header is that above the first number
        wide = (index for index, (_, cells) in enumerate(top) if len(cells) > max(positions))
        first = next((index for index in wide if any(is_datum(top[index][1][place]) for place in positions)), None)
        if first is None:
            return None
        if len(positions) == len(needed) and (first == 0 or len(top[first - 1][1]) <= max(positions)):
            return Header(grid, form, [], first, [], [])
        has_units = first > 1 and _is_units_row(top[first - 1], _texts(top[first - 2]), form, table)
        candidates = range(max(first - 1 - has_units, 0), first)

    def header(index: int, count: int) -> Header | None:
        rows = top[max(index, 0) : index + count]
        if len(rows) < count or (count == 2 and not all(map(_is_words, rows))):
            return None
        headings = _texts(rows[0]) if count == 1 else _stacked(rows[0], rows[1], form, table)
        matched = matching(headings, form, table)
        if not (len(matched) > (form is ChangePoint) and needed <= matched.keys()):
            return None
        units = [row for row in top[index + count : index + count + 1] if _is_units_row(row, headings, form, table)]
        below = _texts(units[0]) if units else []
        return Header(grid, form, rows + units, index + count + len(units), headings, below)

    for index in candidates:
        if single := header(index, 1):
            if not single.units and index + 1 < len(top) and _subdivides(top[index], top[index + 1], form, table):
                return header(index, 2) or single
            return (header(index - 1, 2) if index and _lends_units(top[index - 1], single, table) else None) or single
    return next(filter(None, (header(index - bool(positions), 2) for index in candidates)), None)


def _is_words(row: Row) -> bool:
    return not any(is_datum(cell) and cell != "1/min" for cell in row[1])


def _subdivides(upper: Row, lower: Row, form: type[Table], table: TableFile) -> bool:
    """Whether the lower row goes on with the headings. A row of faulty values must not pass for that."""
    pairs = list(zip_longest(_texts(upper), _texts(lower), fillvalue=""))
    goes_on = (
        below and (not above or name_and_bracket(below)[1] or matching([f"{above} {below}"], form, table))
        for above, below in pairs
    )
    return _is_words(lower) and any(goes_on)


def _lends_units(upper: Row, header: Header, table: TableFile) -> bool:
    """Whether a heading above, such as "Pressure (bar)", has the unit that one of these lacks."""
    if header.units or not _is_words(upper) or sum(cell != "" for cell in upper[1]) < 2:
        return False
    stacked = matching(_stacked(upper, header.rows[0], header.form, table), header.form, table)
    own = matching(header.headings, header.form, table)
    return any(key in own and found[0].unit and not own[key][0].unit for key, found in stacked.items())


def _stacked(upper: Row, lower: Row, form: type[Table], table: TableFile) -> list[str]:
    """One heading for each column, from a heading that may span several and the one below it."""
    has_merges = any(isinstance(cell, Covered) for cell in upper[1])
    headings, group = [], ""
    for cell, under in zip_longest(upper[1], lower[1], fillvalue=""):
        above, below = cell_text(cell), cell_text(under)
        if not above and below and (isinstance(cell, Covered) or not has_merges):
            above = group
        is_unit = bool(below) and _is_unit(unbracketed(below), above, form, table)
        group = above if below and below != above and not is_unit else ""
        if is_unit or not above or below in ("", above):
            headings.append(f"{above} ({unbracketed(below)})" if is_unit else above or below)
            continue
        unit = name_and_bracket(below)[1] or name_and_bracket(above)[1]
        first, second = (text.partition("(")[0].partition("[")[0].strip() for text in (above, below))
        options = [f"{name} ({unit})" if unit else name for name in (f"{first} {second}", second, first)]
        headings.append(next((option for option in options if matching([option], form, table)), options[0]))
    return headings


def _is_unit(text: str, heading: str, form: type[Table], table: TableFile) -> bool:
    keys = [key for key in matching([heading], form, table) if is_numeric(form, key)]
    return any(fits(text, key, form) for key in keys)


def _is_units_row(row: Row, headings: list[str], form: type[Table], table: TableFile) -> bool:
    cells, matched = row[1], matching(headings, form, table)
    below = [(key, cells[found[0].position]) for key, found in matched.items() if found[0].position < len(cells)]
    if any(is_datum(cell) and cell != "1/min" for _, cell in below):
        return False
    units = [(key, unbracketed(cell_text(cell))) for key, cell in below if cell != "" and is_numeric(form, key)]
    if any(not fits(text, key, form) and _names_a_part(text, key, form) for key, text in units):
        return False
    return any(fits(unit, key, form) for key, unit in units)


def _names_a_part(text: str, key: str, form: type[Table]) -> bool:
    """As "Ground (m)" does, below "Elevation"."""
    unit = name_and_bracket(text)[1]
    return bool(unit) and fits(unit, key, form)


def _no_header(rows: list[Row], forms: Sequence[type[Table]], table: TableFile) -> CaseError:
    if not rows:
        return CaseError(at(table.path, say("is empty; export the table again")))

    def likeness(row: Row, form: type[Table]) -> tuple[int, int, int]:
        words = [cell_text(cell) for cell in row[1] if cell != "" and not is_datum(cell)]
        return len(matching(words, form, table)), len(words) if len(words) > 1 else 0, len(row[1])

    def lack(form: type[Table]) -> tuple[int, int]:
        required = shapes.required_keys(form)
        missing = required - matching(_texts(nearest[form]), form, table).keys()
        has_room = len(nearest[form][1]) >= len(required) or missing == {"elevation"}
        found = len(required) - len(missing)
        return len(missing), -found * (found > 1 and has_room)

    nearest = {form: max(rows, key=lambda row: likeness(row, form)) for form in forms}
    form = min([form for form in forms if form is not ChangePoint] or forms, key=lack)
    needed = list(dict.fromkeys([*shapes.required_keys(form), *table.source.columns])) or [*form.file_keys()]
    headings = _texts(nearest[form])
    matched = matching(headings, form, table)
    missing = [key for key in needed if key not in matched] or needed
    taken = {found[0].position for found in matched.values()}
    spare = [text for place, text in enumerate(headings) if text and place not in taken and not is_datum(text)]
    guesses = {key: _likeliest(key, spare) for key in missing}
    if form in ROUTES and missing == ["elevation"] and not guesses["elevation"]:
        return CaseError(at(table.path, no_heights()))
    if len(spare) == len(missing) == 1 and not _COUNTS_ROWS.fullmatch(folded(spare[0])):
        guesses = {missing[0]: spare[0]}
    if len(headings) < len(needed):
        remedy = say("separate its cells by commas, semicolons or tabs, under such a header")
    elif _DOWNWARDS.search((guesses.get("elevation") or "").lower()):  # which would turn the line upside down
        remedy = say(
            "{heading} is measured downwards, so add a column of elevations, which are negative below the datum",
            heading=shown(guesses["elevation"]),
        )
    elif form is ProfilePoint and not spare and not matched and len(headings) > len(needed):
        remedy = say(
            "head the columns so, or if they are coordinates, x, y and elevation, or latitude, longitude and elevation"
        )
    elif not spare and not matched and len(headings) == len(needed):
        positions = {key: number for number, key in enumerate(needed, start=1)}
        remedy = say(
            "add one, or give each column's position, as in {setting}", setting=table.remedy(columns=positions)
        )
    elif None in guesses.values() or len(set(guesses.values())) < len(guesses):
        remedy = say("head the columns so, or give each one's heading or position in `columns`")
    else:
        remedy = say(
            "among {headings}, say {which} with {setting}",
            headings=joined(map(shown, spare[:12])),
            which=all_of([say("which is {key}", key=key) for key in missing]),
            setting=table.remedy(columns=guesses),
        )
    cause = say("no header names the columns {keys}; {remedy}", keys=all_of(needed), remedy=remedy)
    return CaseError(at(table.path, cause))


def _likeliest(key: str, headings: list[str]) -> str | None:
    naming = [heading for heading in headings if names_of(key).keys() & set(name_and_bracket(heading)[0].split("_"))]
    close = [heading for heading in headings if get_close_matches(key, [name_and_bracket(heading)[0]], cutoff=0.6)]
    return next(iter(naming or close), None)
